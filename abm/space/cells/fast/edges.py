"""Cell areas from each edge by itself, without building the polygon. See README.md.

With the plant at the origin, a neighbour leaves it the half-plane u·p ≤ 1, or u·p ≥ 1 if the plant
is outside its own cell. The border is p = (u + t·u⊥) / |u|², where t is the tangent of the angle
from the border's nearest point. The disc and each other border bound t, which leaves an edge or
nothing. That is work for every pair of borders, but with no branches, so four plants with equally
many borders are done at once.
"""

import math
from typing import NamedTuple

from abm.core.arrays import Floats, Ints
from abm.numerics.compiling import inlined
from abm.numerics.simd import (
    LANES,
    Lanes,
    bits_less,
    broadcast,
    fabs,
    if_less,
    if_opposed,
    larger,
    load,
    smaller,
    sqrt,
    store,
)

# A batch has one slot for each border, of three vectors. They first hold the half-plane
# DX·x + DY·y ≤ LIMIT, and then u and ±1 for its side. `bounds` holds each slot's bounds on t.
DX, DY, LIMIT, SLOT = 0, LANES, 2 * LANES, 3 * LANES
_UX, _UY, _SIDE = DX, DY, LIMIT
_LOW, _HIGH = 0, LANES
_Edge = tuple[Lanes, Lanes, Lanes]  # its lowest and highest t, and its side


@inlined
def find_edges(batch: Floats, start: int, borders: int, bounds: Floats) -> tuple[Lanes, Lanes]:
    """Fill `bounds` with the range of t in which each border is an edge of the cell.

    The borders' slots begin at `batch[start]`. Returns two flags for each plant. The first is 1 if
    it stands inside its cell and 0 if not; or NaN if this method cannot serve, because it stands on
    a border or two borders coincide. The second is 1 if the cell is empty.
    """
    inside, failure = broadcast(1.0), broadcast(0.0)  # a failure is marked by NaN
    for slot in range(0, borders * SLOT, SLOT):
        limit = load(batch, start + slot + LIMIT)
        failure = if_less(fabs(limit), 1e-7, math.nan, failure)
        per_limit, side = 1.0 / limit, if_less(limit, 0.0, -1.0, 1.0)
        inside = if_less(limit, 0.0, 0.0, inside)
        ux = load(batch, start + slot + DX) * per_limit
        uy = load(batch, start + slot + DY) * per_limit
        store(batch, start + slot + _UX, ux)
        store(batch, start + slot + _UY, uy)
        store(batch, start + slot + _SIDE, side)
        low, high, least_gap = broadcast(-math.inf), broadcast(math.inf), broadcast(math.inf)
        for other in range(0, slot, SLOT):
            vx, vy = load(batch, start + other + _UX), load(batch, start + other + _UY)
            # Taking the difference first keeps two nearly equal borders accurate.
            apart_x, apart_y = ux - vx, uy - vy
            per_slope = 1.0 / (apart_x * uy - apart_y * ux)  # infinite for parallel borders
            along_u, along_v = apart_x * ux + apart_y * uy, apart_x * vx + apart_y * vy
            least_gap = smaller(least_gap, along_u - along_v)  # |u − v|²
            # Where two borders cross, one edge begins and the other ends.
            crossing, its_side = along_u * per_slope, load(batch, start + other + _SIDE)
            low = if_opposed(per_slope, its_side, larger(low, crossing), low)
            high = if_opposed(per_slope, its_side, high, smaller(high, crossing))
            crossing = along_v * per_slope
            its_low, its_high = load(bounds, other + _LOW), load(bounds, other + _HIGH)
            its_low = if_opposed(per_slope, side, its_low, larger(its_low, crossing))
            its_high = if_opposed(per_slope, side, smaller(its_high, crossing), its_high)
            store(bounds, other + _LOW, its_low)
            store(bounds, other + _HIGH, its_high)
        store(bounds, slot + _LOW, low)
        store(bounds, slot + _HIGH, high)
        failure = if_less(least_gap, 1e-20 * (ux * ux + uy * uy), math.nan, failure)
    empty = 1.0 - inside
    for slot in range(0, borders * SLOT, SLOT):
        empty = if_less(load(bounds, slot + _LOW), load(bounds, slot + _HIGH), 0.0, empty)
    return inside + failure, empty


class _EdgeSums(NamedTuple):
    """Sums over the edges so far, as far as they lie within a disc."""

    triangles: Lanes  # twice their area
    cosine: Lanes  # of the angle that they span; it and the sine share an arbitrary factor
    sine: Lanes
    full_turns: Lanes  # of that angle


