"""The density-dependent projection iterated along a line, for waves that no formula gives."""

import math
from collections.abc import Sequence

import numpy as np

from abm.core.arrays import Floats
from abm.theory.waves.kernel_tails import Truncated
from abm.theory.waves.projection import ProjectionKernel

_YEARS = 2000
_CELLS, _BEHIND = 400, 120  # cells that are followed, and how many lie behind the front
_LONGEST_JUMP = 100  # cells
_FRONT = 0.05  # the front is where crowding falls to this share of the largest


class TravellingWave:
    """A stand on a line of cells, projected year by year under each cell's crowding.

    There is one of `projections` for each of `crowdings`, which rise evenly from 0. A cell between
    two of those is projected by both, in proportion. One above the largest, where the rates end, is
    first thinned to it.
    """

    def __init__(
        self,
        projections: Sequence[ProjectionKernel],
        crowdings: Floats,
        sizes: Floats,
        flights: Truncated,
        crowding_radius: float,
    ) -> None:
        self._projections, self._crowdings, self._sizes = projections, crowdings, sizes
        self._recruit_sizes = np.array([kernel.recruit_sizes for kernel in projections])
        typical = math.sqrt((flights.chances @ flights.distances**2).max())
        self._cell = max(typical / 6, flights.cut / _LONGEST_JUMP)
        self._reach = math.ceil(flights.cut / self._cell)
        self._landings = flights.chances @ self._cells_reached(flights)
        self._window = _disc_in_strips(min(crowding_radius / self._cell, _BEHIND))

    def speed(self, boosts: Floats | None = None) -> float:
        """Return the front's metres a year in the second half of the run, or 0 if it dies out."""
        plants, passed, positions = self._start(), 0, []
        threshold = _FRONT * self._crowdings[-1]
        for boost in np.resize(1.0 if boosts is None else boosts, _YEARS):
            summed_sizes = np.pad(plants @ self._sizes, _BEHIND, "edge")
            crowding = np.convolve(summed_sizes, self._window, "same")[_BEHIND:-_BEHIND]
            if not len(crowded := np.flatnonzero(crowding[:-1] > threshold)):
                return 0.0
            last = int(crowded[-1])
            drop = max(crowding[last] - crowding[last + 1], crowding[last] - threshold)
            positions.append(passed + last + (crowding[last] - threshold) / drop)
            plants = self._year(plants, crowding, boost)
            # Shift the cells, so that the front stays at the same one.
            source = np.arange(_CELLS) + last - _BEHIND
            plants = plants.take(source, axis=0, mode="clip") * (source < _CELLS)[:, None]
            passed += last - _BEHIND
        half = _YEARS // 2
        return float(np.polyfit(np.arange(half, _YEARS), positions[half:], 1)[0]) * self._cell

    def _start(self) -> Floats:
        """Return the starting plants by cell and size: a crowded stand behind, and none ahead."""
        shares = max(self._projections, key=ProjectionKernel.growth_rate).stable_sizes()
        stand = shares * self._crowdings[-1] / 2 / (shares @ np.maximum(self._sizes, 1))
        return np.outer(np.arange(_CELLS) <= _BEHIND, stand)

    def _year(self, plants: Floats, crowding: Floats, boost: float) -> Floats:
        """Return the plants by cell and size after a year of survival, growth and dispersal."""
        largest, span = self._crowdings[-1], _CELLS + 2 * self._reach
        plants = plants * (largest / np.maximum(crowding, largest))[:, None]
        plants[plants < 1e-100] = 0
        level = np.clip(crowding, 0, largest) / self._crowdings[1]
        after, landed = np.zeros_like(plants), np.zeros((len(self._projections), span))
        for index, kernel in enumerate(self._projections):
            share = 1 - np.abs(level - index)
            if len(cells := np.flatnonzero(share > 0)):
                part = plants[cells] * share[cells, None]
                after[cells] += part @ kernel.survivors.T
                targets = cells[:, None] + np.arange(2 * self._reach + 1)
                flown = (part * kernel.recruits) @ self._landings
                landed[index] = np.bincount(targets.ravel(), flown.ravel(), span)
        return after + boost * landed[:, self._reach : -self._reach].T @ self._recruit_sizes

    def _cells_reached(self, flights: Truncated) -> Floats:
        """Return, for each distance flown, the chance of each eastward move in whole cells."""
        moves = np.rint(np.outer(flights.distances, flights.seeds.eastward) / self._cell)
        cells, span = moves.astype(np.int64) + self._reach, 2 * self._reach + 1
        return np.array([np.bincount(row, minlength=span) for row in cells]) / moves.shape[1]


def _disc_in_strips(radius: float) -> Floats:
    """Return the share of a disc that lies in each cell of the line. Its radius is in cells."""
    cells = math.ceil(radius)
    edges = np.clip((np.arange(-cells, cells + 2) - 0.5) / radius, -1, 1)
    return np.diff(np.arcsin(edges) + edges * np.sqrt(1 - edges**2)) / math.pi
