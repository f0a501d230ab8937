"""What the engine asks of a species that stands on the plot as individuals."""

from collections.abc import Iterable
from typing import Annotated

import numpy as np
from pydantic import Field

from abm.core.arrays import Floats, Ints
from abm.core.parameters import Parameters, kind_unless_given
from abm.environment.rain.yearly import Rain
from abm.environment.soil import Soil
from abm.populations.stand import Shrubs
from abm.populations.traits import Traits
from abm.processes.base import Process
from abm.processes.interactions import Interactions, Stunting, Thirst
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
    """The life history of a shrub, which each kind of shrub fills in.

    The engine knows a shrub's size as its canopy radius in metres, whatever measure its rates are
    written in.
    """

    kind: str
    start: Start = Start()
    effective_area: EffectiveArea = EffectiveArea()
    interactions: Interactions = Interactions()

    def traits(self, soil: Soil, mean_rain: Rain) -> Traits:
        """Return the sizes and ratios that are fixed for a run on this soil, in this climate."""
        raise NotImplementedError

    def _traits(self, radii: Iterable[float], **others: float) -> Traits:
        """Return the traits, given the radii of a seedling, a new adult and the largest shrub."""
        seedling, adult, largest = map(float, radii)
        area = self.effective_area
        return Traits(seedling, adult, largest, area.root_reach, area.kind, **others)

    def processes(self) -> list[Process]:
        """Return the rules of this kind of shrub."""
        raise NotImplementedError

    def competition(self) -> list[Process]:
        """Return the rules by which neighbours harm the shrubs, which follow the others."""
        if not self.interactions.competition:
            return []
        return [Stunting(), Thirst()] if self.interactions.thirst else [Stunting()]

    def starting_radii(self, shares: Floats) -> Floats:
        """Return these quantiles of the starting radii, or raise a ValueError that says why not."""
        raise NotImplementedError

    @property
    def starting_gap(self) -> float | None:
        """The least space between starting canopies, in metres; None lets them overlap."""
        return None

    def ages_at(self, radius: Floats) -> Ints:
        """Return the ages of starting shrubs with these radii; 0 where size does not tell age."""
        return np.zeros(len(radius), np.int64)

    def radii_at(self, age: Floats) -> Floats:
        """Return the radii of mapped shrubs with these ages; NaN where age does not tell size."""
        return np.full(len(age), np.nan)

    @property
    def bank(self) -> SeedBank | None:
        """The seed bank, or None if the species keeps no seeds in the soil."""
        return None

    @property
    def unused_tables(self) -> list[str]:
        """The names of the tables that the scenario gives, but that have no effect."""
        return []

    def measures(self, shrubs: Shrubs) -> dict[str, float]:
        """Return this year's values of any columns that this kind adds to years.csv."""
        return {}
