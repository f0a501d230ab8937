"""How close forecasts came to what was later observed (Gneiting and Raftery 2007)."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from abm.core.arrays import Floats, Mask
from abm.numerics.randomness import Stream

_QUANTILES = np.array([0.5, 0.05, 0.95])
_ROUNDING = 1e-9  # as a share of the observed value
_RESAMPLES = 1000
_FEWEST_YEARS = 3  # for resampling them to mean anything
_NOMINAL = (0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9, 0.95)
_CHANCE_BINS = 10


class ForecastScore(NamedTuple):
    """One forecast's median and 90% interval, and how it fared."""

    median: float
    low: float
    high: float
    crps: float
    error: float  # of the median, without its sign
    inside: bool  # the interval, ends included
    pit: float  # the observation's rank among the members, from 0 to 1


def score(members: Floats, observed: float, tie_break: float = 0.5) -> ForecastScore:
    """Score the members of one forecast.

    The continuous ranked probability score (CRPS) is their mean error, less half their mean
    distance over all n² pairs. A uniform `tie_break` places the observation among the members that
    equal it, so that a true forecast's `pit` is uniform, even for counts.
    """
    ordered, count = np.sort(members).astype(float), len(members)
    ranks, slack = np.arange(count), _ROUNDING * observed
    half_distance = ((2 * ranks + 1 - count) * ordered).sum() / count**2
    crps = np.abs(ordered - observed).mean() - half_distance
    median, low, high = np.interp(_QUANTILES * (count - 1), ranks, ordered)
    below, reached = (ordered < observed - slack).sum(), (ordered <= observed + slack).sum()
    pit = (below + tie_break * (reached - below + 1)) / (count + 1)
    inside = low - slack <= observed <= high + slack
    return ForecastScore(median, low, high, crps, abs(median - observed), inside, pit)


def auc(chances: Floats, alive: Mask) -> float:
    """Return how often a survivor had a better chance than a plant that died. Ties count half."""
    lived, died = int(alive.sum()), int((~alive).sum())
    wins = pd.Series(chances).rank()[alive].sum() - lived * (lived + 1) / 2
    return float(wins / (lived * died)) if lived and died else np.nan


def skill(cases: pd.DataFrame, against: str = "persistence") -> float:
    """Return 1 − CRPS / a benchmark's CRPS, averaged over the cases' species and horizons.

    There is none where the benchmark was perfect.
    """
    groups = cases.groupby(["species", "horizon"]).indices.values()
    own, benchmark = cases["crps"].to_numpy(), cases[f"crps_{against}"].to_numpy()
    ratios = [own[rows].sum() / benchmark[rows].sum() for rows in groups if benchmark[rows].any()]
    return float(1 - np.mean(ratios)) if ratios else np.nan


def skill_bounds(cases: pd.DataFrame) -> tuple[float, float]:
    """Return a 95% interval of `skill`, or NaN where under three years were forecast.

    Cases share their year's weather and their plot's ground, so whole target years and whole plots
    are resampled, each on their own (the pigeonhole bootstrap, Owen 2007).
    """
    year, plot = (pd.factorize(cases[key], sort=True)[0] for key in ("year", "plot"))
    shape = (year.max() + 1, plot.max() + 1)
    if shape[0] < _FEWEST_YEARS:
        return np.nan, np.nan
    random = Stream.at(0, 0, "skill bounds").generator()
    years, plots = (random.multinomial(n, np.full(n, 1 / n), _RESAMPLES) for n in shape)
    crps, ratios = cases[["crps", "crps_persistence"]].to_numpy(), []
    for rows in cases.groupby(["species", "horizon"]).indices.values():
        table = np.zeros((2, *shape))
        table[:, year[rows], plot[rows]] = crps[rows].T
        own, benchmark = np.einsum("kyp,ry,rp->kr", table, years, plots)
        ratios.append(own / np.where(benchmark > 0, benchmark, np.nan))
    low, high = (1 - pd.DataFrame(np.array(ratios)).mean()).quantile([0.025, 0.975])
    return low, high


def score_table(cases: pd.DataFrame) -> pd.DataFrame:
    """Return the mean scores of each method, species, measure and horizon."""
    keys, rows = ["method", "species", "measure", "horizon"], []
    for names, own in cases.groupby(keys):
        means = own["crps"].mean(), skill(own), own["inside"].mean(), own["error"].mean()
        rows.append((*names, len(own), *means, skill(own, "climatology"), *skill_bounds(own)))
    scores = ["crps", "skill", "inside", "mae", "skill_climatology", "skill_low", "skill_high"]
    return pd.DataFrame(rows, columns=[*keys, "cases", *scores])


def survival_table(plants: pd.DataFrame) -> pd.DataFrame:
    """Return the Brier score and AUC of each method, species and horizon."""
    keys, rows = ["method", "species", "horizon"], []
    for names, own in plants.groupby(keys):
        chances, alive = own["chance"].to_numpy(float), own["alive"].to_numpy(bool)
        rows.append((*names, len(own), np.mean((chances - alive) ** 2), auc(chances, alive)))
    return pd.DataFrame(rows, columns=[*keys, "cases", "brier", "auc"])


def calibration_table(cases: pd.DataFrame, plants: pd.DataFrame) -> pd.DataFrame:
    """Return `nominal` shares beside the `actual` ones, over all horizons.

    For cover and plants, they are the shares of outcomes within central intervals, judged by `pit`.
    For the measure "survival", they are the model's mean chance and the share that lived, among
    the plants whose chances fell in the same tenth.
    """
    keys, rows = ["method", "species", "measure"], []
    for names, own in cases.groupby(keys):
        reach = 2 * (own["pit"] - 0.5).abs()
        rows += [(*names, share, (reach <= share).mean(), len(own)) for share in _NOMINAL]
    plants = plants[plants["method"] == "model"]
    bins = (plants["chance"] * _CHANCE_BINS // 1).clip(upper=_CHANCE_BINS - 1)
    for (species, _), own in plants.groupby(["species", bins]):
        shares = own["chance"].mean(), own["alive"].mean()
        rows.append(("model", species, "survival", *shares, len(own)))
    return pd.DataFrame(rows, columns=[*keys, "nominal", "actual", "cases"])
