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
from abm.io.weather import cells, ghcn, names
from abm.io.weather.readings import TRACES, PooledRain, Readings, choose_station, without_codes
from abm.io.weather.units import Measure


def one_station(table: Table, wanted: str | None) -> Table:
    column = table.find(*names.STATION)
    if column is not None:
        return table.select(choose_station(list(column.text()), wanted, table.path))
    if wanted is not None:
        notices.note(f"{table.path.name} names no stations, so all of it is read as {wanted}.")
    return table


def read_station_table(table: Table, climate: RecordClimate) -> Readings:
    """Read a table with a row for each day or month."""
    rain_column = table.require("rain", *names.RAIN)
    date = _dates(table, climate)
    daily = date.dtype == np.dtype("datetime64[D]")
    tally: Counter[str] = Counter()

    def measure(column: Column, values: Floats) -> Measure:
        # NOAA's monthly summaries have attributes too, but with other meanings.
        if daily and (flags := _ghcn_flags(table, column)):
            values = ghcn.apply_flags(values, *flags, tally)
        return Measure(column.header, values, column.unit)

    def numbers(column: Column) -> Measure:
        return measure(column, without_codes(column.numbers(cells.MISSING_WORDS), tally))

    depths, waiting = _rain(rain_column, tally)
    rain = measure(rain_column, depths)
    pooled = []
    if daily:
        pooled += _totalled_next_day(date, rain.values, waiting)
        if days := table.find(*names.DAYS_IN_READING):
            counts = days.numbers()
            pooled += ghcn.multi_day_totals(date, np.where(counts > 1, rain.values, np.nan), counts)
        if total := table.find("mdpr"):
            days = table.find("dapr")
            counts = numbers(days).values if days else np.full(len(table), np.nan)
            pooled += ghcn.multi_day_totals(date, numbers(total).values, counts)
    found = {role: table.find(*spellings) for role, spellings in names.TEMPERATURES.items()}
    temperatures = {role: numbers(column) for role, column in found.items() if column}
    if not temperatures and (unread := [c.header for c in table.columns if "temp" in c.name]):
        notices.warn(
            f"{table.path.name}: no temperatures were read from {listing(unread)}. "
            "Name those of the air tmean, or tmax and tmin."
        )
    return Readings(
        table.path, _format(table), table.place, date, rain, temperatures, pooled, tally
    )


def _format(table: Table) -> str:
    for source in ("PRISM", "Daymet"):
        if source.lower() in table.preamble.lower():
            return f"{source} export"
    from_noaa = all(table.find(name) for name in ("station", "date", "prcp"))
    return "NOAA station export" if from_noaa else "table"


def _dates(table: Table, climate: RecordClimate) -> Dates:
    year, month, day = table.find(*names.YEAR), table.find(*names.MONTH), table.find(*names.DAY)
    day_of_year = table.find(*names.DAY_OF_YEAR)
    if year and month and day:
        return dates_from_parts(year.numbers(), _month_numbers(month), day.numbers(), table.place)
    if year and (count := day_of_year or (None if table.find(*names.DATE) else day)):
        return dates_from_parts(year.numbers(), None, count.numbers(), table.place)
    if year and month and not table.find(*names.DATE):
        return dates_from_parts(year.numbers(), _month_numbers(month), None, table.place)
    column = table.find(*names.DATE, "day", "month", "time") or table.require(
        "the date (or for year, month and day; or for year, summer_mm and winter_mm)", *names.DATE
    )
    return parse_dates(list(column.text()), table.place, climate.date_order)


def _month_numbers(column: Column) -> Floats:
    named = {cell: month_number(cell) for cell in set(column.text())}
    return column.numbers({cell: number for cell, number in named.items() if number})


def _rain(column: Column, tally: Counter[str]) -> tuple[Floats, Mask]:
    """The depths, and the days whose rain is part of a later reading."""
    # ACIS writes S for such a day, and A after the reading.
    waiting = column.is_one_of(["s"])
    depths = cells.rain_depths(cells.rewritten(column, r"(?i)^s$|(\d|^t) ?a$", r"\1"), tally)
    comments = (*(f"{column.name}_{name}" for name in names.COMMENT), *names.COMMENT)
    if comment := column.table.find(*comments):
        trace = np.isnan(depths) & (
            comment.is_one_of(cells.TRACE_WORDS) | comment.matches("(?i)^trace")
        )
        tally[TRACES] += int(trace.sum())
        depths[trace] = 0
        waiting |= comment.matches("(?i)total") & comment.matches("(?i)next day")
    return depths, waiting & np.isnan(depths)


def _totalled_next_day(date: Dates, rain: Floats, waiting: Mask) -> list[PooledRain]:
    """Runs of waiting days, each with the reading that ends it. With none, they stay gaps."""
    days = np.unique(date[waiting])
    firsts = days[~np.isin(days - DAY, days)]
    ending = np.flatnonzero(np.isin(date - DAY, days) & ~np.isin(date, days) & np.isfinite(rain))
    began = firsts[np.searchsorted(firsts, date[ending]) - 1]
    return [
        PooledRain(date[row], int((date[row] - first) // DAY) + 1, float(rain[row]))
        for row, first in zip(ending, began, strict=True)
    ]


def _ghcn_flags(table: Table, column: Column) -> tuple[ghcn.Flags, ghcn.Flags] | None:
    """A column's measurement and quality flags, from a NOAA export of either age."""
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
