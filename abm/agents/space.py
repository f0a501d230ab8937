"""The shrubs as one of Mesa's continuous spaces, answered from the engine's index."""

import math
from functools import cached_property
from typing import Any

import mesa
import numpy as np
from mesa.experimental.continuous_space import ContinuousSpace
from numpy.typing import ArrayLike

from abm.agents.registry import PlantAgent
from abm.agents.shrub import ShrubRegistry
from abm.core.arrays import Floats, Ints
from abm.core.errors import ShrublandError
from abm.populations.snapshot import Snapshot
from abm.space.neighbours import Neighbours
from abm.space.plot import EDGE_TOLERANCE


class _Stems:
    """Where the shrubs stand, in order of id. It serves until one arrives, dies or moves."""

    def __init__(self, snapshot: Snapshot, registry: ShrubRegistry) -> None:
        order = np.argsort(snapshot.id, kind="stable")
        self.snapshot, self.registry, self.id = snapshot, registry, snapshot.id[order]
        self.index = Neighbours(snapshot.plot, x := snapshot.x[order], y := snapshot.y[order])
        self.points = np.column_stack([x, y]) + snapshot.plot.origin

    def matches(self, snapshot: Snapshot) -> bool:
        return snapshot is self.snapshot or all(
            np.array_equal(getattr(snapshot, name), getattr(self.snapshot, name))
            for name in ("id", "x", "y")
        )

    def agents(self, rows: Ints | slice) -> list[PlantAgent]:
        return self.registry.living(self.id[rows].tolist())

    @cached_property
    def row_of(self) -> dict[PlantAgent, int]:
        return {agent: row for row, agent in enumerate(self.agents(slice(None)))}


class ShrubSpace(ContinuousSpace):
    """The plot's rectangle, in its own coordinates, with the shrubs that are living now."""

    _latest: _Stems | None = None

    def __init__(self, model: mesa.Model) -> None:
        self._stand, self._registry = model.engine.stand, model.shrub_registry
        plot = self._stand.plot
        bounds = np.array([[0, plot.width], [0, plot.height]]) + np.array(plot.origin)[:, None]
        # Mesa's own __init__ would assign to the properties below, so borrow what it works out.
        self.__dict__.update(vars(ContinuousSpace(bounds, plot.torus, model.random)))

    def get_agents_in_radius(self, point: ArrayLike, radius: float = 1) -> tuple[list, Floats]:
        """Return the shrubs no further than `radius` from a point, by id, and their distances."""
        rows, distances = self._within(point, radius)
        return self._stems.agents(rows), distances

    def get_k_nearest_agents(self, point: ArrayLike, k: int = 1) -> tuple[list, Floats]:
        """Return the `k` shrubs nearest a point and their distances, the nearest first."""
        if not (count := len(self._stand)):
            return [], np.empty(0)
        if not 0 <= k <= count:  # Mesa refuses it too
            raise ShrublandError(f"k is {k}, but must be from 0 to {count}, the number of shrubs.")
        radius = math.sqrt(self._stand.plot.area * k / count)
        while len((found := self._within(point, radius))[0]) < k:
            radius *= 2
        rows, distances = found
        nearest = np.argsort(distances, kind="stable")[:k]
        return self._stems.agents(rows[nearest]), distances[nearest]

    def _within(self, point: ArrayLike, radius: float) -> tuple[Ints, Floats]:
        """Return the rows within `radius` of a point, and their distances as Mesa measures them."""
        stems, spot = self._stems, np.asarray(point, np.float64)
        if self.torus and not self.in_bounds(spot):
            spot = self.torus_correct(spot)
        x, y = (spot - self._stand.plot.origin)[:, None]
        # Search a little further, since taking away the origin rounds the point.
        rows = np.sort(stems.index.within(x, y, max(radius, 0) + EDGE_TOLERANCE)[1])
        offsets = np.abs(stems.points[rows] - spot)
        if self.torus:
            offsets = np.minimum(offsets, self.size - offsets)
        distances = np.sqrt((offsets**2).sum(axis=1))
        return rows[distances <= radius], distances[distances <= radius]

    @property
    def _stems(self) -> _Stems:
        self._registry.materialise()
        snapshot = self._stand.snapshot()
        if self._latest is None or not self._latest.matches(snapshot):
            self._latest = _Stems(snapshot, self._registry)
        self._latest.snapshot = snapshot
        return self._latest

    # What the methods inherited from Mesa read.

    @property
    def active_agents(self) -> list[PlantAgent]:
        return list(self._stems.row_of)

    @property
    def agent_positions(self) -> Floats:
        """A row of x and y for each shrub. It cannot be changed: set `shrub.pos` instead."""
        points = self._stems.points
        points.flags.writeable = False
        return points

    _agent_positions = agent_positions
    _agent_to_index = property(lambda self: self._stems.row_of)
    _index_to_agent = property(lambda self: dict(enumerate(self.active_agents)))
    _n_agents = property(lambda self: len(self._stand))

    def _add_agent(self, agent: Any) -> None:
        raise ShrublandError(
            "model.space holds only the living shrubs. Plant one with Shrub(model, x, y), kill one "
            "with shrub.remove(), and give other agents a ContinuousSpace of their own."
        )

    _remove_agent = _add_agent
