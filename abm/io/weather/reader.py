"""Weather files, daily, monthly or yearly, as rain by season."""

from dataclasses import replace

import numpy as np

from abm.core import notices
from abm.core.arrays import Ints
from abm.core.errors import ShrublandError
from abm.core.limits import MAX_SEASON_RAIN
from abm.core.wording import listing
from abm.environment.rain.record import RecordClimate, Seasons, YearlyRain
from abm.environment.rain.seasons import yearly_rain
from abm.io.tables import read_table
from abm.io.weather import ghcn, months_across, names, station_table, wrcc, yearly_table
from abm.io.weather.checking import daily_record
from abm.io.weather.readings import Readings
from abm.io.weather.units import RAIN_OPTION

_SEASONS = ("summer_mm", "winter_mm")
_MOST_LISTED = 20


def read_seasons(climate: RecordClimate) -> Seasons:
    """The years of `climate.file` that have both seasons; there is at least one."""
    rain, remedy = _read(climate)
    if not rain.usable.any():
        raise ShrublandError(_none_usable(climate, remedy))
    _warn_of_left_out(rain, remedy)
    return rain.seasons()


def read_years(climate: RecordClimate) -> YearlyRain:
    """Every year that `climate.file` touches, whether or not a run could use it."""
    rain, remedy = _read(climate)
    if rain.usable.any():
        _warn_of_left_out(rain, remedy)
    else:
        notices.warn(_none_usable(climate, remedy))
    return rain


def _read(climate: RecordClimate) -> tuple[YearlyRain, str]:
    """The years, and what to tell a user about those that lack a season."""
    rain = _read_file(climate)
    if isinstance(rain, Readings):
        return _with_fixed_seasons(_from_readings(rain, climate), climate), (
            f"A season may lack up to {climate.max_missing_days} days; "
            "max_missing_days (--max-missing-days) changes that."
        )
    rain = _with_fixed_seasons(rain, climate)
    lacking = [key for key in _SEASONS if np.isnan(getattr(rain, key)).all()]
    if not lacking or np.isfinite(rain.unsplit_mm).any():
        return rain, "Give both summer_mm and winter_mm."
    fixed = " ".join(f"--set climate.fixed_{key}=DEPTH" for key in lacking)
    return rain, f"Add {' and '.join(lacking)} to it, or run with the same in every year: {fixed}."


def _read_file(climate: RecordClimate) -> Readings | YearlyRain:
    path = climate.file
    if ghcn.is_ghcn(path):
        return ghcn.read_ghcn(path, climate.station, climate.date_order)
    dated_by = names.DATE + names.ANY_YEAR
    table = read_table(path, expected=names.EXPECTED, mend=wrcc.as_table, dated_by=dated_by)
    if len(table) == 0:
        raise ShrublandError(
            f"{path.name} has no rows under its header, {listing(table.headers)}. Use a record "
            "with rain or, if those are values, add a row of headers above them."
        )
    table = station_table.one_station(table, climate.station)
    if yearly_table.is_yearly(table):
        return yearly_table.read_yearly_table(table, climate)
    if months_across.month_columns(table):
        return months_across.read_months_across(table)
    return station_table.read_station_table(table, climate)


def _with_fixed_seasons(rain: YearlyRain, climate: RecordClimate) -> YearlyRain:
    for key in _SEASONS:
        if (depth := getattr(climate, f"fixed_{key}")) is None:
            continue
        if np.isfinite(getattr(rain, key)).any():
            raise ShrublandError(
                f"{climate.file.name} gives its own {key}. Remove climate.fixed_{key}, "
                "which is for a "
                "record that lacks that season."
            )
        notices.note(
            f"{climate.file.name} has no {key}: every year takes {depth:g} mm, as you set."
        )
        rain = replace(rain, **{key: np.full(len(rain.year), depth)})
    return rain


def _from_readings(readings: Readings, climate: RecordClimate) -> YearlyRain:
    rain = yearly_rain(daily_record(readings, climate), climate)
    flooded = np.fmax.reduce([rain.annual_mm, rain.summer_mm, rain.winter_mm, rain.growing_mm])
    if (flooded > MAX_SEASON_RAIN).any():
        raise ShrublandError(
            f"{climate.file.name}: {rain.year[np.nanargmax(flooded)]} has over "
            f"{MAX_SEASON_RAIN:,.0f} mm of rain. Check {RAIN_OPTION}, and that the values are "
            "not running totals."
        )
    return rain


def _none_usable(climate: RecordClimate, remedy: str) -> str:
    return f"{climate.file.name} has no year with both a summer and the winter before it. {remedy}"


def _warn_of_left_out(rain: YearlyRain, remedy: str) -> None:
    left_out = rain.year[~rain.usable]
    if len(left_out):
        notices.warn(
            f"Runs use {rain.usable.sum():,} of the {len(rain.year):,} years. "
            f"Left out for missing rain: {_spans(left_out)}. {remedy}"
        )


def _spans(years: Ints) -> str:
    """Years in order, such as "1914, 1951-1953"."""
    runs = np.split(years, np.flatnonzero(np.diff(years) > 1) + 1)
    spans = [f"{run[0]}" if len(run) == 1 else f"{run[0]}-{run[-1]}" for run in runs]
    return ", ".join(spans[:_MOST_LISTED]) + (" and more" if spans[_MOST_LISTED:] else "")
