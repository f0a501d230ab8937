"""A sweep's figure: from its runs to the curves of each panel."""

import difflib
import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from abm.core import notices
from abm.core.errors import ShrublandError
from abm.experiments.measures import CHANCES
from abm.experiments.overrides import flattened
from abm.experiments.schema import MAX_PANELS, Experiment, Panel
from abm.experiments.sweep.contrasts import Contrasts
from abm.experiments.sweep.design import TREATMENT, as_cell
from abm.experiments.sweep.tables import SweepRuns, chance_interval, mean_interval, yearly_means
from abm.experiments.sweep.wording import NAMED_KEYS, labels_in_words
from abm.viz.responses import POOLED, Chart, Response, draw_charts

_MOST_LINES, _MOST_COVER_PANELS = 14, 5
_YEAR_OF = {chance: year for year, chance in CHANCES.items()}
_PLAIN_WORDS = {
    "target_chance": "Chance of reaching the target",
    "target_year": "Year in which the target is reached",
    "extinction_risk": "Chance of dying out",
    "cv_plants": "Variation in the number of plants (CV)",
    "max_cover": "Greatest cover",
}


def draw_sweep(
    experiment: Experiment,
    runs: SweepRuns,
    contrasts: Contrasts | None,
    headline: str,
    years: Path,
    ax: Axes | None = None,
) -> Axes:
    """Draw the experiment's own panels, or else the usual ones for the measure `headline`."""
    charts, target = [], experiment.target_cover
    for number, panel in enumerate(experiment.figure, 1):
        try:
            charts.append(_chart(panel, runs, years, target))
        except ShrublandError as error:
            notices.warn(f"Panel {number} of [[figure]] is left out: {error.marked}")
    if not charts:
        panels = _cover_panels(runs) if contrasts else _usual_panels(runs, headline)
        charts = [_chart(panel, runs, years, target) for panel in panels]
        if contrasts:
            charts.append(_gains(runs, contrasts, "final_cover" if panels else headline))
    return draw_charts(charts, ax)


def _cover_panels(runs: SweepRuns) -> list[Panel]:
    """Return panels of cover through time, one for each set of swept values if those are few."""
    if "cover" not in runs.yearly_columns:
        return []
    varied = runs.labels[[*runs.design.keys, "species"]]
    varied = varied.drop(columns=[TREATMENT, *runs.design.sampled])
    varied = varied.loc[:, varied.notna().all() & (varied.nunique() > 1)].drop_duplicates()
    settings = varied.to_dict("records") if 1 < len(varied) <= _MOST_COVER_PANELS else []
    titles = [labels_in_words(setting, runs.design.keys) for setting in settings]
    panels = zip(titles, settings, strict=True)
    return [Panel(y="cover", title=title, where=at) for title, at in panels] or [Panel(y="cover")]


def _gains(runs: SweepRuns, contrasts: Contrasts, measure: str) -> Chart:
    """Return the chart of each treatment's difference from the control, with its interval."""
    rows = contrasts.table[contrasts.table["measure"] == measure]
    x, names = pd.factorize(rows[TREATMENT])
    keys = [key for key in (*runs.design.keys[1:], "species") if rows[key].nunique(False) > 1]
    rows = rows.assign(x=x, words=[labels_in_words(rows.loc[at, keys], keys) for at in rows.index])
    if rows["words"].nunique() > _MOST_LINES:  # too many to name, so they stand side by side
        rows = rows.assign(
            x=x + 0.6 * (rows.groupby("x")["x"].rank("first", pct=True) - 0.5), words=""
        )
    curves = [
        _curve(str(name), part["difference"], part["low"], part["high"])
        for name, part in rows.set_index("x").groupby("words", sort=False)
    ]
    is_cover = measure == "final_cover"
    label = "Final cover gained (points)" if is_cover else f"{_axis_label(measure)}, difference"
    chart = Chart("Gain over the control, with 95% intervals", "", label, curves, list(names))
    chart = replace(chart, level=0, percent="" if is_cover else None)
    return replace(chart, category_colours=list(map(_treatments(runs).index, names)))


def _treatments(runs: SweepRuns) -> list[str]:
    """Return the treatments, in the order of their colours."""
    return list(runs.labels[TREATMENT].unique()) if TREATMENT in runs.labels else []


def _in_colours(runs: SweepRuns, line: np.ndarray, curves: list[Response]) -> list[Response]:
    """Return the curves in their treatments' colours, and in a style for the other values."""
    if len(treatments := _treatments(runs)) < 2:
        return curves
    coloured, styles = [], dict[str, int]()
    for number, curve in enumerate(curves):
        first, *others = runs.labels[TREATMENT][line == number].unique()
        rest = "" if curve.name == first else curve.name.removeprefix(f"{first}, ")
        colour = POOLED if others else treatments.index(first)
        coloured.append(replace(curve, colour=colour, style=styles.setdefault(rest, len(styles))))
    return coloured


