"""Simple forecasts that the model should beat, made from the training years alone."""

from collections.abc import Mapping, Sized

import numpy as np
import pandas as pd
from scipy.special import expit

from abm.analysis.fitting.regression.likelihoods import Binomial
from abm.analysis.fitting.regression.penalised import scoring_step
from abm.analysis.forecasting.ensemble import Ensemble
from abm.analysis.forecasting.fit import SiteFit
from abm.core.arrays import Floats, Ints
from abm.io.censuses.repeated.maps import RepeatedMaps
from abm.numerics.randomness import Stream
from abm.space.plot import Plot

MEASURES = ("cover", "plants")
EVEN_SHARE = 0.5
_ENOUGH_PAIRS = 30
_SCORING_STEPS = 15
_WEAK_PRIOR = 1e-4  # a precision, which keeps the regression finite where size parts live from dead


def past_changes(training: pd.DataFrame, horizon: int, interval: int) -> dict[str, Floats]:
    """Return the changes in the root of each measure over `horizon` years, with both signs, sorted.

    `training` has one species' totals. Changes over a shorter lag are stretched by √(horizon/lag),
    as in a random walk. With no pair at any lag, the only change is 0.

    Counts are not scaled by the plots' areas: the root of a Poisson count varies as much on a small
    plot as on a large one, and each forecast starts from its own plot's count.
    """
    plot, year = training["plot"].factorize()[0], training["year"].to_numpy()
    roots = np.full((plot.max() + 1, np.ptp(year) + 1, len(MEASURES)), np.nan)
    roots[plot, year - year.min()] = np.sqrt(training[list(MEASURES)].to_numpy(float))
    by_lag = {lag: roots[:, lag:] - roots[:, :-lag] for lag in range(horizon, 0, -interval)}
    pairs = {lag: change[~np.isnan(change[..., 0])] for lag, change in by_lag.items()}
    lag = _best_lag(pairs)
    both = np.vstack([pairs[lag], -pairs[lag]]) if len(pairs[lag]) else np.zeros((1, len(MEASURES)))
    return dict(zip(MEASURES, np.sort(both.T) * np.sqrt(horizon / lag), strict=True))


def _best_lag(pairs: Mapping[int, Sized]) -> int:
    """Return the longest lag with 30 pairs or, where none has, the lag with the most."""
    return max(pairs, key=lambda lag: (min(len(pairs[lag]), _ENOUGH_PAIRS), lag))


def persistence(value: float, changes: Floats) -> Floats:
    """Return the members of the forecast that a value will change as much as others have."""
    members = np.maximum(np.sqrt(value) + changes, 0) ** 2
    return np.where(changes == 0, value, members)  # which squaring a root may miss by rounding


def climatology(training: pd.DataFrame, plots: Mapping[str, Plot]) -> dict[str, Floats]:
    """Return all of one species' past covers, and all its past counts as plants per m²."""
    areas = np.array([plots[name].area for name in training["plot"]])
    return {"cover": training["cover"].to_numpy(), "plants": training["plants"].to_numpy() / areas}


def pooled(
    ensemble: Ensemble,
    totals: pd.DataFrame,
    fit: SiteFit,
    start: int,
    seed: int,
    cover_shares: Mapping[str, float],
) -> tuple[Ints, Floats]:
    """Return the ensemble's plants and cover, with its later members replaced by persistence's.

    The model keeps half of the counts, and of each species' covers its share in `cover_shares`.
    Persistence's are evenly spread quantiles. A member keeps its quantile from year to year, but
    has another in each plot and species.
    """
    plants, cover = ensemble.plants.copy(), ensemble.cover.copy()
    members = cover.shape[2]
    at_start = totals[totals["year"] == start].set_index(["plot", "species"]).to_dict("index")
    training = totals[totals["year"] <= fit.until]
    changes = {
        (species, year): past_changes(own, year - start, fit.interval)
        for species, own in training.groupby("species")
        for year in ensemble.years
    }
    for case, (plot, species) in enumerate(ensemble.cases[["plot", "species"]].to_numpy()):
        lots = Stream.at(seed, start, "pooled", plot, species).uniform(np.arange(members))
        for measure, share in ("plants", EVEN_SHARE), ("cover", cover_shares[species]):
            kept = round(share * members)
            quantiles = (lots[kept:].argsort().argsort() + 0.5) / max(members - kept, 1)
            for step, year in enumerate(ensemble.years):
                past, now = changes[species, year][measure], at_start[plot, species][measure]
                drawn = persistence(now, past[(quantiles * len(past)).astype(int)])
                if measure == "plants":
                    plants[case, step, kept:] = drawn.round()
                else:
                    cover[case, step, kept:] = drawn.clip(max=1)
    return plants, cover


def fates(maps: RepeatedMaps, horizon: int) -> pd.DataFrame:
    """Return the plants whose fate is known `horizon` years on, and whether they are then `alive`.

    It is known if their plot was surveyed then, and each survey up to it follows the one before.
    A plant that any of those surveys missed is dead, even if it returns.
    """
    surveys = maps.surveys.sort_values(["plot", "year"], ignore_index=True)
    surveys = surveys.assign(survey=surveys.index, chain=(~surveys["follows"]).cumsum())
    plants = maps.plants.merge(surveys, on=["plot", "year"]).sort_values(["plant", "year"])
    spell = (plants.groupby("plant")["survey"].diff() != 1).cumsum()  # of unbroken sightings
    plants["alive"] = plants.groupby(spell)["year"].transform("max") >= plants["year"] + horizon
    known = surveys[["plot", "chain"]].assign(year=surveys["year"] - horizon)
    return plants.merge(known)[["plant", "year", "species", "area", "alive"]]


def survival_chances(
    training: Mapping[int, pd.DataFrame], horizon: int, areas: Floats
) -> dict[str, Floats]:
    """Return plants' chances of surviving by the `training_rate`, and by their `size_alone`.

    `training` has one species' `fates` at each lag up to the horizon. Chances over a shorter lag
    are raised to the power horizon/lag.
    """
    lag = _best_lag(training)
    alive, sizes = training[lag]["alive"].to_numpy(float), np.log(training[lag]["area"].to_numpy())
    columns = np.column_stack([np.ones(len(sizes)), sizes - sizes.mean()])
    likelihood, prior = Binomial(alive, np.ones(len(alive))), np.full(2, _WEAK_PRIOR)
    line, log_odds = np.zeros(2), [np.zeros(len(alive))]
    for _ in range(_SCORING_STEPS):
        line, _precision = scoring_step(likelihood, log_odds, 0, columns, line, prior)
    by_size = expit(line[0] + line[1] * (np.log(areas) - sizes.mean()))
    chances = {"training_rate": np.full(len(areas), alive.mean()), "size_alone": by_size}
    return {method: chance ** (horizon / lag) for method, chance in chances.items()}
