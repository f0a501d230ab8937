"""From a sweep's runs to the curves of its panels."""

import difflib
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from abm.core.errors import ShrublandError
from abm.experiments.overrides import flattened
from abm.experiments.schema import Panel
from abm.experiments.sweep.design import TREATMENT, Design, cell, positions
from abm.experiments.sweep.tables import CHANCES, Runs, chance_interval, half_width, yearly_means
from abm.viz.responses import Chart, Curve

_MOST_LINES, _MOST_PANELS = 14, 12
_EVENTS = {chance: year for year, chance in CHANCES.items()}


def usual_panels(runs: Runs, headline: str) -> list[Panel]:
    """The yearly course, then the responses to each thing that was varied."""
    course = headline.removeprefix("mean_")
    panels = [Panel(y=course)] if course in runs.yearly else []
    if "target_year" in runs.measures:
        panels += [Panel(y="cover"), Panel(y="target_chance")]
    outcomes = [headline]
    for year, chance in CHANCES.items():
        if year in runs.measures and runs.measures[year].notna().any():
            outcomes.append(chance)
    panels += [Panel(x=key, y=y) for y in outcomes for key in runs.design.keys]
    return panels[:_MOST_PANELS] or [Panel(x="species", y=headline)]


def chart_of(panel: Panel, runs: Runs, years: Path) -> Chart:
    """Each combination of what else was varied has a line; if they are too many, they are
    pooled."""
    design, table = runs.design, runs.table
    shown = runs.errors.isna() & _chosen(panel, runs)
    x_label, y_label = panel.x_label or _plain(panel.x), panel.y_label or _plain(panel.y)
    if panel.x != "year":
        shown &= table[_known(panel.x, list(table))].notna()
    apart = [key for key in (*design.keys, "species") if key not in (panel.x, *design.sampled)]
    if panel.x in runs.measures:  # a result stands in for the key that was swept
        apart = [key for key in apart if key in (TREATMENT, "species")]
    line, names = _lines(runs, shown, apart)
    title = panel.title or _pooling(runs, shown, apart, line)
    if panel.x == "year":
        return Chart(title, x_label, y_label, _courses(panel.y, runs, years, line, names))
    x, categories = _places(panel.x, runs, shown)
    _known(panel.y, [*runs.measures, *(CHANCES[key] for key in CHANCES if key in runs.measures)])
    y = table[_EVENTS[panel.y]].notna() if panel.y in _EVENTS else table[panel.y]
    rows = pd.DataFrame({"x": x, "y": y, "replicate": table["replicate"]}).astype(float)
    curves = [
        _response(name, rows[line == number], panel.y in _EVENTS)
        for number, name in enumerate(names)
    ]
    joined = panel.x not in design.sampled and not (panel.x in runs.measures and _noisy(design))
    return Chart(title, x_label, y_label, curves, categories, joined)


def _noisy(design: Design) -> bool:
    return len(design.seeds) > 1 or bool(design.sampled)


def _response(name: str, rows: pd.DataFrame, is_chance: bool) -> Curve:
    # Pooled runs share their seeds, so only the replicates are independent.
    groups = rows.groupby(["x", "replicate"])["y"].mean().groupby("x")
    mean, half = groups.mean(), half_width(groups.std(), groups.count())
    ends = (
        chance_interval(groups.sum(), groups.count()) if is_chance else (mean - half, mean + half)
    )
    return Curve(name, *(np.asarray(own, float) for own in (mean.index, mean, *ends)))


