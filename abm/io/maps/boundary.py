"""A plot's outline, from polygons or from a list of its corners."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import shapely

from abm.core import notices
from abm.core.errors import ShrublandError
from abm.core.limits import MAX_PLOT_SIDE, MIN_PLOT_SIDE
from abm.io.maps.formats.features import Geometries
from abm.io.maps.formats.reader import read_source
from abm.io.maps.options import BoundaryOptions
from abm.io.maps.positions.positions import Positions
from abm.io.maps.positions.projection import CoordinateSystems, in_metres
from abm.io.maps.positions.reader import read_positions
from abm.io.tables import Table
from abm.space.plot import Plot


def read_outline(
    path: Path, plot_crs: str | None, columns: Mapping[Any, str] | None = None
) -> Positions:
    """Read a boundary file's shapes or corners, still in its own coordinates."""
    options = BoundaryOptions(map_columns=columns or {})
    positions = read_positions(read_source(path, options, boundary=True), options, plot_crs)
    if not positions.x.size:
        raise ShrublandError(f"{path.name} holds no boundary. Give a polygon, or its corners.")
    options.roles.report(positions.table)
    return positions


def plot_within(positions: Positions, systems: CoordinateSystems) -> Plot:
    """Return the plot that a boundary's shapes or corners enclose."""
    positions, name = in_metres(positions, systems), positions.name
    shapes = positions.geometries
    if shapes is None or (shapely.get_type_id(shapes) == shapely.GeometryType.POINT).all():
        outline = _through_corners(positions)
    else:
        outline = _union(shapes, positions.table)
    west, south, east, north = outline.bounds
    width, height = east - west, north - south
    if not (outline.area > 0 and min(width, height) >= MIN_PLOT_SIDE):
        raise ShrublandError(
            f"{name} encloses next to no ground. Check its shape, unit and coordinate system."
        )
    if max(width, height) > MAX_PLOT_SIDE:
        raise ShrublandError(
            f"{name} spans {width:,.0f} by {height:,.0f} m, over the limit of "
            f"{MAX_PLOT_SIDE:,.0f} m a side. Check its coordinate system, or outline less ground."
        )
    return Plot.from_boundary(outline, systems.metric, systems.user)


def _through_corners(positions: Positions) -> shapely.Geometry:
    """Return the polygon through a list of corners, in their order."""
    name, corners = positions.name, np.column_stack((positions.x, positions.y))
    if len(np.unique(corners, axis=0)) < 3 or not np.isfinite(corners).all():
        raise ShrublandError(f"{name} needs at least three corners, all near one another.")
    outline = shapely.Polygon(corners)
    if not outline.is_valid:
        raise ShrublandError(
            f"{name}: the line through its corners crosses itself "
            f"({shapely.is_valid_reason(outline)}). List them in order around the plot. "
            "For holes or several parts, use a GIS file."
        )
    return outline


def _union(shapes: Geometries, table: Table) -> shapely.Geometry:
    """Return all the ground inside any of the polygons or closed lines."""
    polygons = shapes.copy()
    for row in np.flatnonzero(shapely.get_dimensions(shapes) < 2).tolist():
        polygons[row] = shapely.build_area(shapes[row])
        if polygons[row].is_empty:
            raise ShrublandError(
                f"{table.place(row)} is a {shapes[row].geom_type} that encloses nothing. "
                "Close it, or remove it."
            )
    invalid = ~shapely.is_valid(polygons)
    if invalid.any():
        row = int(invalid.argmax())
        reason = shapely.is_valid_reason(polygons[row])
        notices.warn(f"{table.place(row)} is not a valid polygon ({reason}), and was repaired.")
        polygons[invalid] = shapely.make_valid(polygons[invalid], method="structure")
    if len(polygons) > 1:
        notices.note(f"{table.path.name}: its {len(polygons):,} features were joined as one plot.")
    parts = shapely.get_parts(shapely.union_all(polygons))
    return shapely.union_all(parts[shapely.get_dimensions(parts) == 2])
