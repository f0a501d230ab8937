"""A shrub's advance into open ground: its growth rate, kind of wave and speed."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Literal, Self

import numpy as np

from abm.core import notices
from abm.core.arrays import Floats
from abm.core.errors import ShrublandError, option
from abm.environment.rain.yearly import Rainfall
from abm.processes.seeds.dispersal import Kernel
from abm.processes.seeds.wind import WaldKernel
from abm.processes.vital_rates import RateFunctions, Rates
from abm.species.fitted import FittedShrub
from abm.theory.waves import kernel_tails
from abm.theory.waves.adjustments import (
    FLIGHT_TARGETS,
    PROBABILITIES,
    RATE_TARGETS,
    Adjustment,
    Adjustments,
    adjusted_rates,
)
from abm.theory.waves.projection import BINS, Mesh, ProjectionKernel
from abm.theory.waves.speed import Speed, pulled_speed, stochastic_speed
from abm.theory.waves.travelling import TravellingWave

Tail = Literal["truncated", "sampled", "mean"]

_RAIN_YEARS = 10_000
SHIFT, STRETCH = 0.001, 0.01  # for sensitivities and elasticities, as published
_CROWDINGS = 25  # the levels at which λ is worked out
_COARSE_BINS = 100  # as published for sampled flights
_ROUNDING = 1e-8
_LEAST_SPREAD, _MOST_FACTOR = 1e-3, 1e6  # limits on scaling: spreads and flights cannot be 0


@dataclass(frozen=True, eq=False)
class Invasion:
    """A shrub advancing along a straight front. Results are worked out when first asked for.

    Attributes
    ----------
    tail, cut
        How the longest seed flights are treated (see `kernel_tails`), and where a truncated kernel
        ends, in metres.
    seed
        For sampled flights.
    adjustments
        Changes to the shrub's rate functions.
    boosts
        The factor on recruitment in each of a long run of years, or None without wet-year pulses.
    """

    shrub: FittedShrub
    tail: Tail = "truncated"
    cut: float = kernel_tails.DEFAULT_CUT
    seed: int = 1
    adjustments: Adjustments = ()
    boosts: Floats | None = None

    @classmethod
    def in_climate(cls, shrub: FittedShrub, rainfall: Rainfall, seed: int) -> Self:
        """Return a shrub's invasion, with wet years drawn from `rainfall` if it has pulses."""
        if (pulses := shrub.pulses) is None:
            return cls(shrub, seed=seed)
        boosts = [pulses.boost(rainfall.of_year(seed, year + 1)) for year in range(_RAIN_YEARS)]
        return cls(shrub, seed=seed, boosts=np.array(boosts))

    @property
    def growth_rate(self) -> float:
        """λ with no crowding; with pulses, the stochastic growth rate."""
        return self._low_density[0]

    @property
    def linear_speed(self) -> Speed:
        """c*, the speed that the uncrowded rates predict. It holds only for a pulled wave."""
        return self._low_density[1]

    @property
    def crowdings(self) -> Floats:
        """Even steps of crowding, from none to the most for which the shrub has rates."""
        return np.linspace(0, self.shrub.rates.crowdings[-1], _CROWDINGS)

    @cached_property
    def growth_rates(self) -> Floats:
        """λ at each of `crowdings`; with pulses, under the mean recruitment."""
        rates = [0.0]  # each λ is the first guess at the next
        for crowding in self.crowdings:
            rates.append(self.projection(crowding).growth_rate(self._mean_boost, rates[-1]))
        return np.array(rates[1:])

    @property
    def pulled(self) -> bool:
        """Whether λ is greatest with no crowding, so that the foremost plants set the speed.

        Otherwise there is an Allee effect, and the wave is pushed from behind.
        """
        return bool(self.growth_rates.max() <= self.growth_rates[0] + _ROUNDING)

    @property
    def can_grow(self) -> bool:
        """Whether λ exceeds 1 at any crowding."""
        return bool(self.growth_rates.max() > 1)

    @cached_property
    def speed(self) -> float:
        """The speed of the front, in metres a year."""
        return self.linear_speed.metres_a_year if self.pulled else self.iterated_speed()

    @property
    def targets(self) -> tuple[str, ...]:
        """The names of the rate functions that can be adjusted for this shrub."""
        return RATE_TARGETS + FLIGHT_TARGETS * isinstance(self.shrub.dispersal, WaldKernel)

    @property
    def tails(self) -> tuple[Tail, ...]:
        """The treatments of the tail that suit this shrub's dispersal kernel."""
        wald = isinstance(self.shrub.dispersal, WaldKernel)
        return ("truncated", "sampled", "mean") if wald else ("truncated", "sampled")

    @cached_property
    def mesh(self) -> Mesh:
        return Mesh(self._functions, _COARSE_BINS if self.tail == "sampled" else BINS)

    def rates(self, crowding: float) -> Rates:
        """Return the adjusted vital rates at each size of the mesh, under one crowding."""
        return adjusted_rates(self._functions(self.mesh.sizes, crowding), self.adjustments)

    def projection(self, crowding: float) -> ProjectionKernel:
        """Return a year's projection under one crowding."""
        return self.mesh.projection(self.rates(crowding))

    @cached_property
    def moments(self) -> kernel_tails.Moments:
        """The moment generating function of seed flights, under the chosen tail."""
        if self.tail == "truncated":
            return kernel_tails.Truncated(self._flights, self.cut)
        if self.tail == "sampled":
            return kernel_tails.Sampled(self._flights, self.seed)
        if self.tail not in self.tails:
            raise ShrublandError(
                f'Mean conditions need dispersal.kind = "wald". Use another {option("tail")}.'
            )
        return kernel_tails.MeanConditions(self._flights)

    def iterated_speed(self) -> float:
        """Return the speed found by following the wave year by year, with the truncated kernel."""
        if not self.can_grow:
            return 0.0
        return TravellingWave(
            [self.projection(crowding) for crowding in self.crowdings],
            self.crowdings,
            self.mesh.sizes,
            kernel_tails.Truncated(self._flights, self.cut),
            self.shrub.crowding_radius,
        ).speed(self.boosts)

    def changed(self, *changes: Adjustment) -> Self:
        """Return a copy with further adjustments to its rates."""
        return replace(self, adjustments=(*self.adjustments, *changes))

    def scaled(self, factors: Mapping[str, Any]) -> Self:
        """Return a copy with whole rate functions multiplied. A factor may be given as text."""
        return self.changed(*(self._scaling(*item) for item in factors.items()))

    def sensitivity_to(self, target: str) -> tuple[float, float]:
        """Return the speed's sensitivity and elasticity to one whole rate function.

        Both are finite differences, as published: `SHIFT` is added to the function, or it is raised
        by the share `STRETCH`. The elasticity is NaN if the speed is 0.
        """
        changes = Adjustment(target, shift=SHIFT), Adjustment(target, factor=1 + STRETCH)
        shifted, stretched = (
            variant.linear_speed.metres_a_year if self.pulled else variant.iterated_speed()
            for variant in map(self.changed, changes)
        )
        elasticity = (stretched / self.speed - 1) / STRETCH if self.speed else math.nan
        return (shifted - self.speed) / SHIFT, elasticity

    def _scaling(self, target: str, value: Any) -> Adjustment:
        """Check one rate and factor that a user gave, and return them as an adjustment."""
        asked = option("scale", {target: value})
        if target not in self.targets:
            raise ShrublandError(
                f"{asked}: there is no such rate. Choose from {', '.join(self.targets)}."
            )
        try:
            factor = float(value)
        except (TypeError, ValueError, OverflowError):
            factor = math.nan
        least = _LEAST_SPREAD if target in FLIGHT_TARGETS or target.endswith("_sd") else 0
        if not least <= factor <= _MOST_FACTOR:
            raise ShrublandError(
                f"{asked}: give a factor from {least:g} to {_MOST_FACTOR:,.0f}, such as "
                f"{target}=0.9."
            )
        if target in PROBABILITIES and factor * getattr(self.rates(0), target).max() > 1:
            notices.note(f"{asked}: chances that would pass 1 stop there.")
        return Adjustment(target, factor, capped=True)

    @cached_property
    def _functions(self) -> RateFunctions:
        return self.shrub.rates.functions()

    @property
    def _mean_boost(self) -> float:
        return 1.0 if self.boosts is None else float(self.boosts.mean())

    @property
    def _flights(self) -> kernel_tails.SeedFlights:
        if not isinstance(kernel := self.shrub.dispersal, Kernel):
            raise ShrublandError(
                "Seeds that land anywhere make no front. Give dispersal.kind a kernel, such as "
                '"wald".'
            )
        heights = self.shrub.cone.height(self.mesh.sizes)
        return kernel_tails.SeedFlights(kernel, heights, self.adjustments)

    @cached_property
    def _low_density(self) -> tuple[float, Speed]:
        """The growth rate and c* with no crowding; with pulses, their stochastic counterparts."""
        uncrowded, moments = self.projection(0), self.moments
        average = replace(uncrowded, recruits=uncrowded.recruits * self._mean_boost)
        if (rate := average.growth_rate()) <= 1 + _ROUNDING:
            return rate, Speed(0.0)
        speed = pulled_speed(average, rate, moments)
        if self.boosts is None:
            return rate, speed
        return stochastic_speed(uncrowded, moments, self.boosts, speed.steepness)
