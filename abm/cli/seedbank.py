"""`shrubland seedbank`: an annual's seed bank without space."""

from typing import Annotated, Literal

from typer import Option

import abm
from abm.cli import console, options, running
from abm.cli.options import takes


def seedbank(
    scenario: options.ScenarioName,
    years: Annotated[int | None, Option(min=1, help="Years to run.")] = None,
    seed: options.Seed = None,
    set: options.Set = None,
    weather: options.Weather = None,
    species: Annotated[str | None, takes("NAME", "The annual, if there are several.")] = None,
    optimise: Annotated[
        bool, Option("--optimise", help="Find the best dormancy of older seeds.")
    ] = False,
    by: Annotated[
        Literal["mean", "persistence"] | None,
        Option(help="Optimise mean total seed (the default), or persistence."),
    ] = None,
    sequences: Annotated[
        int, Option(min=1, help="Sequences of rain for judging persistence.")
    ] = 500,
    out: options.Out = None,
    overwrite: options.Overwrite = False,
    as_json: options.Json = False,
    critical_temperature: options.CriticalTemperature = None,
    summer_months: options.SummerMonths = None,
    rain_units: options.RainUnits = None,
    temperature_units: options.TemperatureUnits = None,
    date_order: options.DateOrder = None,
    station: options.Station = None,
    max_missing_days: options.MaxMissingDays = None,
    blank_days: options.BlankDays = None,
    column: options.WeatherColumns = None,
    trust: options.Trust = False,
) -> None:
    """Run an annual's seed bank without space."""
    with running.announcing_compilation():
        result = abm.seedbank(**options.keywords(locals()))
    if result.years is not None:
        console.show(result, as_json, console.where_saved(out, "table and figures"))
    else:
        console.show(result, as_json, console.where_saved(out, "table and figure") if out else "")
