"""`shrubland weather`: a station's record as the seasons that a run would use."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument

from abm.cli import console, options
from abm.cli.results import write_results

if TYPE_CHECKING:
    from abm.environment.rain.record import YearlyRain

TABLE, FIGURE = "seasons.csv", "seasons.png"


def weather(
    file: Annotated[Path, Argument(metavar="FILE", help="A daily, monthly or yearly record.")],
    critical_temperature: options.CriticalTemperature = None,
    summer_months: options.SummerMonths = None,
    rain_units: options.RainUnits = None,
    temperature_units: options.TemperatureUnits = None,
    date_order: options.DateOrder = None,
    station: options.Station = None,
    max_missing_days: options.MaxMissingDays = None,
    as_json: options.Json = False,
    out: options.Out = None,
    overwrite: options.Overwrite = False,
) -> None:
    """Show a weather record as each year's summer and winter rain."""
    import pandas as pd

    from abm.environment.rain.record import RecordClimate
    from abm.io.weather.reader import read_years
    from abm.scenario.validation import validated

    settings = options.climate_overrides(
        file,
        critical_temperature,
        summer_months,
        rain_units,
        temperature_units,
        date_order,
        station,
        max_missing_days,
    )
    rain = read_years(validated(RecordClimate, settings, "The weather options"))
    table = pd.DataFrame(vars(rain)).astype({"missing_days": "Int64"})
    if out is not None:
        from abm.viz.weather import draw_seasons

        figures = {FIGURE: lambda: draw_seasons(rain, title=console.plain(file.name))}
        write_results(out, overwrite, {TABLE: table}, figures)
    if as_json:
        usable, years = int(rain.usable.sum()), table.to_dict("records")
        console.say_json({"file": file, "usable_years": usable, "years": years})
    else:
        _summarise(rain, file, out)


def _summarise(rain: "YearlyRain", file: Path, out: Path | None) -> None:
    import numpy as np

    rows = {"Years": f"{rain.year[0]} to {rain.year[-1]}, {rain.usable.sum():,} usable"}
    for label, depths in {
        "Summer rain": rain.summer_mm,
        "Winter rain": rain.winter_mm,
        "Germinating rain": rain.germinating_mm,
        "Growing-season rain": rain.growing_mm,
        "Rain of the year": rain.unsplit_mm,
    }.items():
        if len(known := depths[rain.shown & np.isfinite(depths)]):
            rows[label] = f"mean {known.mean():.1f} mm, from {known.min():.1f} to {known.max():.1f}"
    if out is not None:
        rows["Written"] = f"{out / TABLE}, {out / FIGURE}"
    console.say(file.name)
    console.say_rows(rows)
