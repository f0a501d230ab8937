"""`abm.water`: the soil's daily water balance under a weather record."""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Annotated

from pydantic import Field

from abm.analysis import water_tables as tables
from abm.api.arguments import climate_keys, public, record_in
from abm.api.result import Drawing, NamedTable, Result
from abm.api.weather import site_keys
from abm.core import notices
from abm.core.errors import ShrublandError, option
from abm.core.summaries import aligned
from abm.core.wording import counted, printable
from abm.environment.rain.daily import DailyRecord
from abm.environment.rain.record import (
    BlankDays,
    DateOrder,
    RainUnits,
    RecordClimate,
    TemperatureUnits,
)
from abm.environment.water.balance import BOTTOMS_CM, SETTLING_DAYS, USUAL_SOIL, daily_balance
from abm.environment.water.demand import demand_mm, warn_of_latitude
from abm.environment.water.weather import daily_weather
from abm.io.tables.in_memory import TableSource
from abm.io.tables.spreadsheet import write_csv
from abm.io.weather.reader import read_record
from abm.scenario.validation import validated


class WaterResult(Result):
    """The soil's water under a weather record. Its figure is "water".

    Attributes
    ----------
    daily : DataFrame
        Each day's fluxes in mm, water at each depth in m³/m³, and weather. It is a valid record.
    years : DataFrame
        Each calendar year's totals, and its mean water at each depth.
    scores : DataFrame or None
        Where the record has measured soil water: by depth, the correlation `r`, the `bias`, and
        the `rmse` after removing it.
    """

    daily = NamedTable()
    years = NamedTable()
    scores = NamedTable()

    def _figures(self) -> dict[str, Drawing]:
        from abm.viz.water import draw_water

        title = printable(self.summary["record"])
        return {"water": partial(draw_water, self.daily, self.summary["depths"], title)}

    def _writers(self) -> dict[str, Callable[[Path], object]]:
        without_times = self.daily.assign(date=self.daily["date"].dt.date)
        return super()._writers() | {"daily.csv": partial(write_csv, without_times)}

    def __str__(self) -> str:
        facts, days = self.summary, len(self.daily)
        rows = {
            "Days": f"{facts['first_day']} to {facts['last_day']} ({days:,})",
            "Soil": f"wilting point {facts['wilting_point']:.3f}, "
            f"field capacity {facts['field_capacity']:.3f}",
        }
        if facts["warming"]:
            rows["Warming"] = f"{facts['warming']:g} °C"
        for name, mm in facts["totals"].items():
            yearly = f", or {mm * 365.25 / days:z,.1f} a year" * (days > 366)
            rows[name.removesuffix("_mm").replace("_", " ").capitalize()] = f"{mm:z,.1f} mm{yearly}"
        rows["Budget"] = f"closes to {abs(facts['budget_error_mm']):.1g} mm"
        for score in facts["scores"]:
            rows[f"Measured at {score['depth_cm']:g} cm"] = (
                f"r {'unknown' if score['r'] is None else format(score['r'], '.2f')}, "
                f"RMSE {score['rmse']:.3f} after removing a bias of {score['bias']:+.3f}"
            )
        caveat = "Only the top 20 cm is validated. There is no snow, frost or runoff."
        return f"{facts['record']}\n{aligned(rows)}\n{caveat}"


