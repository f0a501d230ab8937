"""The speed of a pulled wave: c* = min over s of ln ρ(s)/s (Neubert and Caswell 2000)."""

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
_NUDGE = 0.002
_FLATTEST = 1e-6  # as a share of the steepest front


class Speed(NamedTuple):
    metres_a_year: float
    steepness: float = math.nan  # s*, per metre
    on_bound: bool = False


def pulled_speed(sparse: ProjectionKernel, growth_rate: float, moments: Moments) -> Speed:
    """`sparse` is the projection with no crowding, and its `growth_rate` must exceed 1.

    One linear solve gives ρ(s) exactly where it equals the ρ solved at, and closely nearby. So
    we minimise that estimate, and solve again at the ρ found, until it stays put.
    """
    bounds, rate = (_FLATTEST * moments.steepest, moments.steepest), growth_rate
    speed = _slowest(partial(_estimate, sparse.renewal(rate), moments), *bounds, within=0.2)
    rate = math.exp(speed.metres_a_year * speed.steepness)
    for _ in range(_MOST_ROUNDS):
        renewal = sparse.renewal(rate)
        estimate = partial(_estimate, renewal, moments)
        speed = _nearby(estimate, speed.steepness, *bounds) or _slowest(estimate, *bounds)
        rate = math.exp(speed.metres_a_year * speed.steepness)
        if abs(rate - renewal.rate) < 1e-3 * (rate - 1):
            return speed
    return _slowest(lambda s: math.log(sparse.growth_rate(moments(s), rate)) / s, *bounds)


def _estimate(renewal: Renewal, moments: Moments, s: float) -> float:
    return math.log(max(renewal(moments(s))[1], 1e-300)) / s


def stochastic_speed(
    sparse: ProjectionKernel, moments: Moments, boosts: Floats, near: float
) -> tuple[float, Speed]:
    """The stochastic growth rate and speed, in years that multiply recruitment by `boosts`
    (Ellner and Schreiber 2012). `near` is s* in the average year."""
    steepness = np.geomspace(near / 3, min(1.6 * near, moments.steepest), 13)
    weights = np.column_stack([moments(s) for s in (0.0, *steepness)])
    growth = sparse.stochastic_log_growth(weights, boosts)
    if growth[0] <= 0:
        return math.exp(growth[0]), Speed(0.0)
    curve = CubicSpline(steepness, growth[1:])
    return math.exp(growth[0]), _slowest(lambda s: float(curve(s)) / s, steepness[0], steepness[-1])


def _nearby(speed_at: Callable[[float], float], s: float, low: float, high: float) -> Speed | None:
    """The foot of a parabola in ln s, if that lies close by and well within the bounds."""
    if not 1.5 * low < s < high / 1.5:
        return None
    below, here, above = (speed_at(s * math.exp(step)) for step in (-_NUDGE, 0, _NUDGE))
    slope, bend = (above - below) / (2 * _NUDGE), (above - 2 * here + below) / _NUDGE**2
    if not abs(slope) < 0.3 * bend:
        return None
    return Speed(here - slope**2 / (2 * bend), s * math.exp(-slope / bend))


def _slowest(
    speed_at: Callable[[float], float], low: float, high: float, within: float = 1e-4
) -> Speed:
    bounds = math.log(low), math.log(high)
    best = minimize_scalar(
        lambda log_s: speed_at(math.exp(log_s)),
        bounds=bounds,
        method="bounded",
        options={"xatol": within},
    )
    on_bound = min(best.x - bounds[0], bounds[1] - best.x) < 1e-3
    return Speed(float(best.fun), math.exp(best.x), bool(on_bound))
