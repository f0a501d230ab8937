"""`abm.weather`: a station's record as the seasons that a run would use."""

from functools import partial
from pathlib import Path
from typing import ClassVar

import numpy as np
import pandas as pd

from abm.api.arguments import climate_keys, public, record_in
from abm.api.result import Drawing, NamedTable, Result
from abm.core.errors import ShrublandError, option
from abm.core.summaries import aligned
from abm.core.wording import printable
from abm.environment.rain.record import (
    BlankDays,
    DateOrder,
    RainUnits,
    RecordClimate,
    TemperatureUnits,
    YearlyRain,
)
from abm.io.tables.in_memory import TableSource
from abm.io.weather.climate_models.record import is_netcdf
from abm.io.weather.reader import read_years
from abm.scenario.validation import validated


class WeatherResult(Result):
    """A weather record, year by year. Its figure is "seasons".

    Attributes
    ----------
    years : DataFrame
        Each year's rain in mm, by season, and its missing days. It is valid input for `weather`.
    """

    years = NamedTable()
    _rain: YearlyRain
    _name: str
    _out: str | Path | None
    _file_names: ClassVar = {"years": "seasons.csv"}

    def _figures(self) -> dict[str, Drawing]:
        from abm.viz.weather import draw_seasons

        return {"seasons": partial(draw_seasons, self._rain, title=printable(self._name))}

    def __str__(self) -> str:
        rain = self._rain
        rows = {"Years": f"{rain.year[0]} to {rain.year[-1]}, {rain.usable.sum():,} usable"}
        for label, depths in {
            "Summer rain": rain.summer_mm,
            "Winter rain": rain.winter_mm,
            "Germinating rain": rain.germinating_mm,
            "Growing-season rain": rain.growing_mm,
            "Rain of the year": rain.unsplit_mm,
        }.items():
            if len(mm := depths[rain.shown & np.isfinite(depths)]):
                rows[label] = f"mean {mm.mean():.1f} mm, from {mm.min():.1f} to {mm.max():.1f}"
        if self._out is not None:
            rows["Written"] = f"{Path(self._out, 'seasons.csv')}, {Path(self._out, 'seasons.png')}"
        return f"{self._name}\n{aligned(rows)}"


@public
def weather(
    file: TableSource,
    *more: TableSource,
    at: tuple[float, float] | None = None,
    critical_temperature: float | None = None,
    summer_months: tuple[int, ...] | None = None,
    rain_units: RainUnits | None = None,
    temperature_units: TemperatureUnits | None = None,
    date_order: DateOrder | None = None,
    station: str | None = None,
    max_missing_days: int | None = None,
    blank_days: BlankDays | None = None,
    column: dict[str, str] | None = None,
    trust: bool = False,
    out: str | Path | None = None,
    overwrite: bool = False,
) -> WeatherResult:
    """Read a weather record as each year's summer and winter rain.

    Parameters
    ----------
    file : path, DataFrame or Series
        A daily, monthly or yearly record. An index of dates serves as their column. A file
        whose name ends in .nc is read as a climate model's.
    *more : path or DataFrame
        The rest of a record that is in several files with the same columns, such as USCRN's.
    at : (float, float), optional
        The site's latitude and longitude, in degrees north and east, which choose the cell of a
        climate model's file.
    critical_temperature : float, optional
        A day with a higher mean temperature, in °C, belongs to summer. By default 10.
    summer_months : sequence of int, optional
        Split the seasons by these months instead, such as ``range(5, 10)``.
    rain_units : str, optional
        Where the record does not state them: "mm", "cm", "m", "inches" or "tenths_mm"; a step,
        such as "0.01in" or a tip of "0.2mm"; or a rate, such as "mm/h".
    temperature_units : {"C", "F", "K", "tenths_C"}, optional
        Where the record does not state them.
    date_order : {"dmy", "mdy", "ymd"}, optional
        How to read dates such as 01/02/03.
    station : str, optional
        The station to read, if the record holds several.
    blank_days : {"missing", "dry", "accumulated"}, optional
        What days with no value are; "accumulated" means that the next reading holds their rain.
        By default, the pattern of readings decides.
    max_missing_days : int, optional
        A season that lacks more days is left out, not filled. By default 45.
    column : dict of str to str, optional
        Headers by role, such as ``{"rain": "Gauge 2"}``. "none" leaves a role unfilled.
    trust : bool
        Whether only to warn of rain or temperatures that cannot be true.
    out : path, optional
        Also save the result in this folder.
    overwrite : bool
        Whether to replace the files already in `out`.

    Returns
    -------
    WeatherResult
        With the table `years`.

    Examples
    --------
    >>> import abm
    >>> import pandas as pd
    >>> days = pd.DataFrame({"date": pd.date_range("2001-01-01", "2003-12-31"), "rain_mm": 1.0})
    >>> abm.weather(days, summer_months=[6, 7, 8]).years.summer_mm.tolist()[:3]
    [92.0, 92.0, 92.0]
    """
    path, parts = record_in([file, *more])
    keys = climate_keys(path, locals())
    if at:
        keys |= site_keys(*at, path)
    climate = validated(RecordClimate, keys, "The weather options")
    rain = read_years(climate, parts=parts)
    years = pd.DataFrame(vars(rain)).astype({"missing_days": "Int64"})
    summary = {
        "file": path if isinstance(file, str | Path) and not parts else None,
        "usable_years": rain.usable.sum(),
        "years": years.to_dict("records"),
    }
    return WeatherResult(
        tables={"years": years}, summary=summary, _rain=rain, _name=climate.file.name, _out=out
    )


def site_keys(latitude: float, longitude: float, file: Path) -> dict[str, float]:
    """Return the keys of `[climate]` that `at` stands for."""
    if not is_netcdf(file):
        raise ShrublandError(
            f"{option('at')} is for a single .nc file of a climate model. Leave it out, or give "
            "one such file."
        )
    if abs(latitude) > 90:
        raise ShrublandError(
            f"{latitude:g} cannot be a latitude, so the two look swapped. {option('at')} takes the "
            f"latitude first, as in {option('at', (32.61, -106.74))}."
        )
    return {"latitude": latitude, "longitude": longitude}
