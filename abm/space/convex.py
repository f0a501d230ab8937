"""Convex polygons: clipping, and exact areas inside a disc.

A polygon is two rows of a `Polygons` buffer (x, then y), counter-clockwise, measured from its
plant, with the first corner repeated after the last. Clipping writes to the neighbouring pair of
rows, so a polygon is named by its first row (0 or 2, 4 or 6) and its number of corners.
"""

import math

import numpy as np

from abm.core.arrays import Floats
from abm.numerics.compiling import inlined, kernel, subroutine

Polygons = Floats
SPARE = 4  # rows 4 to 7 hold a working copy


@kernel
def new_polygons(corners: int) -> Polygons:
    """Return a buffer for polygons of up to this many corners."""
    return np.empty((8, 2 * corners + 32))


@inlined
def set_box(
    polygons: Polygons, row: int, west: float, south: float, east: float, north: float
) -> int:
    """Write a rectangle at `row`, and return its number of corners."""
    for corner in range(5):
        polygons[row, corner] = east if corner == 1 or corner == 2 else west
        polygons[row + 1, corner] = north if corner == 2 or corner == 3 else south
    return 4


@subroutine
def clip(
    polygons: Polygons, row: int, corners: int, dx: float, dy: float, limit: float
) -> tuple[int, int]:
    """Cut a polygon to where dx·x + dy·y ≤ limit, and return its new row and number of corners.

    The method is that of Sutherland and Hodgman (1974).
    """
    other = row ^ 2
    kept = 0
    x0, y0 = polygons[row, 0], polygons[row + 1, 0]
    beyond0 = dx * x0 + dy * y0 - limit
    # Writing every candidate and counting only the wanted ones avoids branches, which are
    # unpredictable here and cost more than the arithmetic.
    for corner in range(1, corners + 1):
        x1, y1 = polygons[row, corner], polygons[row + 1, corner]
        beyond1 = dx * x1 + dy * y1 - limit
        polygons[other, kept], polygons[other + 1, kept] = x0, y0
        kept += beyond0 <= 0.0
        share = beyond0 / (beyond0 - beyond1)
        polygons[other, kept] = x0 + share * (x1 - x0)
        polygons[other + 1, kept] = y0 + share * (y1 - y0)
        kept += (beyond0 <= 0.0) != (beyond1 <= 0.0)
        x0, y0, beyond0 = x1, y1, beyond1
    polygons[other, kept], polygons[other + 1, kept] = polygons[other, 0], polygons[other + 1, 0]
    # Rounding could in principle add corners without end; the buffer must hold the next clip.
    return other, min(kept, polygons.shape[1] // 2 - 2)


@inlined
def cuts(polygons: Polygons, row: int, corners: int, dx: float, dy: float, limit: float) -> bool:
    """Return whether `clip` would remove anything."""
    outside = False
    for corner in range(corners):
        outside |= dx * polygons[row, corner] + dy * polygons[row + 1, corner] > limit
    return outside


@inlined
def bounds(polygons: Polygons, row: int, corners: int) -> tuple[float, float, float, float]:
    """Return a polygon's west, south, east and north bounds."""
    west = east = polygons[row, 0]
    south = north = polygons[row + 1, 0]
    for corner in range(1, corners):
        west, east = min(west, polygons[row, corner]), max(east, polygons[row, corner])
        south, north = min(south, polygons[row + 1, corner]), max(north, polygons[row + 1, corner])
    return west, south, east, north


@subroutine
def area_within(polygons: Polygons, row: int, corners: int, radius: float) -> float:
    """Return the area of a polygon within `radius` of its plant. The radius may be infinite.

    Seen from the plant, the stretch of an edge inside the disc spans a triangle, and the rest spans
    sectors. The sectors' angles are added by multiplying complex numbers, so that one arctangent
    serves them all.
    """
    triangles = 0.0
    if radius == math.inf:
        for corner in range(corners):
            triangles += polygons[row, corner] * polygons[row + 1, corner + 1]
            triangles -= polygons[row + 1, corner] * polygons[row, corner + 1]
        return max(0.5 * triangles, 0.0)
    if radius < 1e-100:
        return 0.0
    scale = 1.0 / radius  # so that the disc has radius 1
    turn, full_turns = 1.0 + 0.0j, 0
    for corner in range(corners):
        start = complex(polygons[row, corner] * scale, polygons[row + 1, corner] * scale)
        end = complex(polygons[row, corner + 1] * scale, polygons[row + 1, corner + 1] * scale)
        edge = end - start
        length2 = edge.real**2 + edge.imag**2
        cross = start.real * end.imag - start.imag * end.real
        nearest = -(start.real * edge.real + start.imag * edge.imag)
        half_chord = math.sqrt(max(length2 - cross * cross, 0.0))
        per_length = 1.0 / (length2 + 1e-200)
        # The shares of the way along the edge at which it enters and leaves the disc.
        enters = min(max((nearest - half_chord) * per_length, 0.0), 1.0)
        leaves = min(max((nearest + half_chord) * per_length, 0.0), 1.0)
        triangles += (leaves - enters) * cross
        # The sectors' angles are those of conj(start)·entry and conj(exit)·end. A corner outside
        # the disc gives a modulus of 1 or more; a small one has no sector, and is replaced by 1.
        before = complex(start.real**2 + start.imag**2 - enters * nearest, enters * cross)
        remains = 1.0 - leaves
        after = complex(end.real**2 + end.imag**2 - remains * (length2 - nearest), remains * cross)
        before = before if before.real**2 + before.imag**2 > 0.25 else 1.0 + 0.0j
        after = after if after.real**2 + after.imag**2 > 0.25 else 1.0 + 0.0j
        turned = turn * (before * after)
        full_turns += (turn.imag >= 0.0) & (turned.imag < 0.0) & (cross > 0.0)
        full_turns -= (turn.imag < 0.0) & (turned.imag >= 0.0) & (cross < 0.0)
        size = 1.0 / (abs(turned.real) + abs(turned.imag))
        turn = complex(turned.real * size, turned.imag * size + 0.0)
    angle = math.atan2(turn.imag, turn.real) + 2.0 * math.pi * full_turns
    return min(max(0.5 * (triangles + angle), 0.0), math.pi) * radius * radius
