"""What the engine asks of a species that stands on the plot as individuals."""

from collections.abc import Callable
from typing import Annotated, Any

import numpy as np
from pydantic import Field

from abm.core.arrays import Floats, Ints
from abm.core.parameters import Parameters, kind_unless_given
from abm.environment.rain.yearly import Rain
from abm.environment.soil import Soil
from abm.populations.stand import Shrubs
from abm.populations.traits import Traits
from abm.processes.base import Year
from abm.processes.interactions import Interactions
from abm.processes.roots import EffectiveArea
from abm.processes.seeds.bank import SeedBank
from abm.processes.seeds.dispersal import (
    ExponentialKernel,
    GaussianKernel,
    LognormalKernel,
    TwoDtKernel,
    UniformDispersal,
)
from abm.processes.seeds.wind import WaldKernel
from abm.species.start import Start

Processes = dict[str, Callable[[Any, Year], None]]  # by phase

AnyDispersal = Annotated[
    UniformDispersal
    | ExponentialKernel
    | GaussianKernel
    | LognormalKernel
    | TwoDtKernel
    | WaldKernel,
    Field(discriminator="kind"),
    kind_unless_given("uniform"),
]


class ShrubLife(Parameters):
    """A shrub's size is its canopy radius, whatever measure its rates are written in."""

    kind: str
    start: Start = Start()
    effective_area: EffectiveArea = EffectiveArea()
    interactions: Interactions = Interactions()

    def traits(self, soil: Soil, mean_rain: Rain) -> Traits:
        raise NotImplementedError

    def processes(self) -> Processes:
        raise NotImplementedError

    def starting_radii(self, shares: Floats) -> Floats:
        """The quantiles of the starting sizes. A ValueError says why there are none."""
        raise NotImplementedError

    @property
    def starting_gap(self) -> float | None:
        """Between canopies placed at random; None lets them fall anywhere."""
        return None

    def ages_at(self, radius: Floats) -> Ints:
        """For the starting stand; 0 where size does not tell age."""
        return np.zeros(len(radius), np.int64)

    def radii_at(self, age: Floats) -> Floats:
        """For mapped plants with no size; NaN where age does not tell size."""
        return np.full(len(age), np.nan)

    @property
    def bank(self) -> SeedBank | None:
        """The seed bank that is in use."""
        return None

    @property
    def unused_tables(self) -> list[str]:
        return []

    def measures(self, shrubs: Shrubs) -> dict[str, float]:
        """More columns for years.csv."""
        return {}
