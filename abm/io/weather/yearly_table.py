"""The table with one row of seasons for each year, which is both read and written."""

from collections import Counter
from dataclasses import asdict
from pathlib import Path

import numpy as np
import pandas as pd

from abm import notices
from abm.arrays import Floats
from abm.environment.record import RecordClimate, YearlyRain
from abm.errors import ShrublandError
from abm.io.spreadsheet import write_csv
from abm.io.tables import Column, Table
from abm.io.weather import units
from abm.io.weather.readings import report_tally, without_codes
from abm.io.weather.station_table import YEAR
from abm.limits import MAX_SEASON_RAIN

_LATEST_YEAR = 10**9


def _names(season: str) -> tuple[str, ...]:
    return (f"{season}_mm", season, f"{season}_rain", f"{season}_precipitation")


COLUMN_NAMES = (*_names("summer"), *_names("winter"))


def is_yearly(table: Table) -> bool:
    return table.find(*COLUMN_NAMES) is not None and table.find("date", "month") is None


def read_yearly_table(table: Table, climate: RecordClimate) -> YearlyRain:
    """Read years as they stand. Rows that repeat a year, as a run's do per species, must agree."""
    year_column = table.require("the year", *YEAR)
    year = year_column.numbers()
    year_column.refuse(
        ~(np.abs(year) <= _LATEST_YEAR) | (year != np.floor(year)),
        "is not a year. Give each row a whole number.",
    )
    for season in ("summer", "winter"):
        table.require(f"{season} rain", *_names(season))

    absent = np.full(len(table), np.nan)
    seasons = ("annual", "summer", "winter", "germinating", "growing", "filled")
    found = {f"{season}_mm": table.find(*_names(season)) for season in seasons}
    tally: Counter[str] = Counter()
    columns = {
        key: _rain(column, climate, tally) if column else absent for key, column in found.items()
    }
    missing_days = table.find("missing_days")
    columns["missing_days"] = _days(missing_days) if missing_days else absent
    if germinating := found["germinating_mm"]:
        germinating.refuse(
            columns["germinating_mm"] > columns["growing_mm"],
            "is more than the growing season's rain, which includes it. Correct one of the two.",
        )

    years, first, group = np.unique(year, return_index=True, return_inverse=True)
    values = np.array(list(columns.values()))
    differs = ~np.isclose(values, values[:, first[group]], equal_nan=True).all(axis=0)
    if differs.any():
        row = int(differs.argmax())
        raise ShrublandError(
            f"{table.place(row)}: year {year[row]:.0f} has other rain at "
            f"{table.place(int(first[group[row]]))}. Keep one row for each year."
        )
    if years[0] == 0 and len(years) > 1 and np.isnan(values[:, first[0]]).all():
        years, first = years[1:], first[1:]  # the start of a run, before any rain

    told = f"{table.path.name}: a table of seasons, years {years[0]:.0f} to {years[-1]:.0f}."
    if skipped := int(years[-1] - years[0]) + 1 - len(years):
        told += f" Years with no row ({skipped:,}) are skipped."
    if len(np.unique(year)) < len(year):
        told += " Rows that repeat a year count once."
    notices.note(told + _about_units([column for column in found.values() if column], climate))
    report_tally(tally)
    return YearlyRain(
        year=years.astype(np.int64), **{key: column[first] for key, column in columns.items()}
    )


def write_yearly_table(rain: YearlyRain, path: Path) -> None:
    frame = pd.DataFrame(asdict(rain))
    frame["missing_days"] = frame["missing_days"].astype("Int64")
    write_csv(frame, path)


def _rain(column: Column, climate: RecordClimate, tally: Counter[str]) -> Floats:
    values = without_codes(column.numbers(), tally, doubtful=())  # a season may have 99.9 mm
    measure = units.Measure(column.header, values, column.unit)
    stated = units.stated_rain_units(measure, climate.rain_units, column.table.path)
    rain = values * units.MM_PER_UNIT[stated or climate.rain_units or "mm"]
    column.refuse(
        (rain < 0) | (rain > MAX_SEASON_RAIN),
        f"is not from 0 to {MAX_SEASON_RAIN:,.0f} mm. Correct it, or leave the cell empty.",
    )
    return rain


def _days(column: Column) -> Floats:
    days = column.numbers()
    column.refuse(
        np.isfinite(days) & ~np.isin(days, range(367)),
        "is not a number of days in a year. Correct it, or leave the cell empty.",
    )
    return days


def _about_units(columns: list[Column], climate: RecordClimate) -> str:
    if any(not column.unit for column in columns):
        assumed = units.UNIT_NAMES[climate.rain_units or "mm"]
        return f" Columns with no unit are read as {assumed}; {units.RAIN_OPTION} changes that."
    stated = {column.unit for column in columns} - {"mm"}
    return (
        f" Rain in {' and '.join(sorted(map(str, stated)))} is converted to mm." if stated else ""
    )
