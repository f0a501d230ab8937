"""Seed cohorts as Mesa agents: each a live view of one count."""

from typing import TYPE_CHECKING

import mesa
import numpy as np

from abm.core.errors import ShrublandError
from abm.populations.stand import Seeds, Stand

if TYPE_CHECKING:
    from abm.agents.model import Model

Key = tuple[str, int, int]  # species, the year of the crop, patch

_FIRST_ID = -(2**40)  # far from the ids of shrubs and of users' own agents


class SeedCohort(mesa.Agent):
    """The seeds of one species and age in one patch. `SeedCohort(model, x, y, count)` sows one.

    It keeps its identity as it ages, and leaves the model with its last seed.
    """

    def __init__(
        self,
        model: "Model",
        x: float | None = None,
        y: float | None = None,
        count: int = 1,
        age: int = 0,
        species: str | None = None,
    ) -> None:
        self._key = model.cohort_registry.key_for_new_agent(x, y, count, age, species)
        self._seeds, self._alive = model.engine.stand.seeds[self._key[0]], True
        super().__init__(model)

    def step(self) -> None:
        """Does nothing; the scenario's processes act on all cohorts at once."""

    def remove(self) -> None:
        """Destroy the seeds. They count as lost in the next yearly record."""
        if self._alive:
            self.count = 0

    @property
    def alive(self) -> bool:
        return self._alive

    @property
    def unique_id(self) -> int:
        (species, year, patch), banks = self._key, list(self._seeds.stand.seeds)
        ages, patches = self._seeds.counts.shape
        return _FIRST_ID - ((year + ages) * patches + patch) * len(banks) - banks.index(species)

    @unique_id.setter
    def unique_id(self, value: int | None) -> None:
        """Mesa numbers each new agent; a cohort keeps its own number."""

    @property
    def species(self) -> str:
        return self._seeds.species

    @property
    def pos(self) -> tuple[float, float]:
        """The centre of its patch, in the plot's coordinates."""
        patches, patch = self._seeds.patches, self._key[2]
        west, south = patches.plot.origin
        return float(patches.x[patch] + west), float(patches.y[patch] + south)

    @pos.setter
    def pos(self, position: tuple[float, float] | None) -> None:
        if position is not None:  # Mesa's default
            raise ShrublandError(
                "A cohort belongs to its patch. Change the counts of two cohorts instead."
            )

    @property
    def x(self) -> float:
        return self.pos[0]

    @property
    def y(self) -> float:
        return self.pos[1]

    @property
    def age(self) -> int:
        if not self._alive:
            raise ShrublandError("This seed cohort is gone. Check `cohort.alive` before using it.")
        return self._seeds.crop_year - self._key[1]

    @property
    def count(self) -> int:
        return int(self._seeds.counts[self.age, self._key[2]])

    @count.setter
    def count(self, count: int) -> None:
        _set_count(self._seeds, self.age, self._key[2], count)
        if count == 0:
            self.model.cohort_registry.dismiss(self._key)

    def __repr__(self) -> str:
        state = f"{self.count:,} seeds of age {self.age}" if self._alive else "gone"
        return f"<{type(self).__name__} at ({self.x:g}, {self.y:g}): {self.species}, {state}>"


_IDLE_STEP = SeedCohort.step


def _set_count(seeds: Seeds, age: int, patch: int, count: int) -> None:
    if not (count >= 0 and float(count).is_integer()):
        raise ShrublandError(f"A cohort cannot hold {count} seeds: give a whole number, 0 or more.")
    if count > (before := int(seeds.counts[age, patch])) + 1_000_000:
        seeds.require_bounded(np.array([float(count)]))
    seeds.record_outside_change(int(count) - before)
    seeds.counts[age, patch] = count


class CohortRegistry:
    """Keeps one agent for each cohort that has seeds, once somebody has asked for agents."""

    def __init__(self, model: "Model", stand: Stand, cohort_class: type[SeedCohort]) -> None:
        self._model, self._stand, self._cohort_class = model, stand, cohort_class
        self.agents: dict[Key, SeedCohort] = {}
        self.classes = {cohort_class}
        self._called = False
        self._waiting_key: Key | None = None

    def materialise(self) -> None:
        if not self._called:
            self._called = True
            self.catch_up()

    def catch_up(self) -> None:
        """After the year's processes have changed the counts."""
        if not self._called:
            return
        present: dict[Key, None] = {}
        for species, seeds in self._stand.seeds.items():
            ages, patches = (axis.tolist() for axis in seeds.counts.nonzero())
            present |= {
                (species, seeds.crop_year - age, patch): None
                for age, patch in zip(ages, patches, strict=True)
            }
        for key in [key for key in self.agents if key not in present]:
            self.dismiss(key)
        for key in [key for key in present if key not in self.agents]:
            self._waiting_key = key
            try:
                self._cohort_class(self._model)
            finally:
                self._waiting_key = None

    @property
    def steps_agents(self) -> bool:
        return any(kind.step is not _IDLE_STEP for kind in self.classes)

    def step_agents(self) -> None:
        self.materialise()
        for agent in list(self.agents.values()):
            if agent.alive:
                agent.step()

    def dismiss(self, key: Key) -> None:
        agent = self.agents.pop(key)
        agent._alive = False
        mesa.Agent.remove(agent)

    def key_for_new_agent(
        self, x: float | None, y: float | None, count: int, age: int, species: str | None
    ) -> Key:
        """The cohort that awaits an agent, or else a newly sown one."""
        if (key := self._waiting_key) is not None:
            self._waiting_key = None
            return key
        banks, plot = self._stand.seeds, self._stand.plot
        name = next(iter(banks)) if species is None and len(banks) == 1 else species
        if name is None or name not in banks:
            raise ShrublandError(
                "Give the cohort a species with a seed bank: "
                f"{', '.join(banks) or 'there is none'}."
            )
        spot = np.array([[x], [y]], np.float64) - np.array(plot.origin)[:, None]
        seeds = banks[name]
        if not plot.contains(*spot).all() or age not in range(len(seeds.counts)) or count == 0:
            raise ShrublandError(
                "A new cohort needs a point inside the plot, some seeds, and an age below "
                f"{len(seeds.counts)}."
            )
        self.materialise()
        patch = int(seeds.patches.at(*spot)[0])
        if (key := (name, seeds.crop_year - int(age), patch)) in self.agents:
            raise ShrublandError(
                f"That patch already has {self.agents[key]!r}. Add to its `count` instead."
            )
        _set_count(seeds, int(age), patch, count)
        return key
