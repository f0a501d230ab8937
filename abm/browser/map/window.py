"""The part of a plot that is on screen, and what lies in it."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache
from typing import Any, NamedTuple

import numpy as np

from abm.core.arrays import Floats, Ints
from abm.space.cells.thiessen import cell_corners
from abm.space.plot import Plot
from abm.space.raster import Bounds

_MOST_PIXELS = 4096  # along a side
_BORDER = 2  # pixels beyond the screen, which hide the ends of cells that the window cuts
_MOST_TESSELLATED = 80_000


@cache
def load_kernels() -> None:
    """Trace one cell. The first takes half a second, which should not come during a zoom."""
    cell_corners(Plot(1.0, 1.0), np.zeros(1), np.zeros(1), np.zeros(1))


class Seen(NamedTuple):
    """Rows of a table, and where they show. On a torus a row may show beyond an edge, or twice."""

    rows: Ints
    x: Floats
    y: Floats


class Cells(NamedTuple):
    """Convex polygons, end to end: their plants, each one's number of corners, and the corners."""

    plants: Seen
    sides: Ints
    corners: Floats


@dataclass(frozen=True)
class Window:
    """A rectangle in metres from the plot's corner. `pixel` is the metres that a pixel spans."""

    plot: Plot
    bounds: Bounds
    pixel: float

    @classmethod
    def of(cls, plot: Plot, view: Mapping[str, Any]) -> "Window":
        """Return the part of the plot's rectangle within the browser's `view`."""
        pixel = max(float(view["pixel"]), 1e-6)
        asked = np.array([view[side] for side in ("west", "south", "east", "north")], float)
        if not (np.isfinite(asked).all() and math.isfinite(pixel)):
            raise ValueError("a view needs finite bounds")
        size = plot.width, plot.height
        low = np.clip(asked[:2] - _BORDER * pixel, 0, np.subtract(size, 1e-6))
        high = np.clip(asked[2:] + _BORDER * pixel, low + 1e-6, size)
        return cls(plot, (*low, *high), float(max(pixel, *(high - low) / _MOST_PIXELS)))

    @property
    def size(self) -> tuple[float, float]:
        west, south, east, north = self.bounds
        return east - west, north - south

    def near(self, x: Floats, y: Floats, reach: float) -> Seen:
        """Return the points that are within `reach` of the window along both axes."""
        west, south, east, north = self.bounds
        rows, x = self._within(x, west - reach, east + reach, self.plot.width)
        kept, y = self._within(y[rows], south - reach, north + reach, self.plot.height)
        return Seen(rows[kept], x[kept], y)

    def cells(self, x: Floats, y: Floats, weight: Floats) -> Cells | None:
        """Return the Thiessen cells, cut to the window; or None if too many plants bear on them.

        Only plants within a margin are tessellated. It grows until every corner is nearer to its
        own plant than any plant beyond the margin could be, which makes the cells exact.
        """
        corner, box = np.array(self.bounds[:2]), Plot(*self.size)
        widest, heaviest = max(self.plot.width, self.plot.height), weight.max(initial=0)
        margin = 3 * math.sqrt(self.plot.area / max(len(x), 1) + heaviest)
        while len((seen := self.near(x, y, margin)).rows) <= _MOST_TESSELLATED and len(x):
            needed = math.inf
            if len(seen.rows):
                stems, weights = np.column_stack([seen.x, seen.y]) - corner, weight[seen.rows]
                corners, owners = cell_corners(box, stems[:, 0].copy(), stems[:, 1].copy(), weights)
                power = ((corners - stems[owners]) ** 2).sum(axis=1) - weights[owners]
                needed = math.sqrt(max(power.max(initial=0) + heaviest, 0))
                if margin >= min(needed, widest):
                    owners, sides = np.unique(owners, return_counts=True)
                    plants = Seen(seen.rows[owners], seen.x[owners], seen.y[owners])
                    return Cells(plants, sides, corners + corner)
            margin = min(2 * margin, 1.01 * needed)
        return None

    def _within(self, at: Floats, low: float, high: float, period: float) -> tuple[Ints, Floats]:
        """Return the rows and positions that fall in a range, with their images on a torus."""
        shifts = (0, -period, period) if self.plot.torus else (0,)
        rows = [np.flatnonzero((at >= low - shift) & (at <= high - shift)) for shift in shifts]
        moved = [at[some] + shift for some, shift in zip(rows, shifts, strict=True)]
        return np.concatenate(rows), np.concatenate(moved)
