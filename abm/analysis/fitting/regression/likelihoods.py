"""The distributions that a vital rate's observations may follow."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np
from scipy.optimize import minimize_scalar
from scipy.special import expit, gammaln, logit

from abm.core.arrays import Floats

_LOG_THETA = (-7.0, 10.0)  # from extreme clumping to as good as Poisson
_LARGEST_LOG = 100.0  # a trial step may overshoot, but must not overflow
_LEAST_LOG_SD = -7.0  # a perfect fit would otherwise have an infinite likelihood


class Likelihood(Protocol):
    """Some observations, and the distribution that they are taken to follow.

    `predictors` holds a linear predictor, with a value for each observation, for each parameter of
    the distribution that depends on covariates.
    """

    def first_guess(self) -> list[float]:
        """Return a first guess at each predictor's intercept."""

    def log_likelihood(self, predictors: list[Floats]) -> float:
        """Return the log-likelihood of all the observations."""

    def score_and_information(self, predictors: list[Floats]) -> list[tuple[Floats, Floats]]:
        """Return each observation's score and expected information, for each predictor."""

    def fit_dispersion(self, predictors: list[Floats]) -> int:
        """Estimate the parameters that have no predictor, and return how many there are."""
        return 0


@dataclass
class Binomial(Likelihood):
    """Successes out of trials, with a logit link."""

    successes: Floats
    trials: Floats

    def __post_init__(self) -> None:
        failures = self.trials - self.successes
        ways = gammaln(self.trials + 1) - gammaln(self.successes + 1) - gammaln(failures + 1)
        self._log_ways = float(ways.sum())

    def first_guess(self) -> list[float]:
        return [logit((self.successes.sum() + 0.5) / (self.trials.sum() + 1))]

    def log_likelihood(self, predictors: list[Floats]) -> float:
        (log_odds,) = predictors
        per_trial = np.maximum(log_odds, 0) + np.log1p(np.exp(-np.abs(log_odds)))
        return self._log_ways + float(np.sum(self.successes * log_odds - self.trials * per_trial))

    def score_and_information(self, predictors: list[Floats]) -> list[tuple[Floats, Floats]]:
        chance = expit(predictors[0])
        return [(self.successes - self.trials * chance, self.trials * chance * (1 - chance))]


@dataclass
class NegativeBinomial(Likelihood):
    """Counts, which need not be whole, with a log link and variance mean + mean²/θ."""

    counts: Floats
    theta: float = 1.0
    tolerance: float = 1e-3  # in ln θ

    def __post_init__(self) -> None:
        self._values, self._repeats = np.unique(self.counts, return_counts=True)
        self._log_factorials = float(gammaln(self.counts + 1).sum())

    def first_guess(self) -> list[float]:
        return [np.log(self.counts.mean())]

    def log_likelihood(self, predictors: list[Floats]) -> float:
        return self._log_likelihood_at(predictors[0], self.theta)

    def score_and_information(self, predictors: list[Floats]) -> list[tuple[Floats, Floats]]:
        mean = _capped_exp(predictors[0])
        share = self.theta / (self.theta + mean)
        return [((self.counts - mean) * share, mean * share)]

    def fit_dispersion(self, predictors: list[Floats]) -> int:
        best = minimize_scalar(
            lambda log_theta: -self._log_likelihood_at(predictors[0], np.exp(log_theta)),
            bounds=_LOG_THETA,
            options={"xatol": self.tolerance},
        )
        self.theta = float(np.exp(best.x))
        return 1

    def _log_likelihood_at(self, log_mean: Floats, theta: float) -> float:
        ways = np.sum(self._repeats * (gammaln(self._values + theta) - gammaln(theta)))
        mean = _capped_exp(log_mean)
        rest = self.counts * log_mean - (self.counts + theta) * np.log(theta + mean)
        return float(ways - self._log_factorials + rest.sum() + len(rest) * theta * np.log(theta))


@dataclass
class Normal(Likelihood):
    """Measurements, with one predictor for the mean and one for the log standard deviation."""

    values: Floats

    def first_guess(self) -> list[float]:
        return [self.values.mean(), np.log(self.values.std())]

    def log_likelihood(self, predictors: list[Floats]) -> float:
        mean, log_sd = predictors[0], np.maximum(predictors[1], _LEAST_LOG_SD)
        squares = ((self.values - mean) * np.exp(-log_sd)) ** 2
        return -float(np.sum(squares / 2 + log_sd + np.log(2 * np.pi) / 2))

    def score_and_information(self, predictors: list[Floats]) -> list[tuple[Floats, Floats]]:
        error = self.values - predictors[0]
        precision = np.exp(-2 * np.maximum(predictors[1], _LEAST_LOG_SD))
        of_log_sd = error**2 * precision - 1, np.full(len(error), 2.0)
        return [(error * precision, precision), of_log_sd]


def _capped_exp(logs: Floats) -> Floats:
    return np.exp(np.minimum(logs, _LARGEST_LOG))
