"""A cell list: the quickest index to build, for short searches among evenly spread plants."""

import math
from typing import NamedTuple

import numpy as np

from abm.arrays import Floats, Indices
from abm.compiled import inlined, kernel

# Bins are narrow along a row, which is read as one span, so a search wastes little at its ends.
_ROW_HEIGHT = 1.5  # in mean spacings
_BIN_WIDTH = 0.5


class Grid(NamedTuple):
    """Points sorted into bins, row by row."""

    columns: int
    rows: int
    columns_per_metre: float
    rows_per_metre: float
    first: Indices  # where each bin starts in `order`
    order: Indices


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
def _sort_into_bins(grid: Grid, x: Floats, y: Floats, bins: Indices) -> None:
    """A counting sort. Unsigned indices spare numba its check for negative ones."""
    first = grid.first
    for point in range(len(x)):
        row = bin_of(y[point], grid.rows_per_metre, grid.rows)
        bins[point] = row * grid.columns + bin_of(x[point], grid.columns_per_metre, grid.columns)
    for point in range(len(x)):
        first[np.uint32(bins[point] + 2)] += 1
    total = 0
    for place in range(len(first)):
        first[place] = total = total + first[place]
    for point in range(len(x)):
        own = np.uint32(bins[point] + 1)
        grid.order[np.uint32(first[own])] = point
        first[own] += 1


def build_grid(x: Floats, y: Floats, width: float, height: float) -> Grid:
    count = max(len(x), 1)
    spacing = math.sqrt(width * height / count)
    columns = min(math.ceil(width / (_BIN_WIDTH * spacing)), count)
    rows = min(math.ceil(height / (_ROW_HEIGHT * spacing)), count)
    first, order = np.zeros(rows * columns + 2, np.int32), np.empty(len(x), np.int32)
    grid = Grid(columns, rows, columns / width, rows / height, first, order)
    _sort_into_bins(grid, x, y, np.empty_like(order))
    return grid
