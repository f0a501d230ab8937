"""Polynomial mixed models with a random intercept, averaged by their Akaike weights."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.optimize import minimize_scalar

from abm.analysis.fitting.regression import penalised
from abm.analysis.fitting.regression.likelihoods import Binomial
from abm.analysis.fitting.regression.splines import group_effects
from abm.core.arrays import Floats, Ints

# x is size, and z is standardised crowding.
TERMS = ("1", "x", "z", "z2", "xz", "xz2")
MODELS = ("1", "x", "z", "x+z", "x+z+xz", "z+z2", "x+z+z2", "x+z+z2+xz+xz2")

_WIDEST_SD = 10.0  # of groups: in logits, or in residual standard deviations
_MOST_STEPS = 50


@dataclass(frozen=True)
class MixedModel:
    """A fitted model. `coefficients` has one for each of `TERMS`, zero where the model lacks it."""

    coefficients: Floats
    group_sd: float
    residual_sd: float
    df: int  # parameters estimated
    aic: float


def polynomial(size: Floats, z: Floats) -> Floats:
    """Return a column for each of `TERMS`."""
    return np.column_stack([np.ones(len(size)), size, z, z**2, size * z, size * z**2])


def fit_all(
    response: Floats, columns: Floats, group: Ints, *, binary: bool
) -> dict[str, MixedModel]:
    """Fit, by maximum likelihood, each of `MODELS` whose terms the data can tell apart.

    `columns` comes from `polynomial`. A `binary` response is fitted by logistic regression, and any
    other as normal.
    """
    members = group_effects(group).columns
    grouped, profile_of = members.size > 0, _logistic_profile if binary else _normal_profile
    products, models = penalised.weighted_products(columns, np.ones(len(columns))), {}
    for name in MODELS:
        used = np.isin(TERMS, ["1", *name.split("+")])
        terms = int(used.sum())
        if np.linalg.matrix_rank(products[used][:, used]) < terms or terms + 2 > len(response):
            continue
        coefficients = np.zeros(len(TERMS))
        profile = profile_of(response, columns[:, used], members)
        best = _at_best_group_sd(profile) if grouped else profile(0)
        deviance, coefficients[used], group_sd, residual_sd = best
        df = terms + grouped + (not binary)
        models[name] = MixedModel(coefficients, group_sd, residual_sd, df, deviance + 2 * df)
    return models


def akaike_weights(aics: Floats) -> Floats:
    """Return each model's weight, in proportion to exp(−AIC / 2)."""
    support = np.exp((aics.min() - aics) / 2)
    return support / support.sum()


def averaged(models: dict[str, MixedModel]) -> tuple[Floats, float]:
    """Return the coefficients and the residual standard deviation, averaged by Akaike weight."""
    weights = akaike_weights(np.array([model.aic for model in models.values()]))
    coefficients = weights @ np.array([model.coefficients for model in models.values()])
    return coefficients, float(weights @ [model.residual_sd for model in models.values()])


# The deviance, the coefficients, and the standard deviations of groups and of residuals.
_Outcome = tuple[float, Floats, float, float]
_Profile = Callable[[float], _Outcome]  # the best fit for a given spread among groups


def _at_best_group_sd(profile: _Profile) -> _Outcome:
    """Return the fit at the spread among groups that gives the least deviance."""
    # Searching the square root gives small spreads, which are the usual ones, most of the room.
    best = minimize_scalar(
        lambda root: profile(root**2)[0], bounds=(0, _WIDEST_SD**0.5), options={"xatol": 1e-3}
    )
    return profile(best.x**2)


def _normal_profile(response: Floats, fixed: Floats, members: Floats) -> _Profile:
    """Return the exact fit as a function of the ratio of the groups' sd to the residual sd.

    `fixed` holds the columns of the fixed effects, and `members` a column of 0 and 1 for each
    group.
    """
    rows, width = fixed.shape
    both = np.column_stack([fixed, response])
    products = penalised.weighted_products(both, np.ones(rows))
    sums, counts = np.einsum("ij,ik->jk", members, both), members.sum(axis=0)

    def profile(ratio: float) -> _Outcome:
        inflation = 1 + counts * ratio**2
        within = products - sums.T @ (sums * (ratio**2 / inflation)[:, None])
        coefficients = np.linalg.solve(within[:width, :width], within[:width, width])
        variance = max((within[width, width] - within[width, :width] @ coefficients) / rows, 1e-12)
        deviance = rows * (np.log(2 * np.pi * variance) + 1) + np.log(inflation).sum()
        return deviance, coefficients, ratio * variance**0.5, variance**0.5

    return profile


def _logistic_profile(response: Floats, fixed: Floats, members: Floats) -> _Profile:
    """Return the fit as a function of the groups' sd, in logits.

    The deviance is Laplace's approximation, at the joint mode of coefficients and group effects.
    """
    likelihood, width = Binomial(response, np.ones(len(response))), fixed.shape[1]
    columns = np.hstack([fixed, members])
    prior = penalised.WEAK_PRIOR * fixed.var(axis=0)
    mode = np.zeros(columns.shape[1])

    def profile(sd: float) -> _Outcome:
        nonlocal mode
        strength = 1 / max(sd, 1e-6) ** 2
        penalty = np.r_[prior, np.full(members.shape[1], strength)]
        predictors = [penalised.multiply(columns, mode)]
        for _ in range(_MOST_STEPS):
            before = mode
            mode, precision = penalised.scoring_step(
                likelihood, predictors, 0, columns, mode, penalty
            )
            if np.abs(mode - before).max() < 1e-4:
                break
        deviance = -2 * likelihood.log_likelihood(predictors) + strength * np.sum(mode[width:] ** 2)
        deviance += np.log(precision.diagonal()[width:] / strength).sum()
        return deviance, mode[:width], sd, 0.0

    return profile
