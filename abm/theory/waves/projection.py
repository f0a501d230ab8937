"""The integral projection model at one crowding, by the midpoint rule (Drees et al. 2023)."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.linalg import lu_factor, lu_solve

from abm.core.arrays import Floats
from abm.processes.vital_rates import RateFunctions, Rates

BINS = 200
_MOST_BINS = 600
_BELOW, _ABOVE = 8.0, 2.0  # how far the mesh passes the size bounds
_MOST_STEPS = 40  # of Newton's method


class Mesh:
    """The size bins on which the model is evaluated.

    There are more than `bins` if growth varies too little to be seen between them, and `too_coarse`
    says whether even the most are too few. The bins below the least size share all their rates, and
    so form one state. `sizes` holds the size of each state.
    """

    def __init__(self, rates: RateFunctions, bins: int = BINS) -> None:
        low, high = rates.sizes[0] - _BELOW, rates.sizes[-1] + _ABOVE
        narrowest = float(rates(rates.sizes[:, None], rates.crowdings).growth_sd.min())
        needed = math.ceil((high - low) / max(2 * narrowest, 1e-9))
        self.too_coarse = needed > _MOST_BINS
        edges = np.linspace(low, high, max(bins, min(needed, _MOST_BINS)) + 1)
        self.step = float(edges[1] - edges[0])
        self._middles = edges[1:] - self.step / 2
        _, self._firsts = np.unique(np.maximum(self._middles, rates.sizes[0]), return_index=True)
        self.sizes = rates.clamp(self._middles[self._firsts])

    def _normal(self, mean: Floats, sd: Floats) -> Floats:
        """Return a column for each mean, holding a normal distribution over the states.

        Each sums to 1, so that no plant is lost off the mesh or gained by a narrow peak.
        """
        exponent = -0.5 * ((self._middles[:, None] - mean) / np.maximum(sd, 1e-9)) ** 2
        # The floor keeps products clear of subnormal numbers, which are very slow.
        density = np.exp(np.maximum(exponent - exponent.max(axis=0), -100))
        return np.add.reduceat(density, self._firsts) / density.sum(axis=0)

    def projection(self, rates: Rates) -> "ProjectionKernel":
        """Return a year's projection, from the rates at `sizes` under one crowding."""
        return ProjectionKernel(
            rates.survival * self._normal(rates.growth_mean, rates.growth_sd),
            self._normal(rates.recruit_size_mean[:1], rates.recruit_size_sd[:1])[:, 0],
            rates.recruits,
        )


@dataclass(frozen=True, eq=False)
class Renewal:
    """The Euler-Lotka equation of a projection, evaluated at a trial growth rate ρ = `rate`.

    The dominant eigenvalue is the ρ at which a recruit's lifetime offspring, discounted by ρ for
    each year, come to 1: recruitsᵀ(ρ − P)⁻¹·recruit_sizes = 1. One linear solve serves for any
    weights on the recruits.
    """

    rate: float
    by_size: Floats  # two rows by parent's size: discounted offspring, and those × parent's age

    def __call__(self, weights: Floats | float) -> tuple[float, float]:
        """Return the discounted offspring, and a better ρ by Newton's method on their inverse."""
        offspring, aged = (self.by_size * weights).sum(axis=1).tolist()
        if aged <= 0:
            return 0.0, self.rate
        return offspring, self.rate * (1 + (offspring - 1) * (offspring / aged))


@dataclass(frozen=True, eq=False)
class ProjectionKernel:
    """A year's projection P + Q, with a column for each size of parent.

    P is `survivors`, for survival and growth. Q is the outer product of `recruit_sizes`, the size
    distribution of recruits, and `recruits`, their number per parent. Methods take `weights` that
    multiply the recruits of each size of parent, such as M(s) for a wave.
    """

    survivors: Floats
    recruit_sizes: Floats
    recruits: Floats

    def matrix(self, weights: Floats | float = 1.0) -> Floats:
        return self.survivors + np.outer(self.recruit_sizes, self.recruits * weights)

    @cached_property
    def _above_survival(self) -> float:
        """The lowest trial ρ: just above the highest survival, so that ρ − P has an inverse."""
        return float(self.survivors.sum(axis=0).max()) * (1 + 1e-10) + 1e-10

    def growth_rate(self, weights: Floats | float = 1.0, guess: float = 0.0) -> float:
        """Return the dominant eigenvalue, by the Euler-Lotka equation starting from `guess`.

        That is many times quicker than finding all eigenvalues, which is the last resort.
        """
        rate = guess
        for _ in range(_MOST_STEPS):
            renewal = self.renewal(rate)
            offspring, rate = renewal(weights)
            if abs(offspring - 1) < 1e-5:
                return rate
            if offspring < 1 and renewal.rate == self._above_survival:
                break  # it shrinks faster than its hardiest plants die
        return float(np.abs(np.linalg.eigvals(self.matrix(weights))).max())

    def renewal(self, rate: float) -> Renewal:
        """Return the Euler-Lotka equation at a trial growth rate."""
        rate = max(rate, self._above_survival)
        system = self.survivors / -rate
        system.flat[:: len(system) + 1] += 1
        factors = lu_factor(system.T, overwrite_a=True, check_finite=False)
        lifetime = lu_solve(factors, self.recruit_sizes, trans=1, check_finite=False)
        by_age = lu_solve(factors, lifetime, trans=1, check_finite=False)
        return Renewal(rate, self.recruits * np.array([lifetime, by_age]) / rate)

    def stable_sizes(self) -> Floats:
        """Return the stable size distribution, which sums to 1."""
        values, vectors = np.linalg.eig(self.matrix())
        shares = np.abs(vectors[:, values.real.argmax()])
        return shares / shares.sum()

    def stochastic_log_growth(self, weights: Floats, boosts: Floats) -> Floats:
        """Return the mean yearly ln growth for each column of `weights`.

        The population is projected through a run of years that multiply recruitment by `boosts`.
        """
        recruits = self.recruits[:, None] * weights
        plants = np.outer(self.stable_sizes(), np.ones(weights.shape[1]))
        totals = np.empty((len(boosts), weights.shape[1]))
        for year, boost in enumerate(boosts):
            born = boost * np.einsum("ij,ij->j", recruits, plants)
            plants = self.survivors @ plants + self.recruit_sizes[:, None] * born
            totals[year] = plants.sum(axis=0) + 1e-300
            plants /= totals[year]
        return np.log(totals).mean(axis=0)
