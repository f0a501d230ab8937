"""`shrubland run`: simulate a scenario."""

from pathlib import Path
from typing import Annotated

from typer import Option

import abm
from abm.cli import options, running


def run(
    scenario: options.ScenarioName,
    years: options.Years = None,
    seed: options.Seed = None,
    row: Annotated[
        int | None,
        Option("--row", metavar="N", help="Repeat this row of runs.csv in an experiment's folder."),
    ] = None,
    set: options.Set = None,
    map: Annotated[
        Path | None, Option("--map", metavar="FILE", help="Start from mapped plants.")
    ] = None,
    weather: options.Weather = None,
    plugin: options.Plugin = None,
    out: options.Out = None,
    overwrite: options.Overwrite = False,
    no_figures: options.NoFigures = False,
    threads: options.Threads = None,
    as_json: options.Json = False,
    boundary: options.Boundary = None,
    clip: options.Clip = False,
    map_units: options.MapUnits = None,
    size_units: options.SizeUnits = None,
    crs: options.Crs = None,
    column: options.MapColumns = None,
    critical_temperature: options.CriticalTemperature = None,
    summer_months: options.SummerMonths = None,
    rain_units: options.RainUnits = None,
    temperature_units: options.TemperatureUnits = None,
    date_order: options.DateOrder = None,
    station: options.Station = None,
    max_missing_days: options.MaxMissingDays = None,
    blank_days: options.BlankDays = None,
    trust: options.Trust = False,
) -> None:
    """Simulate a scenario."""
    keywords = options.keywords(locals())
    if out is None:  # nobody could see the maps of the years between
        keywords["set"] = keywords.get("set", {}) | {"output.every": 0}
    with running.run_progress(out) as progress:
        result = abm.run(**keywords, progress=progress)
    running.show_run(result, as_json)
