"""Sums over pairs of points, each weighted to make up for the like pairs that the border hides.

For each of some rising distances, the sums are Σw, Σw·d and Σw·d² over the pairs no further apart.
Ripley's K needs the first; any quadratic smoothing kernel follows exactly from the three.
Points are a row of x over a row of y. One that is in both sets pairs with itself, with weight 1.
"""

import math

import numpy as np
from scipy.spatial import cKDTree

from abm.core.arrays import Floats, Ints
from abm.numerics.compiling import kernel
from abm.numerics.threads import over_rows
from abm.space.borders import angle_on_plot, border_sides, look_around
from abm.space.grid import Grid, bin_of, build_grid, sites_in_row
from abm.space.plot import Plot

_HEAVIEST = 100.0  # a pair's weight, as in spatstat
_BLOCK = 1024  # centres that are summed apart, so that threads cannot change the rounding
_SLOTS = 4096  # of the table that finds a distance's bin


def isotropic_sums(plot: Plot, centres: Floats, others: Floats, distances: Floats) -> Floats:
    """Ripley's weight: 1 over the share on the plot of the circle through the other point."""
    reach = float(distances[-1])
    margin = reach if plot.torus else 0.0
    others = _with_images(plot, others, reach) if plot.torus else others
    x, y = np.ascontiguousarray(others + margin)
    grid = build_grid(x, y, plot.width + 2 * margin, plot.height + 2 * margin)
    first_bin = np.searchsorted(distances, (np.arange(_SLOTS + 1) - 0.5) * reach / _SLOTS)
    sums = np.zeros((math.ceil(centres.shape[1] / _BLOCK), len(distances), 3))
    points = np.ascontiguousarray(centres + margin), grid, x[grid.order], y[grid.order]
    over_rows(centres.shape[1], _sum_pairs, *points, border_sides(plot), distances, first_bin, sums)
    return sums.sum(axis=0).cumsum(axis=0).T


def translation_sums(plot: Plot, centres: Floats, others: Floats, distances: Floats) -> Floats:
    """On a rectangle: 1 over the share of it in which the pair would fit. Compiles nothing."""
    reach, sums = float(distances[-1]), np.zeros((3, len(distances) + 1))
    others = _with_images(plot, others, reach) if plot.torus else others
    tree = cKDTree(others.T, balanced_tree=False, compact_nodes=False)
    for start in range(0, centres.shape[1], _BLOCK):
        block = centres[:, start : start + _BLOCK]
        pairs = cKDTree(block.T).sparse_distance_matrix(tree, reach, output_type="ndarray")
        weight = np.ones(len(pairs))
        if not plot.torus:
            dx, dy = np.abs(block[:, pairs["i"]] - others[:, pairs["j"]])
            weight /= np.maximum((1 - dx / plot.width) * (1 - dy / plot.height), 1 / _HEAVIEST)
        bins = np.searchsorted(distances, pairs["v"])
        for power, row in enumerate(sums):
            row += np.bincount(bins, weight * pairs["v"] ** power, len(row))
    return sums[:, :-1].cumsum(axis=1)


def _with_images(plot: Plot, points: Floats, margin: float) -> Floats:
    """A torus's points, and their copies in a margin round it."""
    for axis, length in enumerate((plot.width, plot.height)):
        shift = length * np.eye(2)[:, axis, None]
        low, high = points[axis] <= margin, points[axis] >= length - margin
        points = np.hstack([points, points[:, low] + shift, points[:, high] - shift])
    return points


@kernel
def _sum_pairs(
    start: int,
    stop: int,
    centres: Floats,
    grid: Grid,
    x: Floats,
    y: Floats,
    sides: Floats,
    distances: Floats,
    first_bin: Ints,
    sums: Floats,
) -> None:
    """Fill `sums` for the blocks that begin between `start` and `stop`."""
    reach, seen = distances[-1], np.empty((len(sides), 4))
    slots_per_metre, search = _SLOTS / reach, reach * (1 + 1e-9)
    for block in range(-(-start // _BLOCK), -(-stop // _BLOCK)):
        own = sums[block]
        for centre in range(block * _BLOCK, min((block + 1) * _BLOCK, centres.shape[1])):
            from_x, from_y = centres[0, centre], centres[1, centre]
            count, clear, whole = look_around(sides, from_x, from_y, reach, seen)
            south = bin_of(from_y - search, grid.rows_per_metre, grid.rows)
            north = bin_of(from_y + search, grid.rows_per_metre, grid.rows)
            for row in range(south, north + 1):
                gap = max(abs((row + 0.5) - from_y * grid.rows_per_metre) - 0.5, 0.0)
                chord = math.sqrt(max(search**2 - (gap / grid.rows_per_metre) ** 2, 0.0))
                west = bin_of(from_x - chord, grid.columns_per_metre, grid.columns)
                east = bin_of(from_x + chord, grid.columns_per_metre, grid.columns)
                first, last = sites_in_row(grid, row, west, east)
                for other in range(np.uint64(first), np.uint64(last)):
                    apart = math.sqrt((x[other] - from_x) ** 2 + (y[other] - from_y) ** 2)
                    if apart > reach:
                        continue
                    weight = 1.0
                    if apart > clear:
                        share = angle_on_plot(seen, count, whole, apart) / (2 * math.pi)
                        weight = 1 / max(share, 1 / _HEAVIEST)
                    place = np.uint64(first_bin[np.uint64(apart * slots_per_metre)])
                    while distances[place] < apart:
                        place += np.uint64(1)
                    own[place, 0] += weight
                    own[place, 1] += weight * apart
                    own[place, 2] += weight * apart * apart
