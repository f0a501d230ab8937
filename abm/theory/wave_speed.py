"""The speed of a pulled wave: c* = min over s of ln ρ(s)/s (Neubert and Caswell 2000)."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.interpolate import CubicSpline
from scipy.optimize import minimize_scalar

from abm.arrays import Floats
from abm.theory.kernel_tails import Moments
from abm.theory.projection import Projection

_FLATTEST = 1e-6  # as a share of the steepest front


class Speed(NamedTuple):
    metres_a_year: float
    steepness: float = math.nan  # s*, per metre
    on_bound: bool = False


def pulled_speed(sparse: Projection, moments: Moments) -> Speed:
    """`sparse` is the projection with no crowding, and must grow."""
    rate = 0.0

    def speed_at(s: float) -> float:
        nonlocal rate
        rate = sparse.growth_rate(moments(s), guess=rate)
        return math.log(rate) / s

    return _slowest(speed_at, _FLATTEST * moments.steepest, moments.steepest)


def stochastic_speed(
    sparse: Projection, moments: Moments, boosts: Floats, near: float
) -> tuple[float, Speed]:
    """The stochastic growth rate and speed, in years that multiply recruitment by `boosts`
    (Ellner and Schreiber 2012). `near` is s* in the average year."""
    steepness = np.geomspace(near / 3, min(1.6 * near, moments.steepest), 13)
    weights = np.column_stack([moments(s) for s in (0.0, *steepness)])
    growth = sparse.stochastic_log_growth(weights, boosts)
    if growth[0] <= 0:
        return math.exp(growth[0]), Speed(0.0)
    curve = CubicSpline(steepness, growth[1:])
    return math.exp(growth[0]), _slowest(lambda s: float(curve(s)) / s, *steepness[[0, -1]])


def _slowest(speed_at: Callable[[float], float], low: float, high: float) -> Speed:
    bounds = math.log(low), math.log(high)
    best = minimize_scalar(
        lambda log_s: speed_at(math.exp(log_s)),
        bounds=bounds,
        method="bounded",
        options={"xatol": 1e-4},
    )
    on_bound = min(best.x - bounds[0], bounds[1] - best.x) < 1e-3
    return Speed(float(best.fun), math.exp(best.x), bool(on_bound))
