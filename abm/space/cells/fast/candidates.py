"""Listing the candidates: the borders that may bound a plant's cell. See README.md.

With the plant at the origin, each neighbour leaves it a half-plane, dx·x + dy·y ≤ limit.
"""

import math

import numpy as np

from abm.core.arrays import Floats, Ints
from abm.numerics.compiling import inlined, subroutine
from abm.numerics.simd import (
    BYTE,
    LANES,
    append_bits,
    bits_less,
    fabs,
    if_less,
    larger,
    load,
    store,
)
from abm.space.grid import Grid, bins_around, span_in_row
from abm.space.triangulation import TiledPlot, distances_to_sides, image_shift, is_interior

X, Y, WEIGHT, REACH, INNER = range(5)  # rows of `sites`: the plants in the grid's order

_MOST_PLANES = 500  # that one search may look at
_FEW = 16  # borders, which are quicker to keep than to filter
_OCTANTS = 8
_ROW = _MOST_PLANES + 4 * BYTE  # with room for the plot's sides, an overrunning store and `_DISC`
_DISC = _ROW - _OCTANTS  # where a row has the eight tangents to the disc
# `planes` is one flat array, and these are the starts of its rows. The first five have an entry for
# each half-plane looked at, `_CLEARANCE` for each listed one, and the last four for each octant.
_DX, _DY, _LIMIT, _OCTANT, _RANK, _CLEARANCE, _WEDGES = range(0, 7 * _ROW, _ROW)
PLANES_SIZE = _WEDGES + 4 * _OCTANTS
_WEDGE_DX, _WEDGE_DY, _TIP_X, _TIP_Y = range(_WEDGES, PLANES_SIZE, _OCTANTS)
# `listed` has three parts: the candidates, as places in a row of `planes`; from `_KEPT`, the places
# in that list which pass the filter; and from `_NEAREST`, each octant's nearest candidate.
_KEPT, _NEAREST, LIST_SIZE = _ROW, 2 * _ROW, 2 * _ROW + _OCTANTS
_PLACE_BITS = 16  # an octant's nearest is packed: its rank, then this many bits for its place
_PLACE = 2**_PLACE_BITS - 1

_u = np.uint64  # unsigned indices spare numba its check for negative ones


@inlined
def shorten_search(grid: Grid, x: float, y: float, search: float, budget: int) -> float:
    """Return the distance `search`, shortened until it meets about `budget` plants or fewer."""
    for _ in range(8):
        west, south, east, north = bins_around(grid, x, y, search)
        met = 0
        for row in range(south, north + 1):
            first, last = span_in_row(grid, row, west, east)
            met += last - first
        if met <= budget:
            break
        search *= 0.85 * math.sqrt(budget / met)
    return search


@inlined
def list_borders(
    plot: TiledPlot,
    grid: Grid,
    sites: Floats,
    site: int,
    radius: float,
    search: float,
    planes: Floats,
    listed: Ints,
) -> int:
    """List the borders that cut a plant's disc of this `radius`, and return their number.

    Every neighbour within `search` gets a half-plane in `planes`, and `listed` gets the places of
    those that matter. Returns -1 if the tree must be used: for no disc, too many neighbours, or a
    polygon's outline nearby.
    """
    x, y, weight, stride = sites[X, site], sites[Y, site], sites[WEIGHT, site], sites.shape[1]
    box = x - radius, y - radius, x + radius, y + radius
    if radius <= 0.0 or (len(plot.triangles) and not is_interior(plot, *box)):
        return -1
    near_edge = min(min(x, y), min(plot.width - x, plot.height - y)) < search
    count = borders = 0
    for image in range(9 if near_edge and plot.torus else 1):
        shift_x, shift_y = image_shift(plot, image) if image else (0.0, 0.0)
        from_x, from_y = x - shift_x, y - shift_y
        outside = max(max(-from_x, -from_y), max(from_x - plot.width, from_y - plot.height))
        if image and outside > search:
            continue
        west, south, east, north = bins_around(grid, from_x, from_y, search)
        for row in range(south, north + 1):
            first, last = span_in_row(grid, row, west, east)
            if count + last - first > _MOST_PLANES:
                return -1
            for other in range(first, last, BYTE):
                misses = 0
                for lane in range(0, BYTE, LANES):
                    dx = load(sites, X * stride + other + lane) - from_x
                    dy = load(sites, Y * stride + other + lane) - from_y
                    apart2 = dx * dx + dy * dy
                    limit = 0.5 * (apart2 + (weight - load(sites, WEIGHT * stride + other + lane)))
                    store(planes, _DX + count + lane, dx)
                    store(planes, _DY + count + lane, dy)
                    store(planes, _LIMIT + count + lane, limit)
                    # The border lies at limit / √apart2 from the plant: is that beyond the disc?
                    misses |= bits_less(radius * radius * apart2, limit * fabs(limit)) << lane
                # The plant's own bit, which falls outside the byte unless it is among these eight.
                itself = 1 << np.int64(min(_u(site - other), _u(BYTE)))
                cuts = _first_bits(last - other) & ~(misses | itself)
                borders = append_bits(listed, borders, count, cuts)
                count += BYTE  # even at a row's end, since aligned stores are quicker
    if near_edge:  # the plot's sides are borders too
        for side, room in enumerate(distances_to_sides(plot, x, y)):
            outward = -1.0 if side < 2 else 1.0
            planes[_DX + count] = outward * (1 - side % 2)
            planes[_DY + count] = outward * (side % 2)
            planes[_LIMIT + count], listed[borders] = room, count
            count, borders = count + 1, borders + (room < radius)
    return borders if borders <= _FEW else _drop_redundant(planes, count, listed, borders, radius)


