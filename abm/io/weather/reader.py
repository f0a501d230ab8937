"""Reading a weather file of any known format as each year's rain by season."""

import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from abm.core import notices
from abm.core.errors import ShrublandError, option
from abm.core.limits import MAX_SEASON_RAIN
from abm.core.wording import listing, spans
from abm.environment.rain.daily import DailyRecord
from abm.environment.rain.record import RecordClimate, YearlyRain
from abm.environment.rain.seasons import yearly_rain
from abm.io.tables import Table
from abm.io.tables.reader import read_tables
from abm.io.tables.roles import ColumnRoles
from abm.io.weather.climate_models.record import is_netcdf, read_model_record
from abm.io.weather.columns import headers
from abm.io.weather.columns.choosing import roles_in, with_headings_joined
from abm.io.weather.columns.ignored import warn_of_unused_choices
from abm.io.weather.days.daily_record import daily_record
from abm.io.weather.layouts import (
    ghcn,
    sheets,
    station_table,
    uscrn,
    wide_table,
    wrcc,
    yearly_table,
)
from abm.io.weather.readings import Readings
from abm.io.weather.site import with_site
from abm.io.weather.units.rain import RAIN_OPTION

# Campbell's first line names the station and the table, which may be called "Site" or "Rain".
_LOGGER_LINE = re.compile(r'\A"?TOA5\b[^\r\n]*')
_SEASONS = ("summer_mm", "winter_mm")


def read_years(
    climate: RecordClimate, *, for_a_run: bool = False, parts: Sequence[Path] = ()
) -> YearlyRain:
    """Return every year that `climate.file` touches, by season."""
    return years_of(read_record(climate, for_a_run, parts), climate, for_a_run)


def read_record(
    climate: RecordClimate, for_a_run: bool = False, parts: Sequence[Path] = ()
) -> DailyRecord | YearlyRain:
    """Return `climate.file` as consecutive days or, if it is a yearly table, as its seasons.

    If the record is in several files, those are its `parts`, and `climate.file` only names it.
    """
    for part in parts:
        if is_netcdf(part) or ghcn.is_ghcn(part):
            raise ShrublandError(f"{part.name} cannot be joined to other files. Give it alone.")
    if is_netcdf(climate.file):
        return read_model_record(climate, for_a_run)
    found: Readings | DailyRecord | YearlyRain
    table, roles, found = _read_file(climate, for_a_run, parts)
    if isinstance(found, Readings):
        found = with_site(daily_record(found, climate, roles), table, found.date, roles)
    roles.report(table)
    warn_of_unused_choices(table, roles)
    return found


def years_of(
    record: DailyRecord | YearlyRain, climate: RecordClimate, for_a_run: bool = False
) -> YearlyRain:
    """Return every year that a record touches, and warn of those that lack a season.

    If all do, that is an error `for_a_run`.
    """
    rain, remedy = _years(record, climate)
    if not rain.usable.any():
        problem = f"{climate.file.name} has no year with both a summer and the winter before it."
        if for_a_run:
            raise ShrublandError(f"{problem} {remedy}")
        notices.warn(f"{problem} {remedy}")
    elif not rain.usable.all():
        notices.warn(
            f"Runs use {rain.usable.sum():,} of the {len(rain.year):,} years. "
            f"Left out for missing rain: {spans(rain.year[~rain.usable])}. {remedy}"
        )
    return rain


def _years(record: DailyRecord | YearlyRain, climate: RecordClimate) -> tuple[YearlyRain, str]:
    """Return the years, and the remedy to offer for any that lack a season."""
    if isinstance(record, DailyRecord):
        return _with_fixed_seasons(_by_season(record, climate), climate), record.doubt or (
            f"A season may lack up to {climate.max_missing_days} days; "
            f"{option('max_missing_days')} (climate.max_missing_days) changes that."
        )
    rain = _with_fixed_seasons(record, climate)
    lacking = [key for key in _SEASONS if np.isnan(getattr(rain, key)).all()]
    if not lacking or np.isfinite(rain.unsplit_mm).any():
        return rain, "Give both summer_mm and winter_mm."
    fixed = option("set", {f"climate.fixed_{key}": "DEPTH" for key in lacking})
    return rain, f"Add {' and '.join(lacking)} to it, or run with the same in every year: {fixed}."


def _read_file(
    climate: RecordClimate, for_a_run: bool, parts: Sequence[Path]
) -> tuple[Table, ColumnRoles, Readings | YearlyRain]:
    """Return a file's table and columns, with its readings or, if it is yearly, its seasons."""
    path = climate.file
    if parts:
        table = sheets.files_as_one_table([_table_in(part, climate) for part in parts], path)
    elif ghcn.is_ghcn(path):
        return ghcn.with_roles(ghcn.read_ghcn(path, climate.station, climate.date_order), climate)
    else:
        table = _table_in(path, climate)
    roles = roles_in(table, climate, for_a_run)
    table = station_table.one_station(table, roles, climate.station)
    if across := wide_table.find_across(table, roles):
        return table, roles, wide_table.read_wide_table(table, across, roles, climate)
    if yearly_table.is_yearly(table, roles):
        return table, roles, yearly_table.read_yearly_table(table, roles, climate)
    return table, roles, station_table.read_station_table(table, roles, climate)


def _table_in(path: Path, climate: RecordClimate) -> Table:
    """Return the rows of one file, under their headers."""
    named = climate.columns
    dated_by = [named[role] for role in ("date", "year", "water_year") if role in named]
    suitable = read_tables(
        path,
        expected=(*headers.EXPECTED, *named.values()),
        mend=lambda text: wrcc.page_as_table(_LOGGER_LINE.sub("", text, count=1)),
        dated_by=(*dated_by, *headers.DATE, *headers.ANY_YEAR),
    )
    table = uscrn.with_headers(sheets.as_one_table(suitable))
    if len(table) == 0:
        raise ShrublandError(
            f"{path.name} has no rows under its header, {listing(table.headers)}. Use a record "
            "with rain or, if those are values, add a row of headers above them."
        )
    return with_headings_joined(table)


def _with_fixed_seasons(rain: YearlyRain, climate: RecordClimate) -> YearlyRain:
    """Fill a season that the record lacks with the scenario's fixed depth, if it has one."""
    for key in _SEASONS:
        if (depth := getattr(climate, f"fixed_{key}")) is None:
            continue
        if np.isfinite(getattr(rain, key)).any():
            raise ShrublandError(
                f"{climate.file.name} gives its own {key}. Remove climate.fixed_{key}, "
                "which is for a record that lacks that season."
            )
        notices.note(
            f"{climate.file.name} has no {key}: every year takes {depth:g} mm, as you set."
        )
        rain = replace(rain, **{key: np.full(len(rain.year), depth)})
    return rain


def _by_season(record: DailyRecord, climate: RecordClimate) -> YearlyRain:
    """Return the record summed by season, and refuse totals that no climate could give."""
    rain = yearly_rain(record, climate)
    flooded = np.fmax.reduce([rain.annual_mm, rain.summer_mm, rain.winter_mm, rain.growing_mm])
    if (flooded > MAX_SEASON_RAIN).any():
        raise ShrublandError(
            f"{climate.file.name}: {rain.year[np.nanargmax(flooded)]} has over "
            f"{MAX_SEASON_RAIN:,.0f} mm of rain. Check its unit, in the header or in "
            f"{RAIN_OPTION}, and that the values are not running totals."
        )
    return rain
