"""Putting new plants at random on ground that is clear of canopies."""

import math
from typing import NamedTuple

import numpy as np

from abm.arrays import Floats, Indices
from abm.compiled import inlined, kernel
from abm.randomness import Stream, uniform_at
from abm.space.grid import bin_of
from abm.space.plot import Plot
from abm.space.tiles import Tiles, random_point

TRIES = 1000
_END = -1


class _Bins(NamedTuple):
    """Bins of linked lists, which unlike the grid can take new plants as they are placed."""

    columns: int
    rows: int
    columns_per_metre: float
    rows_per_metre: float
    head: Indices  # by bin: its latest entry
    links: Indices  # by entry: its plant, and the entry before it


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
    if len(new_radius) == 0:
        return np.empty(0), np.empty(0)
    all_x, all_y = np.concatenate((x, new_radius)), np.concatenate((y, new_radius))
    all_radii = np.concatenate((radius, new_radius))
    stop = _place(plot.tiles, all_x, all_y, all_radii, len(x), float(gap), stream.key)
    return all_x[len(x) : stop], all_y[len(x) : stop]


@kernel
def _place(
    tiles: Tiles, x: Floats, y: Floats, radius: Floats, standing: int, gap: float, key: int
) -> int:
    """Set x and y from row `standing` on, and return the row at which it stopped."""
    bins, ordinary = _bins_for(tiles, radius, standing, gap)
    entries = 0
    for plant in range(standing):
        entries = _enter(tiles, bins, entries, plant, x[plant], y[plant], radius[plant], ordinary)
    for plant in range(standing, len(x)):
        address = plant - standing
        for attempt in range(TRIES):
            u, v = uniform_at(key, address, 3 * attempt), uniform_at(key, address, 3 * attempt + 1)
            x[plant], y[plant] = random_point(
                tiles, u, v, uniform_at(key, address, 3 * attempt + 2)
            )
            if _is_clear(tiles, bins, x, y, radius, plant, gap):
                break
        else:
            return plant
        entries = _enter(tiles, bins, entries, plant, x[plant], y[plant], radius[plant], ordinary)
    return len(x)


@kernel
def _bins_for(tiles: Tiles, radius: Floats, standing: int, gap: float) -> tuple[_Bins, float]:
    """Bins so wide that an ordinary plant can block only its own and the eight around it.

    Also returns the largest ordinary radius. A giant is entered in every bin that it covers,
    so that one tree among seedlings does not widen every search.
    """
    largest = largest_new = total = 0.0
    for plant in range(len(radius)):
        largest, total = max(largest, radius[plant]), total + radius[plant]
    for plant in range(standing, len(radius)):
        largest_new = max(largest_new, radius[plant])
    ordinary = max(largest_new, min(largest, 4.0 * total / len(radius)))
    side = max(
        ordinary + gap + largest_new, math.sqrt(0.5 * tiles.width * tiles.height / len(radius))
    )
    columns = max(min(int(tiles.width / side), len(radius)), 1)
    rows = max(min(int(tiles.height / side), len(radius)), 1)
    entries = len(radius)
    if largest > ordinary:
        for plant in range(standing):
            if radius[plant] > ordinary:
                across = int(2.0 * radius[plant] / side) + 3
                entries += min(across, columns) * min(across, rows)
    head, links = np.empty(rows * columns, np.int32), np.empty((entries, 2), np.int32)
    for place in range(len(head)):
        head[place] = _END
    return _Bins(columns, rows, columns / tiles.width, rows / tiles.height, head, links), ordinary


@inlined
def _bins_spanned(
    low: float, high: float, per_metre: float, bins: int, torus: bool
) -> tuple[int, int]:
    if not torus:
        return bin_of(low, per_metre, bins), bin_of(high, per_metre, bins) + 1
    first = math.floor(low * per_metre)
    return first, min(math.floor(high * per_metre) + 1, first + bins)


@inlined
def _link(bins: _Bins, entries: int, place: int, plant: int) -> int:
    bins.links[entries, 0], bins.links[entries, 1] = plant, bins.head[place]
    bins.head[place] = entries
    return entries + 1


@inlined
def _enter(
    tiles: Tiles,
    bins: _Bins,
    entries: int,
    plant: int,
    x: float,
    y: float,
    radius: float,
    ordinary: float,
) -> int:
    if radius <= ordinary:
        row = bin_of(y, bins.rows_per_metre, bins.rows)
        column = bin_of(x, bins.columns_per_metre, bins.columns)
        return _link(bins, entries, row * bins.columns + column, plant)
    west, east = _bins_spanned(
        x - radius, x + radius, bins.columns_per_metre, bins.columns, tiles.torus
    )
    south, north = _bins_spanned(
        y - radius, y + radius, bins.rows_per_metre, bins.rows, tiles.torus
    )
    for row in range(south, north):
        for column in range(west, east):
            entries = _link(
                bins, entries, row % bins.rows * bins.columns + column % bins.columns, plant
            )
    return entries


@inlined
def _is_clear(
    tiles: Tiles, bins: _Bins, x: Floats, y: Floats, radius: Floats, plant: int, gap: float
) -> bool:
    own_row = bin_of(y[plant], bins.rows_per_metre, bins.rows)
    own_column = bin_of(x[plant], bins.columns_per_metre, bins.columns)
    # The plant's own bin comes first, as the likeliest to block it.
    for row in (own_row, own_row - 1, own_row + 1):
        for column in (own_column, own_column - 1, own_column + 1):
            if 0 <= row < bins.rows and 0 <= column < bins.columns:
                entry = bins.head[row * bins.columns + column]
            elif tiles.torus:
                entry = bins.head[row % bins.rows * bins.columns + column % bins.columns]
            else:
                continue
            while entry != _END:
                other, entry = bins.links[entry, 0], bins.links[entry, 1]
                dx, dy = abs(x[other] - x[plant]), abs(y[other] - y[plant])
                if tiles.torus:
                    dx, dy = min(dx, tiles.width - dx), min(dy, tiles.height - dy)
                if dx * dx + dy * dy <= (radius[other] + radius[plant] + gap) ** 2:
                    return False
    return True
