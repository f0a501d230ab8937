"""Putting new plants at random on ground that is clear of canopies."""

import math
from typing import NamedTuple

import numpy as np

from abm.core.arrays import Floats, Indices
from abm.numerics.compiling import inlined, kernel
from abm.numerics.randomness import Stream, uniform_at
from abm.space.grid import bin_of
from abm.space.plot import Plot
from abm.space.triangulation import Tiles, random_point

TRIES = 1000
_NONE = 0  # entry 0 is never used
_X, _Y, _RADIUS, _NEXT = range(4)


class _Bins(NamedTuple):
    """Bins of linked lists, which unlike the grid can take new plants as they are placed."""

    columns: int
    rows: int
    columns_per_metre: float
    rows_per_metre: float
    head: Indices  # by bin: its latest entry
    entries: Floats  # each a canopy and the entry before it, together for the processor's cache
    ordinary: float  # the largest radius that is entered in one bin only


def most_that_fit(plot: Plot, radius: float, gap: float) -> int:
    """An upper bound on the plants of one size that can keep their distance on the plot."""
    room = radius + gap / 2
    return math.ceil((plot.width + 2 * room) * (plot.height + 2 * room) / (math.pi * room**2))


def place(
    plot: Plot, x: Floats, y: Floats, radius: Floats, new_radius: Floats, gap: float, stream: Stream
) -> tuple[Floats, Floats]:
    """Positions for new plants, each more than `gap` from every other canopy.

    They are placed in order. The first that fails `TRIES` times ends the placing, so the result
    may be shorter than `new_radius`.
    """
    new_x, new_y = np.empty(len(new_radius)), np.empty(len(new_radius))
    if len(new_radius) == 0:
        return new_x, new_y
    bins = _bins_for(plot, radius, new_radius, gap)
    placed = _place(
        plot.tiles, bins, x, y, radius, new_x, new_y, new_radius, float(gap), stream.key
    )
    return new_x[:placed], new_y[:placed]


def random_points(plot: Plot, count: int, stream: Stream) -> tuple[Floats, Floats]:
    """Points at random, with no regard for one another."""
    x, y = np.empty(count), np.empty(count)
    _random_points(plot.tiles, stream.key, x, y)
    return x, y


@kernel
def _random_points(tiles: Tiles, key: int, x: Floats, y: Floats) -> None:
    for point in range(len(x)):
        u, v = uniform_at(key, point, 0), uniform_at(key, point, 1)
        x[point], y[point] = random_point(tiles, u, v, uniform_at(key, point, 2))


def _bins_for(plot: Plot, radius: Floats, new_radius: Floats, gap: float) -> _Bins:
    """Bins so wide that an ordinary plant can block only its own and the eight around it.

    A giant is entered in every bin that it covers, so that one tree among seedlings does not
    widen every search.
    """
    plants = len(radius) + len(new_radius)
    largest = float(radius[radius.argmax()]) if len(radius) else 0.0
    largest_new = float(new_radius[new_radius.argmax()])
    spacing = math.sqrt(plot.width * plot.height / plants)
    ordinary = max(largest_new, min(largest, spacing))
    side = max(ordinary + gap + largest_new, 0.7 * spacing)
    columns = max(min(int(plot.width / side), plants), 1)
    rows = max(min(int(plot.height / side), plants), 1)
    entries = 1 + plants
    if largest > ordinary:
        across = np.floor(2 * radius[radius > ordinary] / side) + 3
        entries += int(np.minimum(across, columns) @ np.minimum(across, rows))
    head = np.zeros(rows * columns, np.int32)
    return _Bins(
        columns,
        rows,
        columns / plot.width,
        rows / plot.height,
        head,
        np.empty((entries, 4)),
        ordinary,
    )


@kernel
def _place(
    tiles: Tiles,
    bins: _Bins,
    x: Floats,
    y: Floats,
    radius: Floats,
    new_x: Floats,
    new_y: Floats,
    new_radius: Floats,
    gap: float,
    key: int,
) -> int:
    used = 1
    for plant in range(len(x)):
        used = _enter(tiles, bins, used, x[plant], y[plant], radius[plant])
    for plant in range(len(new_x)):
        for draw in range(0, 3 * TRIES, 3):
            u, v = uniform_at(key, plant, draw), uniform_at(key, plant, draw + 1)
            new_x[plant], new_y[plant] = random_point(tiles, u, v, uniform_at(key, plant, draw + 2))
            if _is_clear(tiles, bins, new_x[plant], new_y[plant], new_radius[plant] + gap):
                break
        else:
            return plant
        used = _enter(tiles, bins, used, new_x[plant], new_y[plant], new_radius[plant])
    return len(new_x)


@inlined
def _bins_spanned(
    low: float, high: float, per_metre: float, bins: int, torus: bool
) -> tuple[int, int]:
    if not torus:
        return bin_of(low, per_metre, bins), bin_of(high, per_metre, bins) + 1
    first = math.floor(low * per_metre)
    return first, min(math.floor(high * per_metre) + 1, first + bins)


@inlined
def _link(bins: _Bins, used: int, place: int, x: float, y: float, radius: float) -> int:
    entry, bin_ = np.uint64(used), np.uint64(place)
    bins.entries[entry, _X], bins.entries[entry, _Y] = x, y
    bins.entries[entry, _RADIUS], bins.entries[entry, _NEXT] = radius, bins.head[bin_]
    bins.head[bin_] = used
    return used + 1


@inlined
def _enter(tiles: Tiles, bins: _Bins, used: int, x: float, y: float, radius: float) -> int:
    if radius <= bins.ordinary:
        row = bin_of(y, bins.rows_per_metre, bins.rows)
        column = bin_of(x, bins.columns_per_metre, bins.columns)
        return _link(bins, used, row * bins.columns + column, x, y, radius)
    west, east = _bins_spanned(
        x - radius, x + radius, bins.columns_per_metre, bins.columns, tiles.torus
    )
    south, north = _bins_spanned(
        y - radius, y + radius, bins.rows_per_metre, bins.rows, tiles.torus
    )
    for row in range(south, north):
        for column in range(west, east):
            used = _link(
                bins, used, row % bins.rows * bins.columns + column % bins.columns, x, y, radius
            )
    return used


@inlined
def _is_clear(tiles: Tiles, bins: _Bins, x: float, y: float, room: float) -> bool:
    own_row = bin_of(y, bins.rows_per_metre, bins.rows)
    own_column = bin_of(x, bins.columns_per_metre, bins.columns)
    # The plant's own bin comes first, as the likeliest to block it.
    for row in (own_row, own_row - 1, own_row + 1):
        for column in (own_column, own_column - 1, own_column + 1):
            if 0 <= row < bins.rows and 0 <= column < bins.columns:
                entry = bins.head[row * bins.columns + column]
            elif tiles.torus:
                entry = bins.head[row % bins.rows * bins.columns + column % bins.columns]
            else:
                continue
            while entry != _NONE:
                dx, dy = abs(bins.entries[entry, _X] - x), abs(bins.entries[entry, _Y] - y)
                if tiles.torus:
                    dx, dy = min(dx, tiles.width - dx), min(dy, tiles.height - dy)
                if dx * dx + dy * dy <= (bins.entries[entry, _RADIUS] + room) ** 2:
                    return False
                entry = int(bins.entries[entry, _NEXT])
    return True
