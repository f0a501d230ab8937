"""`shrubland weather`: a station's record as the seasons that a run would use."""

from pathlib import Path
from typing import Annotated

from typer import Argument

import abm
from abm.cli import console, options


def weather(
    files: Annotated[
        list[Path], Argument(metavar="FILE...", help="A daily, monthly or yearly record.")
    ],
    at: options.At = None,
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
    as_json: options.Json = False,
    out: options.Out = None,
    overwrite: options.Overwrite = False,
) -> None:
    """Show a weather record as each year's summer and winter rain."""
    keywords = options.keywords(locals())
    console.show(abm.weather(*keywords.pop("files"), **keywords), as_json)
