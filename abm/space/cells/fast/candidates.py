"""Which neighbours may take ground from a plant, as half-planes DX·x + DY·y ≤ LIMIT around it."""

import math

import numpy as np

from abm.core.arrays import Floats, Ints
from abm.numerics.compiling import inlined, subroutine
from abm.numerics.simd import (
    BYTE,
    LANES,
    append_bits,
    bits_less,
    if_less,
    larger,
    load,
    magnitude,
    store,
)
from abm.space.grid import Grid, bins_around, sites_in_row
from abm.space.tree import image_shift
from abm.space.triangulation import Tiles, is_interior, room_around

X, Y, WEIGHT, REACH, INNER = range(5)  # rows of `sites`: the plants in the grid's order

_MOST_SEEN = 500
_FEW = 16  # rivals, which are quicker to keep than to sift
_OCTANTS = 8
_ROW = _MOST_SEEN + 4 * BYTE  # with room for the plot's sides, a store that runs over, and `_DISC`
_DISC = _ROW - _OCTANTS
# Rows of `seen`. The first five are by half-plane looked at, and `_CLEARANCE` by place in the list.
_DX, _DY, _LIMIT, _OCTANT, _RANK, _CLEARANCE, _WEDGES = range(0, 7 * _ROW, _ROW)
_WEDGE_DX, _WEDGE_DY, _TIP_X, _TIP_Y, SEEN_SIZE = range(_WEDGES, _WEDGES + 5 * _OCTANTS, _OCTANTS)
# `listed` holds places in `seen`, then the places in itself to keep, then each octant's nearest.
_KEPT, _NEAREST, LIST_SIZE = _ROW, 2 * _ROW, 2 * _ROW + _OCTANTS
_PLACE_BITS = 16  # an octant's nearest is a place in the list, under a rank
_PLACE = 2**_PLACE_BITS - 1

_u = np.uint64  # unsigned indices spare numba its check for negative ones


@inlined
def search_within(grid: Grid, x: float, y: float, search: float, budget: int) -> float:
    """`search`, shortened in a crowd until it meets no more than `budget` plants."""
    for _ in range(8):
        west, south, east, north = bins_around(grid, x, y, search)
        met = 0
        for row in range(south, north + 1):
            first, last = sites_in_row(grid, row, west, east)
            met += last - first
        if met <= budget:
            break
        search *= 0.85 * math.sqrt(budget / met)
    return search


@inlined
def list_rivals(
    tiles: Tiles,
    grid: Grid,
    sites: Floats,
    site: int,
    radius: float,
    search: float,
    seen: Floats,
    listed: Ints,
) -> int:
    """List the half-planes that may bound the cell within `radius`; -1 if the grid is the wrong
    tool."""
    x, y, weight, stride = sites[X, site], sites[Y, site], sites[WEIGHT, site], sites.shape[1]
    if radius <= 0.0 or (
        len(tiles.triangles)
        and not is_interior(tiles, x - radius, y - radius, x + radius, y + radius)
    ):
        return -1
    near_edge = min(min(x, y), min(tiles.width - x, tiles.height - y)) < search
    count = rivals = 0
    for image in range(9 if near_edge and tiles.torus else 1):
        shift_x, shift_y = image_shift(image, tiles.width, tiles.height) if image else (0.0, 0.0)
        from_x, from_y = x - shift_x, y - shift_y
        if (
            image
            and max(max(-from_x, -from_y), max(from_x - tiles.width, from_y - tiles.height))
            > search
        ):
            continue
        west, south, east, north = bins_around(grid, from_x, from_y, search)
        for row in range(south, north + 1):
            first, last = sites_in_row(grid, row, west, east)
            if count + last - first > _MOST_SEEN:
                return -1
            for other in range(first, last, BYTE):
                spares = 0
                for lane in range(0, BYTE, LANES):
                    dx = load(sites, X * stride + other + lane) - from_x
                    dy = load(sites, Y * stride + other + lane) - from_y
                    apart = dx * dx + dy * dy
                    limit = 0.5 * (apart + (weight - load(sites, WEIGHT * stride + other + lane)))
                    store(seen, _DX + count + lane, dx)
                    store(seen, _DY + count + lane, dy)
                    store(seen, _LIMIT + count + lane, limit)
                    spares |= bits_less(radius * radius * apart, limit * magnitude(limit)) << lane
                itself = 1 << np.int64(min(_u(site - other), _u(BYTE)))
                cuts = _first_bits(last - other) & ~(spares | itself)
                rivals = append_bits(listed, rivals, count, cuts)
                count += BYTE  # even at a row's end, since aligned stores are quicker
    if near_edge:
        for side, room in enumerate(room_around(tiles, x, y)):
            outward = -1.0 if side < 2 else 1.0
            seen[_DX + count] = outward * (1 - side % 2)
            seen[_DY + count] = outward * (side % 2)
            seen[_LIMIT + count], listed[rivals] = room, count
            count, rivals = count + 1, rivals + (room < radius)
    return rivals if rivals <= _FEW else _drop_hidden(seen, count, listed, rivals, radius)


