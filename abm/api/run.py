"""`abm.run`: simulate a scenario."""

from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any, Literal

from numpy.typing import ArrayLike
from pydantic import SkipValidation

from abm.agents.model import Model
from abm.api.arguments import (
    Plugins,
    Processes,
    ScenarioSource,
    given,
    given_processes,
    public,
    scenario_with,
    split_columns,
)
from abm.core import notices
from abm.core.errors import ShrublandError, command, option
from abm.core.lengths import LengthUnit
from abm.environment.rain.record import (
    SHARED_ROLES,
    BlankDays,
    DateOrder,
    RainUnits,
    TemperatureUnits,
)
from abm.io.maps.formats.in_memory import as_map_file
from abm.io.maps.options import split_boundary_columns
from abm.io.tables.in_memory import TableSource
from abm.numerics.threads import using_threads
from abm.runs import runner
from abm.runs.own_code import require_plain_rerun
from abm.scenario.loading import load_scenario
from abm.scenario.schema import Scenario
from abm.scenario.sources import bundled
from abm.scenario.writing import dotted
from abm.storage.folders import holds_experiment
from abm.storage.run import Run
from abm.storage.run_folder import SCENARIO

# Every other argument changes the scenario.
_HOW_TO_RUN = "scenario", "out", "overwrite", "figures", "threads", "progress"


@public
def run(
    scenario: ScenarioSource | Model,
    *,
    out: str | Path | None = None,
    overwrite: bool = False,
    figures: bool = True,
    threads: int | None = None,
    progress: runner.Progress | None = None,
    years: int | None = None,
    seed: int | None = None,
    row: int | None = None,
    set: Mapping[str, Any] | None = None,
    processes: Processes = (),
    plugin: Plugins = (),
    map: SkipValidation[TableSource | ArrayLike | None] = None,
    boundary: SkipValidation[TableSource | ArrayLike | None] = None,
    clip: bool = False,
    map_units: Literal[LengthUnit, "degrees"] | None = None,
    size_units: LengthUnit | None = None,
    crs: str | None = None,
    column: Mapping[str, str] | None = None,
    weather: TableSource | None = None,
    critical_temperature: float | None = None,
    summer_months: tuple[int, ...] | None = None,
    rain_units: RainUnits | None = None,
    temperature_units: TemperatureUnits | None = None,
    date_order: DateOrder | None = None,
    station: str | None = None,
    max_missing_days: int | None = None,
    blank_days: BlankDays | None = None,
    trust: bool = False,
) -> Run:
    """Simulate a scenario, in memory or into a folder.

    Parameters
    ----------
    scenario : str, path, Scenario or Model
        A bundled name, a TOML file, or what `load_scenario` returns. A `Model` in year 0 brings
        your own processes and agents; it takes none of the arguments from `years` on.
    out : path, optional
        Write the results to this folder as they come, so that the run can be opened and resumed.
    overwrite : bool
        Whether to replace an earlier run in `out`.
    figures : bool
        Whether to write map.png and report.html in `out`.
    threads : int, optional
        The most threads to use; by default, all cores. Results do not depend on it.
    progress : callable, optional
        It is called after each year, with that year and the last.
    years, seed : int, optional
        These replace the scenario's. Zero years describes the starting stand.
    row : int, optional
        Repeat this row of runs.csv, counted from 1, of the experiment whose folder is `scenario`.
    set : dict, optional
        Other keys to change, such as ``{"plot.width": 50}``.
    processes : list of Process, optional
        Your own rules. Change their parameters with ``set={"processes.NAME.KEY": ...}``.
    plugin : path or list of paths, optional
        Python files, which are run. Each process that they define takes part.
    map : path, DataFrame or array of shape (n, 2), optional
        Start from these mapped plants.
    boundary : path, DataFrame or array of shape (n, 2), optional
        The plot's outline: a polygon, or its corners in order.
    clip : bool
        Whether to leave out mapped plants outside the plot, which are otherwise an error.
    map_units : {"m", "cm", "mm", "ft", "in", "degrees"}, optional
    size_units : {"m", "cm", "mm", "ft", "in"}, optional
        The units of the map's coordinates and of its plants' sizes, where it does not state them.
    crs : str, optional
        The plot's coordinate system, such as "EPSG:32613".
    column : dict, optional
        The header for a role in the map or the weather record, or "none", such as
        ``{"x": "Ost", "rain": "Gauge 2"}``. The roles of a boundary begin with "boundary.",
        and "weather.year" tells the record's year from the map's.
    weather : path or DataFrame, optional
        Take the rain from this daily, monthly or yearly record.
    critical_temperature, summer_months, rain_units, temperature_units : optional
    date_order, station, max_missing_days, blank_days, trust : optional
        How to read the record, as for `abm.weather`.

    Returns
    -------
    Run
        With the table `years`, the maps `plants(year)` and `seeds(year)`, `lives()` and `summary`.

    Examples
    --------
    >>> import abm
    >>> import pandas as pd
    >>> shrubs = pd.DataFrame({"x_m": [2, 5, 8], "y_m": [3, 6, 4], "radius_m": [0.2, 0.4, 0.5]})
    >>> rain = pd.DataFrame({"year": [1, 2], "summer_mm": [140, 90], "winter_mm": [110, 130]})
    >>> run = abm.run("rabbitbrush", map=shrubs, weather=rain, set={"plot.width": 10})
    >>> run.plants(year=0).radius.tolist()
    [0.2, 0.4, 0.5]
    >>> run.summary["years"], run.summary["plot_area"]
    (2, 200.0)
    """
    arguments = given(
        locals()
        | {
            "clip": clip or None,
            "set": set or None,
            "column": column or None,
            "trust": trust or None,
            "processes": given_processes(processes, plugin) or None,
            "plugin": None,
        }
    )
    changes = {name: value for name, value in arguments.items() if name not in _HOW_TO_RUN}
    repeat = None
    if row is not None:
        from abm.experiments.repeating import repeated_row  # which a plain run need not import

        source = Path(scenario if isinstance(scenario, str | Path) else "a loaded scenario")
        repeat = repeated_row(source.expanduser(), changes.pop("row"), changes.pop("processes", ()))
        scenario = repeat.scenario
    elif isinstance(scenario, str | Path):
        _require_no_experiment(scenario)
    if isinstance(scenario, Model):
        if changes:
            raise ShrublandError(
                f"A Model keeps its scenario, so {option(next(iter(changes)))} cannot change it. "
                "Make the model from a scenario that `load_scenario` has changed."
            )
    elif changes or not isinstance(scenario, Scenario):
        require_plain_rerun(scenario)
        scenario = _changed(scenario, changes)
    with using_threads(threads):
        folder = None if out is None else Path(out)
        result = runner.run(scenario, folder, overwrite, figures, progress)
    changed = {*changes, *changes.get("set", ())} - {"set", "output.every"}
    if repeat and not changed:
        repeat.warn_if_unlike(result.years)
    return result


