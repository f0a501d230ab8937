"""The quick way to a cell's area: find each edge by itself, and never build the polygon.

With the plant at the origin, a rival's half-plane is u·p ≤ 1, or u·p ≥ 1 if it leaves the plant
outside its own cell. Its border is p = (u + t·u⊥) / |u|², where t is the tangent of the angle from
the border's nearest point. The disc and each other rival bound t, which leaves an edge or nothing.
That is work for every pair of rivals, but with no branches, so four plants with equally many
rivals are done at once.
"""

import math
from typing import NamedTuple

from abm.core.arrays import Floats, Ints
from abm.numerics.compiling import inlined
from abm.numerics.simd import (
    LANES,
    Lanes,
    bits_less,
    if_less,
    if_opposed,
    larger,
    load,
    magnitude,
    root,
    smaller,
    spread,
    store,
)

# A batch has one slot for each rival, of three rows of lanes. They first hold the half-plane
# DX·x + DY·y ≤ LIMIT, and then u and ±1 for its side. A second array holds the bounds on t.
DX, DY, LIMIT, SLOT = 0, LANES, 2 * LANES, 3 * LANES
_UX, _UY, _SIDE = DX, DY, LIMIT
_LOW, _HIGH = 0, LANES
_Edge = tuple[Lanes, Lanes, Lanes]  # its bounds and side


@inlined
def find_edges(batch: Floats, start: int, rivals: int, bounds: Floats) -> tuple[Lanes, Lanes]:
    """Fill `bounds`, and return two marks for each plant.

    The first is 1 if it stands inside its cell and 0 if not; or NaN if this method cannot serve,
    because it stands on a border or two rivals share one. The second is 1 if the cell is empty.
    """
    inside, soundness = spread(1.0), spread(0.0)
    for own in range(0, rivals * SLOT, SLOT):
        limit = load(batch, start + own + LIMIT)
        soundness = if_less(magnitude(limit), 1e-7, math.nan, soundness)
        per_limit, side = 1.0 / limit, if_less(limit, 0.0, -1.0, 1.0)
        inside = if_less(limit, 0.0, 0.0, inside)
        ux = load(batch, start + own + DX) * per_limit
        uy = load(batch, start + own + DY) * per_limit
        store(batch, start + own + _UX, ux)
        store(batch, start + own + _UY, uy)
        store(batch, start + own + _SIDE, side)
        low, high, nearest_twin = spread(-math.inf), spread(math.inf), spread(math.inf)
        for other in range(0, own, SLOT):
            vx, vy = load(batch, start + other + _UX), load(batch, start + other + _UY)
            # Taking the difference first keeps two nearly equal borders accurate.
            apart_x, apart_y = ux - vx, uy - vy
            per_slope = 1.0 / (apart_x * uy - apart_y * ux)  # infinite for parallel borders
            along_own, along_other = apart_x * ux + apart_y * uy, apart_x * vx + apart_y * vy
            nearest_twin = smaller(nearest_twin, along_own - along_other)
            # Where two borders cross, one edge begins and the other ends.
            crossing, its_side = along_own * per_slope, load(batch, start + other + _SIDE)
            low = if_opposed(per_slope, its_side, larger(low, crossing), low)
            high = if_opposed(per_slope, its_side, high, smaller(high, crossing))
            crossing = along_other * per_slope
            its_low, its_high = load(bounds, other + _LOW), load(bounds, other + _HIGH)
            its_low = if_opposed(per_slope, side, its_low, larger(its_low, crossing))
            its_high = if_opposed(per_slope, side, smaller(its_high, crossing), its_high)
            store(bounds, other + _LOW, its_low)
            store(bounds, other + _HIGH, its_high)
        store(bounds, own + _LOW, low)
        store(bounds, own + _HIGH, high)
        soundness = if_less(nearest_twin, 1e-20 * (ux * ux + uy * uy), math.nan, soundness)
    empty = 1.0 - inside
    for own in range(0, rivals * SLOT, SLOT):
        empty = if_less(load(bounds, own + _LOW), load(bounds, own + _HIGH), 0.0, empty)
    return inside + soundness, empty


