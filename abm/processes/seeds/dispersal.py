"""How far seeds fly. A kernel is defined by its tail: the share of seeds beyond each distance."""

import functools
import math
from typing import Literal

import numpy as np
from scipy.special import gammaln, ndtr

from abm.core.arrays import Floats
from abm.core.parameters import Parameters, parameter
from abm.numerics.randomness import Stream
from abm.space.flights import direction_table, distance_table, draw_flights


class Dispersal(Parameters):
    kind: str
    arriving: float = parameter(
        0.0,
        "Seeds that fall in from outside the plot",
        unit="per m² a year",
        origin="assumed",
        usual=(0, 100),
        ge=0,
        le=1e6,
    )


class UniformDispersal(Dispersal):
    """Every seed lands anywhere on the plot with equal chance, and none leaves."""

    kind: Literal["uniform"] = "uniform"


class Kernel(Dispersal):
    """Distance from the parent, and a von Mises direction. `height` is the parent's, in metres."""

    direction: float = parameter(
        90.0,
        "Bearing that seeds tend towards, clockwise from +y (north)",
        unit="°",
        origin="assumed",
        usual=(0, 360),
        ge=0,
        le=360,
    )
    concentration: float = parameter(
        0.0, "Strength of that tendency; 0 is none", origin="assumed", usual=(0, 5), ge=0, le=1000
    )

    def tail(self, distance: Floats, height: float) -> Floats:
        raise NotImplementedError

    def density(self, distance: Floats, height: float) -> Floats:
        """Per metre of distance: the tail's downward slope."""
        step = 1e-4 * distance
        return (self.tail(distance - step, height) - self.tail(distance + step, height)) / (
            2 * step
        )

    @property
    def directions(self) -> Floats:
        return direction_table(self.direction, self.concentration)

    def flights(self, heights: Floats, draws: Stream) -> tuple[Floats, Floats]:
        """The move in x and y of one seed from each height."""
        return draw_flights(len(heights), _distances(self), self.directions, draws)

    def height_classes(self, heights: Floats) -> Floats:
        """The same value for parents whose seeds fly alike."""
        return np.ones(len(heights))


@functools.lru_cache(maxsize=32)
def _distances(kernel: Kernel) -> Floats:
    return distance_table(lambda distance: kernel.tail(distance, 1.0))


class ScaledKernel(Kernel):
    mean_distance: float = parameter(
        1.0,
        "Mean distance from the parent",
        unit="m",
        origin="assumed",
        usual=(0.1, 10),
        ge=0.001,
        le=10_000,
    )


class ExponentialKernel(ScaledKernel):
    """Distance is exponential."""

    kind: Literal["exponential"] = "exponential"

    def tail(self, distance: Floats, height: float) -> Floats:
        return np.exp(-distance / self.mean_distance)


class GaussianKernel(ScaledKernel):
    """The moves in x and y are normal, so distance has a Rayleigh distribution."""

    kind: Literal["gaussian"] = "gaussian"

    def tail(self, distance: Floats, height: float) -> Floats:
        return np.exp(-math.pi / 4 * (distance / self.mean_distance) ** 2)


class LognormalKernel(ScaledKernel):
    """The logarithm of distance is normal."""

    kind: Literal["lognormal"] = "lognormal"
    log_sd: float = parameter(
        1.0, "Standard deviation of ln distance", origin="assumed", usual=(0.2, 2), ge=0.01, le=3
    )

    def tail(self, distance: Floats, height: float) -> Floats:
        return ndtr(-np.log(distance / self.mean_distance) / self.log_sd - self.log_sd / 2)


class TwoDtKernel(ScaledKernel):
    """The 2Dt of Clark et al. (1999): the tail is (1 + r²/u)^−p."""

    kind: Literal["2dt"] = "2dt"
    shape: float = parameter(
        2.0,
        "p; lower is fatter, and at 0.5 or less there is no mean distance",
        origin="assumed",
        usual=(0.75, 5),
        gt=0.5,
        le=1000,
    )

    def tail(self, distance: Floats, height: float) -> Floats:
        mean_over_scale = (
            math.sqrt(math.pi) / 2 * math.exp(gammaln(self.shape - 0.5) - gammaln(self.shape))
        )
        return (1 + (distance * mean_over_scale / self.mean_distance) ** 2) ** -self.shape
