"""How far seeds fly. A kernel is defined by its tail: the share of seeds beyond each distance."""

import math
from functools import lru_cache, partial
from typing import Literal

import numpy as np
from scipy.special import gammaln, ndtr

from abm.core.arrays import Floats
from abm.core.parameters import Parameters, parameter
from abm.numerics.randomness import Stream
from abm.space.flights import direction_table, distance_table, draw_flights

# Declares a parameter that is a compass bearing.
bearing = partial(parameter, unit="°", origin="assumed", usual=(0, 360), ge=0, le=360)
# Declares a parameter that is the mean length of seeds' moves.
mean_move = partial(parameter, unit="m", origin="assumed", usual=(0.1, 10), ge=0.001, le=10_000)


class Dispersal(Parameters):
    """Where a species' seeds land, and how many arrive from outside the plot."""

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
    """Dispersal around the parent: a distribution of distance, and a von Mises direction.

    Distances and the parent's `height` are in metres. Only wind dispersal depends on height.
    """

    direction: float = bearing(90.0, "Bearing that seeds tend towards, clockwise from +y (north)")
    concentration: float = parameter(
        0.0, "Strength of that tendency; 0 is none", origin="assumed", usual=(0, 5), ge=0, le=1000
    )

    def tail(self, distance: Floats, height: float) -> Floats:
        """Return the share of seeds that land beyond each distance."""
        raise NotImplementedError

    def density(self, distance: Floats, height: float) -> Floats:
        """Return the probability density of each distance, per metre: the tail's downward slope."""
        step = 1e-4 * distance
        landing = self.tail(distance - step, height) - self.tail(distance + step, height)
        return landing / (2 * step)

    @property
    def directions(self) -> Floats:
        """The table from which flights' directions are drawn."""
        return direction_table(self.direction, self.concentration)

    def flights(self, heights: Floats, draws: Stream) -> tuple[Floats, Floats]:
        """Draw the move in x and y of one seed from each height."""
        return draw_flights(len(heights), _distances(self), self.directions, draws)

    def height_classes(self, heights: Floats) -> Floats:
        """Return a height to stand for each parent's, so that like parents disperse together."""
        return np.ones(len(heights))


@lru_cache(maxsize=32)
def _distances(kernel: Kernel) -> Floats:
    """Return the table from which distances are drawn, for a kernel that ignores height."""
    return distance_table(lambda distance: kernel.tail(distance, 1.0))


class ScaledKernel(Kernel):
    """A kernel of fixed shape, stretched to a mean distance m."""

    mean_distance: float = mean_move(1.0, "Mean distance from the parent")


class ExponentialKernel(ScaledKernel):
    """Distance is exponential: the share beyond r is exp(−r/m), for a mean distance m."""

    kind: Literal["exponential"] = "exponential"

    def tail(self, distance: Floats, height: float) -> Floats:
        return np.exp(-distance / self.mean_distance)


class GaussianKernel(ScaledKernel):
    """The moves in x and y are normal: the share beyond r is exp(−π·r²/(4m²))."""

    kind: Literal["gaussian"] = "gaussian"

    def tail(self, distance: Floats, height: float) -> Floats:
        return np.exp(-math.pi / 4 * (distance / self.mean_distance) ** 2)


class LognormalKernel(ScaledKernel):
    """The logarithm of distance is normal, with standard deviation σ and mean ln m − σ²/2."""

    kind: Literal["lognormal"] = "lognormal"
    log_sd: float = parameter(
        1.0, "Standard deviation of ln distance", origin="assumed", usual=(0.2, 2), ge=0.01, le=3
    )

    def tail(self, distance: Floats, height: float) -> Floats:
        return ndtr(-np.log(distance / self.mean_distance) / self.log_sd - self.log_sd / 2)


class TwoDtKernel(ScaledKernel):
    """The fat-tailed 2Dt kernel: the share beyond r is (1 + r²/u)^−p.

    The scale u follows from the mean distance m = √(π·u)·Γ(p − ½)/(2·Γ(p)). The kernel is that of
    Clark et al. (1999).
    """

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
        gamma_ratio = math.exp(gammaln(self.shape - 0.5) - gammaln(self.shape))
        mean_over_scale = math.sqrt(math.pi) / 2 * gamma_ratio
        return (1 + (distance * mean_over_scale / self.mean_distance) ** 2) ** -self.shape
