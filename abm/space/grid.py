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


@kernel
def _sort_into_bins(
    x: Floats, y: Floats, columns: int, rows: int, columns_per_metre: float, rows_per_metre: float
) -> tuple[Indices, Indices]:
    first = np.zeros(rows * columns + 2, np.int32)
    bins = np.empty(len(x), np.int32)
    for point in range(len(x)):
        row = bin_of(y[point], rows_per_metre, rows)
        bins[point] = row * columns + bin_of(x[point], columns_per_metre, columns)
    for point in range(len(x)):
        first[bins[point] + 2] += 1
    for place in range(2, len(first)):
        first[place] += first[place - 1]
    order = np.empty(len(x), np.int32)
    for point in range(len(x)):
        order[first[bins[point] + 1]] = point
        first[bins[point] + 1] += 1
    return first, order


def build_grid(x: Floats, y: Floats, width: float, height: float) -> Grid:
    count = max(len(x), 1)
    spacing = math.sqrt(width * height / count)
    columns = min(math.ceil(width / (_BIN_WIDTH * spacing)), count)
    rows = min(math.ceil(height / (_ROW_HEIGHT * spacing)), count)
    shape = columns, rows, columns / width, rows / height
    return Grid(*shape, *_sort_into_bins(x, y, *shape))
