"""NOAA's GHCN-Daily, as .dly and by-station files.

MDPR is a total of several days, and DAPR their number.
"""

import calendar
import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from itertools import compress
from pathlib import Path

import numpy as np

from abm.core.arrays import Ints
from abm.core.errors import ShrublandError, option
from abm.environment.rain.record import DateOrder, RecordClimate
from abm.io.files import check_file, read_text
from abm.io.tables import Table
from abm.io.tables.columns import Cells
from abm.io.tables.dates import Place, parse_dates
from abm.io.tables.roles import NO_COLUMN, ColumnRoles
from abm.io.weather.columns.flags import apply_ghcn_flags
from abm.io.weather.readings import (
    Measurements,
    Readings,
    choose_station,
    merge_repeats,
    multi_day_totals,
)

_TEMPERATURES = {"tmean": "TAVG", "tmax": "TMAX", "tmin": "TMIN"}
_ELEMENTS = ("PRCP", "MDPR", "DAPR", *_TEMPERATURES.values())
_DLY_START = re.compile(r"[\w-]{11}[0-9]{4}(0[1-9]|1[0-2])[A-Z0-9*]{4}[ 0-9-]{4}[0-9]")
_DLY_VALUE = re.compile(r" *-?[0-9]+")
_DLY_LENGTH = 269
# NOAA writes 20010105, but a program may save anything up to "Friday, January 5, 2001".
_DATE = r"(?:[A-Z]{3,9},)?[^,0-9]{0,20}[0-9][^,]{0,40}(?:,[0-9]{4})?"
# Station, date, element, value, and the measurement and quality flags.
_BY_STATION = re.compile(
    rf"(\w{{11}}),({_DATE}),([A-Z][A-Z0-9*]{{3}}),(-?[0-9]{{1,5}})(?:\.0+)?"
    r",(?:NA|([A-Z]?)),(?:NA|([A-Z]?))(?:,[^,]*){0,2},*"  # R saves an empty flag as NA
)
# What tells a damaged first line from a title: NOAA's date, an element with a value, or a station
# with a date in any spelling and all the cells after it.
_LIKE_A_DAY = re.compile(
    rf"\b[0-9]{{8}}\b|\b({'|'.join(_ELEMENTS)})\W{{1,9}}\d|^ *\w{{11}} *,{_DATE}(,[^,]+){{2}},.*,"
)
_AS_COMMAS = str.maketrans(";\t", ",,", '"')
_MISSING = -9999

_Lines = list[tuple[int, str]]  # each after its number
_OBSERVATION = [
    *(("line", "i8"), ("days_from_1970", "i8"), ("element", "U4"), ("value", "i8")),
    *(("measurement_flag", "U1"), ("quality_flag", "U1")),
]
_Observation = tuple[int, int, str, int, str, str]


def is_ghcn(path: Path) -> bool:
    """Tell whether a file is GHCN-Daily, by content too: browsers rename .dly files."""
    check_file(path)
    with path.open("rb") as file:
        # The formats are ASCII, so this undoes any byte-order mark and UTF-16.
        start = file.read(4096).replace(b"\0", b"").decode("ascii", "ignore")
    lines = [line.strip() for line in start.upper().splitlines()]
    return path.suffix.lower() == ".dly" or any(
        _DLY_START.match(line) or _by_station(line) for line in lines
    )


def read_ghcn(path: Path, station: str | None, order: DateOrder | None) -> Readings:
    """Read a file with a line for each element and month (.dly), or each element and day."""
    numbered = enumerate(map(str.strip, read_text(path).upper().split("\n")), 1)
    lines = [(number, line) for number, line in numbered if line.strip(",;")]
    by_day = any(_by_station(line) for _, line in lines[:20])
    found = _read_csv(lines, path, station, order) if by_day else _read_dly(lines, path, station)
    seen = np.fromiter(found, _OBSERVATION)
    seen = seen[seen["value"] != _MISSING]
    number, day, element, value, measurement, quality = (seen[name] for name, _ in _OBSERVATION)
    if not np.isin(element, ("PRCP", "MDPR")).any():
        raise ShrublandError(f"{path.name} has no PRCP values. Use a station that measures rain.")

    def line_of(rows: Ints) -> Place:
        return lambda at: f"{path.name}, line {number[rows[at]]}"

    date, position = np.unique(day.astype("datetime64[D]"), return_inverse=True)
    tally: Counter[str] = Counter()
    values = {name: np.full(len(date), np.nan) for name in _ELEMENTS}
    for name, column in values.items():
        rows = np.flatnonzero(element == name)
        reported = apply_ghcn_flags(
            value[rows].astype(float), measurement[rows], quality[rows], tally
        )
        first, merged = merge_repeats(
            date[position[rows]], reported[np.newaxis], line_of(rows), "Keep one of the two."
        )
        tally["repeated values count once"] += len(rows) - len(first)
        column[position[rows[first]]] = merged[0]
    return Readings(
        path=path,
        place=lambda row: f"{path.name}, {date[row]}",
        date=date,
        rain=Measurements("PRCP", values["PRCP"], "tenths of mm"),
        temperatures={
            role: Measurements(name, values[name], "tenths of C")
            for role, name in _TEMPERATURES.items()
        },
        multi_day=multi_day_totals(date, values["MDPR"], values["DAPR"]),
        tally=tally,
    )


