"""Daily and monthly tables: NOAA's exports, PRISM, Daymet, and those that people make."""

from collections import Counter

import numpy as np

from abm.core import notices
from abm.core.arrays import Floats, Mask
from abm.environment.rain.daily import DAY, Dates
from abm.environment.rain.record import RecordClimate
from abm.io.tables import Column, Table
from abm.io.tables.dates import dates_from_parts, parse_dates
from abm.io.tables.roles import ColumnRoles
from abm.io.weather.columns import cells, flags, guesses, headers
from abm.io.weather.columns.choosing import find_rain, of_rain_alone
from abm.io.weather.columns.ignored import warn_of_ignored
from abm.io.weather.columns.parallel_series import times_to_add_up
from abm.io.weather.columns.row_times import like_row_above
from abm.io.weather.days.blank_days import dates_of_readings
from abm.io.weather.readings import (
    TRACES,
    Measurements,
    MultiDayTotal,
    Readings,
    choose_station,
    multi_day_totals,
    without_codes,
)
from abm.io.weather.units.rain import unit_nearby


def one_station(table: Table, roles: ColumnRoles, wanted: str | None) -> Table:
    """Return the rows of the `wanted` station, or of the only one."""
    column = roles.take(table, "station")
    if column is not None:
        return table.select(choose_station(list(column.text()), wanted, table.path))
    if wanted is not None:
        notices.note(f"{table.path.name} names no stations, so all of it is read as {wanted}.")
    return table


def read_station_table(table: Table, roles: ColumnRoles, climate: RecordClimate) -> Readings:
    """Read a table with a row for each day or month."""
    if roles.find(table, "variable") and not guesses.names_rain(find_rain(table, roles).header):
        table = of_rain_alone(table, roles)
    rain_column = roles.use("rain", find_rain(table, roles))
    date = dates_of_readings(_dates(table, roles, climate), climate.blank_days)
    daily = date.dtype == np.dtype("datetime64[D]")
    tally: Counter[str] = Counter()

    def numbers(column: Column, role: str) -> Measurements:
        values = without_codes(cells.numbers(column), tally)
        values = flags.apply_flags(column, values, roles, tally, role=role, daily=daily)
        return Measurements(column.header, values, column.unit)

    depths, deferred = _rain(rain_column, roles, tally)
    blank = rain_column.missing() & ~deferred
    depths = flags.apply_flags(rain_column, depths, roles, tally, role="rain", daily=daily)
    rain = Measurements(rain_column.header, depths, rain_column.unit, unit_nearby(table))
    multi_day = []
    if daily:
        multi_day += _totalled_next_day(date, rain.values, deferred)
        days = roles.take(table, "days")
        counts = numbers(days, "days").values if days else np.full(len(table), np.nan)
        if total := roles.take(table, "multi_day_total"):
            multi_day += multi_day_totals(date, numbers(total, "multi_day_total").values, counts)
        elif days and days.name != "dapr":
            several = np.where(counts > 1, rain.values, np.nan)
            multi_day += multi_day_totals(date, several, counts)
    found = {role: roles.take(table, role) for role in headers.TEMPERATURES}
    temperatures = {role: numbers(column, role) for role, column in found.items() if column}
    repeats = daily and len(np.unique(date)) < len(date)
    warn_of_ignored(rain_column, roles, climate)
    return Readings(
        table.path,
        table.place,
        date,
        rain,
        temperatures,
        multi_day,
        tally,
        blank=blank,
        times=times_to_add_up(table, date, depths, roles) if repeats else None,
        like_row_above=like_row_above(table) if repeats else None,
    )


def _dates(table: Table, roles: ColumnRoles, climate: RecordClimate) -> Dates:
    """Return each row's date, from columns of year, month and day, or from one of dates."""
    date = roles.find(table, "date")
    year, month, day, day_of_year = (
        None if roles.is_named("date") else roles.find(table, role)
        for role in ("year", "month", "day", "day_of_year")
    )
    any_year = year or (None if date else roles.find(table, "water_year"))
    if any_year and month and (day or not (date or day_of_year)):
        months = cells.month_numbers(roles.use("month", month))
        years = cells.years_of_months(table, months, roles)
        days = roles.use("day", day).numbers() if day else None
        return dates_from_parts(years, months, days, table.place, keep_days=True)
    if year and (count := day_of_year or (None if date else day)):
        years, days = roles.use("year", year).numbers(), roles.use("day_of_year", count).numbers()
        return dates_from_parts(years, None, days, table.place, keep_days=True)
    part = day or month
    if part and not date and part.matches(r"^(\d\d?|\pL+\.?)$").all():
        roles.require(table, "month" if year else "year")  # days or months alone are no dates
    date = date or day or month or roles.find(table, "time") or roles.require(table, "date")
    return parse_dates(
        list(roles.use("date", date).text()), table.place, climate.date_order, keep_days=True
    )


def _rain(column: Column, roles: ColumnRoles, tally: Counter[str]) -> tuple[Floats, Mask]:
    """Return the depths, and which days are deferred: their rain is part of a later reading."""
    # ACIS writes S for such a day, and A after the reading. Spain's AEMET writes Acum.
    deferred = column.is_one_of(["s", "acum"])
    depths = cells.rain_depths(cells.rewritten(column, r"(?i)^s$|^acum$|(\d|^t) ?a$", r"\1"), tally)
    on_rain = (f"{column.name}_{name}" for name in headers.COMMENT if "comment" not in roles.named)
    depths = without_codes(depths, tally)
    if comment := column.table.find(*on_rain) or roles.find(column.table, "comment"):
        roles.use("comment", comment)
        trace = np.isnan(depths) & (
            comment.is_one_of(cells.TRACE_WORDS) | comment.matches("(?i)^trace")
        )
        tally[TRACES] += int(trace.sum())
        depths[trace] = 0
        deferred |= comment.matches("(?i)total") & comment.matches("(?i)next day")
    return depths, deferred & np.isnan(depths)


def _totalled_next_day(date: Dates, rain: Floats, deferred: Mask) -> list[MultiDayTotal]:
    """Return the reading that ends each run of deferred days. A run with none stays a gap."""
    days = np.unique(date[deferred])
    firsts = days[~np.isin(days - DAY, days)]
    ending = np.flatnonzero(np.isin(date - DAY, days) & ~np.isin(date, days) & np.isfinite(rain))
    began = firsts[np.searchsorted(firsts, date[ending]) - 1]
    return [
        MultiDayTotal(date[row], int((date[row] - first) // DAY) + 1, float(rain[row]))
        for row, first in zip(ending, began, strict=True)
    ]
