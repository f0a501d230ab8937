"""The kinds of life history that a species can have."""

from typing import Annotated

from pydantic import Field

from abm.core.parameters import kind_unless_given
from abm.scenario.annual import AnnualSpecies
from abm.scenario.classed_shrub import ClassedShrub
from abm.scenario.fitted_shrub import FittedShrub
from abm.scenario.moisture_shrub import MoistureShrub

Species = Annotated[
    MoistureShrub | FittedShrub | ClassedShrub | AnnualSpecies,
    Field(discriminator="kind"),
    kind_unless_given("shrub"),
]
