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
    """Holes count, and a torus has none."""
    return 0.0 if plot.torus else float(plot.outline.length)


def border_distances(plot: Plot, x: Floats, y: Floats) -> Floats:
    if plot.torus:
        return np.full(len(x), np.inf)
    if plot.polygon is None:
        return np.minimum(np.minimum(x, plot.width - x), np.minimum(y, plot.height - y))
    return shapely.distance(plot.polygon.boundary, shapely.points(x, y))


@functools.lru_cache(maxsize=8)
def border_sides(plot: Plot) -> Floats:
    """For each straight side its start, unit direction and length, with the plot on its left."""
    if plot.torus:
        return np.empty((0, 5))
    rings = shapely.get_rings(shapely.get_parts(shapely.orient_polygons(plot.outline)))
    corners, ring = shapely.get_coordinates(rings, return_index=True)
    steps = np.diff(corners, axis=0)
    length = np.hypot(*steps.T)
    real = (np.diff(ring) == 0) & (length > 0)
    return np.column_stack([corners[:-1][real], steps[real] / length[real, None], length[real]])


@inlined
def look_around(
    sides: Floats, x: float, y: float, reach: float, seen: Floats
) -> tuple[int, float, float]:
    """Fill `seen` with the sides within reach of a point, for `angle_on_plot`.

    Returns their number, the distance to the nearest (or `reach`), and the angle that the whole
    border spans: a full turn, unless the point is on it.
    """
    count, nearest = 0, reach
    for side in range(len(sides)):
        offset, start, end = _seen_from(sides, side, x, y)
        along = max(start, -end, 0.0)
        distance = math.sqrt(offset * offset + along * along)
        nearest = min(nearest, distance)
        if distance < reach and offset != 0:
            seen[count, 0], seen[count, 1], seen[count, 2] = offset, start, end
            seen[count, 3] = distance
            count += 1
    if nearest > _ON_BORDER or len(sides) == 0:
        return count, nearest, 2 * math.pi
    whole = 0.0
    for side in range(len(sides)):
        offset, start, end = _seen_from(sides, side, x, y)
        if offset != 0:
            whole += _spanned(offset, start, end)
    return count, nearest, whole


@inlined
def angle_on_plot(seen: Floats, count: int, whole: float, radius: float) -> float:
    """Of a circle round the point: each piece of border inside it hides the arc behind."""
    for side in range(count):
        if seen[side, 3] < radius:
            offset = seen[side, 0]
            chord = math.sqrt(max(radius * radius - offset * offset, 0.0))
            whole -= _spanned(offset, max(seen[side, 1], -chord), min(seen[side, 2], chord))
    return whole


@inlined
def _seen_from(sides: Floats, side: int, x: float, y: float) -> tuple[float, float, float]:
    """The signed distance to a side's line, and where along that line it starts and ends."""
    dx, dy = sides[side, 0] - x, sides[side, 1] - y
    start = dx * sides[side, 2] + dy * sides[side, 3]
    return dx * sides[side, 3] - dy * sides[side, 2], start, start + sides[side, 4]


@inlined
def _spanned(offset: float, start: float, end: float) -> float:
    return math.atan2(offset * (end - start), offset * offset + start * end)