@inlined
def half_plane(seen: Floats, at: int) -> tuple[float, float, float]:
    return seen[_u(at + _DX)], seen[_u(at + _DY)], seen[_u(at + _LIMIT)]


@subroutine
def _drop_hidden(seen: Floats, count: int, listed: Ints, rivals: int, radius: float) -> int:
    """Shorten a long list, and return its new length.

    The nearest border in each eighth of the compass stays. Two such borders in a row make a wedge
    that holds the cell, so a rival between them that spares the wedge's tip spares the cell.
    """
    _rank_by_octant(seen, count, radius)
    _find_wedges(seen, listed, rivals, radius)
    for rival in range(_u(rivals)):
        at = listed[rival]
        (dx, dy, limit), octant = half_plane(seen, at), int(seen[_u(_OCTANT + at)])
        before = seen[_u(_WEDGE_DX + octant)] * dy < seen[_u(_WEDGE_DY + octant)] * dx
        wedge = (octant - before) & (_OCTANTS - 1)
        tip = dx * seen[_u(_TIP_X + wedge)] + dy * seen[_u(_TIP_Y + wedge)]
        seen[_u(_CLEARANCE) + rival] = limit - tip
    for octant in range(_OCTANTS):  # rounding must not hide a wedge's own side
        seen[_u(_CLEARANCE + (listed[_NEAREST + octant] & _PLACE))] = 0.0
    kept = 0  # in a pass of its own: loads would wait to learn where each store goes
    for first in range(0, rivals, BYTE):
        hidden = 0
        for lane in range(0, BYTE, LANES):
            hidden |= bits_less(0.0, load(seen, _CLEARANCE + first + lane)) << lane
        kept = append_bits(listed[_KEPT:], kept, first, _first_bits(rivals - first) & ~hidden)
    for rival in range(_u(kept)):
        listed[rival] = listed[_u(listed[_u(_KEPT) + rival])]
    return kept


@inlined
def _first_bits(count: int) -> int:
    return (1 << min(count, BYTE)) - 1


@inlined
def _rank_by_octant(seen: Floats, count: int, radius: float) -> None:
    """Note which way each border lies, and the square of its distance, signed."""
    scale = 2.0**30 / (radius * radius + 1e-200)
    for at in range(0, count, LANES):
        dx, dy, limit = load(seen, _DX + at), load(seen, _DY + at), load(seen, _LIMIT + at)
        octant = if_less(magnitude(dx), magnitude(dy), 1.0, 0.0)
        octant = if_less(dx, 0.0, 3.0 - octant, octant)
        store(seen, _OCTANT + at, if_less(dy, 0.0, 7.0 - octant, octant))
        rank = scale * limit * magnitude(limit) / (dx * dx + dy * dy + 1e-200)
        store(seen, _RANK + at, larger(rank, -(2.0**40)))


@inlined
def _find_wedges(seen: Floats, listed: Ints, rivals: int, radius: float) -> None:
    for octant in range(_OCTANTS):  # a tangent to the disc stands in where there is no rival
        at, angle = _DISC + octant, (octant + 0.5) * (2.0 * math.pi / _OCTANTS)
        seen[_DX + at], seen[_DY + at] = math.cos(angle), math.sin(angle)
        seen[_LIMIT + at], listed[at], listed[_NEAREST + octant] = radius, at, 2**62 + at
    for rival in range(rivals):
        at = listed[rival]
        nearest = _u(_NEAREST + int(seen[_u(_OCTANT + at)]))
        # The rank, and then the place in the list: one minimum finds both.
        listed[nearest] = min(listed[nearest], (int(seen[_u(_RANK + at)]) << _PLACE_BITS) + rival)
    for octant in range(_OCTANTS):
        dx, dy, limit = half_plane(seen, listed[listed[_NEAREST + octant] & _PLACE])
        following = listed[listed[_NEAREST + (octant + 1) % _OCTANTS] & _PLACE]
        next_dx, next_dy, next_limit = half_plane(seen, following)
        turn = dx * next_dy - dy * next_dx
        # Borders that are all but parallel give no tip to trust, and NaN keeps every rival.
        per_turn = 1.0 / turn if turn > 1e-3 * abs(dx * next_dx + dy * next_dy) else math.nan
        seen[_WEDGE_DX + octant], seen[_WEDGE_DY + octant] = dx, dy
        seen[_TIP_X + octant] = (limit * next_dy - next_limit * dy) * per_turn
        seen[_TIP_Y + octant] = (next_limit * dx - limit * next_dx) * per_turn
