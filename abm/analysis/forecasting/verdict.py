"""How far to trust a site's forecasts, in plain words, from a short hindcast."""

from dataclasses import dataclass
from typing import Any

import pandas as pd

from abm.analysis.forecasting.hindcast import Hindcast, Progress, run_hindcast, usual_horizons
from abm.analysis.forecasting.scores import skill, skill_bounds
from abm.analysis.forecasting.steps import census_steps, usual_interval
from abm.core.errors import ShrublandError
from abm.core.notices import silenced
from abm.core.summaries import json_values
from abm.core.wording import counted, spans
from abm.io.censuses.repeated.maps import RepeatedMaps

_MEMBERS = 100
_FEWEST_FITTED, _FEWEST_IN_ALL = 4, 6  # steps
_OTHER_REASONS = "the earlier surveys are too sparse to fit alone, or the later ones to test on"
_TOO_NARROW = 0.8  # 90% intervals that held less than this
_WORDS = {"cover": "cover", "plants": "counts"}


@dataclass(frozen=True)
class Verdict:
    """Sentences for a land manager, the overall one first, and their figures as JSON values."""

    sentences: list[str]
    summary: dict[str, Any]


def short_hindcast(
    maps: RepeatedMaps,
    until: int | None,
    years: int,
    seed: int,
    *,
    rain: pd.DataFrame | None = None,
    progress: Progress | None = None,
) -> Hindcast | None:
    """Return a quick hindcast of up to `years` ahead, or None if the census allows none.

    It is cut at `until`, or else two thirds through the census's steps.
    """
    if _too_short(maps, until):
        return None
    cut = usual_cut(maps) if until is None else until
    step = usual_interval(maps.until(cut))
    horizons = [min(horizon, max(years // step, 1) * step) for horizon in usual_horizons(step)]
    try:
        with silenced():
            return run_hindcast(maps, cut, horizons, _MEMBERS, seed, rain=rain, progress=progress)
    except ShrublandError:
        return None


def usual_cut(maps: RepeatedMaps) -> int:
    """Return the year that ends two thirds of the census's steps."""
    if len(ends := _step_ends(maps)) < 2:
        raise ShrublandError(
            f"The census has {counted(len(ends), 'step')} in which plants are followed from one "
            "map to the next. A hindcast needs one to fit and one to test: give more censuses."
        )
    return ends[len(ends) * 2 // 3 - 1]


def _step_ends(maps: RepeatedMaps) -> list[int]:
    """Return the years in which a step ends, in order."""
    if maps.surveys["plot"].is_unique:
        return []
    steps = census_steps(maps)
    return sorted(set(steps.cases["year"] + steps.interval))


def _too_short(maps: RepeatedMaps, until: int | None) -> str | None:
    """Return why the census has too few years for a test, if it has."""
    if until is not None and until >= maps.surveys["year"].max():
        return f"no survey follows {until}, the last year of the fit"
    steps = len(_step_ends(maps if until is None else maps.until(until)))
    part, needed = ("", _FEWEST_IN_ALL) if until is None else (f" up to {until}", _FEWEST_FITTED)
    has = f"{counted(steps, 'step')} from one survey to the next where a test needs {needed}"
    return f"the census{part} is too short, with {has}" if steps < needed else None


def verdict_of(
    hindcast: Hindcast | None,
    maps: RepeatedMaps | None = None,
    until: int | None = None,
    uses_rain: bool = False,
) -> Verdict:
    """Say whether the model beat persistence, with skill averaged over species and horizons.

    Given the `maps` and `until` that `short_hindcast` had, a verdict of no test says why.
    `uses_rain` is whether the forecast itself does.
    """
    if hindcast is None:
        reason = (maps and _too_short(maps, until)) or _OTHER_REASONS
        sentence = f"This forecast is untested, so treat it with caution: {reason}."
        return Verdict([sentence], {"tested": False, "reason": reason})
    cases = hindcast.cases
    years, horizons = sorted(set(cases["year"])), sorted(set(cases["horizon"]))
    model, blend = (cases[cases["method"] == method] for method in ("model", "pooled"))
    overall, pooled = _figures(model), _figures(blend)
    species = {name: _figures(own) for name, own in model.groupby("species")}
    ahead = " to ".join([str(horizons[0])] * (len(horizons) > 1) + [counted(horizons[-1], "year")])
    sentences = [
        f"In a test, fitted up to {hindcast.until} and looking {ahead} ahead to the surveys of "
        f"{spans(years)}, "
        f"the model {_outcomes(overall)}. Persistence is the simple forecast that each plot stays "
        "as it is, give or take the changes seen in the past.",
        _intervals(overall),
        _safer(overall, pooled),
        *(f"For {name}, the model {_outcomes(own)}." for name, own in species.items()),
    ]
    if uses_rain and not hindcast.fit.uses_rain:
        sentences.insert(1, "The test had too few years to fit rain, so rain's effect is untested.")
    test = {"tested": True, "fit_until": hindcast.until, "years": years, "horizons": horizons}
    figures = {"model": overall, "pooled": pooled, "species": species}
    return Verdict(sentences, json_values(test | figures))


def _figures(cases: pd.DataFrame) -> dict[str, dict[str, Any]]:
    """Return each measure's skill, its bounds and the share of outcomes inside the intervals."""
    figures = {}
    for measure in _WORDS:
        own = cases[cases["measure"] == measure]
        mean, (low, high) = skill(own), skill_bounds(own)
        figures[measure] = {
            "beats_persistence": mean > 0,
            "could_be_chance": not (low > 0 if mean > 0 else high < 0),
            "skill": mean,
            "skill_low": low,
            "skill_high": high,
            "inside": own["inside"].mean(),
        }
    return figures


def _outcomes(figures: dict[str, dict[str, Any]]) -> str:
    """Word how the model fared against persistence, for both measures."""
    parts: list[str] = []
    for measure, own in figures.items():
        verb, way = ("beat", "smaller") if own["beats_persistence"] else ("did not beat", "larger")
        size = f"{abs(own['skill']):.0%}" if abs(own["skill"]) >= 0.01 else "under 1%"
        doubt = "which could be chance" if own["could_be_chance"] else "unlikely to be chance"
        detail = "it made no error" if pd.isna(own["skill"]) else f"errors {size} {way}, {doubt}"
        parts.append(f"{verb} {'it' if parts else 'persistence'} for {_WORDS[measure]} ({detail})")
    agree = figures["cover"]["beats_persistence"] == figures["plants"]["beats_persistence"]
    return (" and " if agree else " but ").join(parts)


def _intervals(figures: dict[str, dict[str, Any]]) -> str:
    """Word how often the 90% intervals held."""
    narrow = [_WORDS[measure] for measure, own in figures.items() if own["inside"] < _TOO_NARROW]
    return (
        f"The model's 90% intervals held {figures['cover']['inside']:.0%} of the observed covers "
        f"and {figures['plants']['inside']:.0%} of the counts"
        + (f", so they are too narrow for {' and '.join(narrow)}." if narrow else ".")
    )


def _safer(model: dict[str, dict[str, Any]], pooled: dict[str, dict[str, Any]]) -> str:
    """Word whether the pooled forecast did better than the model."""
    better = [word for key, word in _WORDS.items() if pooled[key]["skill"] > model[key]["skill"]]
    found = f"did better than the model for {' and '.join(better)}, and is the safer one there"
    return (
        "The pooled forecast, part model and part persistence, "
        f"{found if better else 'did no better than the model alone'}."
    )
