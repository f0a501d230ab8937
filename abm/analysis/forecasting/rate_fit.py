"""One rate of one species, fitted with its priors and its effects of plots and years."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy import sparse

from abm.analysis.fitting.regression.likelihoods import Likelihood
from abm.analysis.forecasting.regression import Effects, Regression, regress
from abm.core.arrays import Floats
from abm.numerics.randomness import Stream
from abm.processes.census.coefficients import square_root
from abm.processes.census.terms import PLANT_TERMS, RECRUIT_TERMS, SIZE_KNOTS


class Priors(NamedTuple):
    """A rate's terms, and the SDs that are assumed before the data are seen."""

    terms: dict[str, int]
    value: float  # of an intercept, or the value at a size
    slope: float  # on crowding or cover
    rain: float
    plot: float  # guesses at the SDs of effects, which matter only if there are few of them
    year: float


PRIORS = {
    "survival": Priors(PLANT_TERMS, value=5, slope=5, rain=0.3, plot=0.3, year=0.5),
    "growth": Priors(PLANT_TERMS, value=5, slope=2.5, rain=0.15, plot=0.1, year=0.2),
    "recruitment": Priors(RECRUIT_TERMS, value=20, slope=1, rain=0.3, plot=0.5, year=0.7),
}
_BEND_SD = 1.5  # of the change in slope at a knot of size


@dataclass(frozen=True)
class RateFit:
    """The joint posterior of a rate's coefficients, followed by the effects of its `plots`."""

    terms: dict[str, int]
    plots: list[str]
    estimate: Floats
    covariance: Floats
    plot_sd: float
    year_effects: pd.DataFrame  # a row for each year, and a column for each size that has them
    year_sd: Floats
    spread: Floats  # growth's ln SD at each knot of size
    predicted: Floats  # for each row that was fitted

    @property
    def width(self) -> int:
        """The number of coefficients that all plots share."""
        return len(self.estimate) - len(self.plots)

    def on_plot(self, plot: str | None) -> tuple[Floats, Floats]:
        """Return the mean and covariance of one plot's coefficients, its own effect last."""
        rows = [
            *range(self.width),
            self.width + self.plots.index(plot) if plot in self.plots else 0,
        ]
        mean, covariance = self.estimate[rows], self.covariance[np.ix_(rows, rows)]
        if plot not in self.plots:
            mean[-1] = covariance[-1] = covariance[:, -1] = 0
            covariance[-1, -1] = self.plot_sd**2
        return mean, covariance

    def draws(
        self, plots: list[str], widening: Floats, seed: int, *purpose: str
    ) -> dict[str, Floats]:
        """Return each plot's coefficients, a row for each member. They differ only in the last.

        Their errors come mostly from the years' effects, so each member's `widening` of those
        applies here too, which makes the draws Student's t.
        """
        members = len(widening)
        random = Stream.at(seed, 0, *purpose).generator()
        normal = random.standard_normal((members, len(self.estimate)))
        drawn = self.estimate + widening[:, None] * normal @ square_root(self.covariance)
        effects = dict(zip(self.plots, drawn[:, self.width :].T, strict=True))
        for new in set(plots) - effects.keys():
            effects[new] = self.plot_sd * Stream.at(seed, 0, *purpose, new).normal(
                np.arange(members)
            )
        return {plot: np.column_stack([drawn[:, : self.width], effects[plot]]) for plot in plots}

    def keys(self, vector: Floats) -> dict[str, Any]:
        """Return one plot's coefficients by their keys in a scenario."""
        parts = np.split(vector, np.cumsum([*self.terms.values()])[:-1])
        return {
            name: part.tolist() if len(part) > 1 else part[0].item()
            for name, part in zip(self.terms, parts, strict=True)
        }


def fit_rate(
    rate: str,
    likelihood: Likelihood,
    terms: Floats,
    rows: pd.DataFrame,
    offset: Floats | float = 0,
    spread_columns: Floats | None = None,
) -> RateFit:
    """Fit a rate to its `terms`, given the `plot` and `year` of each of their `rows`."""
    priors = PRIORS[rate]
    width = sum(priors.terms.values()) - 1  # without the plot's
    (plot, plots), (year, years) = (pd.factorize(rows[by], sort=True) for by in ("plot", "year"))
    blocks, effects = [sparse.csr_array(terms[:, :width])], list[Effects]()
    for weights in terms[:, width:].T:
        level, guess = (year, priors.year) if effects else (plot, priors.plot)
        start = sum(block.shape[1] for block in blocks)
        blocks.append(sparse.csr_array((weights, (np.arange(len(level)), level))))
        effects.append(Effects(slice(start, start + blocks[-1].shape[1]), guess))
    columns = sparse.csr_array(sparse.hstack(blocks))
    columns.eliminate_zeros()
    found = regress(likelihood, columns, _precision(priors), effects, offset, spread_columns)
    kept = slice(width + len(plots))
    # A term that is 0 throughout, as rain is when it is off, has no coefficient to be unsure of.
    used = np.r_[terms[:, :width].any(axis=0), np.ones(len(plots), bool)]
    used[:SIZE_KNOTS] |= "size" in priors.terms
    by_year = np.column_stack([found.estimate[effect.columns] for effect in effects[1:]])
    return RateFit(
        priors.terms,
        list(plots),
        found.estimate[kept],
        found.covariance[kept, kept] * np.outer(used, used),
        found.effect_sds[0],
        pd.DataFrame(by_year, years),
        found.effect_sds[1:],
        found.spread,
        found.predicted,
    )


def fit_without_effects(
    rate: str, likelihood: Likelihood, terms: Floats, spread_columns: Floats | None = None
) -> Regression:
    """Fit a rate quickly, to compare ways of measuring crowding."""
    precision = _precision(PRIORS[rate])
    columns = np.ascontiguousarray(terms[:, : len(precision)])
    return regress(likelihood, columns, precision, (), 0, spread_columns, tolerance=0.01)


def _precision(priors: Priors) -> Floats:
    """Return the prior precision of a rate's coefficients, the plot's aside."""
    sd_of = {"size": priors.value, "intercept": priors.value}
    sd_of |= {"rain": priors.rain, "earlier_rain": priors.rain}
    sds = np.repeat(
        [sd_of.get(name, priors.slope) for name in priors.terms], [*priors.terms.values()]
    )
    precision = np.diag(sds[:-1].astype(float) ** -2)
    if "size" in priors.terms:
        bends = np.diff(np.eye(SIZE_KNOTS), 2, axis=0) / _BEND_SD
        precision[:SIZE_KNOTS, :SIZE_KNOTS] += bends.T @ bends
    return precision
