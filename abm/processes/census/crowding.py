"""Crowding: the area of a plant's neighbours, each weighted by its nearness."""

import math

import numpy as np
import shapely

from abm.core.arrays import Floats, Ints
from abm.numerics.compiling import inlined, kernel
from abm.space.grid import Grid, bins_around, sort_into_bins, span_in_row
from abm.space.plot import Plot

CM2_IN_M2 = 10_000.0
REACH = 5.0  # in scales, beyond which a neighbour's weight is under 1e-10
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(24)
_LEAST_SHARE = 0.01


def edges_of(plot: Plot) -> Floats:
    """Return the outline's edges, as x, y, x, y, with the plot on their left. A torus has none."""
    rings = shapely.get_rings(shapely.get_parts(shapely.orient_polygons(plot.outline)))
    corners = [] if plot.torus else [shapely.get_coordinates(ring) for ring in rings]
    edges = np.vstack([np.empty((0, 4)), *(np.hstack([one[:-1], one[1:]]) for one in corners)])
    return np.ascontiguousarray(edges[(edges[:, :2] != edges[:, 2:]).any(axis=1)])


@kernel
def shares_inside(edges: Floats, scale: float, x: Floats, y: Floats) -> Floats:
    """Return the share of the kernel exp(−(d/scale)²) around each point that lies in the plot."""
    shares = np.ones(len(x))
    for point in range(len(x) if len(edges) else 0):
        total = 0.0
        for edge in edges:
            length = math.hypot(edge[2] - edge[0], edge[3] - edge[1])
            east, north = (edge[2] - edge[0]) / length, (edge[3] - edge[1]) / length
            dx, dy = (edge[0] - x[point]) / scale, (edge[1] - y[point]) / scale
            start = dx * east + dy * north
            total += _in_triangle(dx * north - dy * east, start, start + length / scale)
        shares[point] = max(total / (2 * math.pi), _LEAST_SHARE)
    return shares


@inlined
def _in_triangle(away: float, start: float, stop: float) -> float:
    """Return 2π times the kernel's share in the triangle between its centre and an edge.

    The edge is `away` from the centre, and runs from `start` to `stop` along its own line, all in
    scales. Beyond the kernel's reach, that is just the angle which the edge spans.
    """
    if away == 0:
        return 0.0
    total = math.atan(stop / away) - math.atan(start / away)
    low, high = max(start, -REACH), min(stop, REACH)
    if abs(away) < REACH and low < high:
        total -= math.atan(high / away) - math.atan(low / away)
        for node in range(len(_NODES)):
            along = (low + high + (high - low) * _NODES[node]) / 2
            squared = away * away + along * along
            total -= (high - low) / 2 * _WEIGHTS[node] * away * math.expm1(-squared) / squared
    return total


@kernel
def crowding(
    x: Floats, y: Floats, area: Floats, species: Ints, scale: Floats, share: Floats
) -> tuple[Floats, Floats]:
    """Return each plant's crowding by its own species, and by all others.

    That is √(Σ aⱼ·exp(−(d/σ)²) / (πσ²·s)), for neighbours of `area` aⱼ cm² at d metres. σ is the
    plant's `scale` in metres, and s its `share` of the kernel inside the plot. A plant whose scale
    is 0 counts only as a neighbour.
    """
    same, others = np.zeros(len(x)), np.zeros(len(x))
    if not len(x):
        return same, others
    grid = _grid_of(x, y, scale.max())
    for plant in range(len(x)):
        if not scale[plant]:
            continue
        reach, of_same, of_others = REACH * scale[plant], 0.0, 0.0
        west, south, east, north = bins_around(grid, x[plant], y[plant], reach)
        for row in range(south, north + 1):
            start, stop = span_in_row(grid, row, west, east)
            for place in range(start, stop):
                near = grid.order[place]
                squared = (x[near] - x[plant]) ** 2 + (y[near] - y[plant]) ** 2
                if squared < reach * reach and near != plant:
                    weight = area[near] * math.exp(-squared / scale[plant] ** 2)
                    if species[near] == species[plant]:
                        of_same += weight
                    else:
                        of_others += weight
        ground = CM2_IN_M2 * math.pi * scale[plant] ** 2 * share[plant]
        same[plant], others[plant] = math.sqrt(of_same / ground), math.sqrt(of_others / ground)
    return same, others


@kernel
def _grid_of(x: Floats, y: Floats, scale: float) -> Grid:
    """Return the points in bins that suit this scale, and are no more numerous than the points."""
    width, height = max(x.max(), 0.0), max(y.max(), 0.0)
    side = max(2 * scale, math.sqrt(width * height / len(x)), max(width, height) / len(x), 1e-9)
    columns, rows = int(width / side) + 1, int(height / side) + 1
    first, order = np.zeros(rows * columns + 2, np.int32), np.empty(len(x), np.int32)
    grid = Grid(columns, rows, 1 / side, 1 / side, first, order, False)
    sort_into_bins(grid, x, y, np.empty_like(order))
    return grid
