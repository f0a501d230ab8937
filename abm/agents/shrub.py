"""Shrubs as Mesa agents: each a live view of one row of the engine's columns."""

from typing import TYPE_CHECKING, Any

import mesa
import numpy as np

from abm.core.errors import ShrublandError
from abm.populations.snapshot import Snapshot
from abm.populations.stand import Shrubs, check_sizes

if TYPE_CHECKING:
    from abm.agents.model import Model


class Shrub(mesa.Agent):
    """One shrub. `Shrub(model, x, y)` plants a new one, a seedling unless told otherwise.

    A subclass given to `Model(shrub_class=...)` has its `step` called at the end of each year.
    Its `__init__` is called with the model alone for the shrubs that the engine makes.
    """

    def __init__(
        self,
        model: "Model",
        x: float | None = None,
        y: float | None = None,
        radius: float | None = None,
        age: int = 0,
        species: str | None = None,
    ) -> None:
        self._shrubs, self._id = model.shrub_registry.row_for_new_agent(x, y, radius, age, species)
        self._alive = True
        super().__init__(model)

    def step(self) -> None:
        """Does nothing; the scenario's processes act on all shrubs at once."""

    def remove(self) -> None:
        """Kill the shrub. It counts among the deaths of the next yearly record."""
        if self._alive:
            self._shrubs.remove_one(self._id)

    def neighbours(self, distance: float) -> "mesa.agent.AgentSet":
        """The other shrubs whose centres are within `distance` metres, in order of id."""
        snapshot, row = self._in_census()
        _, rows = snapshot.neighbours.within(
            snapshot.x[row : row + 1], snapshot.y[row : row + 1], distance
        )
        ids = sorted(snapshot.id[rows[rows != row]].tolist())
        return mesa.agent.AgentSet(self.model.shrub_registry.living(ids), random=self.model.random)

    @property
    def alive(self) -> bool:
        return self._alive

    @property
    def unique_id(self) -> int:
        """The `id` of the tables."""
        return self._id

    @unique_id.setter
    def unique_id(self, value: int | None) -> None:
        """Mesa numbers each new agent; a shrub keeps its own number."""

    @property
    def species(self) -> str:
        return self._shrubs.species

    @property
    def pos(self) -> tuple[float, float]:
        """Metres, in the plot's coordinates."""
        west, south = self._shrubs.stand.plot.origin
        return self._read("x") + west, self._read("y") + south

    @pos.setter
    def pos(self, position: tuple[float, float] | None) -> None:
        if position is None:  # Mesa's default
            return
        stand = self._living().stand
        x, y = np.array(position, np.float64) - stand.plot.origin
        stand.check(*np.array([[x], [y], [self.radius], [self.age]]))
        self._shrubs.set_value(self._id, "x", x)
        self._shrubs.set_value(self._id, "y", y)

    @property
    def x(self) -> float:
        return self.pos[0]

    @x.setter
    def x(self, x: float) -> None:
        self.pos = x, self.y

    @property
    def y(self) -> float:
        return self.pos[1]

    @y.setter
    def y(self, y: float) -> None:
        self.pos = self.x, y

    @property
    def radius(self) -> float:
        """Of the canopy, in metres."""
        return self._read("radius")

    @radius.setter
    def radius(self, radius: float) -> None:
        check_sizes(np.array([radius], np.float64), np.zeros(1))
        self._living().set_value(self._id, "radius", radius)

    @property
    def age(self) -> int:
        return self._read("age")

    @age.setter
    def age(self, age: int) -> None:
        check_sizes(np.ones(1), np.array([age], np.float64))
        self._living().set_value(self._id, "age", age)

    @property
    def stage(self) -> str:
        return "adult" if self._shrubs.traits.is_adult(self._read("radius")) else "juvenile"

    @property
    def effective_area(self) -> float:
        snapshot, row = self._in_census()
        return float(snapshot.mapped_areas.effective[row])

    @property
    def thiessen_area(self) -> float:
        snapshot, row = self._in_census()
        return float(snapshot.mapped_areas.thiessen[row])

    def __repr__(self) -> str:
        state = f"age {self.age}, radius {self.radius:.3f} m" if self._alive else "dead"
        return f"<{type(self).__name__} {self._id}: {self.species}, {state}>"

    def _living(self) -> Shrubs:
        if not self._alive:
            raise ShrublandError(f"Shrub {self._id} is dead. Check `shrub.alive` before using it.")
        return self._shrubs

    def _read(self, column: str) -> Any:
        return self._living().value(self._id, column)

    def _in_census(self) -> tuple[Snapshot, int]:
        stand = self._living().stand
        snapshot = self.model.shrub_registry.held_snapshot
        if snapshot is None or (row := snapshot.row_of(self.species, self._id)) is None:
            snapshot = stand.snapshot()
            row = snapshot.row_of(self.species, self._id)
        assert row is not None
        return snapshot, row
