"""Seed cohorts as Mesa agents: each a live view of one count."""

import mesa
import numpy as np

from abm.agents.registry import AgentRegistry, PlantAgent
from abm.core.errors import ShrublandError
from abm.populations.stand import Seeds

Key = tuple[str, int, int]  # species, the year of the crop, patch

_FIRST_ID = -(2**40)  # far from the ids of shrubs and of users' own agents


class SeedCohort(PlantAgent):
    """The seeds of one species and age in one patch, as a `mesa.Agent`. Calling the class sows one.

    It keeps its identity as it ages, and leaves the model with its last seed.

    Parameters
    ----------
    model : Model
    x, y : float
        A point of the patch, in metres in the plot's coordinates.
    count : int
        The number of seeds.
    age : int
        In years. The patch must not already hold seeds of this species and age.
    species : str, optional
        Needed if several species keep a seed bank.

    Attributes
    ----------
    count : int
        This can be set as well as read.
    unique_id, species, x, y, pos, age, alive
        These can only be read.

    Examples
    --------
    >>> import abm
    >>> model = abm.Model("desert-annual")
    >>> model.remove_all_agents()
    >>> cohort = abm.SeedCohort(model, x=2.2, y=3.9, count=40)
    >>> cohort.count += 10
    >>> cohort
    <SeedCohort at (2.5, 3.5): annual, 50 seeds of age 0>
    """

    def __init__(
        self,
        model: mesa.Model,
        x: float | None = None,
        y: float | None = None,
        count: int = 1,
        age: int = 0,
        species: str | None = None,
    ) -> None:
        registry: CohortRegistry = model.cohort_registry
        self._key: Key = registry.take_pending() or registry.sow(x, y, count, age, species)
        self._seeds = model.engine.stand.seeds[self._key[0]]
        super().__init__(model)

    def remove(self) -> None:
        """Destroy the seeds. They count as lost in the next yearly record."""
        if self._alive:
            self.count = 0

    @property
    def unique_id(self) -> int:
        """A negative number made from its species, crop year and patch, so never used twice."""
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
            self.model.cohort_registry.drop(self._key)

    def __repr__(self) -> str:
        state = f"{self.count:,} seeds of age {self.age}" if self._alive else "gone"
        return f"<{type(self).__name__} at ({self.x:g}, {self.y:g}): {self.species}, {state}>"


def _set_count(seeds: Seeds, age: int, patch: int, count: int) -> None:
    """Give a cohort the count that a user asks for, and enter the change in the budget."""
    if not (count >= 0 and float(count).is_integer()):
        raise ShrublandError(f"A cohort cannot hold {count} seeds: give a whole number, 0 or more.")
    before = int(seeds.counts[age, patch])
    if count > before + 1_000_000:  # the check sums the whole bank, so a small change skips it
        seeds.require_bounded(np.array([float(count)]))
    seeds.record_outside_change(int(count) - before)
    seeds.counts[age, patch] = count


class CohortRegistry(AgentRegistry):
    """Keeps an agent for each cohort that has seeds, by species, crop year and patch."""

    _materialised = False

    def materialise(self) -> None:
        if not self._materialised:
            self._materialised = True
            self.catch_up()

    def any_living(self) -> bool:
        return any(seeds.total for seeds in self._stand.seeds.values())

    def catch_up(self) -> None:
        """Drop the agents of emptied cohorts and make those of new ones, if agents are in use."""
        if not self._materialised:
            return
        present = {
            (species, seeds.crop_year - age, patch): None  # a set that keeps its order
            for species, seeds in self._stand.seeds.items()
            for age, patch in np.argwhere(seeds.counts).tolist()
        }
        for gone in [key for key in self.agents if key not in present]:
            self.drop(gone)
        for new in [key for key in present if key not in self.agents]:
            self._make_agent(new)

    def sow(
        self, x: float | None, y: float | None, count: int, age: int, species: str | None
    ) -> Key:
        """Add a user's new cohort to the seed bank, and return its key."""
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