def _usual_panels(runs: SweepRuns, headline: str) -> list[Panel]:
    """Return panels of the yearly course, then of the response to each key that was varied."""
    course = headline.removeprefix("mean_")
    panels = [Panel(y=course)] if course in runs.yearly_columns else []
    if "target_year" in runs.measures:
        panels += [Panel(y="cover"), Panel(y="target_chance")]
    chances = [name for name in _chances(runs) if runs.measures[_YEAR_OF[name]].notna().any()]
    panels += [Panel(x=key, y=y) for y in (headline, *chances) for key in runs.design.keys]
    return panels[:MAX_PANELS] or [Panel(x="species", y=headline)]


def _chart(panel: Panel, runs: SweepRuns, years: Path, target: float | None) -> Chart:
    """Return a panel's chart, with a line for each combination of the other keys that vary."""
    design, table = runs.design, runs.table
    shown = runs.errors.isna() & _rows_chosen(panel, runs)
    x_label, y_label = panel.x_label or _axis_label(panel.x), panel.y_label or _axis_label(panel.y)
    if panel.x != "year":
        shown &= table[_known(panel.x, list(table))].notna()
    keys = [key for key in (*design.keys, "species") if key not in (panel.x, *design.sampled)]
    if panel.x in runs.measures:  # a result stands in for the key that was swept
        keys = [key for key in keys if key in NAMED_KEYS]
    line, names = _lines(runs, shown, keys)
    title = panel.title or _pooling_title(runs, shown, keys, line)
    chart = Chart(title, x_label, y_label, [])
    if panel.y in ("cover", "mean_cover", "final_cover", "max_cover"):
        chart = replace(chart, level=target, percent="%")
    if panel.x == "year":
        curves = list(_courses(panel.y, runs, years, line, names))
        return replace(chart, curves=_in_colours(runs, line, curves))
    x, categories = _x_values(panel.x, runs, shown)
    is_chance = _known(panel.y, [*runs.measures, *_chances(runs)]) in _YEAR_OF
    y = table[_YEAR_OF[panel.y]].notna() if is_chance else table[panel.y]
    rows = pd.DataFrame({"x": x, "y": y, "replicate": table["replicate"]}).astype(float)
    curves = [_response(name, rows[line == number], panel.y) for number, name in enumerate(names)]
    noisy = len(design.seeds) > 1 or bool(design.sampled)
    scattered = panel.x in design.sampled or (panel.x in runs.measures and noisy)
    if panel.x == TREATMENT:
        chart = replace(chart, category_colours=list(map(_treatments(runs).index, categories)))
    curves = _in_colours(runs, line, curves)
    return replace(chart, curves=curves, categories=categories, joined=not scattered)


def _chances(runs: SweepRuns) -> list[str]:
    return [chance for year, chance in CHANCES.items() if year in runs.measures]


def _response(name: str, rows: pd.DataFrame, measure: str) -> Response:
    """Return the mean of y at each x, with its 95% interval."""
    # Pooled runs share their seeds, so only the replicates are independent.
    groups = rows.groupby(["x", "replicate"])["y"].mean().groupby("x")
    mean, count = groups.mean(), groups.count()
    if measure in _YEAR_OF:
        return _curve(name, mean, *chance_interval(groups.sum(), count))
    return _curve(name, mean, *mean_interval(measure, mean, groups.std(), count))


def _courses(
    y: str, runs: SweepRuns, years: Path, line: np.ndarray, names: list[str]
) -> Iterator[Response]:
    """Yield each line's mean of y against the year, or its chance of an event by each year."""
    choices = [*runs.yearly_columns, *_chances(runs)] if runs.yearly_columns else []
    is_chance = _known(y, choices) in _YEAR_OF
    means = yearly_means(years, "year" if is_chance else y, line)
    for number, name in enumerate(names):
        yearly, rows = means.loc[number], line == number
        mean = yearly["mean"]
        if is_chance:
            when = np.sort(runs.measures[_YEAR_OF[y]][rows].dropna().to_numpy(float))
            mean = pd.Series(when.searchsorted(mean.index, "right"), mean.index)
            mean = mean / yearly["count"].max()
        # A chance's band would hide the lines, and pooled runs are not independent.
        if is_chance or len(np.unique(runs.point[rows])) > 1:
            yield _curve(name, mean, mean, mean)
        else:
            yield _curve(name, mean, *mean_interval(y, mean, yearly["sd"], yearly["count"]))


