"""The stand without individuals: cohorts by age, in real numbers (Worman 2010's master equation).

Every cohort has the mean size for its age and holds a whole root disc, so this is the counterpart
of `effective_area.kind = "disc"`. The rates are those that the simulation uses.
"""

import math
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from abm.core.arrays import Floats, Ints
from abm.environment.soil import Moisture
from abm.populations.traits import Traits
from abm.species.moisture import MoistureShrub

# After this many of the growth curve's time scales, a year's growth is lost in rounding.
_TIME_SCALES_TO_FULL_SIZE = 40


@dataclass(frozen=True)
class SteadyState:
    """A stand at equilibrium: its yearly recruits, adults and shrubs on the whole plot."""

    lifetime_output: float  # R*: a recruit's offspring on open ground; above 1, the stand persists
    recruits: float
    adults: float
    plants: float


class MeanField:
    """A stand as numbers of shrubs by age. The last age also holds every older shrub."""

    def __init__(self, species: MoistureShrub, traits: Traits, plot_area: float) -> None:
        self._species, self._traits = species, traits
        growth = species.growth
        ages = np.arange(1, math.ceil(_TIME_SCALES_TO_FULL_SIZE * growth.time_scale) + 2)
        self.radius: Floats = np.cumsum(np.append(growth.seedling_radius, growth.mean_step(ages)))
        self._adult = traits.is_adult(self.radius)
        self._share_of_plot = math.pi * (traits.root_reach * self.radius) ** 2 / plot_area

    def steady_state(self, moisture: Moisture) -> SteadyState:
        """Return the equilibrium under the same soil moisture every year.

        There the open share of the ground is 1/R*, so that each recruit just replaces itself.
        """
        death = self._death(moisture)
        years_lived = np.append(1.0, np.cumprod(1 - death[:-1]))
        years_lived[-1] /= max(death[-1], 1e-100)  # shrubs that cannot die, as a limit
        adult_years = float(years_lived[1:] @ self._adult[1:])
        output = self._recruits(adult_years, 0.0, moisture)
        if output <= 1:
            return SteadyState(output, 0.0, 0.0, 0.0)
        recruits = (1 - 1 / output) / float(years_lived[1:] @ self._share_of_plot[1:])
        return SteadyState(
            output, recruits, recruits * adult_years, recruits * float(years_lived.sum())
        )

    def plants_through(self, starting_ages: Ints, years: Iterable[Moisture]) -> Floats:
        """Return the number of shrubs at the start, and after each year of the given moisture."""
        oldest = len(self.radius) - 1
        cohorts = np.bincount(np.minimum(starting_ages, oldest), minlength=oldest + 1).astype(float)
        plants = [cohorts.sum()]
        for moisture in years:
            survivors = cohorts * (1 - self._death(moisture))
            cohorts = np.append(0.0, survivors[:-1])
            cohorts[-1] += survivors[-1]
            cohorts[0] = self._recruits(
                cohorts @ self._adult, cohorts @ self._share_of_plot, moisture
            )
            plants.append(cohorts.sum())
        return np.array(plants)

    def _death(self, moisture: Moisture) -> Floats:
        return self._species.mortality.probability(self.radius, self._traits, moisture)

    def _recruits(self, adults: float, occupied: float, moisture: Moisture) -> float:
        rule = self._species.recruitment
        return rule.expected(adults, occupied, moisture, rule.seeds * rule.good_year_probability)
