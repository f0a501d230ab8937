"""Sums over pairs of points, with edge corrections, for Ripley's K and the pair correlation.

A pair's weight w makes up for the like pairs that the plot's border hides. For each of some rising
distances, the sums are Σw, Σw·d and Σw·d² over the pairs no further apart: three rows, with a
column for each distance. Ripley's K needs the first; any quadratic smoothing kernel follows exactly
from the three.

A pair is one of `centres` and one of `others`, each an array with a row of x over a row of y. A
point that is in both sets pairs with itself, with weight 1.
"""

import math

import numpy as np
from scipy.spatial import cKDTree

from abm.core.arrays import Floats, Ints
from abm.numerics.compiling import kernel
from abm.numerics.threads import over_rows
from abm.space.borders import angle_on_plot, border_sides, find_nearby_sides
from abm.space.grid import Grid, bins_around, build_grid, span_in_row
from abm.space.plot import Plot

_MAX_WEIGHT = 100.0  # a pair's weight, as in spatstat
_BLOCK = 1024  # centres that are summed apart, so that threads cannot change the rounding
_SLOTS = 4096  # of the table that finds a distance's bin


def isotropic_sums(plot: Plot, centres: Floats, others: Floats, distances: Floats) -> Floats:
    """Return the sums with Ripley's isotropic correction.

    The weight is 1 over the share on the plot of the circle round the centre through the other
    point.
    """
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
    """Return the sums with the translation correction, for a rectangle. It compiles nothing.

    The weight is 1 over the share of the plot in which the pair, if moved, would still fit.
    """
    reach, sums = float(distances[-1]), np.zeros((3, len(distances) + 1))
    others = _with_images(plot, others, reach) if plot.torus else others
    tree = cKDTree(others.T, balanced_tree=False, compact_nodes=False)
    for start in range(0, centres.shape[1], _BLOCK):
        block = centres[:, start : start + _BLOCK]
        pairs = cKDTree(block.T).sparse_distance_matrix(tree, reach, output_type="ndarray")
        weight = np.ones(len(pairs))
        if not plot.torus:
            dx, dy = np.abs(block[:, pairs["i"]] - others[:, pairs["j"]])
            weight /= np.maximum((1 - dx / plot.width) * (1 - dy / plot.height), 1 / _MAX_WEIGHT)
        bins = np.searchsorted(distances, pairs["v"])
        for power, row in enumerate(sums):
            row += np.bincount(bins, weight * pairs["v"] ** power, len(row))
    return sums[:, :-1].cumsum(axis=1)


def _with_images(plot: Plot, points: Floats, margin: float) -> Floats:
    """Return a torus's points, followed by their copies in a margin round it."""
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
    """Fill `sums[block, bin]` for the blocks of centres that begin between `start` and `stop`.

    `x` and `y` are the other points, in the grid's order. For each small step of distance,
    `first_bin` gives the bin of `distances` at which to start looking.
    """
    reach, nearby = distances[-1], np.empty((len(sides), 4))
    slots_per_metre, search = _SLOTS / reach, reach * (1 + 1e-9)
    for block in range(-(-start // _BLOCK), -(-stop // _BLOCK)):
        block_sums = sums[block]
        for centre in range(block * _BLOCK, min((block + 1) * _BLOCK, centres.shape[1])):
            from_x, from_y = centres[0, centre], centres[1, centre]
            count, to_border, whole = find_nearby_sides(sides, from_x, from_y, reach, nearby)
            _, south, _, north = bins_around(grid, from_x, from_y, search)
            for row in range(south, north + 1):
                # Search only as much of the row as the circle spans.
                gap = max(abs((row + 0.5) - from_y * grid.rows_per_metre) - 0.5, 0.0)
                chord = math.sqrt(max(search**2 - (gap / grid.rows_per_metre) ** 2, 0.0))
                west, _, east, _ = bins_around(grid, from_x, from_y, chord)
                first, last = span_in_row(grid, row, west, east)
                for other in range(np.uint64(first), np.uint64(last)):
                    apart = math.sqrt((x[other] - from_x) ** 2 + (y[other] - from_y) ** 2)
                    if apart > reach:
                        continue
                    weight = 1.0
                    if apart > to_border:
                        share = angle_on_plot(nearby, count, whole, apart) / (2 * math.pi)
                        weight = 1 / max(share, 1 / _MAX_WEIGHT)
                    place = np.uint64(first_bin[np.uint64(apart * slots_per_metre)])
                    while distances[place] < apart:
                        place += np.uint64(1)
                    block_sums[place, 0] += weight
                    block_sums[place, 1] += weight * apart
                    block_sums[place, 2] += weight * apart * apart
