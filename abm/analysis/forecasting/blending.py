"""How much of a pooled forecast of cover is the model's, learned within the training years."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from abm.analysis.forecasting.benchmarks import EVEN_SHARE, past_changes, persistence
from abm.analysis.forecasting.ensemble import simulate
from abm.analysis.forecasting.fit import FEWEST_STEPS, SiteFit, fit_site
from abm.analysis.forecasting.scores import score
from abm.analysis.forecasting.totals import observed_totals
from abm.core import notices
from abm.core.errors import ShrublandError
from abm.io.censuses.repeated.maps import RepeatedMaps

_BLOCKS, _MEMBERS = 3, 40
_STEPS_AHEAD = 1, 3, 5
_MOST_STARTS = 4  # in a block


def model_shares(fit: SiteFit, maps: RepeatedMaps, seed: int) -> dict[str, float]:
    """Return each species' share of model members, from 0.25 to 0.75; the rest are persistence's.

    Each third of the training years is forecast by a fit to the others. The share that scores best
    there rests on few years, so it is moved halfway back to an even one.
    """
    shares, maps = dict.fromkeys(fit.species, EVEN_SHARE), maps.until(fit.until)
    if fit.steps < FEWEST_STEPS:
        return shares
    years, totals = np.unique(maps.surveys["year"]), observed_totals(maps)
    openings = years[np.isin(years + fit.interval, years)]
    blocks = np.array_split(openings, _BLOCKS)
    rows = [row for starts in blocks for row in _scores(fit, maps, totals, starts.tolist(), seed)]
    table = pd.DataFrame(rows, columns=["species", "model", "persistence", "even"])
    for name, sums in table.groupby("species").sum().iterrows():
        # A mixture's CRPS is a parabola in the share, which these three points fix.
        if (bend := 2 * (sums["model"] + sums["persistence"]) - 4 * sums["even"]) > 0:
            best = np.clip(0.5 + (sums["persistence"] - sums["model"]) / (2 * bend), 0, 1)
            shares[name] = round(float(best + EVEN_SHARE) / 2, 2)
    return shares


def _scores(
    fit: SiteFit, maps: RepeatedMaps, totals: pd.DataFrame, starts: list[int], seed: int
) -> list[tuple[Any, ...]]:
    """Return the species, and the CRPS of model, persistence and both, for a block's forecasts."""
    first, last, surveys = starts[0], starts[-1] + fit.interval, maps.surveys
    hidden = surveys["year"].between(first + 1, last)
    others = replace(maps, surveys=surveys.assign(follows=surveys["follows"] & ~hidden))
    try:
        with notices.silenced():
            refit = fit_site(others, rain=fit.rain and fit.rain.record, like=fit)
    except ShrublandError:  # the other years lack the events of some rate
        return []
    outside = totals[~totals["year"].between(first + 1, last - 1)]
    changes = {
        (name, ahead): past_changes(rows, ahead * fit.interval, fit.interval)["cover"]
        for name, rows in outside.groupby("species")
        for ahead in _STEPS_AHEAD
    }
    cover, rows = totals.set_index(["plot", "species", "year"])["cover"].to_dict(), []
    for start in starts[:: -(-len(starts) // _MOST_STARTS)]:
        steps = [ahead for ahead in _STEPS_AHEAD if start + ahead * fit.interval <= last]
        ensemble = simulate(refit, maps, start, steps[-1], _MEMBERS, seed)
        for case, (plot, name) in enumerate(ensemble.cases.to_numpy()):
            for ahead in steps:
                if (observed := cover.get((plot, name, start + ahead * fit.interval))) is None:
                    continue
                past, model = changes[name, ahead], ensemble.cover[case, ahead - 1]
                evenly = past[((np.arange(_MEMBERS) + 0.5) * len(past) // _MEMBERS).astype(int)]
                simple = persistence(cover[plot, name, start], evenly)
                forecasts = model, simple, np.r_[model, simple]
                rows.append((name, *(score(members, observed).crps for members in forecasts)))
    return rows
