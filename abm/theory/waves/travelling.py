"""The density-dependent projection iterated along a line, for waves that no formula gives."""

import math
from collections.abc import Sequence

import numpy as np

from abm.core.arrays import Floats
from abm.theory.waves.kernel_tails import Truncated
from abm.theory.waves.projection import ProjectionKernel

YEARS = 2000
_CELLS, _BEHIND = 400, 120  # the window follows the front
_LONGEST_JUMP = 100  # cells
_FRONT = 0.05  # of the largest crowding


class TravellingWave:
    """`projections` belong to `crowdings`, which rise evenly from 0. Between two of them, a
    cell's plants are shared out. Stands are thinned to the largest, where the rates end."""

    def __init__(
        self,
        projections: Sequence[ProjectionKernel],
        crowdings: Floats,
        sizes: Floats,
        flights: Truncated,
        crowding_radius: float,
    ) -> None:
        self._projections, self._crowdings, self._sizes = projections, crowdings, sizes
        self._recruit_sizes = np.array([own.recruit_sizes for own in projections])
        typical = math.sqrt((flights.chances @ flights.distances**2).max())
        self._cell = max(typical / 6, flights.cut / _LONGEST_JUMP)
        self._reach = math.ceil(flights.cut / self._cell)
        self._landings = flights.chances @ self._cells_reached(flights)
        self._window = _disc_in_strips(min(crowding_radius / self._cell, _BEHIND))

    def speed(self, boosts: Floats | None = None, years: int = YEARS) -> float:
        """Metres a year in the second half of the time; 0 for a stand that dies out."""
        plants, passed, positions = self._start(), 0, []
        threshold = _FRONT * self._crowdings[-1]
        for boost in np.resize(1.0 if boosts is None else boosts, years):
            crowding = np.convolve(
                np.pad(plants @ self._sizes, _BEHIND, "edge"), self._window, "same"
            )
            crowding = crowding[_BEHIND:-_BEHIND]
            if not len(crowded := np.flatnonzero(crowding[:-1] > threshold)):
                return 0.0
            last = int(crowded[-1])
            drop = max(crowding[last] - crowding[last + 1], crowding[last] - threshold)
            positions.append(passed + last + (crowding[last] - threshold) / drop)
            plants = self._year(plants, crowding, boost)
            source = np.arange(_CELLS) + last - _BEHIND
            plants = plants.take(source, axis=0, mode="clip") * (source < _CELLS)[:, None]
            passed += last - _BEHIND
        half = years // 2
        return float(np.polyfit(np.arange(half, years), positions[half:], 1)[0]) * self._cell

    def _start(self) -> Floats:
        """Plants per window, by cell and size: a crowded stand behind, and none ahead."""
        shares = max(self._projections, key=ProjectionKernel.growth_rate).stable_sizes()
        stand = shares * self._crowdings[-1] / 2 / (shares @ np.maximum(self._sizes, 1))
        return np.outer(np.arange(_CELLS) <= _BEHIND, stand)

    def _year(self, plants: Floats, crowding: Floats, boost: float) -> Floats:
        largest, span = self._crowdings[-1], _CELLS + 2 * self._reach
        plants = plants * (largest / np.maximum(crowding, largest))[:, None]
        plants[plants < 1e-100] = 0
        level = np.clip(crowding, 0, largest) / self._crowdings[1]
        after, landed = np.zeros_like(plants), np.zeros((len(self._projections), span))
        for index, own in enumerate(self._projections):
            share = 1 - np.abs(level - index)
            if len(cells := np.flatnonzero(share > 0)):
                part = plants[cells] * share[cells, None]
                after[cells] += part @ own.survivors.T
                targets = cells[:, None] + np.arange(2 * self._reach + 1)
                flown = (part * own.recruits) @ self._landings
                landed[index] = np.bincount(targets.ravel(), flown.ravel(), span)
        return after + boost * landed[:, self._reach : -self._reach].T @ self._recruit_sizes

    def _cells_reached(self, flights: Truncated) -> Floats:
        """For each distance, the chance of each eastward move in cells."""
        moves = np.rint(np.outer(flights.distances, flights.seeds.eastward) / self._cell)
        counts = [
            np.bincount(row, minlength=2 * self._reach + 1)
            for row in moves.astype(np.int64) + self._reach
        ]
        return np.array(counts) / moves.shape[1]


def _disc_in_strips(radius: float) -> Floats:
    """The share of a disc, whose radius is in cells, that lies in each cell."""
    cells = math.ceil(radius)
    edges = np.clip((np.arange(-cells, cells + 2) - 0.5) / radius, -1, 1)
    return np.diff(np.arcsin(edges) + edges * np.sqrt(1 - edges**2)) / math.pi