def with_roles(readings: Readings, climate: RecordClimate) -> tuple[Table, ColumnRoles, Readings]:
    """Return the elements as columns to report, and leave out temperatures that are set to none."""
    measured = {"rain": readings.rain} | readings.temperatures
    names = {
        role: c.name
        for role, c in measured.items()
        if role == "rain" or np.isfinite(c.values).any()
    }
    for role, header in climate.columns.items():
        if role in _TEMPERATURES and header.lower() == NO_COLUMN:
            measured.pop(role)
        elif header.upper() != names.get(role):
            raise ShrublandError(
                f"{readings.path.name} is a GHCN-Daily file, whose elements have fixed roles. "
                f"Remove {option('column', {role: header})}; only temperatures can be none."
            )
    columns = [Cells.filled(name, "", 0) for name in names.values()]
    table = Table(readings.path, columns, np.arange(len(readings.date)))
    roles = ColumnRoles({role: [name] for role, name in names.items()})
    kept = {role: measured[role] for role in names if role in measured and roles.take(table, role)}
    del kept["rain"]
    return table, roles, replace(readings, temperatures=kept)


def _read_dly(lines: _Lines, path: Path, station: str | None) -> Iterator[_Observation]:
    """Yield the observations of a .dly file, whose lines have 8 characters for each of 31 days."""
    for number, line in lines:
        # Editors trim the last three flags where they are blank.
        if not (_DLY_START.match(line) and _DLY_LENGTH - 3 <= len(line) <= _DLY_LENGTH):
            raise ShrublandError(
                f"{path.name}, line {number} is not a GHCN-Daily line of {_DLY_LENGTH} characters "
                "(station, year, month, element, 31 days). Remove it, or download the file again."
            )
    chosen = choose_station([line[:11] for _, line in lines], station, path)
    for number, line in compress(lines, chosen):
        year, month, element = line[11:15], line[15:17], line[17:21]
        if element not in _ELEMENTS:
            continue
        first = int(np.datetime64(f"{year}-{month}-01").astype(np.int64))
        for day in range(1, calendar.monthrange(int(year), int(month))[1] + 1):
            group = line[13 + 8 * day : 21 + 8 * day]
            if not _DLY_VALUE.fullmatch(group[:5]):
                raise ShrublandError(
                    f"{path.name}, line {number}: {group[:5]!r}, for day {day}, is not a whole "
                    "number. Download the file again."
                )
            measurement, quality = group[5:6].strip(), group[6:7].strip()
            yield number, first + day - 1, element, int(group[:5]), measurement, quality


def _read_csv(
    lines: _Lines, path: Path, station: str | None, order: DateOrder | None
) -> Iterator[_Observation]:
    """Yield the observations of a by-station CSV file, which has a line for each."""
    rows, headings = [], set()
    for number, line in lines:
        if found := _by_station(line):
            rows.append((number, found.groups("")))
        elif not (rows or _LIKE_A_DAY.search(line.translate(_AS_COMMAS))):
            headings.add(line)
        elif line not in headings:  # which files joined end to end repeat
            raise ShrublandError(
                f"{path.name}, line {number} is not a GHCN-Daily line (station, date, element, "
                "value, flags). Remove it, or download the file again."
            )
    chosen = choose_station([fields[0] for _, fields in rows], station, path)
    rows = [(number, fields) for number, fields in compress(rows, chosen) if fields[2] in _ELEMENTS]
    first_lines: dict[str, int] = {}
    for number, fields in rows:
        first_lines.setdefault(fields[1], number)
    days = _days(first_lines, path, order) if rows else {}
    for number, (_, day, element, value, measurement, quality) in rows:
        yield number, days[day], element, int(value), measurement, quality


def _days(lines: dict[str, int], path: Path, order: DateOrder | None) -> dict[str, int]:
    """Return each date as written in days from 1970. `lines` says where each first stands."""
    written = list(lines)
    dates = parse_dates(written, lambda at: f"{path.name}, line {lines[written[at]]}", order)
    if dates.dtype != np.dtype("datetime64[D]"):
        raise ShrublandError(
            f"{path.name} has one date a month, but GHCN-Daily values are those of days. "
            "Save the dates with their days, or download the file again."
        )
    return dict(zip(written, dates.astype(np.int64).tolist(), strict=True))


def _by_station(line: str) -> re.Match[str] | None:
    """Match a line of a by-station file, even if saved again with semicolons, tabs or quotes."""
    return _BY_STATION.fullmatch(line) or _BY_STATION.fullmatch(
        ",".join(map(str.strip, line.translate(_AS_COMMAS).split(",")))
    )
