"""Daily and monthly tables: NOAA's exports, PRISM, Daymet, and those that people make."""

import unicodedata
from collections import Counter

import numpy as np

from abm import notices
from abm.arrays import Floats, Mask
from abm.environment.daily import DAY, Dates
from abm.environment.record import RecordClimate
from abm.io.dates import MONTH_NAMES, dates_from_parts, month_number, parse_dates
from abm.io.tables import Column, Table
from abm.io.weather import ghcn
from abm.io.weather.readings import PooledRain, Readings, choose_station, without_codes
from abm.io.weather.units import Measure


def _temperature_names(*kinds: str) -> tuple[str, ...]:
    stems = ("t", "temp", "temperature", "air_temp", "air_temperature")
    pairs = [(f"{stem}_{kind}", f"{kind}_{stem}") for kind in kinds for stem in stems]
    return tuple(name for pair in pairs for name in pair)


YEAR = ("year", "yr", "yyyy")
_MONTH = ("month", "mon", "mo")
_DAY = ("day", "dy", "day_of_month")
_DAY_OF_YEAR = ("yday", "doy", "day_of_year", "julian_day", "jday")
_DATE = ("date", "datetime", "timestamp", "year_month", "yyyymmdd")
_STATION = ("station", "station_id", "station_number", "site", "site_id", "station_name")
# Precipitation comes first: where a table has both, it includes the snow that rain leaves out.
_RAIN = (
    *("precipitation", "prcp", "precip", "prec", "ppt", "pcp", "pcpn"),
    *("total_precipitation", "total_precip", "precipitation_sum"),
    *("rain", "rainfall", "rainfall_amount", "daily_rain", "total_rain", "pr", "rr", "p"),
)
_TEMPERATURES = {
    "mean": (*_temperature_names("mean", "avg", "ave", "average"), "temperature", "temp", "tas"),
    "max": (*_temperature_names("max", "maximum", "high"), "tasmax", "tmmx", "tx"),
    "min": (*_temperature_names("min", "minimum", "low"), "tasmin", "tmmn", "tn"),
}
_COMMENT = ("comment", "comments", "note", "notes", "remarks", "flag")
_TRACE_WORDS = ("t", "tr", "trace")
_MISSING_WORDS = dict.fromkeys(("m", "missing"), np.nan)

COLUMN_NAMES = (
    *(YEAR + _MONTH + _DAY + _DAY_OF_YEAR + _DATE + _STATION + _RAIN),
    *(name for names in _TEMPERATURES.values() for name in names),
    *(name[:3] for name in MONTH_NAMES),
)


def one_station(table: Table, wanted: str | None) -> Table:
    column = table.find(*_STATION)
    if column is not None:
        return table.select(choose_station(list(column.text()), wanted, table.path))
    if wanted is not None:
        notices.note(f"{table.path.name} names no stations, so all of it is read as {wanted}.")
    return table


def read_station_table(table: Table, climate: RecordClimate) -> Readings:
    """Read a table with a row for each day or month, or a row of twelve months for each year."""
    months = [table.find(name, name[:3], name[:4]) for name in MONTH_NAMES]
    if all(months):
        return _months_across(table, [month for month in months if month])

    rain_column = table.require("rain", *_RAIN)
    date = _dates(table, climate)
    daily = date.dtype == np.dtype("datetime64[D]")
    tally: Counter[str] = Counter()

    def measure(column: Column, values: Floats) -> Measure:
        # NOAA's monthly summaries have attributes too, but with other meanings.
        if daily and (flags := _ghcn_flags(table, column)):
            values = ghcn.apply_flags(values, *flags, tally)
        return Measure(column.header, values, column.unit)

    def numbers(column: Column) -> Measure:
        return measure(column, without_codes(column.numbers(_MISSING_WORDS), tally))

    comments = _comments(table, rain_column)
    rain = measure(rain_column, _rain(rain_column, comments, tally))
    pooled = []
    if daily:
        pooled += _totalled_next_day(date, rain.values, comments)
        if total := table.find("mdpr"):
            days = table.find("dapr")
            counts = numbers(days).values if days else np.full(len(table), np.nan)
            pooled += ghcn.multi_day_totals(date, numbers(total).values, counts)
    found = {role: table.find(*names) for role, names in _TEMPERATURES.items()}
    temperatures = {role: numbers(column) for role, column in found.items() if column}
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
    year, month, day = table.find(*YEAR), table.find(*_MONTH), table.find(*_DAY)
    day_of_year = table.find(*_DAY_OF_YEAR)
    if year and month and day:
        return dates_from_parts(year.numbers(), _month_numbers(month), day.numbers(), table.place)
    if year and (count := day_of_year or (None if table.find(*_DATE) else day)):
        return dates_from_parts(year.numbers(), None, count.numbers(), table.place)
    if year and month and not table.find(*_DATE):
        return dates_from_parts(year.numbers(), _month_numbers(month), None, table.place)
    column = table.find(*_DATE, "day", "month", "time") or table.require(
        "the date (or for year, month and day; or for year, summer_mm and winter_mm)", *_DATE
    )
    return parse_dates(list(column.text()), table.place, climate.date_order)