@inlined
def areas_and_arcs(
    batch: Floats,
    start: int,
    borders: int,
    bounds: Floats,
    listed: Ints,
    inside: Lanes,
    inner: Lanes,
    outer: Lanes,
) -> tuple[Lanes, Lanes, Lanes]:
    """Return the cell's areas within `inner` and `outer`, and the angle of the outer arcs.

    Those are the parts of the outer circle that lie inside the cell. `listed` is working memory.
    """
    in_inner = in_outer = _EdgeSums(broadcast(0.0), broadcast(1.0), broadcast(0.0), broadcast(0.0))
    cutting = 0  # few borders come within the inner disc
    for slot in range(0, borders * SLOT, SLOT):
        edge, u_squared = _edge_at(batch, start, bounds, slot)
        in_outer, listed[cutting] = _add_edge(in_outer, edge, u_squared, outer), slot
        cutting += bits_less(1.0, u_squared * (inner * inner)) != 0
    for at in range(cutting):
        edge, u_squared = _edge_at(batch, start, bounds, listed[at])
        in_inner = _add_edge(in_inner, edge, u_squared, inner)
    inner_area, _ = _finish_area(in_inner, inside, inner)
    area, arcs = _finish_area(in_outer, inside, outer)
    return inner_area, area, arcs


@inlined
def _edge_at(batch: Floats, start: int, bounds: Floats, slot: int) -> tuple[_Edge, Lanes]:
    """Return the edge in a slot, and |u|², which is 1 over its line's squared distance."""
    ux, uy = load(batch, start + slot + _UX), load(batch, start + slot + _UY)
    edge = load(bounds, slot + _LOW), load(bounds, slot + _HIGH), load(batch, start + slot + _SIDE)
    return edge, ux * ux + uy * uy


@inlined
def _add_edge(sums: _EdgeSums, edge: _Edge, u_squared: Lanes, radius: Lanes) -> _EdgeSums:
    """Return the sums with one more edge: the part of it that lies within `radius`."""
    (triangles, cosine, sine, full_turns), (low, high, side) = sums, edge
    within_disc = sqrt(larger(u_squared * (radius * radius) - 1.0, 0.0))
    low, high = larger(low, 0.0 - within_disc), smaller(high, within_disc)
    # An edge that faces the plant from outside counts against the area.
    length = larger(high - low, 0.0) * side
    # Multiplying complex numbers adds the edges' angles, so one arctangent serves them all.
    along = if_less(low, high, 1.0 + low * high, 1.0)
    turned_sine = cosine * length + sine * along
    return _EdgeSums(
        triangles + length * (1.0 / u_squared),
        cosine * along - sine * length,
        turned_sine,
        full_turns + if_less(sine, 0.0, 0.0, if_less(turned_sine, 0.0, 1.0, 0.0)),
    )


@inlined
def _finish_area(sums: _EdgeSums, inside: Lanes, radius: Lanes) -> tuple[Lanes, Lanes]:
    """Return the area of the triangles and of the sectors between them, and the sectors' angle."""
    arcs = 2.0 * math.pi * (1.0 - sums.full_turns) * inside - _angle(sums.cosine, sums.sine)
    arcs = if_less(arcs, 0.0, 0.0, arcs)  # a NaN must pass through
    area = 0.5 * (sums.triangles + arcs * radius * radius)
    return if_less(area, 0.0, 0.0, area), arcs


@inlined
def _angle(cosine: Lanes, sine: Lanes) -> Lanes:
    """Return atan2(sine, cosine), for which there is no vector instruction.

    It turns the angle to within 22.5° of an axis or a diagonal, halves what is left, and sums the
    arctangent's series.
    """
    along, across = fabs(cosine), fabs(sine)
    long, short = larger(along, across), smaller(across, along)  # either NaN passes
    bound = long * math.tan(math.pi / 8)
    tangent = if_less(bound, short, short - long, short) / if_less(bound, short, short + long, long)
    tangent = tangent / (1.0 + sqrt(1.0 + tangent * tangent))
    square = tangent * tangent
    fourth, even, odd = square * square, broadcast(1.0 / 21), broadcast(0.0)
    for power in range(17, 0, -4):  # in two sums, which the processor can work on at once
        even, odd = 1.0 / power + fourth * even, 1.0 / (power + 2) + fourth * odd
    angle = if_less(bound, short, math.pi / 4, 0.0) + 2.0 * tangent * (even - square * odd)
    angle = if_less(along, across, math.pi / 2 - angle, angle)
    angle = if_less(cosine, 0.0, math.pi - angle, angle)
    return if_less(sine, 0.0, 0.0 - angle, angle)
