"""Death."""

from typing import Literal

import numpy as np

from abm.arrays import Floats, Ints
from abm.environment.soil import Moisture
from abm.parameters import Parameters, parameter
from abm.populations.shrubs import Shrubs
from abm.populations.traits import Traits
from abm.processes.year import Year
from abm.threads import by_blocks


class MoistureMortality(Parameters):
    """A shrub dies with probability β·(W/θ)^m (Worman 2010).

    θ is the moisture at its root tip, W the wilting point, and β the juvenile or adult rate.
    """

    kind: Literal["moisture"] = "moisture"
    sensitivity: float = parameter(
        2.0,
        "How steeply moisture lowers the death rate",
        origin="published",
        usual=(0.25, 4),
        ge=0,
        le=100,
    )
    juvenile_rate: float = parameter(
        0.4,
        "Juveniles' chance of death at the wilting point",
        unit="per year",
        origin="published",
        usual=(0.1, 1),
        ge=0,
        le=1,
    )
    adult_rate: float = parameter(
        0.3,
        "Adults' chance of death at the wilting point",
        unit="per year",
        origin="published",
        usual=(0.05, 1),
        ge=0,
        le=1,
    )

    def probability(self, radius: Floats, traits: Traits, moisture: Moisture) -> Floats:
        at_root_tip = moisture.at_depth(traits.root_depth(radius), traits.final_root_depth)
        rate = np.where(traits.is_adult(radius), self.adult_rate, self.juvenile_rate)
        return rate * (moisture.soil.wilting_point / at_root_tip) ** self.sensitivity

    def __call__(self, shrubs: Shrubs, year: Year) -> None:
        draws = year.draws("mortality")

        def margin(ids: Ints, radius: Floats) -> Floats:
            return draws.uniform(ids) - self.probability(radius, shrubs.traits, year.moisture)

        shrubs.remove(by_blocks(margin, shrubs.id, shrubs.radius) < 0)
