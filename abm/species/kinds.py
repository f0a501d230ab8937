"""The kinds of life history that a species can have."""

from typing import Annotated

from pydantic import Field

from abm.core.parameters import kind_unless_given
from abm.species.annual import AnnualSpecies
from abm.species.classed import ClassedShrub
from abm.species.fitted import FittedShrub
from abm.species.moisture import MoistureShrub

Species = Annotated[
    MoistureShrub | FittedShrub | ClassedShrub | AnnualSpecies,
    Field(discriminator="kind"),
    kind_unless_given("shrub"),
]
