"""Points sorted into a grid of bins: the quickest index to build, for short searches."""

import math
from typing import NamedTuple

import numpy as np

from abm.core.arrays import Floats, Indices
from abm.numerics.compiling import inlined, kernel

# Bins are narrow along a row, which is read as one span, so a search wastes little at its ends.
_ROW_HEIGHT = 1.5  # in mean spacings
_BIN_WIDTH = 0.5
_FINEST = 0.25  # of the mean spacing, which bounds the memory that empty bins take


class Grid(NamedTuple):
    """Points sorted into bins, row by row."""

    columns: int
    rows: int
    columns_per_metre: float
    rows_per_metre: float
    first: Indices  # where each bin starts in `order`
    order: Indices  # the points' indices, bin after bin
    clumped: bool = False  # whether points are much nearer together than their density implies


@inlined
def bin_of(position: float, bins_per_metre: float, bins: int) -> int:
    """Return the row or column that holds a position, or the nearest if it is off the grid."""
    return min(max(int(position * bins_per_metre), 0), bins - 1)


@inlined
def bins_around(grid: Grid, x: float, y: float, distance: float) -> tuple[int, int, int, int]:
    """Return the west column, south row, east column and north row within `distance` of a point."""
    return (
        bin_of(x - distance, grid.columns_per_metre, grid.columns),
        bin_of(y - distance, grid.rows_per_metre, grid.rows),
        bin_of(x + distance, grid.columns_per_metre, grid.columns),
        bin_of(y + distance, grid.rows_per_metre, grid.rows),
    )


@inlined
def span_in_row(grid: Grid, row: int, west: int, east: int) -> tuple[int, int]:
    """Return the start and stop, in `order`, of one row's bins from `west` to `east` inclusive."""
    start = row * grid.columns
    return grid.first[np.uint64(start + west)], grid.first[np.uint64(start + east + 1)]


@kernel
def sort_into_bins(grid: Grid, x: Floats, y: Floats, bins: Indices) -> int:
    """Fill `first` and `order` by a counting sort; return how many ordered pairs share a bin.

    `bins` is working memory. Unsigned indices spare numba its check for negative ones.
    """
    first = grid.first
    for point in range(len(x)):
        row = bin_of(y[point], grid.rows_per_metre, grid.rows)
        bins[point] = row * grid.columns + bin_of(x[point], grid.columns_per_metre, grid.columns)
    # Counts go two places ahead. Summing brings each bin's start one back, and filling one more.
    for point in range(len(x)):
        first[np.uint32(bins[point] + 2)] += 1
    total = pairs = 0
    for place in range(len(first)):
        pairs += first[place] * (first[place] - 1)
        first[place] = total = total + first[place]
    for point in range(len(x)):
        cursor = np.uint32(bins[point] + 1)
        grid.order[np.uint32(first[cursor])] = point
        first[cursor] += 1
    return pairs


def build_grid(x: Floats, y: Floats, width: float, height: float) -> Grid:
    """Return a grid of the points, with finer bins if they stand in clumps."""
    mean_spacing = math.sqrt(width * height / max(len(x), 1))
    grid, spacing = _grid_for(x, y, width, height, mean_spacing)
    if spacing > 0.7 * mean_spacing:
        return grid
    grid, _ = _grid_for(x, y, width, height, max(spacing, _FINEST * mean_spacing))
    return grid._replace(clumped=True)


def _grid_for(
    x: Floats, y: Floats, width: float, height: float, spacing: float
) -> tuple[Grid, float]:
    """Return a grid with bins sized for `spacing`, and the spacing found within those bins.

    That is 1/√density, for the density that a point has around it in its own bin.
    """
    count = max(len(x), 1)
    columns = min(math.ceil(width / (_BIN_WIDTH * spacing)), count)
    rows = min(math.ceil(height / (_ROW_HEIGHT * spacing)), count)
    first, order = np.zeros(rows * columns + 2, np.int32), np.empty(len(x), np.int32)
    grid = Grid(columns, rows, columns / width, rows / height, first, order)
    pairs = sort_into_bins(grid, x, y, np.empty_like(order))
    return grid, math.sqrt(width * height / (rows * columns) * count / pairs) if pairs else spacing