@public
def water(
    *files: TableSource,
    latitude: Annotated[float, Field(ge=-90, le=90)] | None = None,
    sand: float = USUAL_SOIL.sand,
    clay: float = USUAL_SOIL.clay,
    organic_matter: Annotated[float, Field(ge=0, le=8)] = USUAL_SOIL.organic_matter,
    cover: Annotated[float, Field(ge=0, le=1)] = USUAL_SOIL.cover,
    warming: Annotated[float, Field(ge=-20, le=20)] = 0.0,
    depths: tuple[float, ...] = (5, 10, 20),
    at: tuple[float, float] | None = None,
    rain_units: RainUnits | None = None,
    temperature_units: TemperatureUnits | None = None,
    date_order: DateOrder | None = None,
    station: str | None = None,
    blank_days: BlankDays | None = None,
    column: dict[str, str] | None = None,
    trust: bool = False,
    out: str | Path | None = None,
    overwrite: bool = False,
) -> WaterResult:
    """Follow a record's rain through the soil, day by day.

    The soil first settles under a copy of the record's first year, so every day is reported.

    Parameters
    ----------
    *files : path or DataFrame
        One station's daily rain, Tmax and Tmin. Several files with the same columns, such as
        USCRN's, may be in any order.
    latitude : float
        Of the site, in degrees north. It must be given, unless `at` is.
    sand, clay : float
        Fractions of the soil's weight, from 0 to 1.
    organic_matter : float
        Per cent of the soil's weight.
    cover : float
        The fraction of the ground under plants.
    warming : float
        °C to add to every temperature. Measured soil water is then not compared.
    depths : sequence of float
        Where to report the soil's water, from 1 to 160 cm.
    at, rain_units, temperature_units, date_order, station, blank_days, column, trust
        How to read the record; see `abm.weather`.
    out : path, optional
        Also save the result in this folder.
    overwrite : bool
        Whether to replace the files already in `out`.

    Returns
    -------
    WaterResult
        With the tables `daily` and `years`, and `scores` if the record has measured soil water.

    Examples
    --------
    >>> import abm
    >>> import pandas as pd
    >>> days = pd.date_range("2001-01-01", "2001-12-31")
    >>> record = pd.DataFrame({"rain_mm": 2.0, "tmax_c": 25, "tmin_c": 10}, days)
    >>> abm.water(record, latitude=32.6).years.rain_mm.tolist()
    [730.0]
    """
    file, parts = record_in(files)
    keys = climate_keys(file, locals())
    if at:
        keys, latitude = keys | site_keys(*at, file), at[0] if latitude is None else latitude
    climate = validated(RecordClimate, keys, "The weather options")
    depths = tuple(dict.fromkeys(depths))
    if not depths or not all(1 <= depth <= BOTTOMS_CM[-1] for depth in depths):
        raise ShrublandError(
            f"Give {option('depths')} in cm, from 1 to {BOTTOMS_CM[-1]:g}, where the soil ends."
        )
    record = read_record(climate, parts=parts)
    weather = daily_weather(record, file.name).warmed(warming)
    assert isinstance(record, DailyRecord)
    if latitude is None:
        example = ", for example" if record.latitude is None else ", as the file states"
        raise ShrublandError(
            "The demand for water needs the site's latitude, in degrees north. "
            f"Add {option('latitude', record.latitude or 32.6)}{example}."
        )
    warn_of_latitude(latitude, record.latitude, weather, option("latitude"))
    demand = demand_mm(weather, latitude)
    balance = daily_balance(weather.rain_mm, demand, sand, clay, organic_matter, cover)
    if len(demand) >= SETTLING_DAYS:
        notices.note("The soil first settled under a copy of the first year, which is not shown.")
    else:
        notices.warn(
            f"With only {counted(len(demand), 'day')}, the soil starts at the wilting point, and "
            "may be too dry until it has rained well. Give a year or more for it to settle."
        )

    daily = tables.by_day(weather, demand, balance, depths)
    daily = daily.assign(**tables.for_seasons(record, warming))
    for cm, observed in record.soil_water.items():
        if cm in depths and not warming:
            daily[f"observed_{cm}cm"] = observed
    years, scores = tables.by_year(daily), tables.scores(daily, depths)
    totals = years[[*tables.FLUXES, "storage_change_mm"]].sum()
    summary = {
        "record": file.name,
        "first_day": weather.date[0],
        "last_day": weather.date[-1],
        "depths": depths,
        "warming": warming,
        "wilting_point": balance.wilting_point,
        "field_capacity": balance.field_capacity,
        "totals": totals.to_dict(),
        "budget_error_mm": totals["rain_mm"] - totals[[*tables.LOSSES, "storage_change_mm"]].sum(),
        "scores": scores.to_dict("records"),
        "years": years.to_dict("records"),
    }
    found = {"daily": daily, "years": years} | ({"scores": scores} if len(scores) else {})
    return WaterResult(tables=found, summary=summary)
