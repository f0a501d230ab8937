"""λ and c* against dense eigen-solves of the same matrices."""

import math
from collections.abc import Iterator

import numpy as np
from scipy.optimize import minimize_scalar

import abm
from abm.species.fitted import FittedShrub
from abm.theory.waves.invasion import Invasion
from abm.theory.waves.speed import pulled_speed
from benchmarks.measure import Result, in_turns


def results() -> Iterator[Result]:
    peer, ours, whole = _seconds()
    detail = f"{1000 * peer:.0f} ms against {1000 * ours:.1f} ms"
    yield Result("λ and c*: dense eigen-solves ÷ ours", peer / ours, at_least=20, detail=detail)
    yield Result("λ and c* with matrices and kernel built, in ms", 1000 * whole, at_most=50)


def _seconds() -> list[float]:
    shrub = abm.load_scenario("creosote").species["creosote"]
    assert isinstance(shrub, FittedShrub)
    sparse, moments = Invasion(shrub).projection(0), Invasion(shrub).moments

    def largest(s: float) -> float:
        return float(np.abs(np.linalg.eigvals(sparse.matrix(moments(s)))).max())

    def dense() -> tuple[float, float]:
        best = minimize_scalar(lambda s: math.log(largest(s)) / s, bounds=(0.05, 4))
        return largest(0), best.fun

    def ours() -> tuple[float, float]:
        rate = sparse.growth_rate()
        return rate, pulled_speed(sparse, rate, moments).metres_a_year

    np.testing.assert_allclose(ours(), dense(), rtol=1e-5)
    return in_turns(dense, ours, lambda: Invasion(shrub).linear_speed, rounds=15)
