"""What is kept of a run on the plot: its yearly series, and their summaries for runs.csv."""

import math
import re
from collections.abc import Callable, Iterable
from typing import Any

import numpy as np

from abm.core import notices
from abm.core.errors import ShrublandError
from abm.experiments.execution.remedies import remedies_as_keys
from abm.experiments.overrides import Overrides, first_that_works
from abm.io.inputs import read_inputs
from abm.io.maps.ground import read_ground
from abm.io.maps.places import read_places
from abm.populations.stand import Stand
from abm.processes.base import Process
from abm.scenario.loading import load_scenario
from abm.scenario.schema import Scenario
from abm.simulation.engine import Engine, warn_of_unplaced
from abm.simulation.yearly_record import BUILT_IN_MEASURES, extinction_year
from abm.theory import seed_bank

Series = dict[str, np.ndarray]  # one species' columns of years.csv
Summary = dict[str, float | int | None]  # one species' measures in runs.csv
Watcher = Callable[[Stand], None]  # is shown the stand at the end of each year, from year 0

# The measures that are the year of an event, and what the chance of that event is called.
CHANCES = {"extinction_year": "extinction_risk", "target_year": "target_chance"}
_NOT_SUMMARISED = ("year", "record_year")
_LABELS = ("row", "treatment", "replicate", "seed")  # in years.parquet
_OURS = {name.removeprefix("mean_") for name in BUILT_IN_MEASURES}
# The range of each of our quantities. A user's measure may have any value.
_RANGES = {
    **dict.fromkeys((*_OURS, *CHANCES, *seed_bank.MEASURES), (0.0, math.inf)),
    **dict.fromkeys(
        ("cv_plants", "cv_seeds", "unbounded_year", "lambda", "speed"), (0.0, math.inf)
    ),
    **dict.fromkeys(("cover", "recruits_per_seed"), (0.0, 1.0)),
    **dict.fromkeys(("juvenile_death", "shallow_adult_death", "deep_adult_death"), (0.0, 1.0)),
    "percent_germinable": (0.0, 100.0),
    "rain_correlation": (-1.0, 1.0),
}


def possible_range(measure: str) -> tuple[float, float]:
    """Return the least and the most that a measure, or a yearly column, can be."""
    if measure == "cost":  # but not mean_cost, which would be a user's measure
        return 0.0, math.inf
    return _RANGES.get(re.sub("^(mean|final|max)_", "", measure), (-math.inf, math.inf))


def require_distinct_measures(processes: Iterable[type[Process]]) -> None:
    """Refuse a user's measure that would take another's column, as `age` would take `mean_age`."""
    taken = {*_OURS, *_LABELS}
    for process in processes:
        names = [name.removeprefix("mean_") for name in process.measures]
        if clash := next((name for name in names if name in taken or names.count(name) > 1), None):
            raise ShrublandError(
                f"the results already have a column for {clash}. Give that measure of the process "
                f"{process.name} another name."
            )
        taken.update(names)


def history_of(scenario: Scenario, watch: Watcher = lambda _: None) -> list[dict[str, Any]]:
    """Run a scenario and return the rows of years.csv, without the cost of maps or agents."""
    engine = Engine(read_inputs(scenario))
    watch(engine.stand)
    for _ in range(engine.last_year):
        engine.step()
        watch(engine.stand)
    return engine.history


def series_of(history: list[dict[str, Any]]) -> dict[str, Series]:
    """Return the rows of years.csv as each species' columns.

    Without a planting, `planted` is left out, so that runs saved before it existed still serve.
    """
    left_out = {"species"} if "planted_alive" in history[-1] else {"species", "planted"}
    rows: dict[str, list[dict[str, Any]]] = {}
    for row in history:
        rows.setdefault(row["species"], []).append(row)
    return {
        name: {key: _column(years, key) for key in years[-1] if key not in left_out}
        for name, years in rows.items()
    }


