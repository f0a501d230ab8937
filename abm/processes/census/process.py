"""The rates of a census, as a process of the plot."""

import itertools
import math

import numpy as np
from pydantic import InstanceOf

from abm.core.arrays import Floats
from abm.core.limits import plant_limit, require_room_for
from abm.numerics.randomness import Stream
from abm.populations.stand import START_OF_YEAR, Shrubs
from abm.processes.base import Process, Year
from abm.processes.census.coefficients import YEAR_EFFECTS, CensusRates, square_root
from abm.processes.census.crowding import CM2_IN_M2, REACH, crowding, edges_of, shares_inside
from abm.processes.census.fates import Conditions, fates
from abm.processes.census.terms import PLANT_YEAR_EFFECTS, rain_terms

_MOST_TURNS = 5  # around a torus, which is enough for a scale of crowding as long as its side


def radius_at(size: Floats) -> Floats:
    """Return the radii in metres of discs whose sizes are in ln cm²."""
    return np.sqrt(np.exp(size) / (math.pi * CM2_IN_M2))


class CensusDemography(Process):
    """Death, growth and recruitment, at rates that were fitted to repeated maps.

    They are one process, since all three depend on the stand as the step begins.
    """

    after = "growth"

    rates: InstanceOf[CensusRates]

    def step(self, shrubs: Shrubs, year: Year) -> None:
        rates, plot = self.rates, shrubs.stand.plot
        same, others = self._crowding(shrubs)  # which notes the opening map for later species
        if year.number % rates.interval or not (len(shrubs) or rates.recruitment.seed_source):
            return
        constants = rates.constants
        # One more than there is room for is enough to be refused.
        constants["most_recruits"] = min(rates.recruitment.most, (plant_limit()[0] + 1) / plot.area)
        radius = shrubs.read("radius")
        drawn = fates(
            constants[0],
            self._conditions(shrubs.species, year),
            plot.tiled,
            plot.area,
            year.draws("census fates", shrubs.species).key,
            shrubs.id.copy(),
            np.log(math.pi * CM2_IN_M2 * radius**2),
            same,
            others,
        )
        require_room_for(len(shrubs.stand) + len(drawn.recruit_x))
        shrubs.radius = np.where(drawn.alive, radius_at(drawn.size), radius)
        shrubs.remove(~drawn.alive)
        shrubs.establish(drawn.recruit_x, drawn.recruit_y, radius_at(drawn.recruit_size), 0)

    def _conditions(self, species: str, year: Year) -> Conditions:
        """Return this step's coefficients. Only the year effects differ from step to step."""
        rates, of_run = self.rates, Stream.at(year.seed, 0, "census coefficients", species)
        normal = year.draws("census year", species).normal(np.arange(YEAR_EFFECTS))
        widening = rates.year_sd_factor(of_run.uniform(np.arange(1)))
        effects = rates.year_effects(normal) * widening.item()
        random, coefficients = of_run.generator(), []
        by_rate = np.split(effects, [PLANT_YEAR_EFFECTS, 2 * PLANT_YEAR_EFFECTS])
        for rate, effect in zip(rates.rates.values(), by_rate, strict=True):
            vector, normal = rate.vector, random.standard_normal(len(rate.vector))
            if rate.covariance:
                vector = vector + rates.uncertainty * widening * normal @ square_root(
                    rate.covariance
                )
            coefficients.append(np.hstack([vector, effect]))
        return Conditions(*coefficients, self._rain(year))  # type: ignore[call-arg]

    def _rain(self, year: Year) -> Floats:
        if (fitted := self.rates.rain) is None:
            return np.zeros(2)
        numbers = range(year.number - self.rates.interval, year.number + 1)
        totals = [rain.summer_mm + rain.winter_mm for rain in map(year.rain_in, numbers)]
        if numbers[0] == 0:
            totals[0] = fitted.mean_mm if fitted.before_mm is None else fitted.before_mm
        return rain_terms(np.array(totals), fitted.mean_mm, fitted.sd_mm)

    def _crowding(self, shrubs: Shrubs) -> tuple[Floats, Floats]:
        """Return the shrubs' crowding. Other species count as they were when the year began."""
        opening, plot = shrubs.stand.snapshot(START_OF_YEAR), shrubs.stand.plot
        count, scale = len(shrubs), self.rates.crowding_scale
        x, y, radius = (
            np.r_[
                shrubs.read(name), np.delete(getattr(opening, name), opening.rows[shrubs.species])
            ]
            for name in ("x", "y", "radius")
        )
        rows = np.arange(len(x))
        if plot.torus:  # the plants near each edge also stand beyond the opposite one
            most = min(math.ceil(REACH * scale / min(plot.width, plot.height)), _MOST_TURNS)
            turns = np.array(
                [*itertools.product(sorted(range(-most, most + 1), key=abs), repeat=2)]
            )
            x = (x + plot.width * turns[:, :1]).ravel() + REACH * scale
            y = (y + plot.height * turns[:, 1:]).ravel() + REACH * scale
            near = (np.minimum(x, y) >= 0) & (x <= plot.width + 2 * REACH * scale)
            near &= y <= plot.height + 2 * REACH * scale
            x, y, rows = x[near], y[near], np.tile(rows, len(turns))[near]
        scales, share = np.zeros(len(x)), np.ones(len(x))
        scales[:count] = scale
        share[:count] = shares_inside(edges_of(plot), scale, x[:count], y[:count])
        area, is_other = math.pi * CM2_IN_M2 * radius[rows] ** 2, (rows >= count).astype(np.int64)
        same, others = crowding(x, y, area, is_other, scales, share)
        return same[:count], others[:count]
