"""Three treatments of a dispersal kernel's tail, for a straight front that moves east.

Each gives the moment generating function M(s) = E[exp(s · eastward move)] for the seeds of each
parent height, where s is the steepness of the front, per metre. With no limit on the wind M is
infinite, so the treatment is part of the answer.
"""

import functools
import math
from dataclasses import dataclass
from typing import Protocol

import numpy as np
from scipy.special import i0e

from abm.core.arrays import Floats
from abm.numerics.randomness import Stream
from abm.processes.seeds.dispersal import Kernel
from abm.processes.seeds.wind import WaldKernel, binned, flight_law
from abm.theory.waves.adjustments import Adjustments, adjusted

DEFAULT_CUT = 20.0  # m
DRAWS = 10_000  # for each size
_LARGEST_EXPONENT = 300.0  # s · distance is kept below this, so that exp() stays finite
_NEAREST = 1e-4  # m, the shortest flight that is integrated over
_DISTANCES = 200  # nodes of the integral
_WIND_CLASSES = 80


class Moments(Protocol):
    """A function that returns M(s) for each size of parent."""

    @property
    def steepest(self) -> float:
        """The largest s, per metre, for which M can be worked out."""

    def __call__(self, s: float) -> Floats: ...


@dataclass(frozen=True, eq=False)
class SeedFlights:
    """The flights of seeds from parents of each of `heights`, in metres."""

    kernel: Kernel
    heights: Floats
    adjustments: Adjustments = ()

    def wald(self, height: float, ratios: Floats) -> tuple[Floats, Floats, Floats]:
        """Return the WALD (inverse Gaussian) distributions of flights from one parent.

        The arrays have a row for each height of release: the mean distance at each of the `ratios`
        of wind to fall speed, the shape, and the share of seeds. They have no rows if the seeds
        fall in place.
        """
        wald = self.kernel
        assert isinstance(wald, WaldKernel)
        releases, shares = wald.release_heights(height)
        laws = [flight_law(z, wald.grass_height, wald.anemometer_height) for z in releases]
        carry, shape = np.reshape(laws, (-1, 2)).T[:, :, None]
        return (
            adjusted(carry * ratios, "flight_mean", self.adjustments),
            adjusted(shape, "flight_shape", self.adjustments),
            shares,
        )

    @property
    def eastward(self) -> Floats:
        """The eastward parts of equally likely headings."""
        return self.kernel.directions[:, 0]


_gauss_legendre = functools.cache(np.polynomial.legendre.leggauss)


class Truncated:
    """M(s) of a kernel that is cut at a distance, and scaled up to hold all the seeds.

    `chances` holds, for each size of parent, the share of seeds that lands at each of `distances`.
    Those are Gauss-Legendre nodes in the logarithm of distance.
    """

    def __init__(self, seeds: SeedFlights, cut: float) -> None:
        self.seeds, self.cut, self.steepest = seeds, cut, _LARGEST_EXPONENT / cut
        nodes, weights = _gauss_legendre(_DISTANCES)
        self.distances = _NEAREST * (cut / _NEAREST) ** ((nodes + 1) / 2)
        heights, which = np.unique(seeds.heights, return_inverse=True)
        chances = self._densities(heights)[which] * weights * self.distances
        chances[~chances.any(axis=1), 0] = 1  # seeds that fall in place
        self.chances = chances / chances.sum(axis=1, keepdims=True)

    def _densities(self, heights: Floats) -> Floats:
        """Return the density of flights at `distances` for each height, up to a constant."""
        kernel, r = self.seeds.kernel, self.distances
        if not isinstance(kernel, WaldKernel):
            return np.maximum([kernel.density(r, height) for height in heights], 0)
        ratios, chances = binned(*kernel.wind_over_fall, _WIND_CLASSES)
        densities = np.zeros((len(heights), len(r)))
        for density, height in zip(densities, heights, strict=True):
            for mean, shape, share in zip(*self.seeds.wald(height, ratios), strict=True):
                exponent = -shape / (2 * r) * (r / mean[:, None] - 1) ** 2
                mixed = chances @ np.exp(np.maximum(exponent, -200))
                density += share * np.sqrt(shape / r**3) * mixed
        return densities

    def __call__(self, s: float) -> Floats:
        # The mean over von Mises headings, which is I₀(s·r) when all are equally likely.
        kernel, exponent = self.seeds.kernel, s * self.distances
        bias, bearing = kernel.concentration, math.radians(kernel.direction)
        joint = np.hypot(exponent + bias * math.sin(bearing), bias * math.cos(bearing))
        return self.chances @ (np.exp(joint - bias) * i0e(joint) / i0e(bias))


