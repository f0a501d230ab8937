"""A rectangular plot from its settings, and the settings that would hold a map."""

import math
from collections.abc import Sequence

import numpy as np
import shapely

from abm.core import notices
from abm.core.arrays import Floats
from abm.core.errors import ShrublandError
from abm.core.limits import MAX_PLOT_SIDE
from abm.io.maps.coordinates import is_geographic, transform
from abm.io.maps.layers import Layer
from abm.io.maps.projection import Systems, choose_systems, in_metres
from abm.scenario.plot import MAX_COORDINATE, PlotSettings

_MARGIN = 0.05  # m, more than the rounding of a converted corner


def corner_in_metres(origin: tuple[float, float], systems: Systems) -> tuple[float, float]:
    """`plot.origin` in the metric system. Where it cannot be degrees, it is those metres."""
    if _in_degrees(systems) and not (abs(origin[0]) <= 360 and abs(origin[1]) <= 90):
        return origin
    x, y = transform(np.array(origin[:1]), np.array(origin[1:]), systems.assumed, systems.metric)
    return float(x[0]), float(y[0])


def rectangle_to_hold(maps: Sequence[Layer], plot_crs: str | None) -> PlotSettings | None:
    """The settings of a rectangle around the plants of these maps, if one is allowed."""
    # Chosen afresh, since a boundary that is to be left out may have set the plot's system.
    try:
        with notices.listening(lambda _: None):
            systems = choose_systems(maps, plot_crs)
            positions = [_positions(in_metres(layer, systems)) for layer in maps]
    except ShrublandError:
        return None
    x, y = np.concatenate(positions).T
    if not np.isfinite([x, y]).all():
        return None
    margin = 0.0 if systems.assumed == systems.metric else _MARGIN
    corner = np.floor([[x.min() - margin], [y.min() - margin]])
    east, north = transform(corner[0], corner[1], systems.metric, systems.assumed)
    digits = 7 if _in_degrees(systems) else 2
    origin = round(float(east[0]), digits), round(float(north[0]), digits)
    west, south = corner_in_metres(origin, systems)
    width, height = max(x.max() - west, 1), max(y.max() - south, 1)
    if not (max(width, height) <= MAX_PLOT_SIDE and np.abs(origin).max() <= MAX_COORDINATE):
        return None
    return PlotSettings(origin=origin, width=math.ceil(width), height=math.ceil(height))


def _positions(layer: Layer) -> Floats:
    if layer.geometries is None:
        return np.column_stack((layer.x, layer.y))
    return shapely.get_coordinates(layer.geometries)


def _in_degrees(systems: Systems) -> bool:
    return systems.assumed is not None and is_geographic(systems.assumed)
