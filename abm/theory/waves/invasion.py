"""How fast a fitted shrub multiplies and spreads, by its integral projection model."""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Literal, Self

import numpy as np

from abm.core.arrays import Floats
from abm.core.errors import ShrublandError
from abm.environment.rain.yearly import Rainfall
from abm.processes.seeds.dispersal import Kernel
from abm.processes.seeds.wind import WaldKernel
from abm.processes.vital_rates import RateFunctions, Rates
from abm.species.fitted import FittedShrub
from abm.theory.waves.adjustments import (
    RATE_TARGETS,
    TARGETS,
    Adjustment,
    Adjustments,
    adjusted_rates,
)
from abm.theory.waves.kernel_tails import (
    DEFAULT_CUT,
    MeanConditions,
    Moments,
    Sampled,
    Seeds,
    Truncated,
)
from abm.theory.waves.projection import BINS, Mesh, Projection
from abm.theory.waves.speed import Speed, pulled_speed, stochastic_speed
from abm.theory.waves.travelling import TravellingWave

Tail = Literal["truncated", "sampled", "mean"]

RAIN_YEARS = 10_000
SHIFT, STRETCH = 0.001, 0.01  # for sensitivities and elasticities, as published
_CROWDINGS = 25
_COARSE_BINS = 100  # as published for sampled flights
_ROUNDING = 1e-8


def yearly_boosts(shrub: FittedShrub, rainfall: Rainfall, seed: int) -> Floats | None:
    """What each of many years does to recruitment, if the shrub has pulses."""
    if (pulses := shrub.pulses) is None:
        return None
    return np.array([pulses.boost(rainfall.of_year(seed, year + 1)) for year in range(RAIN_YEARS)])


@dataclass(frozen=True, eq=False)
class Invasion:
    """A shrub, and the choices that its speed depends on. Results are worked out when asked for."""

    shrub: FittedShrub
    tail: Tail = "truncated"
    cut: float = DEFAULT_CUT
    seed: int = 1
    adjustments: Adjustments = ()
    boosts: Floats | None = None

    @property
    def growth_rate(self) -> float:
        """λ with no crowding; with pulses, the stochastic growth rate."""
        return self._linear[0]

    @property
    def linear_speed(self) -> Speed:
        """c*, which is the speed only if the wave is pulled."""
        return self._linear[1]

    @property
    def crowdings(self) -> Floats:
        return np.linspace(0, self.shrub.rates.crowdings[-1], _CROWDINGS)

    @cached_property
    def growth_rates(self) -> Floats:
        """λ at each of `crowdings`; with pulses, under the mean recruitment."""
        rates = [0.0]
        for crowding in self.crowdings:
            rates.append(self.projection(crowding).growth_rate(self._mean_boost, rates[-1]))
        return np.array(rates[1:])

    @property
    def pulled(self) -> bool:
        return bool(self.growth_rates.max() <= self.growth_rates[0] + _ROUNDING)

    @property
    def can_grow(self) -> bool:
        return bool(self.growth_rates.max() > 1)

    @cached_property
    def speed(self) -> float:
        """Metres a year."""
        if self.pulled:
            return self.linear_speed.metres_a_year
        return self.iterated_speed()

    @property
    def targets(self) -> tuple[str, ...]:
        return TARGETS if isinstance(self.shrub.dispersal, WaldKernel) else RATE_TARGETS

    @property
    def tails(self) -> tuple[Tail, ...]:
        wald = isinstance(self.shrub.dispersal, WaldKernel)
        return ("truncated", "sampled", "mean") if wald else ("truncated", "sampled")

    @cached_property
    def mesh(self) -> Mesh:
        return Mesh(self._functions, _COARSE_BINS if self.tail == "sampled" else BINS)

    def rates(self, crowding: float) -> Rates:
        return adjusted_rates(self._functions(self.mesh.sizes, crowding), self.adjustments)

    def projection(self, crowding: float) -> Projection:
        return self.mesh.projection(self.rates(crowding))

    @cached_property
    def moments(self) -> Moments:
        if self.tail == "truncated":
            return Truncated(self._seeds, self.cut)
        if self.tail == "sampled":
            return Sampled(self._seeds, self.seed)
        if self.tail not in self.tails:
            raise ShrublandError(
                'Mean conditions need dispersal.kind = "wald". Use another --tail.'
            )
        return MeanConditions(self._seeds)

    def iterated_speed(self) -> float:
        """By following the crowded wave through space, always with the truncated kernel."""
        if not self.can_grow:
            return 0.0
        return TravellingWave(
            [self.projection(crowding) for crowding in self.crowdings],
            self.crowdings,
            self.mesh.sizes,
            Truncated(self._seeds, self.cut),
            self.shrub.crowding_radius,
        ).speed(self.boosts)

    def changed(self, change: Adjustment) -> Self:
        return replace(self, adjustments=(*self.adjustments, change))

    def responses(self, target: str) -> tuple[float, float]:
        """The speed's sensitivity and elasticity to one whole function."""
        changes = Adjustment(target, shift=SHIFT), Adjustment(target, factor=1 + STRETCH)
        shifted, stretched = (
            own.linear_speed.metres_a_year if self.pulled else own.iterated_speed()
            for own in map(self.changed, changes)
        )
        elasticity = (stretched / self.speed - 1) / STRETCH if self.speed else math.nan
        return (shifted - self.speed) / SHIFT, elasticity

    @cached_property
    def _functions(self) -> RateFunctions:
        return self.shrub.rates.functions()

    @property
    def _mean_boost(self) -> float:
        return 1.0 if self.boosts is None else float(self.boosts.mean())

    @property
    def _seeds(self) -> Seeds:
        if not isinstance(kernel := self.shrub.dispersal, Kernel):
            raise ShrublandError(
                "Seeds that land anywhere make no front. Give dispersal.kind a kernel, such as "
                '"wald".'
            )
        return Seeds(kernel, self.shrub.cone.height(self.mesh.sizes), self.adjustments)

    @cached_property
    def _linear(self) -> tuple[float, Speed]:
        sparse, moments = self.projection(0), self.moments
        average = replace(sparse, recruits=sparse.recruits * self._mean_boost)
        if (rate := average.growth_rate()) <= 1 + _ROUNDING:
            return rate, Speed(0.0)
        speed = pulled_speed(average, rate, moments)
        if self.boosts is None:
            return rate, speed
        return stochastic_speed(sparse, moments, self.boosts, speed.steepness)
