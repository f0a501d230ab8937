"""`shrubland run`: simulate a scenario."""

from pathlib import Path
from typing import Annotated, Any

from typer import Option

import abm
from abm.cli import options, running


def _map_option(*names: str, metavar: str | None = None, help: str) -> Any:
    return Option(*names, metavar=metavar, help=help, rich_help_panel="Reading the map")


Map = Annotated[Path | None, Option("--map", metavar="FILE", help="Start from mapped plants.")]
Boundary = Annotated[Path | None, _map_option(metavar="FILE", help="The plot's outline.")]
Clip = Annotated[bool, _map_option("--clip", help="Leave out mapped plants outside the plot.")]
MapUnits = Annotated[
    str | None, _map_option(metavar="UNIT", help="Of the map's coordinates: m, cm, degrees...")
]
SizeUnits = Annotated[
    str | None, _map_option(metavar="UNIT", help="Of the map's plant sizes: m, cm...")
]
Crs = Annotated[
    str | None, _map_option(metavar="CODE", help="Coordinate system, such as EPSG:32613.")
]


def run(
    scenario: options.ScenarioName,
    years: options.Years = None,
    seed: options.Seed = None,
    set: options.Set = None,
    map: Map = None,
    weather: options.Weather = None,
    out: options.Out = None,
    overwrite: options.Overwrite = False,
    no_figures: options.NoFigures = False,
    threads: options.Threads = None,
    as_json: options.Json = False,
    boundary: Boundary = None,
    clip: Clip = False,
    map_units: MapUnits = None,
    size_units: SizeUnits = None,
    crs: Crs = None,
    critical_temperature: options.CriticalTemperature = None,
    summer_months: options.SummerMonths = None,
    rain_units: options.RainUnits = None,
    temperature_units: options.TemperatureUnits = None,
    date_order: options.DateOrder = None,
    station: options.Station = None,
    max_missing_days: options.MaxMissingDays = None,
) -> None:
    """Simulate a scenario."""
    keywords = options.keywords(locals())
    if out is None:  # nobody could see the maps of the years between
        keywords["set"] = keywords.get("set", {}) | {"output.every": 0}
    with running.watched(out) as progress:
        result = abm.run(**keywords, progress=progress)
    running.show_run(result, as_json)
