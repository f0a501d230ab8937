"""A cell list: the quickest index to build, for short searches among evenly spread plants."""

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
    order: Indices
    clumped: bool = False


@inlined
def bin_of(position: float, bins_per_metre: float, bins: int) -> int:
    return min(max(int(position * bins_per_metre), 0), bins - 1)


@inlined
def bins_around(grid: Grid, x: float, y: float, distance: float) -> tuple[int, int, int, int]:
    """The west, south, east and north bins of a square."""
    return (
        bin_of(x - distance, grid.columns_per_metre, grid.columns),
        bin_of(y - distance, grid.rows_per_metre, grid.rows),
        bin_of(x + distance, grid.columns_per_metre, grid.columns),
        bin_of(y + distance, grid.rows_per_metre, grid.rows),
    )


@inlined
def sites_in_row(grid: Grid, row: int, west: int, east: int) -> tuple[int, int]:
    start = row * grid.columns
    return grid.first[np.uint64(start + west)], grid.first[np.uint64(start + east + 1)]


@kernel
def _sort_into_bins(grid: Grid, x: Floats, y: Floats, bins: Indices) -> int:
    """A counting sort, which returns the ordered pairs of points that share a bin.

    Unsigned indices spare numba its check for negative ones.
    """
    first = grid.first
    for point in range(len(x)):
        row = bin_of(y[point], grid.rows_per_metre, grid.rows)
        bins[point] = row * grid.columns + bin_of(x[point], grid.columns_per_metre, grid.columns)
    for point in range(len(x)):
        first[np.uint32(bins[point] + 2)] += 1
    total = pairs = 0
    for place in range(len(first)):
        pairs += first[place] * (first[place] - 1)
        first[place] = total = total + first[place]
    for point in range(len(x)):
        own = np.uint32(bins[point] + 1)
        grid.order[np.uint32(first[own])] = point
        first[own] += 1
    return pairs


def build_grid(x: Floats, y: Floats, width: float, height: float) -> Grid:
    """Bins suit the spacing that the points have among their neighbours, which is less in
    clumps."""
    mean_spacing = math.sqrt(width * height / max(len(x), 1))
    grid, spacing = _grid_for(x, y, width, height, mean_spacing)
    if spacing > 0.7 * mean_spacing:
        return grid
    grid, _ = _grid_for(x, y, width, height, max(spacing, _FINEST * mean_spacing))
    return grid._replace(clumped=True)


def _grid_for(
    x: Floats, y: Floats, width: float, height: float, spacing: float
) -> tuple[Grid, float]:
    count = max(len(x), 1)
    columns = min(math.ceil(width / (_BIN_WIDTH * spacing)), count)
    rows = min(math.ceil(height / (_ROW_HEIGHT * spacing)), count)
    first, order = np.zeros(rows * columns + 2, np.int32), np.empty(len(x), np.int32)
    grid = Grid(columns, rows, columns / width, rows / height, first, order)
    pairs = _sort_into_bins(grid, x, y, np.empty_like(order))
    return grid, math.sqrt(width * height / (rows * columns) * count / pairs) if pairs else spacing
