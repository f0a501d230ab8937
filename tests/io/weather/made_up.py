"""Made-up rain whose totals are known, and the means to read it as a user does."""

import re
import shlex
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest

import abm
from abm.core.notices import silenced

CASES = Path(__file__).parents[2] / "fixtures" / "cases"


def daily_rain(seed=1, first="2017-01-01", last="2018-12-31", wet=0.15):
    """Rain in steps of 0.2 mm, on wet days that tend to come in runs."""
    random, days = np.random.default_rng(seed), pd.date_range(first, last, name="date")
    begins = random.random(len(days)) < wet / 1.4
    rainy = begins | (np.roll(begins, 1) & (random.random(len(days)) < 0.45))
    return pd.Series(rainy * np.ceil(random.exponential(25, len(days))) / 5, days, name="rain_mm")


def tips(daily, seed=1):
    """The time of every tip of a bucket of 0.2 mm, each in a minute of its own."""
    random = np.random.default_rng(seed)
    return pd.DatetimeIndex(
        [
            day + pd.Timedelta(minutes=int(minute))
            for day, depth in daily[daily > 0].items()
            for minute in random.integers(1, 800) + random.integers(1, 4, round(depth * 5)).cumsum()
        ],
        name="timestamp",
    )


def logged(daily, step="h", seed=1):
    """The same rain as a logger totals it, at every step of every day."""
    steps = pd.date_range(daily.index[0], daily.index[-1] + pd.Timedelta("1D"), freq=step)[:-1]
    totals = pd.Series(0.2, tips(daily, seed)).resample(step).sum().reindex(steps, fill_value=0)
    return totals.round(1).rename("rain_mm").rename_axis("timestamp")


def read(table, **options):
    """The years of a table, and what was said of it."""
    with silenced():
        result = abm.weather(table, **options)
    return SimpleNamespace(
        years=result.years,
        summary=result.summary,
        warnings=" ".join(n.text for n in result.notices if n.level == "warning"),
        said=" ".join(notice.text for notice in result.notices),
    )


def assert_like(result, daily, columns=("annual_mm", "summer_mm", "winter_mm", "missing_days")):
    """Check a result against that of the tidy daily record."""
    expected = read(daily).years
    for column in ("year", *columns):
        found, wanted = (years[column].astype(float) for years in (result.years, expected))
        assert found.tolist() == pytest.approx(wanted.tolist(), abs=0.01, nan_ok=True), column


def advice(outcome, pattern):
    """The flag and value that a printed message offers, as arguments."""
    offered = re.search(pattern, " ".join(outcome.err.split()))
    assert offered, outcome.err
    return shlex.split(offered[0])
