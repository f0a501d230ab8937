"""Seeds in the soil: dormancy, germination and loss by age (Wilcott 1973)."""

from typing import Self

import numpy as np
from pydantic import model_validator

from abm.core.arrays import Floats, Ints
from abm.core.limits import MAX_SEED_AGES
from abm.core.parameters import Parameters, parameter, setting
from abm.numerics.binomial import thinned
from abm.populations.stand import Seeds
from abm.processes.base import Year
from abm.processes.curves import Amount, Share, require_curve


class SeedBank(Parameters):
    """Each year a share G(age)·response(germinating rain) germinates, and P(age) of the rest is
    lost."""

    cohorts: int = parameter(
        20,
        "Ages that are kept; older seeds expire",
        unit="years",
        origin="published",
        usual=(1, 50),
        ge=1,
        le=MAX_SEED_AGES,
    )
    ages: tuple[Amount, ...] = setting(
        (0, 1, 2, 4, 8), "Ages at which germinable and loss are given"
    )
    germinable: tuple[Share, ...] = setting(
        (0.02, 0.05, 0.1, 0.2, 0.3),
        "Share that is ready to germinate; the defaults of these curves are published",
    )
    loss: tuple[Share, ...] = setting(
        (0.9, 0.1, 0.1, 0.1, 0.1), "Share of the ungerminated seeds lost in a year"
    )
    rain_mm: tuple[Amount, ...] = setting(
        (0, 15, 25, 35, 45), "Germinating rains at which response is given"
    )
    response: tuple[Share, ...] = setting(
        (0, 0, 1, 1, 1), "Share of the ready seeds that such a rain wakes"
    )

    @model_validator(mode="after")
    def _curves_fit_their_knots(self) -> Self:
        require_curve("ages", self.ages, germinable=self.germinable, loss=self.loss)
        require_curve("rain_mm", self.rain_mm, response=self.response)
        return self

    @property
    def germinable_by_age(self) -> Floats:
        return np.interp(np.arange(self.cohorts), self.ages, self.germinable)

    @property
    def loss_by_age(self) -> Floats:
        return np.interp(np.arange(self.cohorts), self.ages, self.loss)

    @property
    def staying_by_age(self) -> Floats:
        return (1 - self.germinable_by_age) * (1 - self.loss_by_age)

    @property
    def heeds_rain(self) -> bool:
        return len(set(self.response)) > 1

    def response_to(self, germinating_mm: Floats | float) -> Floats:
        return np.interp(np.nan_to_num(germinating_mm), self.rain_mm, self.response)

    def profile(self, crop: float) -> Floats:
        """Seeds of each age under a constant crop, if all that are ready germinate."""
        return crop * np.append(1.0, np.cumprod(self.staying_by_age[:-1]))

    def germinate(self, seeds: Seeds, year: Year, cue: bool = True) -> Ints:
        """Take out this year's seedlings, and return their number in each patch."""
        response = year.by_place(
            seeds.patches.x,
            seeds.patches.y,
            lambda place: float(self.response_to(place.rain.germinating_mm)),
        )
        chance = np.outer(self.germinable_by_age, response * cue)
        woken = thinned(seeds.counts, chance, year.draws("germination", seeds.species))
        seeds.counts -= woken
        seeds.ledger.germinated += int(woken.sum())
        return woken.sum(axis=0)

    def lose(self, seeds: Seeds, year: Year) -> None:
        gone = thinned(
            seeds.counts, self.loss_by_age[:, None], year.draws("seed loss", seeds.species)
        )
        seeds.counts -= gone
        seeds.ledger.lost += int(gone.sum())


NO_DORMANCY = SeedBank(cohorts=1, germinable=(1,) * 5, response=(1,) * 5)
