"""How shrubs that live by the soil's moisture gain new plants."""

import math
from typing import Literal

import numpy as np
import shapely

from abm.core.arrays import Floats
from abm.core.limits import require_room_for, require_room_for_seedlings
from abm.core.parameters import parameter, proportion
from abm.environment.soil import Moisture
from abm.numerics.binomial import thinned
from abm.populations.stand import BEFORE_RECRUITMENT, Shrubs
from abm.processes.base import Process, Year
from abm.processes.interactions import Interactions
from abm.processes.seeds.bank import SeedBank
from abm.processes.seeds.dispersal import Kernel
from abm.processes.seeds.fall import SeedFall
from abm.space.placement import most_that_fit, place, random_points, with_room


class Recruitment(Process):
    """Each adult makes s seeds, of which a share α·(θS − W)/θS establishes on open ground.

    s is `seeds`, α is `rate`, θS the upper soil's moisture and W the wilting point (Worman 2010).
    The kinds differ in where the seeds go.
    """

    after = "recruitment"

    kind: str
    rate: float = proportion(
        0.00011,
        "Share of seeds that establish. Our calibration: the published 0.0055 overfills the plot",
        origin="fitted",
        usual=(0.00003, 0.0005),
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
    good_year_probability: float = proportion(
        1.0, "Chance that a year brings the cue to germinate", origin="published"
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

    def expected(self, adults: float, occupied: float, moisture: Moisture, seeds: float) -> float:
        """Return the expected recruits if seeds fall evenly: α·s·adults·(1 − a/A)·(θS − W)/θS.

        `occupied` is a/A, the share of the plot in effective areas. Above 1, there are no recruits.
        """
        return self.rate * moisture.wetness * seeds * adults * max(1 - occupied, 0.0)

    def is_good_year(self, year: Year, species: str) -> bool:
        """Draw whether this year brings the species' cue to germinate."""
        chance = self.good_year_probability
        return chance == 1 or year.draws("good year", species).one_uniform() < chance

    def seeds_in(self, year: Year, species: str) -> int:
        """Draw this year's seeds per adult, one rounded normal number for the whole stand."""
        noise = self.seeds_sd and self.seeds_sd * year.draws("seeds", species).one_normal()
        return max(round_half_up(self.seeds + noise), 0)


class OpenGroundRecruitment(Recruitment):
    """The expected number of recruits is placed at random on open ground (Worman 2010).

    The number is rounded, with no Poisson draw and no seed bank. Each recruit keeps `canopy_gap`
    from every canopy, and those that find no room are counted as unplaced. Recruits under nurse
    plants are our addition, and come on top of these.
    """

    kind: Literal["open_ground"] = "open_ground"

    def step(self, shrubs: Shrubs, year: Year) -> None:
        interactions: Interactions = shrubs.parameters.interactions
        stand, species, size = shrubs.stand, shrubs.species, shrubs.traits.seedling_radius
        occupied, wettest = _record_occupied(shrubs), year.wettest
        seeds = self.seeds_in(year, species) * self.is_good_year(year, species)
        adults = int(np.count_nonzero(shrubs.adult))
        if wanted := round_half_up(self.expected(adults, occupied, wettest, seeds)):
            standing = stand.snapshot().competitors_of(species)
            tried = min(wanted, most_that_fit(stand.plot, size, self.canopy_gap))
            require_room_for(len(stand) + tried)
            radius, draws = np.full(tried, size), year.draws("placement", species)
            canopies = standing.x, standing.y, standing.radius
            x, y = place(stand.plot, *canopies, radius, self.canopy_gap, draws)
            shrubs.tally.unplaced += wanted - len(x)
            x, y = _thinned_by_moisture(x, y, year, "open ground", species)
            stand.add_in_the_open(shrubs, x, y, radius[: len(x)])
        if interactions.nurses:  # the ground under them is open too, whoever's roots hold it
            density = self.expected(adults, 0.0, wettest, seeds) / stand.plot.area
            require_room_for(density * stand.plot.area)
            x, y = interactions.beneath_nurses(stand.snapshot(), density, year, species)
            x, y = _thinned_by_moisture(x, y, year, "sheltered ground", species)
            shrubs.establish(x, y, size, 0)


def _record_occupied(shrubs: Shrubs) -> float:
    """Record the species' share of the plot in effective areas, and return that of all species.

    Both are taken before any species has recruited this year. Species that do not share ground
    count only their own.
    """
    snapshot = shrubs.stand.snapshot(BEFORE_RECRUITMENT).competitors_of(shrubs.species)
    occupied = snapshot.shares(snapshot.effective_area)
    shrubs.tally.occupied = occupied[shrubs.species]
    return sum(occupied.values())


def _thinned_by_moisture(x: Floats, y: Floats, year: Year, *purpose: str) -> tuple[Floats, Floats]:
    """Keep each recruit with the chance of its own ground's wetness over that of the wettest.

    Recruits are first counted as if the whole plot were as wet as its wettest zone.
    """
    if year.microsites is None:
        return x, y
    wetness = year.wetness_at(x, y)
    kept = year.draws(*purpose).uniform(np.arange(len(x))) * year.wettest.wetness < wetness
    return x[kept], y[kept]


class SeedRainRecruitment(Recruitment):
    """Seeds disperse from their parents, and establish where they land on open ground (ours).

    Ground is open if it is outside every effective area, or under a nurse plant. Seeds pass through
    the seed bank, but unlike an annual's, a fresh crop can germinate in its own year.
    """

    kind: Literal["seed_rain"] = "seed_rain"

    def step(self, shrubs: Shrubs, year: Year) -> None:
        interactions: Interactions = shrubs.parameters.interactions
        bank: SeedBank = shrubs.parameters.bank
        fall: SeedFall = shrubs.parameters.seed_fall
        stand, species, adult = shrubs.stand, shrubs.species, shrubs.adult
        seeds, snapshot = stand.seeds[species], stand.snapshot(BEFORE_RECRUITMENT)
        patches = seeds.patches
        _record_occupied(shrubs)

        x, y, radius = (shrubs.read(name)[adult] for name in ("x", "y", "radius"))
        crop = np.full(len(x), float(self.seeds_in(year, species)))
        seeds.grow_older()
        fall.deposit(seeds, patches.at(x, y), crop, shrubs.traits.height_ratio * radius, year)
        seedlings = bank.germinate(seeds, year, self.is_good_year(year, species))
        bank.lose(seeds, year)

        chance = self.rate * year.wetness_at(patches.x, patches.y)
        rooted = thinned(seedlings, chance, year.draws("establishment", species))
        require_room_for(len(snapshot) + int(rooted.sum()))
        patch = np.repeat(np.arange(len(rooted)), rooted)
        x, y = patches.points_in(patch, year.draws("placement", species))
        free = ~snapshot.competitors_of(species).is_occupied(x, y)
        free |= interactions.nurse_of(snapshot, x, y)[0] >= 0
        shrubs.establish(x[free], y[free], shrubs.traits.seedling_radius, 0)


class SeedlingRecruitment(Recruitment):
    """Adults scatter seedlings, which establish where the soil is wet and there is room (ours).

    Each adult has a Poisson number, with mean α·s. A seedling has one try, with the chance
    (θS − W)/θS where it lands, if that is `canopy_gap` from every canopy. Effective areas play no
    part. Under a nurse plant, the gap is kept only from canopies that are not nurses.
    """

    kind: Literal["seedlings"] = "seedlings"

    def expected(self, adults: float, occupied: float, moisture: Moisture, seeds: float) -> float:
        """Return the expected recruits if all find room: α·s·adults·(θS − W)/θS."""
        return super().expected(adults, 0.0, moisture, seeds)

    def step(self, shrubs: Shrubs, year: Year) -> None:
        interactions: Interactions = shrubs.parameters.interactions
        stand, species = shrubs.stand, shrubs.species
        _record_occupied(shrubs)
        if not self.is_good_year(year, species):
            return
        x, y = self._landing_places(shrubs, year)
        rooted = year.draws("establishment", species).uniform(np.arange(len(x)))
        new = np.array([x, y, np.full(len(x), shrubs.traits.seedling_radius)])
        new = new[:, rooted < year.wetness_at(x, y)]
        snapshot = stand.snapshot()
        sheltered = interactions.nurse_of(snapshot, new[0], new[1])[0] >= 0
        others = snapshot.competitors_of(species)
        standing = np.array([others.x, others.y, others.radius])
        in_the_open = with_room(stand.plot, standing, new[:, ~sheltered], self.canopy_gap)
        if not sheltered.any():
            stand.add_in_the_open(shrubs, *in_the_open)
            return
        is_nurse = np.isin(others.id, snapshot.id[interactions.nurse_rows(snapshot)])
        standing = np.hstack([standing[:, ~is_nurse], in_the_open])
        under_nurses = with_room(stand.plot, standing, new[:, sheltered], self.canopy_gap)
        x, y, radius = np.hstack([in_the_open, under_nurses])
        shrubs.establish(x, y, radius, 0)

    def _landing_places(self, shrubs: Shrubs, year: Year) -> tuple[Floats, Floats]:
        """Return where this year's seedlings land on the plot, with those of seeds from outside."""
        plot, species = shrubs.stand.plot, shrubs.species
        dispersal, adults = shrubs.parameters.seed_fall.dispersal, np.flatnonzero(shrubs.adult)
        each = self.rate * self.seeds_in(year, species)
        arriving = self.rate * dispersal.arriving * plot.area
        require_room_for_seedlings(species, each * len(adults) + arriving)
        random = year.draws("seedlings", species).generator()
        parent, anywhere = (
            np.repeat(adults, random.poisson(each, len(adults))),
            random.poisson(arriving),
        )
        x, y = shrubs.read("x")[parent], shrubs.read("y")[parent]
        if isinstance(dispersal, Kernel):
            heights = shrubs.traits.height_ratio * shrubs.read("radius")[parent]
            dx, dy = dispersal.flights(heights, year.draws("flight", species))
            x, y = x + dx, y + dy
        else:
            x, y = random_points(plot, len(parent), year.draws("flight", species))
        x, y = np.hstack([(x, y), random_points(plot, anywhere, year.draws("seed rain", species))])
        # In a random order, or the oldest parents' seedlings would win every contest for room.
        turn = random.permutation(len(x))
        if plot.torus:
            return x[turn] % plot.width, y[turn] % plot.height
        turn = turn[shapely.intersects_xy(plot.outline, x, y)[turn]]
        return x[turn], y[turn]


def round_half_up(value: float) -> int:
    """Round to a whole number. Halves go up, as in the published model and unlike in `round`."""
    return math.floor(value + 0.5)
