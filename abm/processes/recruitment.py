"""New shrubs."""

import math
from typing import Literal

import numpy as np

from abm.environment.soil import Moisture
from abm.limits import require_room_for
from abm.parameters import Parameters, parameter
from abm.populations.shrubs import Shrubs
from abm.processes.year import Year
from abm.space.placement import most_that_fit, place


class OpenGroundRecruitment(Parameters):
    """Recruits = α·s·adults·(1 − a/A)·(θS − W)/θS, placed at random (Worman 2010).

    a/A is the share of the plot inside effective areas, θS the upper layer's moisture and W the
    wilting point.
    """

    kind: Literal["open_ground"] = "open_ground"
    rate: float = parameter(
        0.00011,
        "Share of seeds that establish. Our calibration: the published 0.0055 overfills the plot",
        origin="fitted",
        usual=(0.00003, 0.0005),
        ge=0,
        le=1,
    )
    seeds: float = parameter(
        10_000.0,
        "Seeds of one adult",
        unit="per year",
        origin="published",
        usual=(1000, 30_000),
        ge=0,
        le=1e9,
    )
    seeds_sd: float = parameter(
        0.0,
        "Standard deviation of that number between years",
        origin="published",
        usual=(0, 5000),
        ge=0,
        le=1e9,
    )
    good_year_probability: float = parameter(
        1.0,
        "Chance that a year brings the cue to germinate",
        origin="published",
        usual=(0, 1),
        ge=0,
        le=1,
    )
    canopy_gap: float = parameter(
        0.2,
        "Least space between a new canopy and any other",
        unit="m",
        origin="published",
        usual=(0, 0.5),
        ge=0,
        le=100,
    )

    def expected(self, adults: float, occupied: float, moisture: Moisture, seeds: float) -> float:
        wetness = 1 - moisture.soil.wilting_point / moisture.upper
        return self.rate * seeds * adults * max(1 - occupied, 0.0) * wetness

    def seeds_in(self, year: Year, species: str) -> float:
        """One adult's seeds that can germinate this year; the same for the whole stand."""
        chance = self.good_year_probability
        if chance < 1 and year.draws("good year", species).one_uniform() >= chance:
            return 0.0
        noise = self.seeds_sd and self.seeds_sd * year.draws("seeds", species).one_normal()
        return max(half_up(self.seeds + noise), 0)

    def __call__(self, shrubs: Shrubs, year: Year) -> None:
        stand, species = shrubs.stand, shrubs.species
        census = stand.census()
        occupied = census.shares(census.effective_area)
        shrubs.tally.occupied = occupied[species]
        adults = int(np.count_nonzero(shrubs.adult))
        seeds = self.seeds_in(year, species)
        wanted = half_up(self.expected(adults, sum(occupied.values()), year.moisture, seeds))
        if wanted == 0:
            return
        size = shrubs.traits.seedling_radius
        tried = min(wanted, most_that_fit(stand.plot, size, self.canopy_gap))
        require_room_for(len(census) + tried)
        radius = np.full(tried, size)
        draws = year.draws("placement", species)
        x, y = place(stand.plot, census.x, census.y, census.radius, radius, self.canopy_gap, draws)
        stand.add_in_the_open(shrubs, x, y, radius[: len(x)])
        shrubs.tally.unplaced += wanted - len(x)


def half_up(value: float) -> int:
    """Halves go up, unlike Python's `round`."""
    return math.floor(value + 0.5)
