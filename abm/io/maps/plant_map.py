"""A map of plants: where they stand, how large and how old they are."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import shapely

from abm.core import notices
from abm.core.arrays import Floats, Ints
from abm.core.errors import ShrublandError, option
from abm.core.limits import MAX_AGE, MAX_PLANTS, MAX_RADIUS
from abm.core.wording import counted
from abm.io.maps.boundary import plot_within, read_outline
from abm.io.maps.formats.features import Geometries
from abm.io.maps.formats.reader import read_source
from abm.io.maps.options import MapOptions
from abm.io.maps.positions.positions import Positions
from abm.io.maps.positions.projection import (
    CoordinateSystems,
    as_first_mapped,
    choose_systems,
    in_metres,
)
from abm.io.maps.positions.reader import read_positions
from abm.io.maps.rows import check_one_census, check_one_origin, read_ids
from abm.io.plants.ignored import warn_of_ignored
from abm.io.plants.plant_roles import SIZE_ROLES, is_shrubland_output
from abm.io.plants.sizes import read_radii, too_large_for_shrubs
from abm.io.plants.status import read_status
from abm.io.tables import Table, Texts
from abm.io.tables.roles import NO_COLUMN
from abm.space.plot import Plot

_MOST_LAYERS = 4.0  # of canopy; even a thicket has fewer


@dataclass(frozen=True)
class PlantMap:
    """A map's living plants in the file's order, row for row with the table of `source`.

    `x` and `y` are metres in the plot's metric system, and infinite for a point too far away to
    project. `radius` (m) and `age` (years) are NaN where the file gives none.
    """

    source: Positions
    id: Ints
    label: Texts | None
    x: Floats
    y: Floats
    radius: Floats
    age: Floats


def read_maps(
    files: Sequence[tuple[Path, MapOptions]],
    boundary: Path | None = None,
    plot_crs: str | None = None,
    origin: tuple[float, float] = (0, 0),
    boundary_columns: Mapping[Any, str] | None = None,
    also_read: Sequence[str] = ("species",),
) -> tuple[list[PlantMap], Plot | None, CoordinateSystems]:
    """Read maps of plants, and any boundary, into one coordinate system.

    Return the maps, the plot that the boundary encloses if there is one, and the systems chosen.
    `also_read` holds the roles that the caller will read from the maps' tables, for the report.
    """
    living = [_living_plants(path, options, plot_crs, origin) for path, options in files]
    outlines = [read_outline(boundary, plot_crs, boundary_columns)] if boundary else []
    systems = choose_systems([positions for positions, *_ in living] + outlines, plot_crs, origin)
    plot = plot_within(outlines[0], systems) if boundary else None
    return [_measured(*plants, systems, also_read) for plants in living], plot, systems


def _living_plants(
    path: Path, options: MapOptions, plot_crs: str | None, origin: tuple[float, float]
) -> tuple[Positions, Ints, Table]:
    """Return the positions of a file's living plants, their rows' numbers, and all its rows."""
    source = read_source(path, options, boundary=False)
    table = source if isinstance(source, Table) else source.table
    if len(table) > MAX_PLANTS:
        raise ShrublandError(f"{path} has more than {MAX_PLANTS:,} plants. Map a smaller plot.")
    living = read_status(table, options.roles).living
    positions = read_positions(source.select(living), options, plot_crs)
    positions = as_first_mapped(positions, plot_crs, origin)
    if not living.any():
        notices.warn(f"{path.name} holds no living plants.")
    check_one_census(positions.table, options)
    check_one_origin(positions)
    return positions, np.flatnonzero(living) + 1, table


def _measured(
    source: Positions,
    row_numbers: Ints,
    whole: Table,
    systems: CoordinateSystems,
    also_read: Sequence[str],
) -> PlantMap:
    """Convert the plants' positions to metres, read their ids, sizes and ages, and say how."""
    table, options, metric = source.table, source.options, in_metres(source, systems)
    ids, labels = read_ids(source, row_numbers)
    x, y, radius = metric.x, metric.y, np.full(len(table), np.nan)
    if metric.geometries is not None:
        x, y, radius = centres_and_radii(metric.geometries, table)
    # A crown's polygon wins over a column of sizes, unless the user chose it or Shrubland wrote it.
    if any(map(options.roles.is_named, SIZE_ROLES)) or is_shrubland_output(table):
        radius = read_radii(table, options.roles, options.size_units, source.unit)
    elif (points := np.isnan(radius)).any():
        radius[points] = read_radii(
            table.select(points), options.roles, options.size_units, source.unit
        )
    _warn_of_crowding(source, x, y, radius)
    ages = _ages(table, options)
    for role in also_read:
        options.roles.take(table, role)
    warn_of_ignored(table, options.roles, None if source.crs else (source.x, source.y))
    options.roles.report(whole)
    return PlantMap(source, ids, labels, x, y, radius, ages)


