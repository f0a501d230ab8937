"""Daily and monthly tables: NOAA's exports, PRISM, Daymet, and those that people make."""

from collections import Counter

import numpy as np

from abm.core import notices
from abm.core.arrays import Floats, Mask
from abm.core.wording import listing
from abm.environment.rain.daily import DAY, Dates
from abm.environment.rain.record import RecordClimate
from abm.io.tables import Column, Table
from abm.io.tables.dates import dates_from_parts, month_number, parse_dates
from abm.io.tables.roles import ColumnRoles
from abm.io.weather import cells, ghcn, headers
from abm.io.weather.readings import TRACES, MultiDayTotal, Readings, choose_station, without_codes
from abm.io.weather.units import Measurements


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
    rain_column = roles.use("rain", roles.require(table, "rain"))
    date = _dates(table, roles, climate)
    daily = date.dtype == np.dtype("datetime64[D]")
    tally: Counter[str] = Counter()

    def measure(column: Column, values: Floats) -> Measurements:
        # NOAA's monthly summaries have attributes too, but with other meanings.
        if daily and (flags := _ghcn_flags(table, column)):
            values = ghcn.apply_flags(values, *flags, tally)
        return Measurements(column.header, values, column.unit)

    def numbers(column: Column) -> Measurements:
        return measure(column, without_codes(column.numbers(cells.MISSING_WORDS), tally))

    depths, deferred = _rain(rain_column, roles, tally)
    rain = measure(rain_column, depths)
    multi_day = []
    if daily:
        multi_day += _totalled_next_day(date, rain.values, deferred)
        days = roles.take(table, "days")
        counts = numbers(days).values if days else np.full(len(table), np.nan)
        if total := roles.take(table, "multi_day_total"):
            multi_day += ghcn.multi_day_totals(date, numbers(total).values, counts)
        elif days and days.name != "dapr":
            several = np.where(counts > 1, rain.values, np.nan)
            multi_day += ghcn.multi_day_totals(date, several, counts)
    found = {kind: roles.take(table, f"t{kind}") for kind in headers.TEMPERATURES}
    temperatures = {kind: numbers(column) for kind, column in found.items() if column}
    if not temperatures and (unread := [c.header for c in table.columns if "temp" in c.name]):
        notices.warn(
            f"{table.path.name}: no temperatures were read from {listing(unread)}. "
            "Name those of the air tmean, or tmax and tmin."
        )
    return Readings(
        table.path, _format(table), table.place, date, rain, temperatures, multi_day, tally
    )


def _format(table: Table) -> str:
    """Return what to call the table in a note, such as "PRISM export"."""
    for source in ("PRISM", "Daymet"):
        if source.lower() in table.preamble.lower():
            return f"{source} export"
    from_noaa = all(table.find(name) for name in ("station", "date", "prcp"))
    return "NOAA station export" if from_noaa else "table"


def _dates(table: Table, roles: ColumnRoles, climate: RecordClimate) -> Dates:
    """Return each row's date, from columns of year, month and day, or from one of dates."""
    date = roles.find(table, "date")
    year, month, day, day_of_year = (
        None if roles.is_named("date") else roles.find(table, role)
        for role in ("year", "month", "day", "day_of_year")
    )
    if year and month and (day or not (date or day_of_year)):
        years, months = roles.use("year", year).numbers(), _month_numbers(roles.use("month", month))
        days = roles.use("day", day).numbers() if day else None
        return dates_from_parts(years, months, days, table.place)
    if year and (count := day_of_year or (None if date else day)):
        years, days = roles.use("year", year).numbers(), roles.use("day_of_year", count).numbers()
        return dates_from_parts(years, None, days, table.place)
    date = date or day or month or roles.find(table, "time") or roles.require(table, "date")
    return parse_dates(list(roles.use("date", date).text()), table.place, climate.date_order)


def _month_numbers(column: Column) -> Floats:
    """Return a column of months, given by number or by name, as numbers."""
    named = {cell: month_number(cell) for cell in set(column.text())}
    return column.numbers({cell: number for cell, number in named.items() if number})


def _rain(column: Column, roles: ColumnRoles, tally: Counter[str]) -> tuple[Floats, Mask]:
    """Return the depths, and which days are deferred: their rain is part of a later reading."""
    # ACIS writes S for such a day, and A after the reading.
    deferred = column.is_one_of(["s"])
    depths = cells.rain_depths(cells.rewritten(column, r"(?i)^s$|(\d|^t) ?a$", r"\1"), tally)
    on_rain = (f"{column.name}_{name}" for name in headers.COMMENT if "comment" not in roles.named)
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


def _ghcn_flags(table: Table, column: Column) -> tuple[ghcn.Flags, ghcn.Flags] | None:
    """Return a column's measurement and quality flags, from a NOAA export old or new, or None."""
    if attributes := table.find(f"{column.name}_attributes"):
        flags = [attributes, cells.rewritten(attributes, "^[^,]*,? *(.*)", r"\1")]
    else:
        flags = table.columns[table.columns.index(column) + 1 :][:2]
        if [flag.name for flag in flags] != ["measurement_flag", "quality_flag"]:
            return None
    # R and pandas save an empty flag as NA, which is no failed check.
    measurement, quality = (
        np.where(flag.missing(), "", flag.text().astype("U1")) for flag in flags
    )
    return np.strings.upper(measurement), np.strings.strip(quality, ",")