def _curve(name: str, mean: pd.Series, low: pd.Series, high: pd.Series) -> Response:
    x, y, lower, upper = (np.asarray(part, float) for part in (mean.index, mean, low, high))
    return Response(name, x, y, lower, upper)


def _rows_chosen(panel: Panel, runs: SweepRuns) -> pd.Series:
    """Return which rows have the values that the panel's `where` asks for."""
    chosen = pd.Series(True, runs.labels.index)
    for key, wanted in flattened(panel.where).items():
        column = runs.labels[_known(key, list(runs.labels))]
        values = wanted if isinstance(wanted, list) else [wanted]
        chosen &= column.isin([as_cell(value) for value in values])
    if not chosen.any():
        raise ShrublandError("no run has the values under `where`.")
    return chosen


def _lines(runs: SweepRuns, shown: pd.Series, keys: list[str]) -> tuple[np.ndarray, list[str]]:
    """Return the number of each row's line, or -1 if it is not shown, and the lines' names.

    While the lines are too many, the key with the most values is pooled.
    """
    labels = runs.labels[shown]
    keys = [key for key in keys if labels[key].nunique(dropna=False) > 1]
    while keys and len(labels[keys].drop_duplicates()) > _MOST_LINES:
        keys.remove(max(keys, key=lambda key: (key not in NAMED_KEYS, labels[key].nunique())))
    line = np.full(len(shown), -1)
    if not keys:
        line[shown] = 0
        return line, [""] if len(labels) else []
    line[shown] = labels.groupby(keys, sort=False, dropna=False).ngroup()
    rows = labels[keys].drop_duplicates().to_dict("records")
    return line, [labels_in_words(row, keys, parts=1) for row in rows]


def _pooling_title(runs: SweepRuns, shown: pd.Series, keys: list[str], line: np.ndarray) -> str:
    """Return a title that names the keys whose values share a line, if any do."""
    lines = runs.labels[shown].groupby(line[shown])
    pooled = [key for key in keys if (lines[key].nunique(dropna=False) > 1).any()]
    return f"Mean over {', '.join(key.rpartition('.')[2] for key in pooled)}" if pooled else ""


def _x_values(key: str, runs: SweepRuns, shown: pd.Series) -> tuple[pd.Series, list[str]]:
    """Return each row's place on the x axis, and the places' names if they are not numbers."""
    column = runs.table[key]
    if pd.api.types.is_numeric_dtype(column):
        return column, []
    swept = {as_cell(point.labels.get(key)): point.labels.get(key) for point in runs.design.points}
    together = pd.Series("", column.index)
    for groups in (together, runs.labels.get(TREATMENT, together)):  # each may vary another part
        places = pd.Series(np.nan, column.index)
        for _, group in column[shown].groupby(groups[shown]):
            cells = list(dict.fromkeys(group))
            if numbers := _varying_number([swept.get(cell, cell) for cell in cells]):
                place_of = dict(zip(cells, numbers, strict=True))
                places[group.index] = group.map(place_of).astype(float)
        if places[shown].notna().all():
            return places, []
    names = list(dict.fromkeys(column[shown]))
    return column.map({name: place for place, name in enumerate(names)}), names


def _varying_number(values: Sequence[Any]) -> list[float] | None:
    """Return the one number that tells lists or tables apart, as X does in [0.02, X, X]."""
    leaves = [list(_leaves(value)) for value in values]
    if len(set(map(len, leaves))) != 1:
        return None
    columns = set(zip(*leaves, strict=True))
    found = {column for column in columns if len(set(column)) > 1} or columns
    if len(found) != 1 or not all(type(leaf) in (int, float) for leaf in next(iter(found))):
        return None
    return list(map(float, found.pop()))


def _leaves(value: Any) -> Iterator[Any]:
    if isinstance(value, dict | list):
        for item in value.values() if isinstance(value, dict) else value:
            yield from _leaves(item)
    else:
        yield value


def _axis_label(column: str) -> str:
    """Return a column in plain words. A swept key is named without its table of species."""
    words = re.sub(r"^(species|events|zones|processes)\.", "", column).replace(".", ": ")
    words = re.sub("_mm$", " (mm)", words).replace("_", " ")
    return _PLAIN_WORDS.get(column, words[:1].upper() + words[1:])


def _known(column: str, columns: Sequence[str]) -> str:
    """Return `column`, or refuse it if it is not among `columns`."""
    if column not in columns:
        near = difflib.get_close_matches(column, columns, n=1, cutoff=0)
        hint = f" Did you mean {near[0]}?" if near else " Give another x."
        raise ShrublandError(f"these runs have no {column} to draw there.{hint}")
    return column