class _Sweep(NamedTuple):
    """Sums over the edges so far, as far as they lie within a disc."""

    triangles: Lanes  # twice their area
    cosine: Lanes  # of the angle that they span, times any length
    sine: Lanes
    laps: Lanes


@inlined
def areas_and_arcs(
    batch: Floats,
    start: int,
    rivals: int,
    bounds: Floats,
    listed: Ints,
    inside: Lanes,
    inner: Lanes,
    outer: Lanes,
) -> tuple[Lanes, Lanes, Lanes]:
    """The cell's area within each radius, and the angle through which `outer` is its border."""
    near = far = _Sweep(spread(0.0), spread(1.0), spread(0.0), spread(0.0))
    cutting = 0  # few borders come within the inner disc
    for own in range(0, rivals * SLOT, SLOT):
        edge, steepness = _edge_at(batch, start, bounds, own)
        far, listed[cutting] = _add_edge(far, edge, steepness, outer), own
        cutting += bits_less(1.0, steepness * (inner * inner)) != 0
    for at in range(cutting):
        edge, steepness = _edge_at(batch, start, bounds, listed[at])
        near = _add_edge(near, edge, steepness, inner)
    inner_area, (area, arcs) = _close(near, inside, inner)[0], _close(far, inside, outer)
    return inner_area, area, arcs


@inlined
def _edge_at(batch: Floats, start: int, bounds: Floats, own: int) -> tuple[_Edge, Lanes]:
    ux, uy = load(batch, start + own + _UX), load(batch, start + own + _UY)
    edge = load(bounds, own + _LOW), load(bounds, own + _HIGH), load(batch, start + own + _SIDE)
    return edge, ux * ux + uy * uy


@inlined
def _add_edge(sweep: _Sweep, edge: _Edge, steepness: Lanes, radius: Lanes) -> _Sweep:
    (triangles, cosine, sine, laps), (low, high, side) = sweep, edge
    within_disc = root(larger(steepness * (radius * radius) - 1.0, 0.0))
    low, high = larger(low, 0.0 - within_disc), smaller(high, within_disc)
    # An edge that faces the plant from outside counts against the area.
    length = larger(high - low, 0.0) * side
    # Multiplying complex numbers adds the edges' angles, so one arctangent serves them all.
    along = if_less(low, high, 1.0 + low * high, 1.0)
    turned_sine = cosine * length + sine * along
    return _Sweep(
        triangles + length * (1.0 / steepness),
        cosine * along - sine * length,
        turned_sine,
        laps + if_less(sine, 0.0, 0.0, if_less(turned_sine, 0.0, 1.0, 0.0)),
    )


@inlined
def _close(sweep: _Sweep, inside: Lanes, radius: Lanes) -> tuple[Lanes, Lanes]:
    arcs = 2.0 * math.pi * (1.0 - sweep.laps) * inside - _angle(sweep.cosine, sweep.sine)
    arcs = if_less(arcs, 0.0, 0.0, arcs)  # a NaN must pass through
    area = 0.5 * (sweep.triangles + arcs * radius * radius)
    return if_less(area, 0.0, 0.0, area), arcs


@inlined
def _angle(cosine: Lanes, sine: Lanes) -> Lanes:
    """atan2(sine, cosine): turn to within 22.5° of an axis or diagonal, halve what is left, and
    sum the arctangent's series."""
    along, across = magnitude(cosine), magnitude(sine)
    long, short = larger(along, across), smaller(across, along)  # either NaN passes
    bound = long * math.tan(math.pi / 8)
    tangent = if_less(bound, short, short - long, short) / if_less(bound, short, short + long, long)
    tangent = tangent / (1.0 + root(1.0 + tangent * tangent))
    square = tangent * tangent
    fourth, even, odd = square * square, spread(1.0 / 21), spread(0.0)
    for power in range(17, 0, -4):  # in two sums, which the processor can work on at once
        even, odd = 1.0 / power + fourth * even, 1.0 / (power + 2) + fourth * odd
    angle = if_less(bound, short, math.pi / 4, 0.0) + 2.0 * tangent * (even - square * odd)
    angle = if_less(along, across, math.pi / 2 - angle, angle)
    angle = if_less(cosine, 0.0, math.pi - angle, angle)
    return if_less(sine, 0.0, 0.0 - angle, angle)