def _require_no_experiment(source: str | Path) -> None:
    """Refuse an experiment's folder, but for a calibration's, which has a scenario of its own."""
    path = Path(source)
    with suppress(OSError):  # no folder has such a name
        if source not in bundled() and holds_experiment(path) and not (path / SCENARIO).exists():
            raise ShrublandError(
                f"{source} holds an experiment. Say which row of its runs.csv to repeat, as in "
                f"{command('run', source, row=1)}."
            )


def _changed(source: ScenarioSource, changes: Mapping[str, Any]) -> Scenario:
    """Load a scenario with the keys that the arguments stand for. A map serves every shrub."""
    files = {
        name: as_map_file(changes[name], name) for name in ("map", "boundary") if name in changes
    }
    keys = {"plot.boundary": files.get("boundary"), "plot.crs": changes.get("crs")}
    start = given(
        {"map": files.get("map"), "outside": "clip" if "clip" in changes else None}
        | {name: changes.get(name) for name in ("map_units", "size_units")}
    )
    has_map = bool(files) or any(key.endswith(".map") for key in changes.get("set", ()))
    other_file = has_map or not changes.get("column", {}).keys() & SHARED_ROLES
    if not other_file:  # a role such as "year" is the weather's, unless the scenario has a map
        with notices.silenced():
            shrubs = load_scenario(source).shrubs
        other_file = any(shrub.start.map for shrub in shrubs.values())
    _, others = split_columns(changes.get("column"), other_file=other_file)
    of_map, of_boundary = split_boundary_columns(others)
    keys |= {f"plot.boundary_columns.{role}": header for role, header in of_boundary.items()}
    start |= {f"map_columns.{role}": header for role, header in of_map.items()}
    if start:
        with notices.silenced():  # it is loaded again below
            for name in load_scenario(source).shrubs:
                keys |= {f"{dotted('species', name, 'start')}.{key}": start[key] for key in start}
    scenario = scenario_with(source, changes, keys, other_file=other_file)
    if start and not any(shrub.start.map for shrub in scenario.shrubs.values()):
        raise ShrublandError(
            f"The options for reading a map need shrubs and a map: add {option('map', 'FILE')}."
        )
    if of_boundary and not scenario.plot.boundary:
        raise ShrublandError(
            f"The columns of a boundary need one: add {option('boundary', 'FILE')}."
        )
    return scenario
