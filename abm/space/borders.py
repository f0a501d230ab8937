"""A plot's border: how far away it is, and how much of a circle it cuts off."""

import functools
import math

import numpy as np
import shapely

from abm.core.arrays import Floats
from abm.numerics.compiling import inlined
from abm.space.plot import EDGE_TOLERANCE, Plot

_ON_BORDER = 10 * EDGE_TOLERANCE


def border_length(plot: Plot) -> float:
    """Return the length of a plot's border, with that of its holes. A torus has none."""
    return 0.0 if plot.torus else float(plot.outline.length)


def border_distances(plot: Plot, x: Floats, y: Floats) -> Floats:
    """Return each point's distance to the border, which on a torus is infinite."""
    if plot.torus:
        return np.full(len(x), np.inf)
    if plot.polygon is None:
        return np.minimum(np.minimum(x, plot.width - x), np.minimum(y, plot.height - y))
    return shapely.distance(plot.polygon.boundary, shapely.points(x, y))


@functools.lru_cache(maxsize=8)
def border_sides(plot: Plot) -> Floats:
    """Return a row for each straight side: its start's x and y, unit direction and length.

    Each side runs with the plot on its left.
    """
    if plot.torus:
        return np.empty((0, 5))
    rings = shapely.get_rings(shapely.get_parts(shapely.orient_polygons(plot.outline)))
    corners, ring = shapely.get_coordinates(rings, return_index=True)
    steps = np.diff(corners, axis=0)
    length = np.hypot(*steps.T)
    real = (np.diff(ring) == 0) & (length > 0)
    return np.column_stack([corners[:-1][real], steps[real] / length[real, None], length[real]])


@inlined
def find_nearby_sides(
    sides: Floats, x: float, y: float, reach: float, nearby: Floats
) -> tuple[int, float, float]:
    """List the sides within `reach` of a point, for `angle_on_plot`.

    Each row of `nearby` gets a side's three values from `_side_from_point`, and its distance.
    Returns their number, the distance to the nearest (or `reach`), and the angle that the whole
    border spans as seen from the point: a full turn, unless the point is on it.
    """
    count, nearest = 0, reach
    for side in range(len(sides)):
        offset, start, end = _side_from_point(sides, side, x, y)
        along = max(start, -end, 0.0)
        distance = math.sqrt(offset * offset + along * along)
        nearest = min(nearest, distance)
        if distance < reach and offset != 0:
            nearby[count, 0], nearby[count, 1], nearby[count, 2] = offset, start, end
            nearby[count, 3] = distance
            count += 1
    if nearest > _ON_BORDER or len(sides) == 0:
        return count, nearest, 2 * math.pi
    whole = 0.0
    for side in range(len(sides)):
        offset, start, end = _side_from_point(sides, side, x, y)
        if offset != 0:
            whole += _angle_spanned(offset, start, end)
    return count, nearest, whole


@inlined
def angle_on_plot(nearby: Floats, count: int, whole: float, radius: float) -> float:
    """Return the angle, in radians, of the part of a circle round a point that is on the plot.

    The other arguments come from `find_nearby_sides`. Each piece of border inside the circle takes
    away the arc behind it, or gives it back if the piece faces the other way.
    """
    for side in range(count):
        if nearby[side, 3] < radius:
            offset = nearby[side, 0]
            chord = math.sqrt(max(radius * radius - offset * offset, 0.0))
            whole -= _angle_spanned(
                offset, max(nearby[side, 1], -chord), min(nearby[side, 2], chord)
            )
    return whole


@inlined
def _side_from_point(sides: Floats, side: int, x: float, y: float) -> tuple[float, float, float]:
    """Return a point's signed distance to a side's line, and where the side starts and ends.

    Those are measured along the line, from its nearest place to the point.
    """
    dx, dy = sides[side, 0] - x, sides[side, 1] - y
    start = dx * sides[side, 2] + dy * sides[side, 3]
    return dx * sides[side, 3] - dy * sides[side, 2], start, start + sides[side, 4]


@inlined
def _angle_spanned(offset: float, start: float, end: float) -> float:
    """Return the signed angle that a side spans, given the values of `_side_from_point`."""
    return math.atan2(offset * (end - start), offset * offset + start * end)
