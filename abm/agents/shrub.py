"""Shrubs as Mesa agents: each a live view of one row of the engine's columns."""

from collections.abc import Mapping
from functools import cached_property
from typing import Any

import mesa
import numpy as np

from abm.agents.registry import AgentRegistry, PlantAgent
from abm.core.arrays import Ints
from abm.core.errors import ShrublandError
from abm.populations.columns import ORIGINS, Origin
from abm.populations.declared import Column
from abm.populations.snapshot import Snapshot
from abm.populations.stand import Shrubs, check_sizes


class Shrub(PlantAgent):
    """One shrub, as a `mesa.Agent`. Calling the class plants a new one.

    A subclass given to ``Model(shrub_class=...)`` has its `step` called at the end of each year.
    Its `__init__` is called with the model alone for the shrubs that the engine makes.
    Each column that a process declares is an attribute too, to read and to set.

    Parameters
    ----------
    model : Model
    x, y : float
        Where to plant it, in metres in the plot's coordinates.
    radius : float, optional
        Of the canopy, in metres. By default, a seedling's.
    age : int
        In years.
    species : str, optional
        Needed if the scenario has several shrub species.

    Attributes
    ----------
    x, y, pos, radius, age
        These can be set as well as read.
    unique_id, species, stage, origin, effective_area, thiessen_area, alive
        These can only be read.

    Examples
    --------
    >>> import abm
    >>> model = abm.Model("rabbitbrush")
    >>> shrub = abm.Shrub(model, x=10, y=10, radius=0.5, age=8)
    >>> shrub
    <Shrub 271: rabbitbrush, age 8, radius 0.500 m>
    >>> _ = shrub.neighbours(2.0).do("remove")
    >>> len(shrub.neighbours(2.0))
    0
    """

    _shrubs: Shrubs  # its species' columns; `_key` is its id
    _declared: Mapping[str, Column] = {}  # those of them that processes have added

    def __init__(
        self,
        model: mesa.Model,
        x: float | None = None,
        y: float | None = None,
        radius: float | None = None,
        age: int = 0,
        species: str | None = None,
    ) -> None:
        registry: ShrubRegistry = model.shrub_registry
        row = registry.take_pending() or registry.plant(x, y, radius, age, species)
        self._shrubs, self._key = row
        self._declared = self._shrubs.declared
        super().__init__(model)

    def remove(self) -> None:
        """Kill the shrub. It counts among the deaths of the next yearly record."""
        if self._alive:
            self._shrubs.remove_one(self._key)

    def neighbours(self, distance: float) -> "mesa.agent.AgentSet":
        """Return the other shrubs whose centres are within `distance` metres, in order of id."""
        snapshot, row = self._snapshot_row()
        _, rows = snapshot.neighbours.within(
            snapshot.x[row : row + 1], snapshot.y[row : row + 1], distance
        )
        ids = sorted(snapshot.id[rows[rows != row]].tolist())
        return mesa.agent.AgentSet(self.model.shrub_registry.living(ids), random=self.model.random)

    @property
    def unique_id(self) -> int:
        """The `id` of the tables."""
        return self._key

    @unique_id.setter
    def unique_id(self, value: int | None) -> None:
        """Mesa numbers each new agent; a shrub keeps its own number."""

    @property
    def species(self) -> str:
        return self._shrubs.species

    @property
    def pos(self) -> tuple[float, float]:
        """The stem's (x, y), in metres in the plot's coordinates."""
        west, south = self._shrubs.stand.plot.origin
        return self._read("x") + west, self._read("y") + south

    @pos.setter
    def pos(self, position: tuple[float, float] | None) -> None:
        if position is None:  # Mesa's default
            return
        stand = self._living().stand
        x, y = np.array(position, np.float64) - stand.plot.origin
        stand.check(*np.array([[x], [y], [self.radius], [self.age]]))
        self._shrubs.set_value(self._key, "x", x)
        self._shrubs.set_value(self._key, "y", y)

    @property
    def radius(self) -> float:
        """The canopy's radius, in metres."""
        return self._read("radius")

    @radius.setter
    def radius(self, radius: float) -> None:
        check_sizes(np.array([radius], np.float64), np.zeros(1))
        self._living().set_value(self._key, "radius", radius)

    @property
    def age(self) -> int:
        return self._read("age")

    @age.setter
    def age(self, age: int) -> None:
        check_sizes(np.ones(1), np.array([age], np.float64))
        self._living().set_value(self._key, "age", age)

    @property
    def stage(self) -> str:
        """Either "juvenile" or "adult", by the canopy's radius."""
        return "adult" if self._shrubs.traits.is_adult(self._read("radius")) else "juvenile"

    @cached_property  # so that a subclass may still keep an `origin` of its own
    def origin(self) -> str | None:
        """One of "start", "recruit", "planted" and "sown"; None if an older run did not say."""
        code = self._read("origin_code")
        return None if code == Origin.UNKNOWN else ORIGINS[code]

    @property
    def effective_area(self) -> float:
        """The ground that it denies to seedlings, in m²."""
        snapshot, row = self._snapshot_row()
        return float(snapshot.mapped_areas.effective[row])

    @property
    def thiessen_area(self) -> float:
        """The area of its Thiessen cell within the plot, in m²."""
        snapshot, row = self._snapshot_row()
        return float(snapshot.mapped_areas.thiessen[row])

    def __repr__(self) -> str:
        state = f"age {self.age}, radius {self.radius:.3f} m" if self._alive else "dead"
        return f"<{type(self).__name__} {self._key}: {self.species}, {state}>"

    def _living(self) -> Shrubs:
        """Return its species' columns, unless it has died and left them."""
        if not self._alive:
            raise ShrublandError(f"Shrub {self._key} is dead. Check `shrub.alive` before using it.")
        return self._shrubs

    def _read(self, column: str) -> Any:
        return self._living().value(self._key, column)

    def _snapshot_row(self) -> tuple[Snapshot, int]:
        """Return the snapshot that its areas and neighbours come from, and its row there."""
        stand = self._living().stand
        snapshot = self.model.shrub_registry.held_snapshot
        if snapshot is None or (row := snapshot.row_of(self.species, self._key)) is None:
            snapshot = stand.snapshot()
            row = snapshot.row_of(self.species, self._key)
        assert row is not None
        return snapshot, row


