"""Penalised regression, with smoothing by the updates of Wood and Fasiolo (2017)."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from abm.analysis.fitting.regression.likelihoods import Likelihood
from abm.analysis.fitting.regression.splines import Term
from abm.core.arrays import Floats

CAUTION = 1.8  # γ of Drees et al. (2023): how much dearer than usual a degree of freedom is
# A normal prior of sd 30 on each standardised slope keeps separated outcomes finite.
FAINT_PRIOR = 1e-3

_STRENGTHS = (1e-3, 1e8)
_MOST_STEPS, _MOST_HALVINGS = 300, 30
_SETTLED = 2e-3  # change in the log-likelihood and in each penalty's degrees of freedom
_SERIAL_PRODUCT = 2**18  # multiplications below which OpenBLAS keeps to one thread


@dataclass(frozen=True)
class Smooth:
    """A fitted model: one term, with its coefficients, for each of the likelihood's predictors."""

    terms: Sequence[Term]
    coefficients: list[Floats]
    freedom: float
    aic: float
    settled: bool

    def predict(self, size: Floats, crowding: Floats, which: int = 0) -> Floats:
        return combine(self.terms[which].at(size, crowding), self.coefficients[which])


def fit_smooth(likelihood: Likelihood, terms: Sequence[Term]) -> Smooth:
    """Each term begins with its intercept. Scoring steps alternate with smoothing updates."""
    blocks = [_Block(term, start) for term, start in zip(terms, likelihood.start(), strict=True)]
    blocks[0].spread_is_fitted = len(blocks) > 1
    predictors = [combine(block.columns, block.coefficients) for block in blocks]
    before, settled = np.array(np.inf), False
    for _ in range(_MOST_STEPS):
        for which, block in enumerate(blocks):
            block.climb(likelihood, predictors, which)
        others = likelihood.adapt(predictors)
        log = likelihood.log(predictors)
        now = np.concatenate([[log], *(block.smooth() for block in blocks)])
        if settled := bool(np.abs(now - before).max() < _SETTLED):
            break
        before = now
    freedom = others + sum(block.freedom for block in blocks)
    coefficients = [block.coefficients for block in blocks]
    return Smooth(terms, coefficients, freedom, 2 * (freedom - log), settled)


def climb(
    likelihood: Likelihood,
    predictors: list[Floats],
    which: int,
    columns: Floats,
    coefficients: Floats,
    penalty: Floats,
) -> tuple[Floats, Floats]:
    """One scoring step, which updates `predictors`. Gives the coefficients and their precision."""
    score, weight = likelihood.slopes(predictors)[which]
    precision = weighted_products(columns, weight) + np.diag(penalty)
    slope = combine(columns.T, score) - penalty * coefficients
    step = np.asarray(np.linalg.solve(precision, slope), np.float64)
    start, change = predictors[which], combine(columns, step)
    to_beat = likelihood.log(predictors) - penalty @ coefficients**2 / 2
    for halvings in range(_MOST_HALVINGS):
        trial = coefficients + step / 2**halvings
        predictors[which] = start + change / 2**halvings
        if likelihood.log(predictors) - penalty @ trial**2 / 2 >= to_beat - 1e-9:
            return trial, precision
    predictors[which] = start
    return coefficients, precision


def weighted_products(columns: Floats, weight: Floats) -> Floats:
    """XᵀWX, in slices too small for BLAS to share out: its threads stall on a busy machine."""
    rows, width = columns.shape
    each = max(_SERIAL_PRODUCT // width**2, 16)
    whole = rows - rows % each
    weighted = columns * weight[:, None]
    left, right = (part[:whole].reshape(-1, each, width) for part in (weighted, columns))
    return (left.transpose(0, 2, 1) @ right).sum(axis=0) + weighted[whole:].T @ columns[whole:]


def combine(columns: Floats, coefficients: Floats) -> Floats:
    """Xβ, likewise without threads."""
    return np.einsum("ij,j->i", columns, coefficients)


class _Block:
    """The coefficients of one predictor, and the strengths of their penalties."""

    def __init__(self, term: Term, start: float) -> None:
        self.columns, self.penalties = term.fitted, term.penalties
        self.coefficients = np.r_[start, np.zeros(self.columns.shape[1] - 1)]
        self.prior = np.r_[0, np.full(self.columns.shape[1] - 1, FAINT_PRIOR)]
        self.strengths = np.ones(len(self.penalties))
        self.freedom = 0.0
        self.spread_is_fitted = False

    @property
    def penalty(self) -> Floats:
        return self.strengths @ self.penalties + self.prior

    def climb(self, likelihood: Likelihood, predictors: list[Floats], which: int) -> None:
        self.coefficients, self.precision = climb(
            likelihood, predictors, which, self.columns, self.coefficients, self.penalty
        )

    def smooth(self) -> Floats:
        """Update the strengths, and give the degrees of freedom that each penalty left."""
        covariance, penalty = np.linalg.inv(self.precision), self.penalty
        variance = covariance.diagonal()
        self.freedom = float(np.sum(1 - penalty * variance))
        learnt = self.penalties @ (1 / penalty.clip(FAINT_PRIOR) - variance).clip(0)
        freedom = self.strengths * learnt
        roughness = self.penalties @ self.coefficients**2
        cost = freedom
        if self.spread_is_fitted:
            # A closer fit also narrows the spread. The plain update omits that term of the
            # marginal likelihood, and so smooths a small sample too little.
            pull = self.coefficients * (covariance @ (penalty * self.coefficients))
            narrowing = self.strengths * (self.penalties @ pull).clip(0) / len(self.columns)
            cost = freedom + 2 * self.freedom * narrowing
        self.strengths = ((CAUTION * cost + 1e-12) / (roughness + 1e-20)).clip(*_STRENGTHS)
        return freedom
