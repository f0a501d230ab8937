"""Growth, fitted so that the survivors' total area comes out right, and with its real scatter.

Plants mostly change little, and sometimes collapse. A normal distribution of changes in ln(area)
lets those collapses set the year effects, and gives as many leaps, so cover would drift upwards.
"""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from abm.analysis.fitting.regression.likelihoods import Likelihood, Normal
from abm.analysis.forecasting.rate_fit import RateFit, fit_rate
from abm.core.arrays import Floats
from abm.processes.census.coefficients import normal_deviates
from abm.processes.census.fates import DEVIATES
from abm.processes.census.terms import SIZE_KNOTS

_PLANTS_TO_HALVE = 30  # with so many near a size, its scatter is half as seen and half normal
_LEAST_LOG_SD = -7.0  # which plants of one size would pass, if none of them ever changed
_LARGEST_SURPRISE = 20.0  # in ln(area); a trial step may overshoot, but must not overflow
_WEIGHTS_WITHIN = np.array([1e-3, 1e3])  # of the median, or a few odd sizes could decide the fit


@dataclass
class _AreaRatios(Likelihood):
    """A gamma regression of next area over area, given as logs. `variance` is relative."""

    change: Floats
    variance: Floats

    def first_guess(self) -> list[float]:
        return [0.0]

    def log_likelihood(self, predictors: list[Floats]) -> float:
        surprise = np.minimum(self.change - predictors[0], _LARGEST_SURPRISE)
        return float(np.sum((surprise - np.exp(surprise)) / self.variance))

    def score_and_information(self, predictors: list[Floats]) -> list[tuple[Floats, Floats]]:
        surprise = np.minimum(self.change - predictors[0], _LARGEST_SURPRISE)
        return [(np.expm1(surprise) / self.variance, 1 / self.variance)]


def fit_growth(change: Floats, terms: Floats, rows: pd.DataFrame) -> tuple[RateFit, Floats]:
    """Fit survivors' `change` in ln(area). Return the fit, and its deviates at each knot of size.

    A first fit of the logs finds the scatter at each size. It weights a second, of the ratios.
    """
    by_size = np.ascontiguousarray(terms[:, :SIZE_KNOTS])
    of_logs = fit_rate("growth", Normal(change), terms, rows, spread_columns=by_size)
    spread = of_logs.spread.clip(_LEAST_LOG_SD)
    sd, nearness = np.exp(by_size @ spread), by_size.clip(0, 1)
    ratios = np.exp(
        _deviates((change - of_logs.predicted) / sd, nearness) * np.exp(spread)[:, None]
    )
    variance = (ratios.var(axis=1) / ratios.mean(axis=1) ** 2).clip(1e-8)
    variance = np.exp(by_size @ np.log(variance))
    variance = variance.clip(*np.median(variance) * _WEIGHTS_WITHIN)
    fit = fit_rate("growth", _AreaRatios(change, variance), terms, rows)
    # A mean of logs lies below the log of a mean, by more the wider the scatter is.
    residuals = (change - fit.predicted) / sd
    weighted = by_size / sd[:, None]
    below = np.linalg.solve(weighted.T @ weighted + np.eye(SIZE_KNOTS), weighted.T @ residuals)
    estimate = fit.estimate + np.pad(below, (0, len(fit.estimate) - SIZE_KNOTS))
    fit = replace(fit, estimate=estimate, spread=spread)
    return fit, _deviates(residuals - weighted @ below, nearness)


def _deviates(residuals: Floats, nearness: Floats) -> Floats:
    """Return equally likely residuals, with a row for the plants near each knot of size."""
    rows, normal = [], normal_deviates()
    for weight in nearness.T:
        seen = group_means(residuals, weight, DEVIATES) if weight.any() else normal
        trust = weight.sum() / (weight.sum() + _PLANTS_TO_HALVE)
        rows.append(trust * (seen - seen.mean()) + (1 - trust) * normal)
    return np.array(rows)


def group_means(values: Floats, weights: Floats, groups: int) -> Floats:
    """Return the means of so many groups of equal weight, from the least values to the greatest."""
    order = np.argsort(values, kind="stable")
    weight, total = (np.r_[0, np.cumsum(one[order])] for one in (weights, weights * values))
    edges = np.interp(np.linspace(0, weight[-1], groups + 1), weight, total)
    return np.diff(edges) * groups / weight[-1]
