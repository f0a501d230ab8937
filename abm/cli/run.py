"""`shrubland run`: simulate a scenario."""

from pathlib import Path
from typing import Annotated, Any

from typer import Option

from abm.cli import options, running
from abm.core import notices
from abm.core.errors import ShrublandError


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
    assignments: options.Set = None,
    map_file: Map = None,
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
    from abm.scenario.loading import load_scenario
    from abm.scenario.writing import dotted

    overrides = options.settings(assignments)
    with notices.silenced():  # it is loaded again below
        base = load_scenario(scenario)
    climate = options.climate_overrides(
        weather,
        critical_temperature,
        summer_months,
        rain_units,
        temperature_units,
        date_order,
        station,
        max_missing_days,
    )
    start = {
        "map": map_file,
        "outside": "clip" if clip else None,
        "map_units": map_units,
        "size_units": size_units,
    }
    options.require_a_record(climate, overrides, base.climate.kind)
    overrides |= options.given(
        {"years": years, "seed": seed, "plot.boundary": boundary, "plot.crs": crs}
        | {f"climate.{key}": value for key, value in climate.items()}
        | {
            dotted("species", name, "start", key): start[key]
            for name in base.shrubs
            for key in start
        }
    )
    if out is None:
        overrides["output.every"] = 0  # nobody could see the maps
    chosen = load_scenario(scenario, overrides)
    if any(start.values()) and not any(own.start.map for own in chosen.shrubs.values()):
        raise ShrublandError("The options for reading a map need shrubs and a map: add --map FILE.")

    with running.watched(out) as progress:
        from abm.runs import runner

        result = runner.run(
            chosen,
            out=out,
            overwrite=overwrite,
            figures=not no_figures,
            threads=threads,
            progress=progress,
        )
    running.summarise(result, as_json)
