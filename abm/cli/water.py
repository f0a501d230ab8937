"""`shrubland water`: the soil's daily water balance under a weather record."""

from pathlib import Path
from typing import Annotated

from typer import Argument

import abm
from abm.cli import console, options
from abm.cli.options import takes


def water(
    files: Annotated[
        list[Path], Argument(metavar="FILE...", help="Daily rain, Tmax and Tmin of one station.")
    ],
    latitude: Annotated[float | None, takes("DEG", "Degrees north; south is negative.")] = None,
    sand: Annotated[float | None, takes("F", "Fraction of sand; 0.65 by default.")] = None,
    clay: Annotated[float | None, takes("F", "Fraction of clay; 0.1 by default.")] = None,
    organic_matter: Annotated[float | None, takes("PERCENT", "0.5 by default.")] = None,
    cover: Annotated[float | None, takes("F", "Fraction under plants; 0.3 by default.")] = None,
    warming: Annotated[float | None, takes("CELSIUS", "Add this to every temperature.")] = None,
    depths: Annotated[str | None, takes("CM", "Where to report water; 5,10,20 by default.")] = None,
    at: options.At = None,
    rain_units: options.RainUnits = None,
    temperature_units: options.TemperatureUnits = None,
    date_order: options.DateOrder = None,
    station: options.Station = None,
    blank_days: options.BlankDays = None,
    column: options.WeatherColumns = None,
    trust: options.Trust = False,
    as_json: options.Json = False,
    out: options.Out = None,
    overwrite: options.Overwrite = False,
) -> None:
    """Follow the rain through the soil, day by day."""
    keywords = options.keywords(locals())
    console.show(abm.water(*keywords.pop("files"), **keywords), as_json)
