"""One system in metres for all the files of a plot."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np
import shapely

from abm.core import notices
from abm.core.arrays import Floats
from abm.core.errors import ShrublandError
from abm.core.options import option
from abm.io.maps.coordinates import (
    WGS84,
    describe,
    is_geographic,
    is_true_to_scale,
    metres_per_unit,
    transform,
    utm_zone,
)
from abm.io.maps.headers import METRES_IN, is_own_output
from abm.io.maps.positions.reader import Positions

_ROUNDING_OF_DEGREES = 0.25  # m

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


def choose_systems(
    layers: Sequence[Positions], plot_crs: str | None = None, origin: tuple[float, float] = (0, 0)
) -> CoordinateSystems:
    """Work in the first stated system that is true to scale on the site, or else in UTM."""
    stated = [layer.crs for layer in layers if layer.crs]
    if not (stated or plot_crs):
        return CoordinateSystems()
    user, assumed = (*stated, plot_crs)[0], plot_crs or stated[0]
    assert user
    longitude, latitude = _site(layers, assumed, origin)
    # The last layer is the boundary, if there is one, and should keep its straight edges.
    candidates = filter(None, (plot_crs, *reversed(stated)))
    sound = (crs for crs in candidates if is_true_to_scale(crs, longitude, latitude))
    metric = next(sound, utm_zone(longitude, latitude))
    if plot_crs and metric != plot_crs:
        notices.note(
            f"{describe(plot_crs)} does not measure true metres at this site, so distances are "
            f"taken in {describe(metric)}."
        )
    return CoordinateSystems(metric, user, assumed)


def in_metres(layer: Positions, systems: CoordinateSystems) -> Positions:
    """The layer in `systems.metric`, or in local metres, with a notice of how it was read."""
    convert = _conversion(layer, systems)
    x, y = convert(layer.x, layer.y)
    if layer.projected and x.size:
        # The metres are exact if they are in this system. The median allows for plants moved.
        shift = np.hypot(x - layer.projected[0], y - layer.projected[1])
        if np.median(shift) < _ROUNDING_OF_DEGREES:
            x, y = layer.projected
        else:
            notices.note(
                f"{layer.table.path.name}: x and y are not in the plot's system, so positions "
                "are from longitude and latitude."
            )
    geometries = layer.geometries
    if geometries is not None:
        geometries = shapely.transform(geometries, lambda xy: _finite(convert(*xy.T), layer))
    return replace(layer, x=x, y=y, geometries=geometries, crs=systems.metric, projected=None)


def _finite(coordinates: tuple[Floats, Floats], layer: Positions) -> Floats:
    points = np.column_stack(coordinates)
    if not np.isfinite(points).all():
        raise ShrublandError(
            f"{layer.table.path.name} has shapes too far from the plot to be projected with it. "
            "Check its coordinate system, and remove stray features."
        )
    return points


def _site(
    layers: Sequence[Positions], assumed: str, origin: tuple[float, float]
) -> tuple[float, float]:
    """The longitude and latitude of the plot, by the middle of its boundary or map."""
    filled = [layer for layer in reversed(layers) if layer.x.size]
    layer = next((layer for layer in filled if layer.crs), next(iter(filled), None))
    if layer is None:
        source, crs, (x, y) = "plot.origin", assumed, origin
    else:
        source, crs = layer.table.path.name, layer.crs or assumed
        x, y = (np.quantile(values, 0.5, method="lower") for values in (layer.x, layer.y))
        if layer.crs is None and is_geographic(crs):
            # Lengths cannot say where on Earth they are, but the plot's corner can.
            if origin == (0, 0):
                raise ShrublandError(
                    f"{source} gives lengths, but the plot's system is in degrees. "
                    f"Set {option('crs')} to the projected system of the file, or leave it out."
                )
            return _site([], assumed, origin)
        scale = _scale(layer.unit, crs)
        x, y = x * scale, y * scale
    (longitude,), (latitude,) = transform(np.array([x]), np.array([y]), crs, WGS84)
    if not (abs(longitude) <= 360 and abs(latitude) <= 90):
        raise ShrublandError(
            f"{source}: ({x:.10g}, {y:.10g}) is no place in {describe(crs)}. "
            "Check the coordinate system, and that x or longitude comes first."
        )
    return float(longitude), float(latitude)


def _conversion(layer: Positions, systems: CoordinateSystems) -> Conversion:
    name = layer.table.path.name
    if systems.metric is None:
        if layer.unit is None:
            other = f" {option('map_units')} sets another." if layer.options.takes_settings else ""
            notices.note(
                f"{name} states no unit for its positions, so they are read as metres.{other}"
            )
        elif layer.unit != "m":
            notices.note(f"{name}: positions are in {layer.unit}, converted to metres.")
        metres = METRES_IN[layer.unit or "m"]
        return lambda x, y: (x * metres, y * metres)

    crs = layer.crs or _assumed_system(layer, systems)
    if crs != systems.metric:
        notices.note(
            f"{name}: positions are in {describe(crs)}, projected to {describe(systems.metric)}."
        )
    scale = _scale(layer.unit, crs)
    return lambda x, y: transform(x * scale, y * scale, crs, systems.metric)


def _assumed_system(layer: Positions, systems: CoordinateSystems) -> str:
    assert systems.assumed and systems.metric
    own = layer.geometries is None and is_own_output(layer.table)
    crs = systems.metric if own or is_geographic(systems.assumed) else systems.assumed
    notices.note(
        f"{layer.table.path.name} states no coordinate system, so it is taken to be in the "
        f"plot's: {describe(crs)}."
    )
    return crs


def _scale(unit: str | None, crs: str) -> float:
    """The factor from `unit` to that of `crs`. Feet in a system of survey feet are those feet."""
    ratio = METRES_IN[unit] / (metres_per_unit(crs) or 1) if unit else 1.0
    return 1.0 if abs(ratio - 1) < 1e-4 else ratio
