"""`shrubland weather`: a station's record as the seasons that a run would use."""

import math
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument

from abm.cli import console, options

if TYPE_CHECKING:
    from abm.environment.record import YearlyRain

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
    from abm.environment.record import RecordClimate
    from abm.io.weather import read_years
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
    if out is not None:
        _write(rain, file, out, overwrite)
    if as_json:
        console.say_json(
            {"file": file, "usable_years": int(rain.usable.sum()), "years": _rows(rain)}
        )
    else:
        _summarise(rain, file, out)


def _write(rain: "YearlyRain", file: Path, out: Path, overwrite: bool) -> None:
    from abm.io.folders import make_room, replacing
    from abm.io.weather.yearly_table import write_yearly_table
    from abm.viz.style import save
    from abm.viz.weather import draw_seasons

    make_room([out / TABLE, out / FIGURE], overwrite)
    with replacing(out / TABLE) as draft:
        write_yearly_table(rain, draft)
    with replacing(out / FIGURE) as draft:
        save(draw_seasons(rain, title=console.plain(file.name)), draft)


def _rows(rain: "YearlyRain") -> list[dict[str, Any]]:
    columns = {name: column.tolist() for name, column in vars(rain).items()}
    columns["missing_days"] = [
        None if math.isnan(days) else round(days) for days in columns["missing_days"]
    ]
    return [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]


def _summarise(rain: "YearlyRain", file: Path, out: Path | None) -> None:
    import numpy as np

    seasons = rain.seasons()
    rows = {"Years": f"{rain.year[0]} to {rain.year[-1]}, {len(seasons.year):,} usable"}
    for label, depths in {
        "Summer rain": seasons.summer_mm,
        "Winter rain": seasons.winter_mm,
        "Germinating rain": seasons.germinating_mm,
        "Growing-season rain": seasons.growing_mm,
    }.items():
        if len(known := depths[np.isfinite(depths)]):
            rows[label] = f"mean {known.mean():.1f} mm, from {known.min():.1f} to {known.max():.1f}"
    if out is not None:
        rows["Written"] = f"{out / TABLE}, {out / FIGURE}"
    console.say(file.name)
    console.say_rows(rows)
