"""The stand without individuals: cohorts by age, in real numbers (Worman 2010's master equation).

Every cohort has the mean size for its age and holds a whole root disc, so this is the counterpart
of `effective_area.kind = "disc"`. The rates are those that the simulation uses.
"""

import math
from collections.abc import Iterable

import numpy as np

from abm.core.arrays import Floats, Ints
from abm.environment.soil import Moisture
from abm.populations.traits import Traits
from abm.species.moisture import MoistureShrub

# After this many of the growth curve's time scales, a year's growth is lost in rounding.
_TIME_SCALES_TO_FULL_SIZE = 40


class MeanField:
    """A stand as numbers of shrubs by age. The last age also holds every older shrub."""

    def __init__(self, species: MoistureShrub, traits: Traits, plot_area: float) -> None:
        self._species, self._traits = species, traits
        growth = species.growth
        ages = np.arange(1, math.ceil(_TIME_SCALES_TO_FULL_SIZE * growth.time_scale) + 2)
        self.radius: Floats = np.cumsum(np.append(growth.seedling_radius, growth.mean_step(ages)))
        self._adult = traits.is_adult(self.radius)
        self._share_of_plot = math.pi * (traits.root_reach * self.radius) ** 2 / plot_area

    def plants_through(self, starting_ages: Ints, years: Iterable[Moisture]) -> Floats:
        """Return the number of shrubs at the start, and after each year of the given moisture."""
        oldest, recruitment = len(self.radius) - 1, self._species.recruitment
        seeds = recruitment.seeds * recruitment.good_year_probability
        cohorts = np.bincount(np.minimum(starting_ages, oldest), minlength=oldest + 1).astype(float)
        plants = [cohorts.sum()]
        for moisture in years:
            death = self._species.mortality.probability(self.radius, self._traits, moisture)
            survivors = cohorts * (1 - death)
            cohorts = np.append(0.0, survivors[:-1])
            cohorts[-1] += survivors[-1]
            adults, occupied = cohorts @ self._adult, cohorts @ self._share_of_plot
            cohorts[0] = recruitment.expected(adults, occupied, moisture, seeds)
            plants.append(cohorts.sum())
        return np.array(plants)
