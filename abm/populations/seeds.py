"""One species' seeds in the soil, counted by age and patch."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from abm.core.arrays import Floats, Ints
from abm.core.errors import ShrublandError
from abm.core.limits import MAX_SEEDS, MAX_SEEDS_PER_M2

if TYPE_CHECKING:
    from abm.populations.stand import Stand


@dataclass
class Ledger:
    """Since the last yearly record. The first two are gains, and the rest losses."""

    produced: int = 0
    arrived: int = 0
    germinated: int = 0
    lost: int = 0
    expired: int = 0
    left: int = 0

    @property
    def balance(self) -> int:
        return self.produced + self.arrived - self.germinated - self.lost - self.expired - self.left


class Seeds:
    """`counts[age, patch]` is a cohort."""

    def __init__(self, stand: "Stand", species: str, cohorts: int) -> None:
        self.stand, self.species, self.patches = stand, species, stand.patches
        self.counts: Ints = np.zeros((cohorts, len(self.patches)), np.int64)
        self.crop_year = 0  # of the seeds of age 0
        self.ledger = Ledger()
        self.plants = self.plants_before = 0  # an annual's mature plants, this year and last

    @property
    def total(self) -> int:
        return int(self.counts.sum())

    def grow_older(self) -> None:
        self.ledger.expired += int(self.counts[-1].sum())
        self.counts[1:], self.counts[0] = self.counts[:-1], 0
        self.crop_year += 1

    def require_bounded(self, crop: Floats) -> None:
        """Checked on real numbers, before any whole number can overflow."""
        most = min(MAX_SEEDS, MAX_SEEDS_PER_M2 * self.stand.plot.area)
        if self.total + crop.sum() > most:
            raise ShrublandError(
                f"The seed bank of {self.species} passes {most:.3g} seeds in year "
                f"{self.stand.year}, "
                "so it is growing without bound. Let survival or seeds per plant fall at high "
                "density, or raise seed_bank.loss."
            )

    def check(self) -> None:
        """Refuse values from a user's code that no kernel may see."""
        counts = self.counts
        if (
            counts.dtype != np.int64
            or counts.shape[1:] != (len(self.patches),)
            or counts.min() < 0
            or counts[:, self.patches.area == 0].any()
        ):
            raise ShrublandError(
                "Seed counts must stay whole numbers, 0 or more, in patches of the plot."
            )

    def book_outside_change(self, change: int) -> None:
        """Seeds that a user or an event adds have arrived, and those taken are lost."""
        self.ledger.arrived += max(change, 0)
        self.ledger.lost += max(-change, 0)
        self.stand.edited = True
