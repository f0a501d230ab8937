"""Penalised regression, with smoothing by the updates of Wood and Fasiolo (2017)."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from abm.analysis.fitting.regression.likelihoods import Likelihood
from abm.analysis.fitting.regression.splines import Term
from abm.core.arrays import Floats

GAMMA = 1.8  # γ of Drees et al. (2023): it inflates the cost of a degree of freedom
# A normal prior of sd 30 on each standardised slope keeps separated outcomes finite.
WEAK_PRIOR = 1e-3

_STRENGTHS = (1e-3, 1e8)  # the range of a smoothing parameter
_MOST_STEPS, _MOST_HALVINGS = 300, 30
_TOLERANCE = 2e-3  # change in the log-likelihood and in each penalty's degrees of freedom
_SERIAL_PRODUCT = 2**18  # multiplications below which OpenBLAS keeps to one thread


@dataclass(frozen=True)
class AdditiveModel:
    """A fitted model: one term, with its coefficients, for each of the likelihood's predictors."""

    terms: Sequence[Term]
    coefficients: list[Floats]
    edf: float  # effective degrees of freedom
    aic: float
    converged: bool

    def predict(self, size: Floats, crowding: Floats, which: int = 0) -> Floats:
        """Return predictor number `which`, on its link scale, at these sizes and crowdings."""
        return multiply(self.terms[which].columns_at(size, crowding), self.coefficients[which])


def fit_smooth(likelihood: Likelihood, terms: Sequence[Term]) -> AdditiveModel:
    """Fit an additive model, given one term for each of the likelihood's predictors.

    Each term's first column must be its intercept. Steps of Fisher scoring alternate with updates
    of the smoothing parameters.
    """
    parts = [_PredictorFit(*pair) for pair in zip(terms, likelihood.first_guess(), strict=True)]
    parts[0].spread_is_fitted = len(parts) > 1  # a second predictor is that of the spread
    predictors = [multiply(part.columns, part.coefficients) for part in parts]
    before, converged = np.array(np.inf), False
    for _ in range(_MOST_STEPS):
        by_penalty = []  # degrees of freedom
        for which, part in enumerate(parts):
            part.coefficients, precision = scoring_step(
                likelihood, predictors, which, part.columns, part.coefficients, part.penalty
            )
            by_penalty.append(part.update_smoothing(precision))
        dispersions = likelihood.fit_dispersion(predictors)
        log_likelihood = likelihood.log_likelihood(predictors)
        now = np.concatenate([[log_likelihood], *by_penalty])
        if converged := bool(np.abs(now - before).max() < _TOLERANCE):
            break
        before = now
    edf = dispersions + sum(part.edf for part in parts)
    coefficients = [part.coefficients for part in parts]
    return AdditiveModel(terms, coefficients, edf, 2 * (edf - log_likelihood), converged)


def scoring_step(
    likelihood: Likelihood,
    predictors: list[Floats],
    which: int,
    columns: Floats,
    coefficients: Floats,
    penalty: Floats,
) -> tuple[Floats, Floats]:
    """Take one step of penalised Fisher scoring, and return the coefficients and their precision.

    The step is halved until it does no harm. It updates `predictors[which]`, which is `columns`
    times `coefficients`. `penalty` is the diagonal of the penalty matrix.
    """
    score, weight = likelihood.score_and_information(predictors)[which]
    precision = weighted_products(columns, weight) + np.diag(penalty)
    gradient = multiply(columns.T, score) - penalty * coefficients
    step = np.asarray(np.linalg.solve(precision, gradient), np.float64)
    start, change = predictors[which], multiply(columns, step)
    to_beat = likelihood.log_likelihood(predictors) - penalty @ coefficients**2 / 2
    for halvings in range(_MOST_HALVINGS):
        trial = coefficients + step / 2**halvings
        predictors[which] = start + change / 2**halvings
        if likelihood.log_likelihood(predictors) - penalty @ trial**2 / 2 >= to_beat - 1e-9:
            return trial, precision
    predictors[which] = start
    return coefficients, precision


def weighted_products(columns: Floats, weight: Floats) -> Floats:
    """Return XᵀWX, in slices too small for BLAS's threads, which stall on a busy machine."""
    rows, width = columns.shape
    slice_rows = max(_SERIAL_PRODUCT // width**2, 16)
    whole = rows - rows % slice_rows
    weighted = columns * weight[:, None]
    left, right = (part[:whole].reshape(-1, slice_rows, width) for part in (weighted, columns))
    return (left.transpose(0, 2, 1) @ right).sum(axis=0) + weighted[whole:].T @ columns[whole:]


def multiply(columns: Floats, coefficients: Floats) -> Floats:
    """Return the matrix product Xβ, without BLAS's threads."""
    return np.einsum("ij,j->i", columns, coefficients)


class _PredictorFit:
    """One predictor's coefficients and smoothing parameters (`strengths`) during a fit."""

    def __init__(self, term: Term, intercept: float) -> None:
        self.columns, self.penalties = term.columns, term.penalties
        self.coefficients = np.r_[intercept, np.zeros(self.columns.shape[1] - 1)]
        self.prior = np.r_[0, np.full(self.columns.shape[1] - 1, WEAK_PRIOR)]
        self.strengths = np.ones(len(self.penalties))
        self.edf = 0.0
        self.spread_is_fitted = False

    @property
    def penalty(self) -> Floats:
        """The diagonal of the whole penalty matrix."""
        return self.strengths @ self.penalties + self.prior

    def update_smoothing(self, precision: Floats) -> Floats:
        """Update `strengths`, and return the degrees of freedom that each penalty had allowed.

        A new strength is γ times those degrees of freedom, divided by the fit's roughness.
        """
        covariance, penalty = np.linalg.inv(precision), self.penalty
        variance = covariance.diagonal()
        self.edf = float(np.sum(1 - penalty * variance))
        variance_removed = self.penalties @ (1 / penalty.clip(WEAK_PRIOR) - variance).clip(0)
        edf = self.strengths * variance_removed
        roughness = self.penalties @ self.coefficients**2
        cost = edf
        if self.spread_is_fitted:
            # A closer fit also narrows the spread. The plain update omits that term of the
            # marginal likelihood, and so smooths a small sample too little.
            pull = self.coefficients * (covariance @ (penalty * self.coefficients))
            narrowing = self.strengths * (self.penalties @ pull).clip(0) / len(self.columns)
            cost = edf + 2 * self.edf * narrowing
        self.strengths = ((GAMMA * cost + 1e-12) / (roughness + 1e-20)).clip(*_STRENGTHS)
        return edf