def _courses(y: str, runs: Runs, years: Path, line: np.ndarray, names: list[str]) -> list[Curve]:
    chances = [CHANCES[key] for key in CHANCES if key in runs.measures and runs.yearly]
    _known(y, [*runs.yearly, *chances])
    means, curves = yearly_means(years, "year" if y in chances else y, line), []
    for number, name in enumerate(names):
        own = means.loc[number]
        pooled = len(np.unique(runs.point[line == number])) > 1
        if y in chances:  # by each year
            when = np.sort(runs.measures[_EVENTS[y]][line == number].dropna().to_numpy(float))
            hits = pd.Series(when.searchsorted(own.index, "right"), own.index)
            low = high = mean = hits / own["count"].max()  # bands this wide would hide the lines
        else:
            mean, half = own["mean"], half_width(own["sd"], own["count"])
            low, high = mean - half, mean + half
        ends = (mean, mean) if pooled else (low, high)
        curves.append(Curve(name, *(np.asarray(part, float) for part in (own.index, mean, *ends))))
    return curves


def _chosen(panel: Panel, runs: Runs) -> pd.Series:
    chosen = pd.Series(True, runs.labels.index)
    for key, wanted in flattened(panel.where).items():
        column = runs.labels[_known(key, list(runs.labels))]
        values = wanted if isinstance(wanted, list) else [wanted]
        chosen &= column.isin([cell(value) for value in values])
    if not chosen.any():
        raise ShrublandError("no run has the values under `where`.")
    return chosen


def _lines(runs: Runs, shown: pd.Series, keys: list[str]) -> tuple[np.ndarray, list[str]]:
    """Each row's line, or -1, and the lines' names."""
    labels = runs.labels[shown]
    keys = [key for key in keys if labels[key].nunique(dropna=False) > 1]
    while keys and len(labels[keys].drop_duplicates()) > _MOST_LINES:
        keys.remove(
            max(keys, key=lambda key: (key not in (TREATMENT, "species"), labels[key].nunique()))
        )
    line = np.full(len(shown), -1)
    if not keys:
        line[shown] = 0
        return line, [""] * bool(len(labels))
    line[shown] = labels.groupby(keys, sort=False, dropna=False).ngroup()
    firsts = labels[keys].drop_duplicates().to_dict("records")
    return line, [
        ", ".join(_named(*own) for own in row.items() if pd.notna(own[1])) for row in firsts
    ]


def _pooling(runs: Runs, shown: pd.Series, keys: list[str], line: np.ndarray) -> str:
    """Names the keys whose values share a line."""
    lines = runs.labels[shown].groupby(line[shown])
    pooled = [key for key in keys if (lines[key].nunique(dropna=False) > 1).any()]
    return f"Mean over {', '.join(key.rpartition('.')[2] for key in pooled)}" * bool(pooled)


def _places(key: str, runs: Runs, shown: pd.Series) -> tuple[pd.Series, list[str]]:
    """Each row's place along the x axis, and the names of the places if they are not numbers."""
    column = runs.table[key]
    if pd.api.types.is_numeric_dtype(column):
        return column, []
    names = list(dict.fromkeys(column[shown]))
    given = {cell(own.labels.get(key)): own.labels.get(key) for own in runs.design.points}
    together = pd.Series("", column.index)
    for groups in (together, runs.labels.get(TREATMENT, together)):  # each may vary another part
        places = pd.Series(np.nan, column.index)
        for _, own in column[shown].groupby(groups[shown]):
            values = list(dict.fromkeys(own))
            if numbers := positions([given.get(name, name) for name in values]):
                places[own.index] = own.map(dict(zip(values, numbers, strict=True))).astype(float)
        if places[shown].notna().all():
            return places, []
    return column.map({name: place for place, name in enumerate(names)}), names


def _named(key: str, value: Any) -> str:
    if key in (TREATMENT, "species"):
        return str(value)
    return f"{key.rpartition('.')[2]} = {f'{value:g}' if isinstance(value, float) else value}"


def _plain(column: str) -> str:
    return column if "." in column else column.replace("_", " ").capitalize()


def _known(column: str, columns: Sequence[str]) -> str:
    if column not in columns:
        near = difflib.get_close_matches(column, columns, n=1, cutoff=0)
        hint = f" Did you mean {near[0]}?" if near else " Give another x."
        raise ShrublandError(f"these runs have no {column} to draw there.{hint}")
    return column
