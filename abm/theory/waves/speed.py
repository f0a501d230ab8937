"""The speed of a pulled wave: c* = min over s of ln ρ(s)/s (Neubert and Caswell 2000).

s is the steepness of the front, per metre. ρ(s) is the dominant eigenvalue of the uncrowded
projection, with recruits weighted by the moment generating function of their seeds' flights.
"""

import math
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy.interpolate import CubicSpline
from scipy.optimize import minimize_scalar

from abm.core.arrays import Floats
from abm.theory.waves.kernel_tails import Moments
from abm.theory.waves.projection import ProjectionKernel, Renewal

_MOST_ROUNDS = 12
_STEP = 0.002  # in ln s, for finite differences
_FLATTEST = 1e-6  # the least s that is tried, as a share of the largest


class Speed(NamedTuple):
    """The speed c*, and the steepness at which it is found."""

    metres_a_year: float
    steepness: float = math.nan  # s*, per metre
    on_bound: bool = False  # s* is at an end of the range searched, so c* may be too high


def pulled_speed(uncrowded: ProjectionKernel, growth_rate: float, moments: Moments) -> Speed:
    """Return c*, given the projection with no crowding and its `growth_rate`, which exceeds 1.

    One linear solve at a trial ρ gives ρ(s) exactly where the two are equal, and closely nearby. So
    we minimise that estimate and solve again at the ρ found, until it stops changing.
    """
    bounds, rate = (_FLATTEST * moments.steepest, moments.steepest), growth_rate
    speed = _minimum(partial(_estimate, uncrowded.renewal(rate), moments), *bounds, within=0.2)
    rate = math.exp(speed.metres_a_year * speed.steepness)
    for _ in range(_MOST_ROUNDS):
        renewal = uncrowded.renewal(rate)
        estimate = partial(_estimate, renewal, moments)
        speed = _parabola_minimum(estimate, speed.steepness, *bounds) or _minimum(estimate, *bounds)
        rate = math.exp(speed.metres_a_year * speed.steepness)
        if abs(rate - renewal.rate) < 1e-3 * (rate - 1):
            return speed
    return _minimum(lambda s: math.log(uncrowded.growth_rate(moments(s), rate)) / s, *bounds)


def _estimate(renewal: Renewal, moments: Moments, s: float) -> float:
    """Return ln ρ(s)/s, with ρ(s) estimated by one step of Newton's method."""
    return math.log(max(renewal(moments(s))[1], 1e-300)) / s


def stochastic_speed(
    uncrowded: ProjectionKernel, moments: Moments, boosts: Floats, near: float
) -> tuple[float, Speed]:
    """Return the stochastic growth rate and speed (Ellner and Schreiber 2012).

    The years multiply recruitment by `boosts`. The search is around `near`, which is s* in the
    average year.
    """
    steepness = np.geomspace(near / 3, min(1.6 * near, moments.steepest), 13)
    weights = np.column_stack([moments(s) for s in (0.0, *steepness)])
    growth = uncrowded.stochastic_log_growth(weights, boosts)
    if growth[0] <= 0:
        return math.exp(growth[0]), Speed(0.0)
    curve = CubicSpline(steepness, growth[1:])
    return math.exp(growth[0]), _minimum(lambda s: float(curve(s)) / s, steepness[0], steepness[-1])


def _parabola_minimum(
    speed_at: Callable[[float], float], s: float, low: float, high: float
) -> Speed | None:
    """Return the minimum of a parabola in ln s fitted at `s`.

    The result is None unless that minimum is close by and `s` is well within the bounds.
    """
    if not 1.5 * low < s < high / 1.5:
        return None
    below, here, above = (speed_at(s * math.exp(step)) for step in (-_STEP, 0, _STEP))
    slope, bend = (above - below) / (2 * _STEP), (above - 2 * here + below) / _STEP**2
    if not abs(slope) < 0.3 * bend:
        return None
    return Speed(here - slope**2 / (2 * bend), s * math.exp(-slope / bend))


def _minimum(
    speed_at: Callable[[float], float], low: float, high: float, within: float = 1e-4
) -> Speed:
    """Return the least speed for s from `low` to `high`, with ln s found to `within`."""
    bounds = math.log(low), math.log(high)
    best = minimize_scalar(
        lambda log_s: speed_at(math.exp(log_s)),
        bounds=bounds,
        method="bounded",
        options={"xatol": within},
    )
    on_bound = min(best.x - bounds[0], bounds[1] - best.x) < 1e-3
    return Speed(float(best.fun), math.exp(best.x), bool(on_bound))
