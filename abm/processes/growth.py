"""Ageing, and canopy growth along a curve that levels off with age."""

import math
from collections.abc import Callable
from typing import Literal

import numpy as np

from abm.core.arrays import Floats, Ints
from abm.core.limits import MAX_RADIUS
from abm.core.parameters import check, parameter, proportion
from abm.numerics.threads import by_blocks
from abm.populations.stand import Shrubs
from abm.processes.base import Process, Year

# The curve never reaches max_radius, so larger shrubs get the age at which it comes this near.
_NEARLY_FULL = 0.999
_MANY = 5000  # shrubs, for which a table of steps by age is quicker than the formula


class Ageing(Process):
    """Every shrub becomes a year older."""

    after = "growth"

    def step(self, shrubs: Shrubs, year: Year) -> None:
        age = shrubs.age
        age += 1


class SaturatingGrowth(Process):
    """Radius follows R(T) = Rf − (Rf − R0)·exp(−T/τ), with noise (Worman 2010).

    T is age in years, R0 is `seedling_radius` and Rf is `max_radius`, both in metres. A year adds
    the curve's slope at the new age, times max(1 + p·z, 0), where p is `plasticity` and z is a
    standard normal number. The radius is not capped, but the yearly steps sum to less than the
    curve: by default a shrub levels off at 0.54 m. Rain has no effect, unless through
    `water_response`, which is not in the source.
    """

    after = "growth"

    kind: Literal["saturating"] = "saturating"
    seedling_radius: float = parameter(
        0.05,
        "Canopy radius of a recruit",
        unit="m",
        origin="published",
        usual=(0.02, 0.1),
        ge=0.001,
    )
    max_radius: float = parameter(
        0.6,
        "Radius at which the growth curve levels off",
        unit="m",
        origin="published",
        usual=(0.3, 1.2),
        gt=0,
        le=MAX_RADIUS,
    )
    years_to_90_percent: float = parameter(
        10.0,
        "Age at 90% of that radius on the curve; below 5, yearly steps fall far short of it",
        unit="years",
        origin="published",
        usual=(5, 30),
        ge=0.1,
        le=1000,
    )
    plasticity: float = parameter(
        0.15,
        "Standard deviation of a year's growth, over its mean",
        origin="published",
        usual=(0, 0.5),
        ge=0,
        le=10,
    )
    water_response: float = proportion(
        0.0, "How far growth follows the soil's moisture (not in the source)", origin="assumed"
    )
    height_ratio: float = parameter(
        1.5,
        "Height over canopy radius, for wind dispersal",
        origin="assumed",
        usual=(0.5, 3),
        gt=0,
        le=100,
    )

    @check
    def _has_room_to_grow(self) -> None:
        if self.seedling_radius >= 0.89 * self.max_radius:
            raise ValueError(
                f"seedling_radius ({self.seedling_radius}) must be below 89% of max_radius "
                f"({self.max_radius}), or there is no growth to describe"
            )

    @property
    def span(self) -> float:
        """Rf − R0, in metres."""
        return self.max_radius - self.seedling_radius

    @property
    def time_scale(self) -> float:
        """τ = t90 / ln((Rf − R0) / (0.1·Rf)), in years, where t90 is `years_to_90_percent`."""
        return self.years_to_90_percent / math.log(self.span / (0.1 * self.max_radius))

    def radius_at(self, age: np.ndarray) -> Floats:
        """Return the radius on the curve at each age."""
        return self.max_radius - self.span * np.exp(-age / self.time_scale)

    def age_at(self, radius: Floats) -> Ints:
        """Return the age at which the curve has each radius, to the nearest year."""
        on_curve = np.clip(radius, self.seedling_radius, _NEARLY_FULL * self.max_radius)
        age = -self.time_scale * np.log((self.max_radius - on_curve) / self.span)
        return np.floor(age + 0.5).astype(np.int64)

    def mean_step(self, age: Ints) -> Floats:
        """Return the growth without noise in the year that ends at `age`: (Rf − R0)·exp(−T/τ)/τ."""
        time_scale = self.time_scale
        return self.span / time_scale * np.exp(age / -time_scale)

    def step(self, shrubs: Shrubs, year: Year) -> None:
        draws, ages = year.draws("growth"), shrubs.read("age")
        mean_step: Callable[[Ints], Floats] = self.mean_step
        if len(ages) > _MANY and ages.min() >= 0 and (oldest := ages.max()) < len(ages):
            mean_step = self.mean_step(np.arange(oldest + 1)).take

        def growth(ids: Ints, age: Ints) -> Floats:
            return mean_step(age) * np.maximum(1 + self.plasticity * draws.normal(ids), 0.0)

        radius, gain = shrubs.radius, by_blocks(growth, shrubs.id, ages)
        if self.water_response:
            room = np.maximum(self.max_radius - radius, 0)
            gain = np.minimum(gain * self._water_factor(shrubs, year), room)
        radius += gain

    def _water_factor(self, shrubs: Shrubs, year: Year) -> Floats:
        """Return 1 − s + s·(θ − W)/(θ̄ − W) for each shrub, with the ratio held between 0 and 2.

        s is `water_response`, θ the moisture at the root tip, and W the wilting point. θ̄ is that
        moisture in the mean year of the unaltered climate, with no run-on. Competition has its own
        effect on growth, so it is left out here.
        """
        traits, usual_rain = shrubs.traits, year.weather.reference
        now = year.site_at(shrubs.read("x"), shrubs.read("y")).moisture
        usual = now.soil.wetted_by(usual_rain, usual_rain.winter_mm)
        depth = traits.root_depth(shrubs.read("radius"))
        spare, usually_spare = (
            moisture.at_depth(depth, traits.final_root_depth) - now.soil.wilting_point
            for moisture in (now, usual)
        )
        ratio = np.minimum(spare / np.maximum(usually_spare, 1e-12), 2)
        return 1 - self.water_response + self.water_response * ratio
