"""Putting new plants at random on ground that is clear of canopies."""

import math
from typing import NamedTuple

import numpy as np

from abm.core.arrays import Floats, Indices, Mask
from abm.numerics.compiling import inlined, kernel
from abm.numerics.randomness import Stream, uniform_at
from abm.space.grid import bin_of
from abm.space.plot import Plot
from abm.space.triangulation import TiledPlot

TRIES = 1000
_NONE = 0  # ends a list, so entry 0 is never used
_X, _Y, _RADIUS, _NEXT = range(4)  # the columns of `_Bins.entries`

_Canopies = tuple[Floats, Floats, Floats]  # x, y and radius


class _Bins(NamedTuple):
    """Canopies in a grid of linked lists, which unlike a `Grid` can take more as they come."""

    columns: int
    rows: int
    columns_per_metre: float
    rows_per_metre: float
    head: Indices  # by bin: its latest entry
    entries: Floats  # each a canopy and the entry before it, together for the processor's cache
    ordinary: float  # the largest radius that is entered in one bin only


def most_that_fit(plot: Plot, radius: float, gap: float) -> int:
    """Return an upper bound on how many canopies of one radius fit on the plot, `gap` apart."""
    room = radius + gap / 2
    return math.ceil((plot.width + 2 * room) * (plot.height + 2 * room) / (math.pi * room**2))


def place(
    plot: Plot, x: Floats, y: Floats, radius: Floats, new_radius: Floats, gap: float, stream: Stream
) -> tuple[Floats, Floats]:
    """Return random positions for new plants, each more than `gap` from every other canopy.

    `x`, `y` and `radius` are the standing plants'. The new ones are placed in order. The first that
    fails `TRIES` times ends the placing, so the result may be shorter than `new_radius`.
    """
    new_x, new_y = np.empty(len(new_radius)), np.empty(len(new_radius))
    if len(new_radius) == 0:
        return new_x, new_y
    bins = _bins_for(plot, radius, new_radius, gap)
    standing, new = (x, y, radius), (new_x, new_y, new_radius)
    placed = _place(plot.tiled, bins, standing, new, float(gap), stream.key)
    return new_x[:placed], new_y[:placed]


def with_room(plot: Plot, standing: Floats, new: Floats, gap: float) -> Floats:
    """Return the new canopies that are more than `gap` from all standing ones, and one another.

    All have three rows: x, y and radius; any further rows of `new` are carried along. Of new ones
    too close together, the first has the room.
    """
    fits = np.zeros(new.shape[1], np.bool_)
    if len(fits):
        bins = _bins_for(plot, standing[2], new[2], gap)
        standing, new = np.ascontiguousarray(standing), np.ascontiguousarray(new)
        _find_room(plot.tiled, bins, standing, new, float(gap), fits)
    return new.compress(fits, axis=1)


def random_points(plot: Plot, count: int, stream: Stream) -> tuple[Floats, Floats]:
    """Return points uniformly at random on the plot, independent of one another."""
    x, y = np.empty(count), np.empty(count)
    _random_points(plot.tiled, stream.key, x, y)
    return x, y


@kernel
def _random_points(plot: TiledPlot, key: int, x: Floats, y: Floats) -> None:
    for point in range(len(x)):
        x[point], y[point] = random_point(plot, key, point, 0)


@inlined
def random_point(plot: TiledPlot, key: int, address: int, draw: int) -> tuple[float, float]:
    """Return a point uniformly at random on the plot, from three draws beginning at `draw`."""
    u, v = uniform_at(key, address, draw), uniform_at(key, address, draw + 1)
    if len(plot.triangles) == 0:
        return u * plot.width, v * plot.height
    area = uniform_at(key, address, draw + 2) * plot.area_up_to[-1]
    corners = plot.triangles[np.searchsorted(plot.area_up_to, area)]
    if u + v > 1.0:  # fold the far half of the parallelogram back onto the triangle
        u, v = 1.0 - u, 1.0 - v
    rest = 1.0 - u - v
    x = rest * corners[0, 0] + u * corners[1, 0] + v * corners[2, 0]
    y = rest * corners[0, 1] + u * corners[1, 1] + v * corners[2, 1]
    return x, y


def _bins_for(plot: Plot, radius: Floats, new_radius: Floats, gap: float) -> _Bins:
    """Return empty bins, so wide that a canopy blocks only its own and the eight around it.

    A canopy too large for that is entered in every bin that it covers, so that one tree among
    seedlings does not widen every search.
    """
    plants = len(radius) + len(new_radius)
    largest = float(radius[radius.argmax()]) if len(radius) else 0.0
    largest_new = float(new_radius[new_radius.argmax()])
    spacing = math.sqrt(plot.width * plot.height / plants)
    ordinary = max(largest_new, min(largest, spacing))
    side = max(ordinary + gap + largest_new, 0.7 * spacing)
    columns = max(min(int(plot.width / side), plants), 1)
    rows = max(min(int(plot.height / side), plants), 1)
    most = 1 + plants  # entries
    if largest > ordinary:
        across = np.floor(2 * radius[radius > ordinary] / side) + 3
        most += int(np.minimum(across, columns) @ np.minimum(across, rows))
    head, entries = np.zeros(rows * columns, np.int32), np.empty((most, 4))
    return _Bins(columns, rows, columns / plot.width, rows / plot.height, head, entries, ordinary)


