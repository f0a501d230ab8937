"""Forecasts of years that the fit did not see, scored against what the surveys then found."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cache, partial
from itertools import product

import numpy as np
import pandas as pd

from abm.analysis.forecasting import benchmarks, scores
from abm.analysis.forecasting.blending import model_shares
from abm.analysis.forecasting.ensemble import RESAMPLED, Ensemble, FutureRain, simulate
from abm.analysis.forecasting.fit import SiteFit, fit_site
from abm.analysis.forecasting.totals import observed_totals
from abm.core.errors import ShrublandError, option
from abm.core.notices import note, silenced
from abm.core.wording import counted, spans
from abm.io.censuses.repeated.maps import RepeatedMaps
from abm.numerics.randomness import Stream

Progress = Callable[[int, int], object]
_USUAL_HORIZONS = (1, 3, 5, 10)  # years
_CASE = ["method", "start", "year", "horizon", "plot", "species", "measure", "observed"]
_CASE += [*scores.ForecastScore._fields, "crps_persistence", "crps_climatology"]
_FATE = ["species", "horizon", "alive"]
_NO_FATES = pd.DataFrame(columns=[*_FATE, "method", "chance"])


@dataclass(frozen=True)
class Hindcast:
    """The scores of forecasts from every map since the year `until`, with `fit` made up to it.

    Horizons are in years, cover is a share of the plot, and skill is against persistence.

    Attributes
    ----------
    scores, survival_scores, calibration : DataFrame
        The tables of `abm.analysis.forecasting.scores`.
    cases : DataFrame
        Each forecast of the methods "model" and "pooled", with what was observed, its
        `ForecastScore`, and the CRPS of persistence and climatology.
    """

    scores: pd.DataFrame
    survival_scores: pd.DataFrame
    cases: pd.DataFrame
    calibration: pd.DataFrame
    fit: SiteFit
    until: int
    bounded: pd.DataFrame  # as an ensemble's, averaged over the starts


def usual_horizons(interval: int) -> list[int]:
    """Return 1, 3, 5 and 10 years, each as the nearest whole number of steps."""
    return sorted({max(round(years / interval), 1) * interval for years in _USUAL_HORIZONS})


def run_hindcast(
    maps: RepeatedMaps,
    until: int,
    horizons: Sequence[int] | None,
    members: int,
    seed: int,
    *,
    rain: pd.DataFrame | None = None,
    future: FutureRain = RESAMPLED,
    refit: bool = False,
    progress: Progress | None = None,
) -> Hindcast:
    """Fit the years up to `until`, and score forecasts from each map of that year or later.

    With `refit`, the model and the benchmarks learn from all the years up to each start.
    """
    first = fit_site(maps, until, rain)
    # A species that arrives later is not scored, and may have too few plants to be refitted.
    maps = replace(maps, plants=maps.plants[maps.plants["species"].isin(list(first.species))])
    totals = observed_totals(maps)
    targets = _targets(totals, first, until, horizons)
    reach = targets.groupby("year")["horizon"].max()  # by start; the work is in proportion to it
    fit, judge = first, _Judge(maps, totals, first, seed)
    cases: list[tuple[object, ...]] = []
    plants, bounded = list[pd.DataFrame](), []

    def report(before: int, years: int, done: int, total: int) -> None:
        if progress:
            progress(before * members + years * members * done // total, int(reach.sum()) * members)

    for start, years in zip(reach.index.tolist(), reach.tolist(), strict=True):
        if refit and start > until:
            with silenced():
                fit = fit_site(maps, start, rain)
            judge = _Judge(maps, totals, fit, seed)
        # A later fit may find that the usual interval has changed.
        due = targets[(targets["year"] == start) & (targets["horizon"] % fit.interval == 0)]
        advance = partial(report, int(reach[reach.index < start].sum()), years)
        if len(due):
            steps = int(due["horizon"].max()) // fit.interval
            ensemble = simulate(fit, maps, start, steps, members, seed, future, advance)
            bounded.append(ensemble.bounded)
            cases += judge.totals(ensemble, fit, start, due)
            plants += judge.survival(ensemble, fit.interval, due)
        advance(1, 1)
    every = pd.DataFrame(cases, columns=_CASE)
    fates = pd.concat(plants or [_NO_FATES], ignore_index=True)
    ours = every[every["method"].isin(["model", "pooled"])].reset_index(drop=True)
    tables = scores.score_table(every), scores.survival_table(fates)
    shares = pd.concat(bounded).groupby(["species", "bound"], as_index=False).mean()
    return Hindcast(*tables, ours, scores.calibration_table(ours, fates), first, until, shares)


def _targets(
    totals: pd.DataFrame, fit: SiteFit, until: int, horizons: Sequence[int] | None
) -> pd.DataFrame:
    """Return the totals at each start, paired with those observed at each `horizon`."""
    step, later = fit.interval, totals[totals["year"] >= until]
    asked = sorted(set(horizons or usual_horizons(step)))
    if wrong := [horizon for horizon in asked if horizon % step or horizon < step]:
        raise ShrublandError(
            f"The census moves in steps of {counted(step, 'year')}, so a horizon of {wrong[0]} "
            f"cannot be forecast. Give multiples: {option('horizons', usual_horizons(step))}."
        )
    pairs = {horizon: _paired(later, horizon) for horizon in asked}
    empty = [horizon for horizon in asked if pairs[horizon].empty]
    lacking = f"From {until} on, no plot with a fitted species has surveys"
    if empty == asked:
        lags = range(step, int(totals["year"].max()) - until + 1, step)
        possible = [lag for lag in lags if len(_paired(later, lag))]
        remedy = option("horizons", possible[:4]) if possible else ""
        raise ShrublandError(
            f"{lacking} at a horizon of {spans(asked)}, so there is nothing to score. Give "
            f"{remedy or 'an earlier ' + option('fit_until')}. The years surveyed are "
            f"{spans(totals['year'])}."
        )
    for horizon in empty:
        note(f"{lacking} {counted(horizon, 'year')} apart, so that horizon is left out.")
    return pd.concat([pairs[lag].assign(horizon=lag) for lag in asked if lag not in empty])


def _paired(totals: pd.DataFrame, lag: int) -> pd.DataFrame:
    """Return the totals that have another `lag` years on, as `cover_later` and `plants_later`."""
    later = totals.assign(year=totals["year"] - lag)
    return totals.merge(later, on=["plot", "species", "year"], suffixes=("", "_later"))


class _Judge:
    """Scores ensembles beside the benchmarks that the years of a fit give."""

    def __init__(self, maps: RepeatedMaps, totals: pd.DataFrame, fit: SiteFit, seed: int) -> None:
        cut, self.shares = fit.until, model_shares(fit, maps, seed)
        self.plots, self.observed, self.seed = maps.plots, totals, seed
        self.training = totals[totals["year"] <= cut]
        self.past_fates = cache(partial(benchmarks.fates, maps.until(cut)))
        self.fates = cache(partial(benchmarks.fates, maps))

    def totals(
        self, ensemble: Ensemble, fit: SiteFit, start: int, due: pd.DataFrame
    ) -> Iterator[tuple[object, ...]]:
        """Yield a row of `_CASE` for each method's forecast of each measure of each target."""
        plants, cover = benchmarks.pooled(
            ensemble, self.observed, fit, start, self.seed, self.shares
        )
        model = {"plants": ensemble.plants, "cover": ensemble.cover}
        blend = {"plants": plants, "cover": cover}
        due = due.merge(ensemble.cases[["plot", "species"]].assign(case=range(len(cover))))
        for target_rows in due.groupby(["species", "horizon"]).indices.values():
            targets = due.iloc[target_rows].to_dict("records")
            species, horizon = targets[0]["species"], targets[0]["horizon"]
            training = self.training[self.training["species"] == species]
            changes = benchmarks.past_changes(training, horizon, fit.interval)
            usual = benchmarks.climatology(training, self.plots)
            year, step = start + horizon, horizon // fit.interval - 1
            for target, measure in product(targets, benchmarks.MEASURES):
                plot, observed = target["plot"], target[f"{measure}_later"]
                scale = self.plots[plot].area if measure == "plants" else 1
                forecasts = {
                    "model": model[measure][target["case"], step],
                    "pooled": blend[measure][target["case"], step],
                    "no_change": np.array([target[measure]]),
                    "persistence": benchmarks.persistence(target[measure], changes[measure]),
                    "climatology": usual[measure] * scale,
                }
                ties = Stream.at(self.seed, year, "rank", str(start), plot, species, measure)
                found = {
                    method: scores.score(members, observed, ties.one_uniform())
                    for method, members in forecasts.items()
                }
                rivals = found["persistence"].crps, found["climatology"].crps
                case = start, year, horizon, plot, species, measure, observed
                yield from ((method, *case, *score, *rivals) for method, score in found.items())

    def survival(self, ensemble: Ensemble, step: int, due: pd.DataFrame) -> Iterator[pd.DataFrame]:
        """Yield each method's `chance` for the plants whose fates are known."""
        for horizon in due["horizon"].unique().tolist():
            chances = ensemble.survival[:, horizon // step - 1]
            plants = ensemble.starting[["plant", "year"]].assign(model=chances, horizon=horizon)
            past = {lag: self.past_fates(lag) for lag in range(horizon, 0, -step)}
            for species, own in plants.merge(self.fates(horizon)).groupby("species"):
                training = {lag: one[one["species"] == species] for lag, one in past.items()}
                simple = benchmarks.survival_chances(training, horizon, own["area"].to_numpy())
                yield own.assign(**simple).melt(_FATE, ["model", *simple], "method", "chance")
