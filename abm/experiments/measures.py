"""What is kept of a run on the plot: its yearly series, and their summaries for runs.csv."""

import math
from typing import Any

import numpy as np

from abm.core.errors import ShrublandError
from abm.io.inputs import read_inputs
from abm.scenario.schema import Scenario
from abm.simulation.engine import Engine, warn_of_unplaced

Series = dict[str, np.ndarray]  # one species' columns of years.csv
Summary = dict[str, float | int | None]

_NOT_SUMMARISED = ("year", "record_year")


def history_of(scenario: Scenario) -> list[dict[str, Any]]:
    """The rows of years.csv, without the cost of maps or agents."""
    engine = Engine(read_inputs(scenario))
    for _ in range(engine.last_year):
        engine.step()
    return engine.history


def series_of(history: list[dict[str, Any]]) -> dict[str, Series]:
    """By species."""
    rows: dict[str, list[dict[str, Any]]] = {}
    for row in history:
        rows.setdefault(row["species"], []).append(row)
    return {
        name: {key: _column([row.get(key) for row in own]) for key in own[-1] if key != "species"}
        for name, own in rows.items()
    }


def summary_of(series: Series, burn_in: int = 0, target_cover: float | None = None) -> Summary:
    """Means, the CV and the maximum are over the years after `burn_in`; year 0 counts only in a
    run of no years."""
    year, last = series["year"], int(series["year"][-1])
    require_years_after(burn_in, last)
    kept = slice(burn_in + 1 if last else 0, None)
    plants, alive = series["plants"][kept], year[series["plants"] + series["seeds"] > 0]
    last_alive = int(alive[-1]) if len(alive) else -1
    summary: Summary = {
        "mean_plants": mean(plants),
        "final_plants": plants[-1].item(),
        "cv_plants": variation(plants),
        "rain_correlation": _correlation(plants, series["summer_mm"][kept]),
        "mean_cover": mean(series["cover"][kept]),
        "final_cover": series["cover"][-1].item(),
        "max_cover": series["cover"][kept].max().item(),
        "extinction_year": last_alive + 1 if last_alive < last else None,
    }
    if target_cover is not None:
        reached = year[series["cover"] >= target_cover]
        summary["target_year"] = int(reached[0]) if len(reached) else None
    for key, column in series.items():
        if key not in (*_NOT_SUMMARISED, "plants", "cover"):
            name = key.removeprefix("mean_")
            summary |= {f"mean_{name}": mean(column[kept]), f"final_{name}": column[-1].item()}
    return summary


def summaries(
    scenario: Scenario, burn_in: int = 0, target_cover: float | None = None
) -> dict[str, Summary]:
    """A measuring function: the columns of runs.csv, by species."""
    series = series_of(history_of(scenario))
    return {name: summary_of(own, burn_in, target_cover) for name, own in series.items()}


def plot_run(scenario: Scenario, burn_in: int, target_cover: float | None) -> dict[str, Any]:
    """A measuring function: the summary and the series, by species."""
    history = history_of(scenario)
    warn_of_unplaced(history)
    return {
        name: {"summary": summary_of(own, burn_in, target_cover), "series": own}
        for name, own in series_of(history).items()
    }


def require_years_after(burn_in: int, years: int) -> None:
    if burn_in and burn_in >= years:
        raise ShrublandError(
            f"burn_in = {burn_in:,} leaves nothing of a run of {years:,} years. Lower it, or "
            "raise `years` under [set]."
        )


def mean(column: np.ndarray) -> float:
    """Of the years that have a value."""
    total = float(np.add.reduce(column))
    if math.isnan(total):
        column = column[~np.isnan(column)]
        total = float(np.add.reduce(column))
    return total / len(column) if len(column) else math.nan


def variation(column: np.ndarray) -> float:
    """The coefficient of variation."""
    centre = mean(column)
    return float(column.std(ddof=1)) / centre if len(column) > 1 and centre > 0 else math.nan


def _correlation(first: np.ndarray, second: np.ndarray) -> float:
    if not (first.min() < first.max() and second.min() < second.max()):
        return math.nan
    first, second = first - mean(first), second - mean(second)
    return mean(first * second) / math.sqrt(mean(first * first) * mean(second * second))


def _column(values: list[Any]) -> np.ndarray:
    column = np.array(values)
    return column.astype(float) if column.dtype == object else column
