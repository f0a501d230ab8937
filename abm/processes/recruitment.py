"""New shrubs."""

import math
from typing import Literal

import numpy as np

from abm.core.arrays import Floats
from abm.core.limits import require_room_for
from abm.core.parameters import Parameters, parameter
from abm.environment.soil import Moisture
from abm.numerics.binomial import thinned
from abm.populations.stand import BEFORE_RECRUITMENT, Shrubs
from abm.processes.base import Year
from abm.processes.interactions import Interactions
from abm.processes.seeds.bank import SeedBank
from abm.processes.seeds.fall import SeedFall
from abm.space.placement import most_that_fit, place


class Recruitment(Parameters):
    """Adults make s seeds each. On open ground a share α·(θS − W)/θS of them establishes, where
    θS is the upper layer's moisture and W the wilting point (Worman 2010)."""

    kind: str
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
        "Least space around a canopy that is placed at random",
        unit="m",
        origin="published",
        usual=(0, 0.5),
        ge=0,
        le=100,
    )

    def establishment(self, moisture: Moisture) -> float:
        return self.rate * moisture.wetness

    def expected(self, adults: float, occupied: float, moisture: Moisture, seeds: float) -> float:
        """Recruits, if seeds fall evenly and a share `occupied` of the plot is denied to them."""
        return self.establishment(moisture) * seeds * adults * max(1 - occupied, 0.0)

    def is_good(self, year: Year, species: str) -> bool:
        chance = self.good_year_probability
        return chance == 1 or year.draws("good year", species).one_uniform() < chance

    def seeds_in(self, year: Year, species: str) -> int:
        """One adult's seeds this year; the same for the whole stand."""
        noise = self.seeds_sd and self.seeds_sd * year.draws("seeds", species).one_normal()
        return max(half_up(self.seeds + noise), 0)


class OpenGroundRecruitment(Recruitment):
    """The expected number of recruits, placed at random, as published."""

    kind: Literal["open_ground"] = "open_ground"

    def __call__(self, shrubs: Shrubs, year: Year, interactions: Interactions) -> None:
        stand, species, size = shrubs.stand, shrubs.species, shrubs.traits.seedling_radius
        occupied, wettest = _note_occupied(shrubs), year.wettest
        seeds = self.seeds_in(year, species) * self.is_good(year, species)
        adults = int(np.count_nonzero(shrubs.adult))
        if wanted := half_up(self.expected(adults, occupied, wettest, seeds)):
            rivals = stand.snapshot().competitors_of(species)
            tried = min(wanted, most_that_fit(stand.plot, size, self.canopy_gap))
            require_room_for(len(stand) + tried)
            radius, draws = np.full(tried, size), year.draws("placement", species)
            x, y = place(
                stand.plot, rivals.x, rivals.y, rivals.radius, radius, self.canopy_gap, draws
            )
            shrubs.tally.unplaced += wanted - len(x)
            x, y = _on_drier_ground(x, y, year, "open ground", species)
            stand.add_in_the_open(shrubs, x, y, radius[: len(x)])
        if interactions.nurses:
            density = self.expected(adults, 0.0, wettest, seeds) / stand.plot.area
            require_room_for(density * stand.plot.area)
            x, y = interactions.beneath_nurses(stand.snapshot(), density, year, species)
            shrubs.establish(*_on_drier_ground(x, y, year, "sheltered ground", species), size, 0)


def _note_occupied(shrubs: Shrubs) -> float:
    """The share of the plot denied to seedlings, before any species had this year's."""
    snapshot = shrubs.stand.snapshot(BEFORE_RECRUITMENT).competitors_of(shrubs.species)
    occupied = snapshot.shares(snapshot.effective_area)
    shrubs.tally.occupied = occupied[shrubs.species]
    return sum(occupied.values())


def _on_drier_ground(x: Floats, y: Floats, year: Year, *purpose: str) -> tuple[Floats, Floats]:
    """Thin recruits that were reckoned for the wettest ground."""
    if not year.overlays:
        return x, y
    wetness = year.by_place(x, y, lambda place: place.moisture.wetness)
    kept = year.draws(*purpose).uniform(np.arange(len(x))) * year.wettest.wetness < wetness
    return x[kept], y[kept]


class SeedRainRecruitment(Recruitment):
    """Seeds establish where they land, if that is outside every effective area (ours).

    Unlike an annual's, the fresh crop can germinate in its own year.
    """

    kind: Literal["seed_rain"] = "seed_rain"

    def __call__(
        self, shrubs: Shrubs, year: Year, interactions: Interactions, bank: SeedBank, fall: SeedFall
    ) -> None:
        stand, species, adult = shrubs.stand, shrubs.species, shrubs.adult
        seeds, snapshot = stand.seeds[species], stand.snapshot(BEFORE_RECRUITMENT)
        _note_occupied(shrubs)
        patch = seeds.patches.at(shrubs.read("x")[adult], shrubs.read("y")[adult])
        crop = np.full(len(patch), float(self.seeds_in(year, species)))
        seeds.grow_older()
        fall.deposit(
            seeds, patch, crop, shrubs.traits.height_ratio * shrubs.read("radius")[adult], year
        )
        seedlings = bank.germinate(seeds, year, self.is_good(year, species))
        bank.lose(seeds, year)
        chance = year.by_place(
            seeds.patches.x, seeds.patches.y, lambda place: self.establishment(place.moisture)
        )
        rooted = thinned(seedlings, chance, year.draws("establishment", species))
        require_room_for(len(snapshot) + int(rooted.sum()))
        x, y = seeds.patches.points_in(
            np.repeat(np.arange(len(rooted)), rooted), year.draws("placement", species)
        )
        free = ~snapshot.competitors_of(species).is_occupied(x, y) | (
            interactions.nurse_of(snapshot, x, y)[0] >= 0
        )
        shrubs.establish(x[free], y[free], shrubs.traits.seedling_radius, 0)


def half_up(value: float) -> int:
    """Halves go up, unlike Python's `round`."""
    return math.floor(value + 0.5)
