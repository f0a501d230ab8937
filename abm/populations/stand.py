"""All the shrubs and seeds of one plot."""

from collections.abc import Mapping
from typing import Protocol

import numpy as np

from abm.core.arrays import Floats, Ints
from abm.core.errors import ShrublandError
from abm.core.limits import MAX_AGE, MAX_RADIUS, require_room_for, require_room_for_cohorts
from abm.populations.seeds import Seeds
from abm.populations.shrubs import COLUMNS, Shrubs, columns_of
from abm.populations.snapshot import Snapshot
from abm.populations.traits import Traits
from abm.space.cells.thiessen import lone_area
from abm.space.patches import Patches
from abm.space.plot import Plot

START_OF_YEAR, BEFORE_RECRUITMENT = "start of year", "before recruitment"
_NO_SHRUBS = np.empty((len(COLUMNS), 0), np.int64)


class Watcher(Protocol):
    """Hears of each arrival and death as it happens."""

    def arrived(self, shrubs: Shrubs, ids: Ints) -> None: ...

    def died(self, ids: Ints) -> None: ...


class Stand:
    def __init__(
        self,
        plot: Plot,
        traits: Mapping[str, Traits],
        seed_ages: Mapping[str, int],
        patch: float,
        shared: bool,
    ) -> None:
        self.plot, self.traits = plot, traits
        self.species = {name: Shrubs(self, name, own) for name, own in traits.items()}
        self.patches = Patches.of(plot, patch)
        require_room_for_cohorts(sum(seed_ages.values()) * self.patches.columns * self.patches.rows)
        self.seeds = {name: Seeds(self, name, ages) for name, ages in seed_ages.items()}
        self.shared = shared or len(traits) < 2
        self.year = 0
        self.next_id = 1
        self.labels: dict[int, str] = {}  # a map's own ids, where they are not whole numbers
        self.watcher: Watcher | None = None
        self.edited = False  # since the last yearly record
        self._snapshot: Snapshot | None = None
        self._held: dict[str, Snapshot] = {}
        self._cover: dict[str, float] | None = None

    def __len__(self) -> int:
        return sum(map(len, self.species.values()))

    @property
    def seed_counts(self) -> dict[str, Ints]:
        return {name: seeds.counts for name, seeds in self.seeds.items()}

    def changed(self) -> None:
        self._snapshot = self._cover = None
        self.edited = True

    def snapshot(self, moment: str | None = None) -> Snapshot:
        """Return a copy of the stand, which later changes do not alter.

        With a `moment`, such as START_OF_YEAR, the first copy taken under that name is returned
        for the rest of the year, so that every species sees the same stand.
        """
        if moment is not None:
            if moment not in self._held:
                self._held[moment] = self.snapshot()
            return self._held[moment]
        if self._snapshot is None:
            rows, start = {}, 0
            for name, shrubs in self.species.items():
                rows[name] = slice(start, start := start + len(shrubs))
            block = np.concatenate(
                [shrubs.block() for shrubs in self.species.values()] or [_NO_SHRUBS], axis=1
            )
            self._snapshot = Snapshot(
                self.plot, self.traits, rows, shared=self.shared, **columns_of(block)
            )
        return self._snapshot

    def forget_moments(self) -> None:
        self._held.clear()

    def cover(self) -> dict[str, float]:
        """The share of the plot under each species' canopies, overlaps counted once."""
        if self._cover is None:
            snapshot = self.snapshot()
            self._cover = snapshot.shares(snapshot.canopy_area)
        return self._cover

    def add_in_the_open(self, shrubs: Shrubs, x: Floats, y: Floats, radius: Floats) -> None:
        """Add seedlings that touch no canopy, which spares measuring the whole cover again."""
        cover = dict(self.cover())
        cover[shrubs.species] += lone_area(self.plot, x, y, radius) / self.plot.area
        shrubs.establish(x, y, radius, 0)
        if (
            self.watcher is None and shrubs.active_filter is None
        ):  # either may have changed anything
            self._cover = cover

    def new_ids(self, count: int) -> Ints:
        require_room_for(len(self) + count)
        self.next_id += count
        return np.arange(self.next_id - count, self.next_id, dtype=np.int64)

    def check(self, x: Floats, y: Floats, radius: Floats, age: np.ndarray) -> None:
        """Refuse values from a user's code that no kernel may see."""
        check_sizes(radius, age)
        if not (inside := self.plot.contains(x, y)).all():
            west, south = self.plot.origin
            raise ShrublandError(
                f"A shrub at ({x[~inside][0] + west:.10g}, {y[~inside][0] + south:.10g}) would "
                f"stand outside the plot, which spans {self.plot.width:g} × {self.plot.height:g} m "
                f"from ({west:.10g}, {south:.10g}). Choose a point inside it."
            )

    def announce_arrivals(self, shrubs: Shrubs, ids: Ints) -> None:
        if self.watcher is not None:
            self.watcher.arrived(shrubs, ids)

    def announce_deaths(self, ids: Ints) -> None:
        if self.watcher is not None:
            self.watcher.died(ids)


def check_sizes(radius: Floats, age: np.ndarray) -> None:
    if not (sound := (radius >= 0) & (radius <= MAX_RADIUS)).all():
        raise ShrublandError(
            f"A shrub's radius cannot be {radius[~sound][0]:g}: give from 0 to {MAX_RADIUS:g} m."
        )
    if not (sound := (age >= 0) & (age <= MAX_AGE) & (age == np.floor(age))).all():
        raise ShrublandError(
            f"A shrub's age cannot be {age[~sound][0]:g}: give whole years, from 0 to {MAX_AGE:,}."
        )