class Sampled:
    """M(s) as the mean over drawn flights, as published. The longest of them acts as a cut."""

    def __init__(self, seeds: SeedFlights, seed: int) -> None:
        self._moves = {}
        for row, height in enumerate(seeds.heights):
            moves = self._drawn(seeds, height, Stream.at(seed, row, "sampled flights"))
            if moves.any():
                self._moves[row] = moves
        longest = max((np.abs(moves).max() for moves in self._moves.values()), default=1.0)
        self.steepest, self._sizes = _LARGEST_EXPONENT / float(longest), len(seeds.heights)

    @staticmethod
    def _drawn(seeds: SeedFlights, height: float, draws: Stream) -> Floats:
        """Return the eastward moves of seeds drawn for one parent, in metres."""
        if not isinstance(seeds.kernel, WaldKernel):
            return seeds.kernel.flights(np.full(DRAWS, height), draws)[0]
        ratios, chances = seeds.kernel.wind_over_fall
        means, shapes, shares = seeds.wald(height, ratios)
        if not len(shares):
            return np.zeros(1)
        random = draws.generator()
        release = random.choice(len(shares), DRAWS, p=shares)
        mean = means[release, random.choice(len(ratios), DRAWS, p=chances)]
        return random.wald(mean, shapes[release, 0]) * random.choice(seeds.eastward, DRAWS)

    def __call__(self, s: float) -> Floats:
        moments = np.ones(self._sizes)
        for row, moves in self._moves.items():
            moments[row] = np.exp(s * moves).mean()
        return moments


class MeanConditions:
    """M(s) of an uncut WALD kernel at the mean wind and the mean speed of fall.

    Along one heading, M(s) = exp(λ/μ · (1 − √(1 − 2μ²s/λ))) for mean μ and shape λ.
    """

    def __init__(self, seeds: SeedFlights) -> None:
        wald = seeds.kernel
        assert isinstance(wald, WaldKernel)
        wind, fall = wald.wind_mean, wald.fall_speed
        if wald.wind_speeds:
            wind = float(np.average(wald.wind_speeds, weights=wald.wind_shares or None))
        if wald.fall_speeds:
            fall = float(np.mean(wald.fall_speeds))
        laws = [seeds.wald(height, np.array([wind / fall])) for height in seeds.heights]
        self._mean, self._shape, self._share = map(np.concatenate, zip(*laws, strict=True))
        # Each row is one height of release. `_row` gives the parent size that it belongs to.
        self._row = np.repeat(np.arange(len(laws)), [len(law[2]) for law in laws])
        self._eastward, self._sizes = np.sort(seeds.eastward).reshape(128, -1).mean(1), len(laws)
        finite = self._shape / (2 * self._mean**2)  # M is infinite beyond this s
        self.steepest = float(
            np.minimum(finite, _LARGEST_EXPONENT / (2 * self._mean)).min(initial=_LARGEST_EXPONENT)
        )

    def __call__(self, s: float) -> Floats:
        mean, shape = self._mean, self._shape
        root = np.sqrt(np.maximum(1 - 2 * mean**2 * s * self._eastward / shape, 0))
        excess = np.expm1(shape / mean * (1 - root)).mean(axis=1)
        return np.ones(self._sizes) + np.bincount(self._row, self._share * excess, self._sizes)
