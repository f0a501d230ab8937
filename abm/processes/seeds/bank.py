"""Seeds in the soil: dormancy, germination and loss by age (Wilcott 1973)."""

import numpy as np

from abm.core.arrays import Floats, Ints
from abm.core.limits import MAX_SEED_AGES
from abm.core.parameters import Parameters, check, parameter, setting
from abm.numerics.binomial import thinned
from abm.populations.stand import Seeds
from abm.processes.base import Year
from abm.processes.curves import Amount, Share, require_curve


class SeedBank(Parameters):
    """Seeds in the soil, which germinate or are lost at rates that depend on their age.

    Each year a share G(age)·r(R) germinates, where G is `germinable`, r is `response` and R the
    germinating rain in mm. Then a share P(age) of the rest is lost, where P is `loss`. Age 0 is the
    latest crop. Each curve is straight between its knots and level beyond them (Wilcott 1973).
    """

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

    @check
    def _curves_fit_their_knots(self) -> None:
        require_curve("ages", self.ages, germinable=self.germinable, loss=self.loss)
        require_curve("rain_mm", self.rain_mm, response=self.response)

    @property
    def germinable_by_age(self) -> Floats:
        """G, for each age from 0."""
        return np.interp(np.arange(self.cohorts), self.ages, self.germinable)

    @property
    def loss_by_age(self) -> Floats:
        """P, for each age from 0."""
        return np.interp(np.arange(self.cohorts), self.ages, self.loss)

    @property
    def staying_by_age(self) -> Floats:
        """(1 − G)·(1 − P): the share still in the soil after a year with ample rain."""
        return (1 - self.germinable_by_age) * (1 - self.loss_by_age)

    @property
    def depends_on_rain(self) -> bool:
        """Whether germination depends on the germinating rain."""
        return len(set(self.response)) > 1

    def response_to(self, germinating_mm: Floats | float) -> Floats:
        """Return r, the share of the ready seeds that germinate. Unknown rain counts as none."""
        return np.interp(np.nan_to_num(germinating_mm), self.rain_mm, self.response)

    def profile(self, crop: float) -> Floats:
        """Return the seeds of each age under a constant crop and ample rain (Wilcott's Model 2)."""
        return crop * np.append(1.0, np.cumprod(self.staying_by_age[:-1]))

    def germinate(self, seeds: Seeds, year: Year, cue: bool = True) -> Ints:
        """Take this year's seedlings out of the bank, and return their number in each patch.

        Without the `cue`, none germinate.
        """
        response = year.at_points(
            seeds.patches.x,
            seeds.patches.y,
            lambda site: self.response_to(site.rain.germinating_mm),
        )
        chance = np.outer(self.germinable_by_age, response * cue)
        germinated = thinned(seeds.counts, chance, year.draws("germination", seeds.species))
        seeds.counts -= germinated
        seeds.budget.germinated += int(germinated.sum())
        return germinated.sum(axis=0)

    def lose(self, seeds: Seeds, year: Year) -> None:
        """Take out the seeds that are eaten or die this year."""
        draws = year.draws("seed loss", seeds.species)
        gone = thinned(seeds.counts, self.loss_by_age[:, None], draws)
        seeds.counts -= gone
        seeds.budget.lost += int(gone.sum())


# For shrubs with no `seed_bank` table: every seed germinates in its first year, whatever the rain.
NO_DORMANCY = SeedBank(cohorts=1, germinable=(1,) * 5, response=(1,) * 5)
