"""The distributions that a vital rate's observations may follow."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np
from scipy.optimize import minimize_scalar
from scipy.special import expit, gammaln, logit

from abm.core.arrays import Floats

_LOG_THETA = (-7.0, 10.0)  # from extreme clumping to as good as Poisson
_LARGEST_LOG = 100.0  # a trial step may overshoot, but must not overflow
_LEAST_LOG_SD = -7.0


class Likelihood(Protocol):
    """Of observations, given one linear predictor for each of the distribution's parameters."""

    def start(self) -> list[float]:
        """A first guess at each intercept."""

    def log(self, predictors: list[Floats]) -> float: ...

    def slopes(self, predictors: list[Floats]) -> list[tuple[Floats, Floats]]:
        """Each row's score and expected information, for each predictor."""

    def adapt(self, predictors: list[Floats]) -> int:
        """Estimate the parameters that have no predictor, and say how many there are."""
        return 0


@dataclass
class Binomial(Likelihood):
    """With a logit link."""

    successes: Floats
    trials: Floats

    def __post_init__(self) -> None:
        failures = self.trials - self.successes
        self._ways = float(
            np.sum(gammaln(self.trials + 1) - gammaln(self.successes + 1) - gammaln(failures + 1))
        )

    def start(self) -> list[float]:
        return [logit((self.successes.sum() + 0.5) / (self.trials.sum() + 1))]

    def log(self, predictors: list[Floats]) -> float:
        (odds,) = predictors
        per_trial = np.maximum(odds, 0) + np.log1p(np.exp(-np.abs(odds)))
        return self._ways + float(np.sum(self.successes * odds - self.trials * per_trial))

    def slopes(self, predictors: list[Floats]) -> list[tuple[Floats, Floats]]:
        chance = expit(predictors[0])
        return [(self.successes - self.trials * chance, self.trials * chance * (1 - chance))]


@dataclass
class NegativeBinomial(Likelihood):
    """With a log link and variance mean + mean²/θ. Counts need not be whole."""

    counts: Floats
    theta: float = 1.0

    def __post_init__(self) -> None:
        self._values, self._repeats = np.unique(self.counts, return_counts=True)
        self._factorials = float(gammaln(self.counts + 1).sum())

    def start(self) -> list[float]:
        return [np.log(self.counts.mean())]

    def log(self, predictors: list[Floats]) -> float:
        return self._log(predictors[0], self.theta)

    def slopes(self, predictors: list[Floats]) -> list[tuple[Floats, Floats]]:
        mean = _exp(predictors[0])
        share = self.theta / (self.theta + mean)
        return [((self.counts - mean) * share, mean * share)]

    def adapt(self, predictors: list[Floats]) -> int:
        best = minimize_scalar(
            lambda log_theta: -self._log(predictors[0], np.exp(log_theta)),
            bounds=_LOG_THETA,
            options={"xatol": 1e-3},
        )
        self.theta = float(np.exp(best.x))
        return 1

    def _log(self, log_mean: Floats, theta: float) -> float:
        ways = np.sum(self._repeats * (gammaln(self._values + theta) - gammaln(theta)))
        rest = self.counts * log_mean - (self.counts + theta) * np.log(theta + _exp(log_mean))
        return float(ways - self._factorials + rest.sum() + len(rest) * theta * np.log(theta))


@dataclass
class Normal(Likelihood):
    """With one predictor for the mean, and one for the log of the standard deviation."""

    values: Floats

    def start(self) -> list[float]:
        return [self.values.mean(), np.log(self.values.std())]

    def log(self, predictors: list[Floats]) -> float:
        mean, log_sd = predictors[0], np.maximum(predictors[1], _LEAST_LOG_SD)
        squares = ((self.values - mean) * np.exp(-log_sd)) ** 2
        return -float(np.sum(squares / 2 + log_sd + np.log(2 * np.pi) / 2))

    def slopes(self, predictors: list[Floats]) -> list[tuple[Floats, Floats]]:
        error = self.values - predictors[0]
        precision = np.exp(-2 * np.maximum(predictors[1], _LEAST_LOG_SD))
        return [
            (error * precision, precision),
            (error**2 * precision - 1, np.full(len(error), 2.0)),
        ]


def _exp(logs: Floats) -> Floats:
    return np.exp(np.minimum(logs, _LARGEST_LOG))
