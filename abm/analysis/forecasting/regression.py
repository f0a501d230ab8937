"""Regression with normal priors, and with effects of years and plots whose spread is estimated."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from scipy import linalg, sparse

from abm.analysis.fitting.regression.likelihoods import Likelihood
from abm.core.arrays import Floats

_MOST_STEPS, _MOST_HALVINGS = 200, 30
_LONGEST_STEP = 5.0  # of a predictor; a gamma regression that overshoots comes back by 1 a step


class Effects(NamedTuple):
    """Columns whose coefficients are normal about 0. `guess` is their SD if there are very few."""

    columns: slice
    guess: float


@dataclass(frozen=True)
class Regression:
    """The posterior's mode and its curvature there (Laplace's approximation)."""

    estimate: Floats
    covariance: Floats
    effect_sds: Floats
    spread: Floats  # the coefficients of a normal response's ln SD
    predicted: Floats  # each row's linear predictor
    log_likelihood: float


def regress(
    likelihood: Likelihood,
    columns: Any,
    precision: Floats,
    effects: Sequence[Effects] = (),
    offset: Floats | float = 0.0,
    spread_columns: Floats | None = None,
    spread_pull: float = 1.0,
    tolerance: float = 1e-3,
) -> Regression:
    """Fit coefficients by Fisher scoring, in turn with the effects' variances.

    `columns` may be sparse. `precision` is the prior's, for the first so many. `spread_columns` are
    those of a normal response's ln SD, whose rows each add up to 1. `spread_pull` is the precision
    with which each is held to the next, for sizes that few plants have.
    """
    guesses, width = likelihood.first_guess(), columns.shape[1]
    prior = np.zeros((width, width))
    prior[: len(precision), : len(precision)] = precision
    estimate, sds = np.zeros(width), np.array([effect.guess for effect in effects])
    predictors, spread = [np.zeros(columns.shape[0]) + offset], np.empty(0)
    if spread_columns is not None:
        spread = np.full(spread_columns.shape[1], guesses[1])
        predictors.append(spread_columns @ spread)
        smoothing = spread_pull * (steps := np.diff(np.eye(len(spread)), axis=0)).T @ steps
    for _ in range(_MOST_STEPS):
        before = np.r_[estimate, sds, spread]
        for effect, sd in zip(effects, sds, strict=True):
            np.fill_diagonal(prior[effect.columns, effect.columns], sd**-2)
        estimate, curvature = _step(likelihood, predictors, 0, columns, estimate, prior)
        covariance = linalg.cho_solve(linalg.cho_factor(curvature), np.eye(width))
        sds = np.array([_sd(*one, estimate, covariance) for one in zip(effects, sds, strict=True)])
        if spread_columns is not None:
            spread, _ = _step(likelihood, predictors, 1, spread_columns, spread, smoothing)
        likelihood.fit_dispersion(predictors)
        if np.abs(np.r_[estimate, sds, spread] - before).max() < tolerance:
            break
    support = likelihood.log_likelihood(predictors)
    return Regression(estimate, covariance, sds, spread, predictors[0], support)


def _sd(effect: Effects, sd: float, estimate: Floats, covariance: Floats) -> float:
    """Return a better SD of some effects. The guess counts for less, the more of them there are."""
    values, unsure = estimate[effect.columns], covariance.diagonal()[effect.columns]
    freedom, weight = max(np.sum(1 - unsure / sd**2), 0), 2 / len(values)
    return float(np.sqrt((values @ values + weight * effect.guess**2) / (freedom + weight)))


def _step(
    likelihood: Likelihood,
    predictors: list[Floats],
    which: int,
    columns: Any,
    coefficients: Floats,
    prior: Floats,
) -> tuple[Floats, Floats]:
    """Improve `predictors[which]`, and return its coefficients and their precision."""
    score, weight = likelihood.score_and_information(predictors)[which]
    products = columns.T @ (columns * weight[:, None])
    curvature = (products.toarray() if sparse.issparse(products) else products) + prior
    step = np.linalg.solve(curvature, columns.T @ score - prior @ coefficients)
    step /= max(np.abs(columns @ step).max() / _LONGEST_STEP, 1)
    start, change = predictors[which], columns @ step
    to_beat = likelihood.log_likelihood(predictors) - coefficients @ prior @ coefficients / 2
    for halvings in range(_MOST_HALVINGS):
        trial, predictors[which] = coefficients + step / 2**halvings, start + change / 2**halvings
        if likelihood.log_likelihood(predictors) - trial @ prior @ trial / 2 >= to_beat - 1e-9:
            return trial, curvature
    predictors[which] = start
    return coefficients, curvature