def summary_of(series: Series, burn_in: int = 0, target_cover: float | None = None) -> Summary:
    """Return one species' measures for runs.csv.

    Means, the CV and the maximum are over the years after `burn_in`. Year 0 counts only in a run of
    no years.
    """
    year, last = series["year"], int(series["year"][-1])
    require_years_after(burn_in, last)
    kept = slice(burn_in + 1 if last else 0, None)
    plants = series["plants"][kept]
    summary: Summary = {
        "mean_plants": mean(plants),
        "final_plants": plants[-1].item(),
        "cv_plants": variation(plants),
        "rain_correlation": _correlation(plants, series["summer_mm"][kept]),
        "mean_cover": mean(series["cover"][kept]),
        "final_cover": series["cover"][-1].item(),
        "max_cover": series["cover"][kept].max().item(),
        "extinction_year": extinction_year(series["plants"], series["seeds"]),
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
    """Run a scenario, and return each species' measures for runs.csv."""
    species = series_of(history_of(scenario))
    return {name: summary_of(series, burn_in, target_cover) for name, series in species.items()}


def plot_run(
    scenario: Scenario, burn_in: int, target_cover: float | None, watch: Watcher = lambda _: None
) -> dict[str, Any]:
    """Run a scenario, and return each species' `summary` and yearly `series`."""
    history = history_of(scenario, watch)
    warn_of_unplaced(history, scenario)
    cost = cost_of(scenario, history[-1]["year"])
    return {
        name: {"summary": summary_of(series, burn_in, target_cover) | cost, "series": series}
        for name, series in series_of(history).items()
    }


def cost_of(scenario: Scenario, years: int) -> Summary:
    """Return a run's `cost`, if anything has one: each zone's once, and each event's every time."""
    costs = [zone.cost for zone in scenario.zones.values() if zone.cost is not None]
    for name, event in scenario.events.items():
        if event.cost is not None:
            times = sum(event.happens(name, scenario.seed, year) for year in range(1, years + 1))
            costs.append(event.cost * times)
    return {"cost": math.fsum(costs)} if costs else {}


def starting_engine(scenario: Scenario, settings: Iterable[Overrides], burn_in: int) -> Engine:
    """Return a run at year 0, after checking that it will outlast the burn-in.

    If the scenario cannot start as it is, it must do so with one of the runs' `settings`.
    """
    with remedies_as_keys(scenario):
        engine = first_that_works(
            lambda changes: Engine(read_inputs(load_scenario(scenario, changes))), [{}, *settings]
        )
    require_years_after(burn_in, engine.last_year)
    return engine


def require_room_to_plant(scenario: Scenario) -> None:
    """Refuse a planting of more seedlings than fit, or a fence off the plot, as each run would."""
    is_fenced = any(zone.fenced for zone in scenario.zones.values())
    if is_fenced or any(planting.count for planting in scenario.plantings.values()):
        starts = {name: shrub.start for name, shrub in scenario.shrubs.items()}
        with notices.silenced(), remedies_as_keys(scenario):
            read_places(scenario, read_ground(scenario.plot, starts)[0])


def require_years_after(burn_in: int, years: int) -> None:
    """Refuse a burn-in that leaves no year to measure."""
    if burn_in and burn_in >= years:
        raise ShrublandError(
            f"burn_in = {burn_in:,} leaves nothing of a run of {years:,} years. Lower it, or "
            "raise `years` under [set]."
        )


def mean(column: np.ndarray) -> float:
    """Return the mean of the values that are not NaN. It is far quicker than `np.nanmean`."""
    total = float(np.add.reduce(column))
    if math.isnan(total):
        column = column[~np.isnan(column)]
        total = float(np.add.reduce(column))
    return total / len(column) if len(column) else math.nan


def variation(column: np.ndarray) -> float:
    """Return the coefficient of variation: the sample's standard deviation over its mean."""
    centre = mean(column)
    return float(column.std(ddof=1)) / centre if len(column) > 1 and centre > 0 else math.nan


def _correlation(first: np.ndarray, second: np.ndarray) -> float:
    """Return Pearson's correlation, or NaN if either column is constant."""
    if not (first.min() < first.max() and second.min() < second.max()):
        return math.nan
    first, second = first - mean(first), second - mean(second)
    return mean(first * second) / math.sqrt(mean(first * first) * mean(second * second))


def _column(rows: list[dict[str, Any]], key: str) -> np.ndarray:
    column = np.array([row.get(key) for row in rows])
    return column.astype(float) if column.dtype == object else column
