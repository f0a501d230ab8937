"""The equilibrium of the mean field in closed form (Worman 2010)."""

import math
from typing import NamedTuple

import numpy as np

from abm.theory.mean_field import MeanField


class SteadyState(NamedTuple):
    lifetime_output: float  # R*: a recruit's offspring on open ground; above 1, the stand persists
    recruits: float
    adults: float
    plants: float


def steady_state(species, traits, plot_area, moisture):
    """The open share of the ground is 1/R*, so that each recruit just replaces itself."""
    radius, rule = MeanField(species, traits, plot_area).radius, species.recruitment
    death = species.mortality.probability(radius, traits, moisture)
    years_lived = np.append(1.0, np.cumprod(1 - death[:-1]))
    years_lived[-1] /= max(death[-1], 1e-100)  # the last age holds all older shrubs
    adult_years = float(years_lived[1:] @ traits.is_adult(radius[1:]))
    output = rule.expected(adult_years, 0.0, moisture, rule.seeds * rule.good_year_probability)
    if output <= 1:
        return SteadyState(output, 0.0, 0.0, 0.0)
    share_of_plot = math.pi * (traits.root_reach * radius) ** 2 / plot_area
    recruits = (1 - 1 / output) / float(years_lived[1:] @ share_of_plot[1:])
    return SteadyState(output, recruits, recruits * adult_years, recruits * years_lived.sum())
