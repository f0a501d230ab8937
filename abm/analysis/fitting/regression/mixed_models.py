"""Polynomial mixed models with a random intercept, averaged by their Akaike weights."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.optimize import minimize_scalar

from abm.analysis.fitting.regression.likelihoods import Binomial
from abm.analysis.fitting.regression.penalised import FAINT_PRIOR, climb, combine, weighted_products
from abm.analysis.fitting.regression.splines import group_effects
from abm.core.arrays import Floats, Ints

# x is size, and z is standardised crowding.
TERMS = ("1", "x", "z", "z2", "xz", "xz2")
MODELS = ("1", "x", "z", "x+z", "x+z+xz", "z+z2", "x+z+z2", "x+z+z2+xz+xz2")

_WIDEST_SD = 10.0  # of groups: in logits, or in residual standard deviations
_MOST_STEPS = 50


@dataclass(frozen=True)
class Mixed:
    """`coefficients` has one for each of `TERMS`, zero where the model lacks it."""

    coefficients: Floats
    group_sd: float
    residual_sd: float
    freedom: int
    aic: float


def polynomial(size: Floats, z: Floats) -> Floats:
    return np.column_stack([np.ones(len(size)), size, z, z**2, size * z, size * z**2])


def fit_all(response: Floats, columns: Floats, group: Ints, *, binary: bool) -> dict[str, Mixed]:
    """Each of `MODELS` whose terms the data can tell apart, by maximum likelihood."""
    members, fit = group_effects(group).fitted, _logistic if binary else _normal
    products, models = weighted_products(columns, np.ones(len(columns))), {}
    for name in MODELS:
        used = np.isin(TERMS, ["1", *name.split("+")])
        if np.linalg.matrix_rank(products[used][:, used]) < used.sum() or (
            used.sum() + 2 > len(response)
        ):
            continue
        coefficients = np.zeros(len(TERMS))
        deviance, coefficients[used], group_sd, residual_sd = _at_best_spread(
            fit(response, columns[:, used], members), grouped=members.size > 0
        )
        freedom = int(used.sum()) + (members.size > 0) + (not binary)
        models[name] = Mixed(coefficients, group_sd, residual_sd, freedom, deviance + 2 * freedom)
    return models


def akaike_weights(aics: Floats) -> Floats:
    support = np.exp((aics.min() - aics) / 2)
    return support / support.sum()


def averaged(models: dict[str, Mixed]) -> tuple[Floats, float]:
    """The coefficients, and the residual standard deviation."""
    weights = akaike_weights(np.array([model.aic for model in models.values()]))
    return (
        weights @ np.array([model.coefficients for model in models.values()]),
        float(weights @ [model.residual_sd for model in models.values()]),
    )


# The deviance, the coefficients, and the standard deviations of groups and of residuals.
_Outcome = tuple[float, Floats, float, float]
_Profile = Callable[[float], _Outcome]


def _at_best_spread(profile: _Profile, *, grouped: bool) -> _Outcome:
    if not grouped:
        return profile(0)
    # Searching the square root gives small spreads, which are the usual ones, most of the room.
    best = minimize_scalar(
        lambda root: profile(root**2)[0], bounds=(0, _WIDEST_SD**0.5), options={"xatol": 1e-3}
    )
    return profile(best.x**2)


def _normal(response: Floats, fixed: Floats, members: Floats) -> _Profile:
    rows, width = fixed.shape
    both = np.column_stack([fixed, response])
    products = weighted_products(both, np.ones(rows))
    sums, counts = np.einsum("ij,ik->jk", members, both), members.sum(axis=0)

    def profile(ratio: float) -> _Outcome:
        inflation = 1 + counts * ratio**2
        within = products - sums.T @ (sums * (ratio**2 / inflation)[:, None])
        coefficients = np.linalg.solve(within[:width, :width], within[:width, width])
        variance = max((within[width, width] - within[width, :width] @ coefficients) / rows, 1e-12)
        deviance = rows * (np.log(2 * np.pi * variance) + 1) + np.log(inflation).sum()
        return deviance, coefficients, ratio * variance**0.5, variance**0.5

    return profile


def _logistic(response: Floats, fixed: Floats, members: Floats) -> _Profile:
    """Laplace's approximation, at the joint mode of coefficients and group effects."""
    likelihood, width = Binomial(response, np.ones(len(response))), fixed.shape[1]
    columns = np.hstack([fixed, members])
    prior = FAINT_PRIOR * fixed.var(axis=0)
    mode = np.zeros(columns.shape[1])

    def profile(sd: float) -> _Outcome:
        nonlocal mode
        strength = 1 / max(sd, 1e-6) ** 2
        penalty = np.r_[prior, np.full(members.shape[1], strength)]
        predictors = [combine(columns, mode)]
        for _ in range(_MOST_STEPS):
            before = mode
            mode, precision = climb(likelihood, predictors, 0, columns, mode, penalty)
            if np.abs(mode - before).max() < 1e-4:
                break
        deviance = -2 * likelihood.log(predictors) + strength * np.sum(mode[width:] ** 2)
        deviance += np.log(precision.diagonal()[width:] / strength).sum()
        return deviance, mode[:width], sd, 0.0

    return profile