@kernel
def _place(
    plot: TiledPlot, bins: _Bins, standing: _Canopies, new: _Canopies, gap: float, key: int
) -> int:
    """Fill in the x and y of the new canopies, and return how many found room."""
    (x, y, radius), (new_x, new_y, new_radius) = standing, new
    used = 1
    for plant in range(len(x)):
        used = _add_canopy(plot, bins, used, x[plant], y[plant], radius[plant])
    for plant in range(len(new_x)):
        for draw in range(0, 3 * TRIES, 3):
            new_x[plant], new_y[plant] = random_point(plot, key, plant, draw)
            if _is_clear(plot, bins, new_x[plant], new_y[plant], new_radius[plant] + gap):
                break
        else:
            return plant
        used = _add_canopy(plot, bins, used, new_x[plant], new_y[plant], new_radius[plant])
    return len(new_x)


@kernel
def _find_room(
    plot: TiledPlot, bins: _Bins, standing: Floats, new: Floats, gap: float, fits: Mask
) -> None:
    """Mark in `fits` the new canopies that are clear of all before them."""
    used = 1
    for plant in range(standing.shape[1]):
        used = _add_canopy(
            plot, bins, used, standing[0, plant], standing[1, plant], standing[2, plant]
        )
    for plant in range(len(fits)):
        x, y, radius = new[0, plant], new[1, plant], new[2, plant]
        if _is_clear(plot, bins, x, y, radius + gap):
            fits[plant], used = True, _add_canopy(plot, bins, used, x, y, radius)


@inlined
def _bins_spanned(
    centre: float, radius: float, per_metre: float, bins: int, torus: bool
) -> tuple[int, int]:
    """Return the start and stop of the rows or columns under a canopy, unwrapped on a torus."""
    low, high = centre - radius, centre + radius
    if not torus:
        return bin_of(low, per_metre, bins), bin_of(high, per_metre, bins) + 1
    first = math.floor(low * per_metre)
    return first, min(math.floor(high * per_metre) + 1, first + bins)


@inlined
def _link(bins: _Bins, used: int, place: int, x: float, y: float, radius: float) -> int:
    """Put a canopy at the head of one bin's list, and return the number of entries now used."""
    entry, bin_ = np.uint64(used), np.uint64(place)
    bins.entries[entry, _X], bins.entries[entry, _Y] = x, y
    bins.entries[entry, _RADIUS], bins.entries[entry, _NEXT] = radius, bins.head[bin_]
    bins.head[bin_] = used
    return used + 1


@inlined
def _add_canopy(plot: TiledPlot, bins: _Bins, used: int, x: float, y: float, radius: float) -> int:
    """Enter a canopy in its bin, or a large one in all it covers; return the entries now used."""
    if radius <= bins.ordinary:
        row = bin_of(y, bins.rows_per_metre, bins.rows)
        column = bin_of(x, bins.columns_per_metre, bins.columns)
        return _link(bins, used, row * bins.columns + column, x, y, radius)
    west, east = _bins_spanned(x, radius, bins.columns_per_metre, bins.columns, plot.torus)
    south, north = _bins_spanned(y, radius, bins.rows_per_metre, bins.rows, plot.torus)
    for row in range(south, north):
        for column in range(west, east):
            used = _link(bins, used, _wrapped_bin(bins, row, column), x, y, radius)
    return used


@inlined
def _wrapped_bin(bins: _Bins, row: int, column: int) -> int:
    return row % bins.rows * bins.columns + column % bins.columns


@inlined
def _is_clear(plot: TiledPlot, bins: _Bins, x: float, y: float, room: float) -> bool:
    """Return whether a point is more than `room` from the edge of every canopy."""
    home_row = bin_of(y, bins.rows_per_metre, bins.rows)
    home_column = bin_of(x, bins.columns_per_metre, bins.columns)
    # The plant's own bin comes first, as the likeliest to block it.
    for row in (home_row, home_row - 1, home_row + 1):
        for column in (home_column, home_column - 1, home_column + 1):
            if 0 <= row < bins.rows and 0 <= column < bins.columns:
                entry = bins.head[row * bins.columns + column]
            elif plot.torus:
                entry = bins.head[_wrapped_bin(bins, row, column)]
            else:
                continue
            while entry != _NONE:
                dx, dy = abs(bins.entries[entry, _X] - x), abs(bins.entries[entry, _Y] - y)
                if plot.torus:
                    dx, dy = min(dx, plot.width - dx), min(dy, plot.height - dy)
                if dx * dx + dy * dy <= (bins.entries[entry, _RADIUS] + room) ** 2:
                    return False
                entry = int(bins.entries[entry, _NEXT])
    return True
