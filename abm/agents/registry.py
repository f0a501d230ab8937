"""Keeps one agent for each living shrub, from the moment somebody first asks for agents."""

from typing import TYPE_CHECKING

import mesa

from abm.agents.shrub import Shrub
from abm.core.arrays import Ints
from abm.core.errors import ShrublandError
from abm.populations.snapshot import Snapshot
from abm.populations.stand import Shrubs, Stand

if TYPE_CHECKING:
    from abm.agents.model import Model

_IDLE_STEP = Shrub.step


class ShrubRegistry:
    def __init__(self, model: "Model", stand: Stand, shrub_class: type[Shrub]) -> None:
        self._model, self._stand, self._shrub_class = model, stand, shrub_class
        self.agents: dict[int, Shrub] = {}
        self.classes = {shrub_class}
        self.held_snapshot: Snapshot | None = None
        self._waiting_row: tuple[Shrubs, int] | None = None
        self._planting = self._making = False

    def materialise(self) -> None:
        """Make the agents, unless they exist."""
        if self._stand.watcher is None:
            self._stand.watcher = self
            for shrubs in self._stand.species.values():
                self.arrived(shrubs, shrubs.id)

    def living(self, ids: list[int]) -> list[Shrub]:
        if self._making:
            raise ShrublandError(
                "Not every shrub has its agent yet. Ask for neighbours in step, not in __init__."
            )
        return [self.agents[plant] for plant in ids if plant in self.agents]

    @property
    def steps_agents(self) -> bool:
        return any(kind.step is not _IDLE_STEP for kind in self.classes)

    def step_agents(self) -> None:
        """Areas and neighbours are those from before the first step, whatever the order."""
        self.materialise()
        self.held_snapshot = self._stand.snapshot()
        try:
            for agent in list(self.agents.values()):
                if agent.alive:
                    agent.step()
        finally:
            self.held_snapshot = None

    def arrived(self, shrubs: Shrubs, ids: Ints) -> None:
        if self._planting:  # that shrub's agent is already being made
            return
        for plant in ids.tolist():
            self._waiting_row, self._making = (shrubs, plant), True
            try:
                self._shrub_class(self._model)
            finally:
                self._waiting_row, self._making = None, False

    def died(self, ids: Ints) -> None:
        for plant in ids.tolist():
            agent = self.agents.pop(plant)
            agent._alive = False
            mesa.Agent.remove(agent)

    def row_for_new_agent(
        self, x: float | None, y: float | None, radius: float | None, age: int, species: str | None
    ) -> tuple[Shrubs, int]:
        """The row that awaits an agent, or else a newly planted one."""
        if (row := self._waiting_row) is not None:
            self._waiting_row = None
            return row
        if x is None or y is None:
            raise ShrublandError("A new shrub needs a position: Shrub(model, x, y).")
        known = self._stand.species
        name = next(iter(known)) if species is None and len(known) == 1 else species
        if name not in known:
            raise ShrublandError(f"Give the new shrub a species, one of {', '.join(known)}.")
        self.materialise()
        west, south = self._stand.plot.origin
        self._planting = True
        try:
            ids = known[name].add(float(x) - west, float(y) - south, radius, age)
        finally:
            self._planting = False
        return known[name], ids.item()