@inlined
def half_plane(planes: Floats, at: int) -> tuple[float, float, float]:
    """Return the dx, dy and limit of the half-plane at a place in `planes`."""
    return planes[_u(at + _DX)], planes[_u(at + _DY)], planes[_u(at + _LIMIT)]


@subroutine
def _drop_redundant(planes: Floats, count: int, listed: Ints, borders: int, radius: float) -> int:
    """Remove borders that cannot touch the cell from a long list, and return its new length.

    The nearest border in each eighth of the compass stays. Two such borders in a row make a wedge
    that holds the cell. A border whose direction lies between theirs, and which does not cut off
    the wedge's tip, cannot cut the cell.
    """
    _rank_by_octant(planes, count, radius)
    _find_wedges(planes, listed, borders, radius)
    for border in range(_u(borders)):
        at = listed[border]
        (dx, dy, limit), octant = half_plane(planes, at), int(planes[_u(_OCTANT + at)])
        before = planes[_u(_WEDGE_DX + octant)] * dy < planes[_u(_WEDGE_DY + octant)] * dx
        wedge = (octant - before) & (_OCTANTS - 1)
        tip = dx * planes[_u(_TIP_X + wedge)] + dy * planes[_u(_TIP_Y + wedge)]
        planes[_u(_CLEARANCE) + border] = limit - tip
    for octant in range(_OCTANTS):  # rounding must not drop a wedge's own side
        planes[_u(_CLEARANCE + (listed[_NEAREST + octant] & _PLACE))] = 0.0
    kept = 0  # in a pass of its own: loads would wait to learn where each store goes
    for first in range(0, borders, BYTE):
        redundant = 0
        for lane in range(0, BYTE, LANES):
            redundant |= bits_less(0.0, load(planes, _CLEARANCE + first + lane)) << lane
        kept = append_bits(listed[_KEPT:], kept, first, _first_bits(borders - first) & ~redundant)
    for border in range(_u(kept)):
        listed[border] = listed[_u(listed[_u(_KEPT) + border])]
    return kept


@inlined
def _first_bits(count: int) -> int:
    """Return a byte with its lowest `count` bits set."""
    return (1 << min(count, BYTE)) - 1


@inlined
def _rank_by_octant(planes: Floats, count: int, radius: float) -> None:
    """Store each border's octant, and a rank that rises with its signed distance."""
    scale = 2.0**30 / (radius * radius + 1e-200)  # so that ranks differ as whole numbers too
    for at in range(0, count, LANES):
        dx, dy, limit = load(planes, _DX + at), load(planes, _DY + at), load(planes, _LIMIT + at)
        octant = if_less(fabs(dx), fabs(dy), 1.0, 0.0)
        octant = if_less(dx, 0.0, 3.0 - octant, octant)
        store(planes, _OCTANT + at, if_less(dy, 0.0, 7.0 - octant, octant))
        rank = scale * limit * fabs(limit) / (dx * dx + dy * dy + 1e-200)
        store(planes, _RANK + at, larger(rank, -(2.0**40)))


@inlined
def _find_wedges(planes: Floats, listed: Ints, borders: int, radius: float) -> None:
    """Store each octant's nearest border, and the tip where it crosses the next octant's."""
    for octant in range(_OCTANTS):  # a tangent to the disc stands in where there is no border
        at, angle = _DISC + octant, (octant + 0.5) * (2.0 * math.pi / _OCTANTS)
        planes[_DX + at], planes[_DY + at] = math.cos(angle), math.sin(angle)
        planes[_LIMIT + at], listed[at], listed[_NEAREST + octant] = radius, at, 2**62 + at
    for border in range(borders):
        at = listed[border]
        nearest = _u(_NEAREST + int(planes[_u(_OCTANT + at)]))
        # The rank, and then the place in the list: one minimum finds both.
        packed = (int(planes[_u(_RANK + at)]) << _PLACE_BITS) + border
        listed[nearest] = min(listed[nearest], packed)
    for octant in range(_OCTANTS):
        dx, dy, limit = half_plane(planes, listed[listed[_NEAREST + octant] & _PLACE])
        following = listed[listed[_NEAREST + (octant + 1) % _OCTANTS] & _PLACE]
        next_dx, next_dy, next_limit = half_plane(planes, following)
        turn = dx * next_dy - dy * next_dx
        # Borders that are all but parallel give no tip to trust, and NaN drops no border.
        per_turn = 1.0 / turn if turn > 1e-3 * abs(dx * next_dx + dy * next_dy) else math.nan
        planes[_WEDGE_DX + octant], planes[_WEDGE_DY + octant] = dx, dy
        planes[_TIP_X + octant] = (limit * next_dy - next_limit * dy) * per_turn
        planes[_TIP_Y + octant] = (next_limit * dx - limit * next_dx) * per_turn
