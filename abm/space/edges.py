"""The quick way to a cell's area: find each edge by itself, and never build the polygon.

With the plant at the origin and inside its cell, a rival's half-plane is u·p ≤ 1. Its border is
p = (u + t·u⊥) / |u|², where t is the tangent of the angle from the border's nearest point. The
disc and each other rival bound t, which leaves an edge or nothing. That is work for every pair of
rivals, but with no branches, so the processor does several pairs at once.
"""

import math

import numpy as np

from abm.arrays import Floats
from abm.compiled import inlined

MOST_RIVALS = 200

# One flat workspace of columns. Constant, unsigned offsets let the compiler see that the columns
# do not overlap, without which it will not use vector instructions.
DX, DY, LIMIT, _UX, _UY, _LOW, _HIGH, _TWINS = (np.uint64(216 * column) for column in range(8))
WORKSPACE = 216 * 8
_ONE, _TWO, _LANES = np.uint64(1), np.uint64(2), np.uint64(4)


@inlined
def _bounds_from(
    rival_x: float, rival_y: float, ux: float, uy: float
) -> tuple[float, float, float]:
    """The range of t that a rival leaves on border u, and 1 if the two are the same border."""
    # Taking the difference first keeps two nearly equal borders accurate.
    apart_x, apart_y = ux - rival_x, uy - rival_y
    slope = apart_x * uy - apart_y * ux + 0.0  # not -0.0: a parallel border bounds from above
    bound = (apart_x * ux + apart_y * uy) / slope
    low = bound if slope < 0.0 else -math.inf
    high = math.inf if slope < 0.0 else bound
    return low, high, 1.0 if math.isnan(bound) else 0.0


@inlined
def find_edges(work: Floats, count: int) -> int:
    """Turn `count` half-planes, DX·x + DY·y ≤ LIMIT, into the cell's edges, and count them.

    Returns -1 where the plant is not strictly inside its cell or two borders coincide: those
    cells must be clipped instead.
    """
    rivals = np.uint64(count)
    lanes = (rivals + _LANES - _ONE) // _LANES * _LANES
    for spare in range(_LANES):
        work[DX + rivals + spare], work[DY + rivals + spare] = 0.0, 0.0
        work[LIMIT + rivals + spare] = 1.0
    for j in range(lanes):
        per_limit = 1.0 / work[LIMIT + j]
        work[_UX + j], work[_UY + j] = work[DX + j] * per_limit, work[DY + j] * per_limit
        work[_LOW + j], work[_HIGH + j] = -math.inf, math.inf
        work[_TWINS + j] = 0.0 if work[LIMIT + j] > 1e-9 else 2.0
    for k in range(np.uint64(0), rivals, _TWO):
        # Two rivals a pass halves the writing. With one, the compiler also emits masked
        # stores, which some processors run several times slower.
        ax, ay, bx, by = work[_UX + k], work[_UY + k], work[_UX + k + _ONE], work[_UY + k + _ONE]
        for j in range(lanes):
            low_a, high_a, twin_a = _bounds_from(ax, ay, work[_UX + j], work[_UY + j])
            low_b, high_b, twin_b = _bounds_from(bx, by, work[_UX + j], work[_UY + j])
            work[_LOW + j] = max(max(work[_LOW + j], low_a), low_b)
            work[_HIGH + j] = min(min(work[_HIGH + j], high_a), high_b)
            work[_TWINS + j] += twin_a + twin_b
    edges, degenerate = np.uint64(0), False
    for j in range(rivals):
        degenerate |= work[_TWINS + j] > 1.0  # every border is its own twin
        low, high = work[_LOW + j], work[_HIGH + j]
        work[_UX + edges] = work[_UX + j] ** 2 + work[_UY + j] ** 2
        work[_LOW + edges], work[_HIGH + edges] = low, high
        edges += np.uint64(low < high)
    return -1 if degenerate else np.int64(edges)


@inlined
def fan_of_edges(work: Floats, edges: int, radius: float) -> tuple[float, float]:
    """Within `radius`: the area of the triangles from the plant to its edges, and the angle
    left over for arcs, which is NaN if it overflowed."""
    triangles, cosine, sine, laps = 0.0, 1.0, 0.0, 0
    for j in range(np.uint64(edges)):
        steepness = work[_UX + j]
        within_disc = math.sqrt(max(steepness * radius * radius - 1.0, 0.0))
        low, high = max(work[_LOW + j], -within_disc), min(work[_HIGH + j], within_disc)
        length = max(high - low, 0.0)
        triangles += length / steepness
        # Multiplying complex numbers adds the edges' angles, so one arctangent serves them all.
        along = 1.0 + low * high if length > 0.0 else 1.0
        was_above = sine >= 0.0
        cosine, sine = cosine * along - sine * length, cosine * length + sine * along + 0.0
        laps += was_above & (sine < 0.0)
    if not abs(cosine) + abs(sine) < math.inf:
        return 0.0, math.nan
    return 0.5 * triangles, max(2.0 * math.pi * (1 - laps) - math.atan2(sine, cosine), 0.0)
