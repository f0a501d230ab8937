"""A scenario's weather record as a run takes it: altered, cut, and passed through the soil."""

from dataclasses import replace

import numpy as np

from abm.core import notices
from abm.core.arrays import Floats
from abm.core.errors import ShrublandError
from abm.core.wording import spans
from abm.environment.rain.daily import DailyRecord, month_of
from abm.environment.rain.record import RecordClimate, Seasons, YearlyRain
from abm.environment.rain.split import split_days
from abm.environment.water.demand import warn_of_latitude
from abm.environment.water.effective_rain import effective_rain, water_held
from abm.environment.water.soil_classes import SoilClasses
from abm.environment.water.weather import daily_weather
from abm.io.weather.climate_models.change import MonthlyChange, monthly_change
from abm.io.weather.reader import read_record, years_of

_NO_CHANGE = MonthlyChange(np.ones(12), np.zeros(12))
_DEPTHS = "summer_mm", "winter_mm", "germinating_mm", "growing_mm"


def read_seasons(climate: RecordClimate, soils: SoilClasses | None = None) -> Seasons:
    """Return the record's usable years, with the scenario's changes. There must be at least one.

    With `soils`, the daily balance gives each its effective rain. A day keeps the season that it
    has in the unaltered record, or warming would only move rain into the summer.
    """
    record = read_record(climate, for_a_run=True)
    usual = years_of(record, climate, for_a_run=True).seasons()
    change = monthly_change(climate) if climate.projection else _NO_CHANGE
    seasons = usual
    if climate.projection:
        seasons = _projected(record, change, climate)
        _warn_of_lost_warming(climate, change, is_felt=soils is not None)
    seasons = replace(
        seasons, **{key: climate.rain_factor * getattr(seasons, key) for key in _DEPTHS}
    )
    reference = np.array([usual.summer_mm.mean(), usual.winter_mm.mean()])
    if soils is not None:
        held, usually_held = _water_held(record, change, climate, usual, soils)
        recorded = np.column_stack([seasons.summer_mm, seasons.winter_mm])
        seasons = replace(
            seasons, effective_mm=effective_rain(held, usually_held, recorded, reference, soils)
        )
    is_altered = climate.projection or climate.rain_factor != 1 or soils is not None
    if not (is_altered or climate.first_year is not None or climate.last_year is not None):
        return seasons
    return _within_span(replace(seasons, reference_mm=reference), climate)


def _projected(
    record: DailyRecord | YearlyRain, change: MonthlyChange, climate: RecordClimate
) -> Seasons:
    """Return the seasons, with each day's rain multiplied by its month's ratio."""
    if isinstance(record, YearlyRain):
        raise ShrublandError(
            f"climate.projection changes rain month by month, but {climate.file.name} is a yearly "
            "table. Use a daily or monthly record, or else climate.rain_factor."
        )
    rain = record.rain_mm * change.rain_ratio[month_of(record.date) - 1]
    with notices.silenced():  # they are those of the unaltered record
        return years_of(replace(record, rain_mm=rain), climate, for_a_run=True).seasons()


def _warn_of_lost_warming(climate: RecordClimate, change: MonthlyChange, is_felt: bool) -> None:
    if change.warming_c.any() and not is_felt:
        notices.warn('The warming in climate.projection has no effect unless soil.water = "daily".')
    elif is_felt and not change.warming_c.any() and not climate.warming:
        notices.warn(
            "climate.projection brings no warming, so this future changes only the rain. Add "
            "climate.warming, or use a file that also has tas, tasmax or tasmin."
        )


def _water_held(
    record: DailyRecord | YearlyRain,
    change: MonthlyChange,
    climate: RecordClimate,
    usual: Seasons,
    soils: SoilClasses,
) -> tuple[Floats, Floats]:
    """Return the water that the soil holds under the altered weather, and under the unaltered."""
    weather = daily_weather(record, climate.file.name)
    assert isinstance(record, DailyRecord) and climate.latitude is not None
    warn_of_latitude(climate.latitude, record.latitude, weather, "climate.latitude")
    with notices.silenced():
        split = split_days(record, climate)
    usually_held = water_held(weather, climate.latitude, split, usual.year, soils)
    if change is _NO_CHANGE and climate.rain_factor == 1 and not climate.warming:
        return usually_held, usually_held
    month = month_of(weather.date) - 1
    altered = replace(
        weather.warmed(climate.warming + change.warming_c[month]),
        rain_mm=weather.rain_mm * climate.rain_factor * change.rain_ratio[month],
    )
    return water_held(altered, climate.latitude, split, usual.year, soils), usually_held


def _within_span(seasons: Seasons, climate: RecordClimate) -> Seasons:
    """Return the years from `first_year` to `last_year`."""
    first = seasons.year[0] if climate.first_year is None else climate.first_year
    last = seasons.year[-1] if climate.last_year is None else climate.last_year
    usable = f"The usable years of {climate.file.name} are {spans(seasons.year)}."
    if not (kept := (seasons.year >= first) & (seasons.year <= last)).any():
        raise ShrublandError(
            f"climate.first_year and last_year leave no year, from {first} to {last}. {usable} "
            "Give calendar years among those."
        )
    if first < seasons.year[0] or last > seasons.year[-1]:
        notices.warn(
            f"The run uses only {spans(seasons.year[kept])} of {first} to {last}. {usable}"
        )
    columns = {key: getattr(seasons, key)[kept] for key in ("year", *_DEPTHS)}
    effective = None if seasons.effective_mm is None else seasons.effective_mm[:, kept]
    return replace(seasons, **columns, effective_mm=effective)