def centres_and_radii(geometries: Geometries, table: Table) -> tuple[Floats, Floats, Floats]:
    """Return each shape's centroid, and the radius of a disc of its area; NaN for a point."""
    dimensions = shapely.get_dimensions(geometries)
    crown = dimensions == 2
    unfit = ~crown & (shapely.get_num_coordinates(geometries) != 1)
    if unfit.any():
        row = int(unfit.argmax())
        raise ShrublandError(
            f"{table.place(row)} is a {geometries[row].geom_type}. "
            "Give each plant as one point, or as the polygon of its crown."
        )
    invalid = ~shapely.is_valid(geometries)
    geometries = geometries.copy()
    geometries[invalid] = shapely.make_valid(geometries[invalid], method="structure")
    radius = np.where(crown, np.sqrt(shapely.area(geometries) / np.pi), np.nan)
    unfit = (radius > MAX_RADIUS) | shapely.is_empty(geometries)
    if unfit.any():
        raise ShrublandError(
            f"{table.place(int(unfit.argmax()))} is no crown: it is empty, or its radius is over "
            f"{MAX_RADIUS:g} m. Remove it, or check the file's unit and coordinate system."
        )
    if crown.any():
        repairs = f" Repaired {counted(invalid.sum(), 'invalid outline')}." if invalid.any() else ""
        notices.note(
            f"{table.path.name}: read {counted(crown.sum(), 'crown polygon')} as discs of the "
            f"same centre and area.{repairs}"
        )
    if too_large_for_shrubs(radius):
        notices.warn(
            f"{table.path.name} has crowns up to {2 * np.nanmax(radius):,.0f} m across. Check that "
            f"it is a map of plants and not a boundary, and check its unit ({option('map_units')})."
        )
    centres = shapely.centroid(geometries)
    return shapely.get_x(centres), shapely.get_y(centres), radius


def _warn_of_crowding(source: Positions, x: Floats, y: Floats, radius: Floats) -> None:
    """Warn if plants of the usual size would cover their ground many times over."""
    sized = radius > 0
    if sized.sum() < 10 or is_shrubland_output(source.table) or not np.isfinite([x, y]).all():
        return
    usual, width, height = np.median(radius[sized]), np.ptp(x), np.ptp(y)
    layers = sized.sum() * np.pi * usual**2 / ((width + 2 * usual) * (height + 2 * usual))
    if layers > _MOST_LAYERS:
        notices.warn(
            f"{source.name}: {sized.sum():,} plants about {2 * usual:.2g} m across, within "
            f"{width:.3g} × {height:.3g} m, would cover their ground {layers:.0f} times over. "
            f"Check the units in its headers or, where those give none, {option('size_units')} "
            f"and {option('map_units')}."
        )


def _ages(table: Table, options: MapOptions) -> Floats:
    """Return each plant's age in years, or NaN where the map gives none."""
    column = options.roles.take(table, "age")
    if column is None:
        return np.full(len(table), np.nan)
    remedy = f"or ignore the column with {options.roles.how_to_name('age', NO_COLUMN)}"
    if re.match(r"mo|w(ee)?k|d(ays?)?$|class", column.unit or ""):
        raise ShrublandError(
            f'{table.path.name}: "{column.header}" is not in years. Convert it, {remedy}.'
        )
    ages = column.numbers(remedy=f"Give the age in years, {remedy}.")
    column.refuse((ages < 0) | (ages > MAX_AGE), f"is no age in years. Correct it, {remedy}.")
    return ages
