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
from abm.io.weather import cells, ghcn, headers
from abm.io.weather.readings import TRACES, MultiDayTotal, Readings, choose_station, without_codes
from abm.io.weather.units import Measurements


def one_station(table: Table, wanted: str | None) -> Table:
    """Return the rows of the `wanted` station, or of the only one."""
    column = table.find(*headers.STATION)
    if column is not None:
        return table.select(choose_station(list(column.text()), wanted, table.path))
    if wanted is not None:
        notices.note(f"{table.path.name} names no stations, so all of it is read as {wanted}.")
    return table


def read_station_table(table: Table, climate: RecordClimate) -> Readings:
    """Read a table with a row for each day or month."""
    rain_column = table.require("rain", *headers.RAIN)
    date = _dates(table, climate)
    daily = date.dtype == np.dtype("datetime64[D]")
    tally: Counter[str] = Counter()

    def measure(column: Column, values: Floats) -> Measurements:
        # NOAA's monthly summaries have attributes too, but with other meanings.
        if daily and (flags := _ghcn_flags(table, column)):
            values = ghcn.apply_flags(values, *flags, tally)
        return Measurements(column.header, values, column.unit)

    def numbers(column: Column) -> Measurements:
        return measure(column, without_codes(column.numbers(cells.MISSING_WORDS), tally))

    depths, deferred = _rain(rain_column, tally)
    rain = measure(rain_column, depths)
    multi_day = []
    if daily:
        multi_day += _totalled_next_day(date, rain.values, deferred)
        if days := table.find(*headers.DAYS_IN_READING):
            counts = days.numbers()
            multi_day += ghcn.multi_day_totals(
                date, np.where(counts > 1, rain.values, np.nan), counts
            )
        if total := table.find("mdpr"):
            days = table.find("dapr")
            counts = numbers(days).values if days else np.full(len(table), np.nan)
            multi_day += ghcn.multi_day_totals(date, numbers(total).values, counts)
    found = {role: table.find(*spellings) for role, spellings in headers.TEMPERATURES.items()}
    temperatures = {role: numbers(column) for role, column in found.items() if column}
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


def _dates(table: Table, climate: RecordClimate) -> Dates:
    """Return each row's date, from columns of year, month and day, or from one of dates."""
    year, month, day = (
        table.find(*headers.YEAR),
        table.find(*headers.MONTH),
        table.find(*headers.DAY),
    )
    day_of_year = table.find(*headers.DAY_OF_YEAR)
    if year and month and day:
        return dates_from_parts(year.numbers(), _month_numbers(month), day.numbers(), table.place)
    if year and (count := day_of_year or (None if table.find(*headers.DATE) else day)):
        return dates_from_parts(year.numbers(), None, count.numbers(), table.place)
    if year and month and not table.find(*headers.DATE):
        return dates_from_parts(year.numbers(), _month_numbers(month), None, table.place)
    column = table.find(*headers.DATE, "day", "month", "time") or table.require(
        "the date (or for year, month and day; or for year, summer_mm and winter_mm)", *headers.DATE
    )
    return parse_dates(list(column.text()), table.place, climate.date_order)


def _month_numbers(column: Column) -> Floats:
    """Return a column of months, given by number or by name, as numbers."""
    named = {cell: month_number(cell) for cell in set(column.text())}
    return column.numbers({cell: number for cell, number in named.items() if number})


def _rain(column: Column, tally: Counter[str]) -> tuple[Floats, Mask]:
    """Return the depths, and which days are deferred: their rain is part of a later reading."""
    # ACIS writes S for such a day, and A after the reading.
    deferred = column.is_one_of(["s"])
    depths = cells.rain_depths(cells.rewritten(column, r"(?i)^s$|(\d|^t) ?a$", r"\1"), tally)
    comments = (*(f"{column.name}_{name}" for name in headers.COMMENT), *headers.COMMENT)
    if comment := column.table.find(*comments):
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
