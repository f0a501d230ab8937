"""The numbers of the page's charts: series through the years, and classes in the year shown.

A chart has a `title`, and points that each run `from` one year or size `to` another. Each of its
`series` has a value, or None, at each point. web/chart.js draws it.
"""

import math
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import pandas as pd

from abm.browser.chart_series import Series, classed_series, yearly_series
from abm.browser.scene import Scene
from abm.core.arrays import Floats, Ints
from abm.viz import style

Chart = dict[str, Any]

_MOST_YEARS = 250  # a longer run is drawn as means of several years
_MOST_CLASSES = 30
_FIGURES = 5  # of a fraction that is sent; a whole number keeps all of its own


def charts(scenes: Sequence[Scene], records: Sequence[pd.DataFrame]) -> list[Chart]:
    """Return the charts of the current run and any kept one, the most telling first.

    `records` has each scene's whole table of years, which may go beyond the scene's year.
    """
    return [*_through_years(scenes, records), *_in_classes(scenes)]


def _through_years(scenes: Sequence[Scene], records: Sequence[pd.DataFrame]) -> Iterator[Chart]:
    last_years = [int(record["year"].iloc[-1]) for record in records]
    span = _round_step(max(*last_years, 1) / _MOST_YEARS)
    # Year 0 stays alone, and a point ends with each run, so a mean is of all the years it names.
    ends = np.union1d(np.arange(0, max(last_years), int(max(span, 1))), last_years)
    starts = np.append(0, ends[:-1] + 1)
    by_title: dict[str, list[dict[str, Any]]] = {}
    for kept, (scene, record) in enumerate(zip(scenes, records, strict=True)):
        for title, series in yearly_series(scene, record):
            means = series._replace(values=_means(series.values, starts))
            by_title.setdefault(title, []).append(_sent(means, bool(kept)))
    shared = {"axis": "Year", "from": starts.tolist(), "to": ends.tolist()}
    shared |= _calendars(scenes, records, ends)
    return ({"title": title, "series": series, **shared} for title, series in by_title.items())


def _means(yearly: Floats, starts: Ints) -> Floats:
    """Return the mean of the known values from each start to the next, or NaN if there are none."""
    known, within = np.isfinite(yearly), starts[starts < len(yearly)]
    with np.errstate(invalid="ignore", over="ignore"):
        means = np.add.reduceat(np.where(known, yearly, 0), within) / np.add.reduceat(known, within)
    return np.append(means, np.full(len(starts) - len(within), np.nan))


def _calendars(scenes: Sequence[Scene], records: Sequence[pd.DataFrame], ends: Ints) -> Chart:
    """Return each run's year of recorded weather at each point.

    `inOrderUntil` is the last year in which the current run still replays its record.
    """
    calendars: list[list[float | None]] = []
    in_order_until = 0
    for scene, record in zip(scenes, records, strict=True):
        calendar = np.full(ends[-1] + 1, np.nan)
        if "record_year" in record:
            used = record["record_year"].iloc[:: len(scene.scenario.species)]
            calendar[: len(used)] = used.to_numpy(float, na_value=np.nan)
        if not calendars and getattr(scene.scenario.climate, "order", None) == "replay":
            in_order_until = 1 + int(np.cumprod(np.diff(calendar[1:]) > 0).sum())
        calendars.append(_listed(calendar[ends]))
    return {"calendars": calendars, "inOrderUntil": in_order_until}


def _in_classes(scenes: Sequence[Scene]) -> Iterator[Chart]:
    """Stack the current run's series in bars, and give the kept run's total as an outline."""
    classed = [classed_series(scene) for scene in scenes]
    for title, axis in dict.fromkeys(key for of_run in classed for key in of_run):
        runs = [of_run.get((title, axis)) for of_run in classed]
        most = max(run.values.max(initial=0) for run in runs if run)
        whole = all(run.values.dtype.kind in "iu" for run in runs if run)
        most = max(most, 5) if whole else most or 1
        width = _round_step(max(most / _MOST_CLASSES, 1 if whole else 1e-9))
        edges: Floats = (width * np.arange(int(most / width) + 3.0)).round(12)
        edges = edges[: edges.searchsorted(most, "right") + 1]
        series = []
        for kept, (scene, run) in enumerate(zip(scenes, runs, strict=True)):
            stack = run.counted(edges) if run else []
            if kept and stack:
                name = "All" if scene.year == scenes[0].year else f"All in year {scene.year:,}"
                stack = [Series(name, style.INK, np.sum([one.values for one in stack], axis=0))]
            series += [_sent(one, bool(kept)) for one in stack]
        points = {"from": edges[:-1].tolist(), "to": (edges[1:] - whole).tolist(), "step": width}
        title = f"{title} in year {scenes[0].year:,}"
        yield {"title": title, "axis": axis, "series": series, **points}


def _round_step(least: float) -> float:
    """Return the first of 1, 2, 5, 10 and their like that is no less than `least`."""
    power = 10.0 ** np.floor(np.log10(least))
    return float(next(step * power for step in (1, 2, 5, 10, 20) if step * power >= least))


def _sent(series: Series, kept: bool) -> dict[str, Any]:
    values = _listed(series.values)
    return {"name": series.name, "colour": series.colour, "kept": kept, "values": values}


def _listed(values: Floats) -> list[float | None]:
    """Return numbers that are short in JSON, with None for those that it cannot hold."""
    with np.errstate(divide="ignore", invalid="ignore"):
        scale = 10 ** np.clip(_FIGURES - 1 - np.floor(np.log10(np.abs(values))), 0, 300)
        rounded = np.round(values * scale) / scale
    return [value if math.isfinite(value) else None for value in rounded.tolist()]
