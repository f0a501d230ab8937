"""Setting out a number of seedlings in a grid, rows, clumps or at random.

A pattern is first laid over the bare ground. Seedlings that land on a canopy then move aside.
Positions here are complex numbers, x + iy in metres, so that a product turns them.
"""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import numpy as np
import shapely
from numpy.typing import NDArray
from shapely.affinity import rotate, translate

from abm.core.arrays import Floats
from abm.core.limits import require_room_for
from abm.numerics.randomness import Stream
from abm.space.placement import place, random_points, with_room
from abm.space.plot import Plot

Pattern = Literal["grid", "rows", "clumps", "random"]
_Points = NDArray[np.complex128]

_ROW_RATIO = 4  # the distance between rows over that within them, unless that is given
_CLUMP_RADII = 4  # the distance within a clump in canopy radii, unless it is given
_TRIES_NEARBY = 100
_GOLDEN_RATIO = (1 + math.sqrt(5)) / 2  # its multiples scatter evenly


@dataclass(frozen=True)
class Layout:
    """A plan for `count` stems of one `radius` inside `outline`, with no two canopies touching.

    `within` is the distance (m) between neighbours in a row or clump. `bearing` is the direction of
    the lines of plants or clumps, in degrees clockwise from the plot's y axis.
    """

    plot: Plot
    outline: shapely.Geometry
    count: int
    radius: float
    pattern: Pattern
    clump_size: int
    within: float | None
    bearing: float

    def room(self) -> int:
        """Return `count` if so many fit on the bare ground, and otherwise how many do."""
        if not (self.count and self._ground.area):
            return 0
        require_room_for(min(self.count, self._ground.area / self._closest**2))
        return min(self.count, len(self._fitted(self._middle)[0]))

    def positions(self, standing: Floats, stream: Stream) -> tuple[Floats, Floats]:
        """Return the x and y of the seedlings that find room among canopies of x, y and radius."""
        if not self.count:
            return np.empty(0), np.empty(0)
        points = self._clear_of(standing, self._on_bare_ground(stream), stream.generator())
        return points.real, points.imag

    @cached_property
    def _ground(self) -> shapely.Geometry:
        """Where stems may stand. On a torus, canopies must not meet across the edges."""
        ground = self.outline
        if self.plot.torus:
            ground = ground.intersection(self.plot.outline.buffer(-self._closest / 2)).buffer(0)
        shapely.prepare(ground)
        return ground

    @property
    def _closest(self) -> float:
        return 2 * self.radius * (1 + 1e-6)

    @cached_property
    def _clump(self) -> _Points:
        """The plants around each point of the lattice: a patch of triangles, or just one."""
        if self.pattern != "clumps":
            return np.zeros(1, np.complex128)
        steps = np.arange(-(side := math.isqrt(self.clump_size) + 1), side + 1)
        points = (steps[:, None] + steps * np.exp(1j * math.pi / 3)).ravel()
        # Measured from off the centre, so that there are no ties and a small clump is compact.
        points = points[np.argsort(abs(points - (0.23 + 0.11j)))[: self.clump_size]]
        return (points - points.mean()) * (self.within or _CLUMP_RADII * self.radius)

    @cached_property
    def _centres(self) -> shapely.Geometry:
        """Where the lattice may lie: for whole clumps, back from the edge of wide ground."""
        inner = self._ground.buffer(-abs(self._clump).max())
        return inner if inner.area > self._ground.area / 2 else self._ground

    @property
    def _middle(self) -> complex:
        return complex(*self._centres.representative_point().coords[0])

    def _on_bare_ground(self, stream: Stream) -> _Points:
        """Return exactly `count` positions, if `room` allows so many."""
        plot = Plot(self.plot.width, self.plot.height, polygon=self._centres)
        if self.pattern == "random":
            none, radii = np.empty(0), np.full(self.count, self.radius)
            x, y = place(plot, none, none, none, radii, 0, stream)
            if len(x) == self.count:  # or else they are so dense that only a grid holds them
                return x + 1j * y
        points, turn = self._fitted(complex(*np.ravel(random_points(plot, 1, stream))))
        if len(points) < self.count:
            points, turn = self._fitted(self._middle)
        return points[np.sort(np.argsort(turn, kind="stable")[: self.count])]

    def _fitted(self, anchor: complex) -> tuple[_Points, Floats]:
        """Narrow the lattice through `anchor` until it holds `count`, or can be no narrower."""
        share = self._centres.area * len(self._clump) / self.count  # m² for each of its points
        apart, least = math.sqrt(share), self._closest + 2 * abs(self._clump).max()
        if self.pattern == "rows":
            apart = share / self.within if self.within else math.sqrt(share * _ROW_RATIO)
        apart *= 1.05  # from the wide side, so that few places are spare
        while True:
            points, turn = self._lattice(anchor, max(apart, least))
            if len(points) >= self.count or apart <= least:
                return points, turn
            apart *= np.clip(math.sqrt(len(points) / self.count), 0.9, 0.998)

    def _lattice(self, anchor: complex, apart: float) -> tuple[_Points, Floats]:
        """Return the places on lines `apart` metres apart, and when each has its turn.

        The last, which may be spare, are the ends of rows, or scattered plants or whole clumps.
        """
        step = apart
        if self.pattern == "rows":
            step = self.within or max(apart / _ROW_RATIO, self._closest)
        # Turned so that the lines run along x. Cutting them costs nothing for ground left out.
        moved = translate(self._centres, -anchor.real, -anchor.imag)
        turned = rotate(moved, self.bearing - 90, origin=(0, 0)).buffer(0)
        west, south, east, north = turned.bounds
        levels = np.arange(math.floor(south / apart), math.ceil(north / apart) + 1) * apart
        lines = shapely.MultiLineString([[(west - 1, y), (east + 1, y)] for y in levels])
        rows = shapely.get_parts(shapely.line_merge(lines.intersection(turned)))
        start, level, end, _ = shapely.bounds(rows).T
        first = np.ceil(start / step)
        lengths = (np.ceil(end / step) - first).astype(np.int64)
        row = np.repeat(np.arange(len(rows)), lengths)
        along = np.arange(len(row)) - (np.cumsum(lengths) - lengths)[row]
        points = (((first[row] + along) * step + 1j * level[row])[:, None] + self._clump).ravel()
        points = anchor + points * np.exp(1j * math.radians(90 - self.bearing))
        if self.pattern == "rows":
            turn = abs((along + 0.5) / lengths[row] - 0.5)
        else:
            turn = np.repeat(np.arange(len(row)) * _GOLDEN_RATIO % 1, len(self._clump))
        inside = shapely.intersects_xy(self._ground, points.real, points.imag)
        return points[inside], turn[inside]

    def _clear_of(self, standing: Floats, planned: _Points, random: np.random.Generator) -> _Points:
        """Return the seedlings' places, after those on a canopy have tried ever further aside.

        The last try is as far as the widest canopy's width plus the mean spacing.
        """
        furthest = 2 * standing[2].max(initial=0) + math.sqrt(self._ground.area / self.count)
        distances = np.linspace(self.radius, furthest + self._closest, _TRIES_NEARBY)
        points, waiting = planned.copy(), np.ones(len(planned), np.bool_)
        for distance in (0, *distances):
            if not len(trying := np.flatnonzero(waiting)):
                break
            points[trying] = planned[trying] + distance * 1j ** (4 * random.random(len(trying)))
            x, y = points[trying].real, points[trying].imag
            tries = np.array([x, y, np.full(len(x), self.radius), trying])
            tries = tries[:, shapely.intersects_xy(self._ground, x, y)]
            placed = with_room(self.plot, standing, tries, 0)
            standing = np.hstack([standing, placed[:3]])
            waiting[placed[3].astype(np.int64)] = False
        return points[~waiting]
