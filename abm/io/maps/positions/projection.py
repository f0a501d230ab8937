"""Choosing one coordinate system in metres for all the files of a plot, and converting to it."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np
import shapely

from abm.core import notices
from abm.core.arrays import Floats
from abm.core.errors import ShrublandError, option
from abm.io.maps import coordinates
from abm.io.maps.coordinates import describe, is_geographic, transform
from abm.io.maps.positions.positions import Positions
from abm.io.plants.plant_roles import is_shrubland_output
from abm.io.plants.units import METRES_IN

_ROUNDING_OF_DEGREES = 0.25  # m; the most that a position moves when saved as degrees

Conversion = Callable[[Floats, Floats], tuple[Floats, Floats]]


@dataclass(frozen=True)
class CoordinateSystems:
    """The coordinate systems of a plot, all None for a local one.

    Distances are taken in `metric`, and exports return to `user`. Coordinates that state no
    system, the plot's origin among them, are in `assumed`.
    """

    metric: str | None = None
    user: str | None = None
    assumed: str | None = None

    @property
    def assumes_degrees(self) -> bool:
        return self.assumed is not None and is_geographic(self.assumed)

    def origin_in_metres(self, origin: tuple[float, float]) -> tuple[float, float]:
        """Convert `plot.origin` to the metric system. If too large for degrees, it is metres."""
        if self.assumes_degrees and not (abs(origin[0]) <= 360 and abs(origin[1]) <= 90):
            return origin
        x, y = transform(*origin, self.assumed, self.metric)
        return float(x), float(y)


def choose_systems(
    files: Sequence[Positions], plot_crs: str | None = None, origin: tuple[float, float] = (0, 0)
) -> CoordinateSystems:
    """Choose the coordinate systems for a plot's files: its maps, and then any boundary.

    Distances are taken in the first stated system that is true to scale on the site, or else in the
    site's UTM zone.
    """
    stated = [file.crs for file in files if file.crs]
    if not (stated or plot_crs):
        return CoordinateSystems()
    user, assumed = (*stated, plot_crs)[0], plot_crs or stated[0]
    assert user
    longitude, latitude = _location(files, assumed, origin)
    # The last file is the boundary, if there is one, and should keep its straight edges.
    candidates = filter(None, (plot_crs, *reversed(stated)))
    usable = (crs for crs in candidates if coordinates.is_true_to_scale(crs, longitude, latitude))
    metric = next(usable, coordinates.utm_zone(longitude, latitude))
    if plot_crs and metric != plot_crs:
        notices.note(
            f"{describe(plot_crs)} does not measure true metres at this site, so distances are "
            f"taken in {describe(metric)}."
        )
    return CoordinateSystems(metric, user, assumed)


def as_first_mapped(
    positions: Positions, plot_crs: str | None, origin: tuple[float, float]
) -> Positions:
    """Take the positions of Shrubland's own table from map_x and map_y, if those are `plot_crs`.

    The table names no system, so the pair nearer to the plot's corner is the one in `plot_crs`.
    With no corner, x and y are in it only if it is true to scale there.
    """
    table = positions.table
    columns = [column for name in ("map_x", "map_y") if (column := table.find(name))]
    is_ours = len(columns) == 2 and len(table) and is_shrubland_output(table)
    if not (is_ours and plot_crs) or positions.crs or is_geographic(plot_crs):
        return positions
    x, y = (column.numbers() for column in columns)
    metric, mapped = np.median([(positions.x, positions.y), (x, y)], axis=2)
    if origin == (0, 0):
        place = transform(metric[0], metric[1], plot_crs, coordinates.WGS84)
        use_mapped = not coordinates.is_true_to_scale(plot_crs, *map(float, place))
    else:
        use_mapped = math.dist(mapped, origin) < math.dist(metric, origin)
    if not (use_mapped and np.isfinite(mapped).all()):
        return positions
    projected = positions.x, positions.y
    return replace(positions, x=x, y=y, crs=plot_crs, unit=None, projected=projected)


def in_metres(positions: Positions, systems: CoordinateSystems) -> Positions:
    """Convert positions to `systems.metric`, or to local metres, and say how they were read."""
    convert = _conversion(positions, systems)

    def convert_vertices(vertices: Floats) -> Floats:
        converted = np.column_stack(convert(*vertices.T))
        if not np.isfinite(converted).all():
            raise ShrublandError(
                f"{positions.name} has shapes too far from the plot to be projected with it. "
                "Check its coordinate system, and remove stray features."
            )
        return converted

    x, y = convert(positions.x, positions.y)
    if positions.projected and x.size:
        # The metres are exact if they are in this system. The median allows for plants moved.
        shift = np.hypot(x - positions.projected[0], y - positions.projected[1])
        if np.median(shift) < _ROUNDING_OF_DEGREES:
            x, y = positions.projected
        else:
            degrees = positions.crs and is_geographic(positions.crs)
            notices.note(
                f"{positions.name}: x and y are not in the plot's system, so positions "
                f"are from {'longitude and latitude' if degrees else 'map_x and map_y'}."
            )
    geometries = positions.geometries
    if geometries is not None:
        geometries = shapely.transform(geometries, convert_vertices)
    return replace(positions, x=x, y=y, geometries=geometries, crs=systems.metric, projected=None)


def _location(
    files: Sequence[Positions], assumed: str, origin: tuple[float, float]
) -> tuple[float, float]:
    """Return the plot's longitude and latitude, from its boundary, a map or else its origin."""
    filled = [file for file in reversed(files) if file.x.size]
    positions = next((file for file in filled if file.crs), next(iter(filled), None))
    if positions is None:
        source, crs, (x, y) = "plot.origin", assumed, origin
    else:
        source, crs = positions.name, positions.crs or assumed
        x, y = (np.quantile(values, 0.5, method="lower") for values in (positions.x, positions.y))
        if positions.crs is None and is_geographic(crs):
            # Lengths cannot say where on Earth they are, but the plot's corner can.
            if origin == (0, 0):
                raise ShrublandError(
                    f"{source} gives lengths, but the plot's system is in degrees. "
                    f"Set {option('crs')} to the projected system of the file, or leave it out."
                )
            return _location([], assumed, origin)
        scale = _scale(positions.unit, crs)
        x, y = x * scale, y * scale
    longitude, latitude = map(float, transform(x, y, crs, coordinates.WGS84))
    if not (abs(longitude) <= 360 and abs(latitude) <= 90):
        raise ShrublandError(
            f"{source}: ({x:.10g}, {y:.10g}) is no place in {describe(crs)}. "
            "Check the coordinate system, and that x or longitude comes first."
        )
    return longitude, latitude


