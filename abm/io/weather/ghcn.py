"""NOAA's GHCN-Daily: the fixed-width .dly file, and the flags that its CSV exports share.

Any quality flag means a failed check. Of the measurement flags, T is a trace and P is "missing,
presumed zero". MDPR is a total of several days, and DAPR their number.
"""

import re
from collections import Counter
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from abm.arrays import Floats
from abm.environment.daily import DAY, MONTH, Dates
from abm.errors import ShrublandError
from abm.io.text import check_file, read_text
from abm.io.weather.readings import PooledRain, Readings, choose_station
from abm.io.weather.units import Measure

Flags = NDArray[np.str_]

TRACES = "traces count as no rain"

_TEMPERATURES = {"mean": "TAVG", "max": "TMAX", "min": "TMIN"}
_ELEMENTS = ("PRCP", "MDPR", "DAPR", *_TEMPERATURES.values())
_LINE_START = re.compile(r"\S{11}[0-9]{4}(0[1-9]|1[0-2])[A-Z0-9*]{4}[ 0-9-]{4}[0-9]")
_VALUE = re.compile(r" *-?[0-9]+")
_LINE_LENGTH = 269
_MISSING = "-9999"
_LONGEST_POOLING = 366  # days


def is_dly(path: Path) -> bool:
    """Told by content too, since browsers save a .dly file under other names."""
    check_file(path)
    with path.open("rb") as file:
        # The format is ASCII, so this undoes any byte-order mark and UTF-16.
        start = file.read(4096).replace(b"\0", b"").decode("ascii", "ignore")
    lines = start.upper().splitlines()
    return path.suffix.lower() == ".dly" or any(_LINE_START.match(row.strip()) for row in lines)


def read_dly(path: Path, station: str | None) -> Readings:
    """Read a .dly file, which has one line for each month and element."""
    tally: Counter[str] = Counter()
    lines = _lines(read_text(path), path, station, tally)
    months = np.unique([month for month, _ in lines])
    date = np.concatenate(
        [np.arange(month, month + MONTH, DAY, dtype="datetime64[D]") for month in months]
    )
    values = {element: np.full(len(date), np.nan) for element in _ELEMENTS}
    flags = {element: np.full((2, len(date)), "") for element in _ELEMENTS}
    for (month, element), (number, line) in lines.items():
        start, end = np.searchsorted(date, [month, month + MONTH])
        groups = [line[at : at + 8] for at in range(21, 21 + 8 * (end - start), 8)]
        values[element][start:end] = _values(groups, f"{path.name}, line {number}")
        flags[element][:, start:end] = [[group[at].strip() for group in groups] for at in (5, 6)]

    reported = np.isfinite(list(values.values())).any(axis=0)
    if not reported.any():
        raise ShrublandError(f"{path.name} has only missing values. Use a record with rain.")
    for element, column in values.items():
        measurement, quality = flags[element]
        values[element] = apply_flags(column, measurement, quality, tally)[reported]
    date = date[reported]
    return Readings(
        path=path,
        format="GHCN-Daily file",
        place=lambda row: f"{path.name}, {date[row]}",
        date=date,
        rain=Measure("PRCP", values["PRCP"], "tenths of mm"),
        temperatures={
            role: Measure(element, values[element], "tenths of C")
            for role, element in _TEMPERATURES.items()
        },
        pooled=multi_day_totals(date, values["MDPR"], values["DAPR"]),
        tally=tally,
    )


def apply_flags(values: Floats, measurement: Flags, quality: Flags, tally: Counter[str]) -> Floats:
    """Take values that failed a check as missing and traces as zero, counting each in `tally`."""
    trace = measurement == "T"
    values = np.where(trace & np.isnan(values), 0, values)
    failed = (quality != "") & np.isfinite(values)
    tally[TRACES] += int((trace & ~failed).sum())
    tally["days that NOAA presumes dry count as dry"] += int(
        ((measurement == "P") & (values == 0) & ~failed).sum()
    )
    tally["values that failed a quality check are missing"] += int(failed.sum())
    return np.where(failed, np.nan, values)


def multi_day_totals(date: Dates, total: Floats, days: Floats) -> list[PooledRain]:
    """Pair each MDPR with its DAPR, the number of days that it covers; one, if none is given."""
    covered = np.nan_to_num(days, nan=1).clip(1, _LONGEST_POOLING)
    return [
        PooledRain(date[row], int(covered[row]), float(total[row]))
        for row in np.flatnonzero(np.isfinite(total))
    ]


def _lines(
    text: str, path: Path, station: str | None, tally: Counter[str]
) -> dict[tuple[np.datetime64, str], tuple[int, str]]:
    """The number and text of each line that matters, by its month and element."""
    rows = [(number, line.strip().upper()) for number, line in enumerate(text.split("\n"), 1)]
    rows = [(number, line) for number, line in rows if line]
    for number, line in rows:
        # Editors trim the last three flags where they are blank.
        if not (_LINE_START.match(line) and _LINE_LENGTH - 3 <= len(line) <= _LINE_LENGTH):
            raise ShrublandError(
                f"{path.name}, line {number} is not a GHCN-Daily line of {_LINE_LENGTH} characters "
                "(station, year, month, element, 31 days). Remove it, or download the file again."
            )
    chosen = choose_station([line[:11] for _, line in rows], station, path)
    lines: dict[tuple[np.datetime64, str], tuple[int, str]] = {}
    for (number, line), is_chosen in zip(rows, chosen, strict=True):
        month, element = np.datetime64(f"{line[11:15]}-{line[15:17]}"), line[17:21]
        if not is_chosen or element not in _ELEMENTS:
            continue
        line = line.ljust(_LINE_LENGTH)
        first_number, first = lines.setdefault((month, element), (number, line))
        if first != line:
            raise ShrublandError(
                f"{path.name}, line {number}: {element} of {month} has other values at line "
                f"{first_number}. Keep one of the two."
            )
        tally["repeated lines count once"] += number != first_number
    if not any(element in ("PRCP", "MDPR") for _, element in lines):
        raise ShrublandError(f"{path.name} has no PRCP lines. Use a station that measures rain.")
    return lines


def _values(groups: list[str], place: str) -> list[float]:
    for day, group in enumerate(groups, 1):
        if not _VALUE.fullmatch(group[:5]):
            raise ShrublandError(
                f"{place}: {group[:5]!r}, for day {day}, is not a whole number. "
                "Download the file again."
            )
    return [np.nan if group[:5] == _MISSING else int(group[:5]) for group in groups]