class _ColumnAttribute:
    """A declared column as an attribute of `Shrub`. Where it is not declared, the name stays free.

    `__getattr__` and `__setattr__` would do the same, but slow every other attribute.
    """

    def __init__(self, name: str) -> None:
        self.name = name

    def __get__(self, shrub: Shrub | None, owner: type) -> Any:
        if shrub is not None and (column := shrub._declared.get(self.name)) and column.exported:
            return shrub._read(self.name)
        if shrub is None or self.name not in vars(shrub):
            raise AttributeError(f"{owner.__name__!r} object has no attribute {self.name!r}")
        return vars(shrub)[self.name]

    def __set__(self, shrub: Shrub, value: Any) -> None:
        if (column := shrub._declared.get(self.name)) and column.exported:
            value = column.one(value, f"A shrub's {self.name}")
            shrub._living().set_value(shrub._key, self.name, value)
        else:
            shrub.__dict__[self.name] = value

    def __delete__(self, shrub: Shrub) -> None:
        del shrub.__dict__[self.name]


class ShrubRegistry(AgentRegistry):
    """Keeps the shrubs' agents, by id. The stand tells it of each arrival and death."""

    held_snapshot: Snapshot | None = None  # the stand as it was before the agents began to step
    _planting = _making_agents = False

    def __setstate__(self, state: dict[str, Any]) -> None:
        """Show the columns again, since the copy may be in another Python process."""
        self.__dict__.update(state)
        self._show(self._shown)

    def show_columns(self) -> None:
        """Make each column that a process has declared an attribute of the agents."""
        self._show(list(self._stand.exported_columns))

    def _show(self, names: list[str]) -> None:
        self._shown = names
        for name in names:
            if any(hasattr(kind, name) for kind in self.classes):
                raise ShrublandError(
                    f"The shrubs' class has its own attribute {name}, which hides the column that "
                    "a process declares. Remove or rename one of them."
                )
            setattr(Shrub, name, _ColumnAttribute(name))

    def materialise(self) -> None:
        if self._stand.watcher is None:
            self._stand.watcher = self
            for shrubs in self._stand.species.values():
                self.arrived(shrubs, shrubs.id)

    def any_living(self) -> bool:
        return len(self._stand) > 0

    def living(self, ids: list[int]) -> list[PlantAgent]:
        """Return the agents of those ids that have not died."""
        if self._making_agents:
            raise ShrublandError(
                "Not every shrub has its agent yet. Ask for neighbours in step, not in __init__."
            )
        return [self.agents[plant] for plant in ids if plant in self.agents]

    def step_agents(self) -> None:
        """Step each agent. All see the areas and neighbours from before the first one acted."""
        self.materialise()
        self.held_snapshot = self._stand.snapshot()
        try:
            super().step_agents()
        finally:
            self.held_snapshot = None

    def arrived(self, shrubs: Shrubs, ids: Ints) -> None:
        if self._planting:  # that shrub's agent is already being made
            return
        self._making_agents = True
        try:
            for plant in ids.tolist():
                self._make_agent((shrubs, plant))
        finally:
            self._making_agents = False

    def died(self, ids: Ints) -> None:
        for plant in ids.tolist():
            self.drop(plant)

    def plant(
        self, x: float | None, y: float | None, radius: float | None, age: int, species: str | None
    ) -> tuple[Shrubs, int]:
        """Add a user's new shrub to the stand, and return its species' columns and its id."""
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