def _month_numbers(column: Column) -> Floats:
    named = {cell: month_number(cell) for cell in set(column.text())}
    return column.numbers({cell: number for cell, number in named.items() if number})


def _months_across(table: Table, months: list[Column]) -> Readings:
    year = table.require("the year", *YEAR).numbers()
    tally: Counter[str] = Counter()
    rain = np.transpose([_rain(month, np.full(len(table), ""), tally) for month in months]).ravel()

    def place(cell: int) -> str:
        return f"{table.place(cell // 12)}, {months[cell % 12].header}"

    date = dates_from_parts(year.repeat(12), np.tile(np.arange(1.0, 13), len(year)), None, place)
    measure = Measure("rain", rain, months[0].unit)
    return Readings(table.path, "table of rain", place, date, measure, {}, tally=tally)


def _lower_case(column: Column) -> ghcn.Flags:
    # Cut short, since every cell of a numpy string array is as wide as the widest.
    return np.array([unicodedata.normalize("NFKC", cell[:100]).lower() for cell in column.text()])


def _comments(table: Table, rain: Column) -> ghcn.Flags:
    column = table.find(*(f"{rain.name}_{name}" for name in _COMMENT), *_COMMENT)
    return _lower_case(column) if column else np.full(len(table), "")


def _rain(column: Column, comments: ghcn.Flags, tally: Counter[str]) -> Floats:
    values = column.numbers(_MISSING_WORDS | dict.fromkeys(_TRACE_WORDS, 0.0))
    values = without_codes(values, tally)
    commented = np.isin(comments, _TRACE_WORDS) | np.strings.startswith(comments, "trace")
    trace: Mask = np.isin(_lower_case(column), _TRACE_WORDS) | (commented & np.isnan(values))
    tally[ghcn.TRACES] += int(trace.sum())
    return np.where(trace, 0, values)


def _totalled_next_day(date: Dates, rain: Floats, comments: ghcn.Flags) -> list[PooledRain]:
    """Runs of days marked so, each with the reading that ends it. With none, they stay gaps."""
    says_so = [np.strings.find(comments, words) >= 0 for words in ("total", "next day")]
    waiting = np.unique(date[np.isnan(rain) & says_so[0] & says_so[1]])
    pooled = []
    for run in np.split(waiting, np.flatnonzero(np.diff(waiting).astype(np.int64) > 1) + 1):
        reading = rain[date == run[-1] + DAY] if len(run) else rain[:0]
        if len(reading) and np.isfinite(reading[0]):
            pooled.append(PooledRain(run[-1] + DAY, len(run) + 1, float(reading[0])))
    return pooled


def _ghcn_flags(table: Table, column: Column) -> tuple[ghcn.Flags, ghcn.Flags] | None:
    """A column's measurement and quality flags, from a NOAA export of either age."""
    if attributes := table.find(f"{column.name}_attributes"):
        measurement, _, rest = np.char.partition(_lower_case(attributes), ",").T
        flags = measurement, np.char.partition(rest, ",")[:, 0]
    else:
        following = table.columns[table.columns.index(column) + 1 :][:2]
        if [flag.name for flag in following] != ["measurement_flag", "quality_flag"]:
            return None
        flags = _lower_case(following[0]), _lower_case(following[1])
    measurement, quality = (np.strings.upper(np.strings.strip(flag)) for flag in flags)
    return measurement, quality