def _conversion(positions: Positions, systems: CoordinateSystems) -> Conversion:
    """Return the function that converts these positions to metres, and say what it does."""
    name = positions.name
    if systems.metric is None:
        if positions.unit is None:
            hint = f" {option('map_units')} sets another." * positions.options.takes_units
            notices.note(
                f"{name} states no unit for its positions, so they are read as metres.{hint}"
            )
        metres = METRES_IN[positions.unit or "m"]
        return lambda x, y: (x * metres, y * metres)

    crs = positions.crs or _assumed_system(positions, systems)
    if crs != systems.metric:
        notices.note(
            f"{name}: positions are in {describe(crs)}, projected to {describe(systems.metric)}."
        )
    scale = _scale(positions.unit, crs)
    return lambda x, y: transform(x * scale, y * scale, crs, systems.metric)


def _assumed_system(positions: Positions, systems: CoordinateSystems) -> str:
    """Return the system of a file that states none, and say so."""
    assert systems.assumed and systems.metric
    # The x and y of Shrubland's own tables are always in the metric system.
    is_metric = positions.geometries is None and is_shrubland_output(positions.table)
    crs = systems.metric if is_metric or systems.assumes_degrees else systems.assumed
    notices.note(
        f"{positions.name} states no coordinate system, so it is taken to be in the "
        f"plot's: {describe(crs)}."
    )
    return crs


def _scale(unit: str | None, crs: str) -> float:
    """Return the factor from `unit` to that of `crs`. Feet and survey feet count as the same."""
    ratio = METRES_IN[unit] / (coordinates.metres_per_unit(crs) or 1) if unit else 1.0
    return 1.0 if abs(ratio - 1) < 1e-4 else ratio
