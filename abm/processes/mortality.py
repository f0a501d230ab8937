"""Death from dry soil."""

from typing import Literal

import numpy as np

from abm.core.arrays import Floats
from abm.core.parameters import parameter, proportion
from abm.environment.soil import Moisture
from abm.numerics.threads import by_blocks
from abm.populations.stand import Shrubs
from abm.populations.traits import Traits
from abm.processes.base import Process, Year
from abm.processes.interactions import Interactions


class MoistureMortality(Process):
    """A shrub dies in a year with probability β·(W/θ)^m (Worman 2010).

    θ is the soil's moisture at its root tip, W the wilting point, m the `sensitivity`, and β the
    `juvenile_rate` or `adult_rate`. A juvenile's roots end in the upper layer, so only summer rain
    helps it. θ is never below W, so β is the highest rate.
    """

    after = "mortality"

    kind: Literal["moisture"] = "moisture"
    sensitivity: float = parameter(
        2.0,
        "How steeply moisture lowers the death rate",
        origin="published",
        usual=(0.25, 4),
        ge=0,
        le=100,
    )
    juvenile_rate: float = proportion(
        0.4,
        "Juveniles' chance of death at the wilting point",
        unit="per year",
        origin="published",
        usual=(0.1, 1),
    )
    adult_rate: float = proportion(
        0.3,
        "Adults' chance of death at the wilting point",
        unit="per year",
        origin="published",
        usual=(0.05, 1),
    )

    def probability(
        self, radius: Floats, traits: Traits, moisture: Moisture, water: Floats | None = None
    ) -> Floats:
        """Return the chance of dying this year, for each canopy radius in metres.

        Where shrubs compete, `water` is the share of the moisture above W that each one gets.
        """
        wilting = moisture.soil.wilting_point
        at_root_tip = moisture.at_depth(traits.root_depth(radius), traits.final_root_depth)
        if water is not None:
            at_root_tip = wilting + water * (at_root_tip - wilting)
        rate = np.where(traits.is_adult(radius), self.adult_rate, self.juvenile_rate)
        return rate * (wilting / at_root_tip) ** self.sensitivity

    def step(self, shrubs: Shrubs, year: Year) -> None:
        interactions: Interactions = shrubs.parameters.interactions
        columns = [shrubs.read("radius")]
        if interactions.competition:
            columns.append(interactions.water(shrubs))
        moisture = year.site_at(shrubs.read("x"), shrubs.read("y")).moisture

        def dying(radius: Floats, water: Floats | None = None) -> Floats:
            return self.probability(radius, shrubs.traits, moisture, water)

        # A moisture for each shrub could not be cut into blocks with the columns.
        chance = dying(*columns) if year.microsites else by_blocks(dying, *columns)
        shrubs.remove(year.draws("mortality").uniform(shrubs.id) < chance)
