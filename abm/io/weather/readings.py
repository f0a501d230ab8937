"""A station's readings, in whatever format they came, and the rules that all formats share."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
import pandas as pd

from abm.core import notices
from abm.core.arrays import Floats, Ints, Mask
from abm.core.errors import ShrublandError, option
from abm.core.wording import counted
from abm.environment.rain.daily import Dates
from abm.environment.rain.rain_unit import RainUnit
from abm.io.tables.dates import Place
from abm.io.tables.times import TimesOfDay

STATED = "stated by the file"
TRACES = "traces count as no rain"
FAILED = "values that failed a quality check are missing"

# Numbers that stand for a missing value. The doubtful ones could also be real.
_CODES = (-99999, -9999.9, -9999, -999.9, -999, -99.99, -99.9, 9999, 9999.9, 99999)
_DOUBTFUL_CODES = (999.9, 999, 888.8, 777.7, 99.99, 99.9)

_BEYOND_ANY_UNITS = 1e12  # as impossible as any larger value, and safe to multiply
_LONGEST_TOTAL = 366  # days
_STATIONS_LISTED = 12


@dataclass(frozen=True)
class Measurements:
    """A column of numbers as the file has them, with the unit that it states, if any.

    `unit_nearby` is one that the file gives elsewhere, as in a title, and may not mean for these.
    """

    name: str
    values: Floats
    unit: str | None = None
    unit_nearby: RainUnit | None = None


@dataclass(frozen=True)
class MultiDayTotal:
    """One reading of the gauge that holds the rain of `days` days, up to `last_day`.

    Where `days` is None, it covers the missing days just before it.
    """

    last_day: np.datetime64
    days: int | None
    amount: float


@dataclass(frozen=True)
class Readings:
    """One station's rows, unsorted and in the file's units. `date` counts in days or months."""

    path: Path
    place: Place
    date: Dates
    rain: Measurements
    temperatures: dict[str, Measurements]  # by role: "tmean", "tmax" or "tmin"
    multi_day: Sequence[MultiDayTotal] = ()
    tally: dict[str, int] = field(default_factory=dict)  # counts of flags and codes, by meaning
    blank: Mask | None = None  # rows whose rain is left empty, rather than marked as missing
    times: TimesOfDay | None = None  # read only where a date has several rows
    like_row_above: Mask | None = None  # in every column

    @property
    def monthly(self) -> bool:
        return self.date.dtype == np.dtype("datetime64[M]")


def multi_day_totals(date: Dates, total: Floats, days: Floats) -> list[MultiDayTotal]:
    """Pair each total of several days with the number of days that it covers, if that is given."""
    covered = days.clip(1, _LONGEST_TOTAL)
    return [
        MultiDayTotal(date[row], int(covered[row]) if covered[row] > 0 else None, float(total[row]))
        for row in np.flatnonzero(np.isfinite(total))
    ]


def without_codes(
    values: Floats, tally: Counter[str], doubtful: Sequence[float] = _DOUBTFUL_CODES
) -> Floats:
    """Return `values` with codes such as -9999 made missing, and count those in `tally`."""
    coded = np.isin(values, _CODES)
    # 999 and its like are codes where they stand far above every other value.
    for code in doubtful:
        others = values[np.isfinite(values) & ~coded & ~np.isin(values, doubtful)]
        if len(others) and others.max() < code / 2:
            coded |= values == code
    # -99 is a code where it stands alone, but a real temperature among tenths of a degree.
    if not ((values < -60) & (values != -99) & ~coded).any():
        coded |= values == -99
    for code, count in zip(*np.unique(values[coded], return_counts=True), strict=True):
        tally[f"values of {code:g} are missing"] += int(count)
    return np.where(coded, np.nan, values).clip(-_BEYOND_ANY_UNITS, _BEYOND_ANY_UNITS)


def in_steps_of(values: Floats, step: float) -> bool:
    """Tell whether every value is a whole multiple of `step`."""
    steps = values[np.isfinite(values)] / step
    return bool(np.allclose(steps, np.round(steps), rtol=0, atol=1e-4))


def report_tally(tally: Mapping[str, int]) -> None:
    """Say how flagged and coded values were taken, and how many there were of each kind."""
    if text := "; ".join(f"{what} ({count:,})" for what, count in tally.items() if count):
        notices.note(f"{text[0].upper()}{text[1:]}.")


def choose_station(names: Sequence[str], wanted: str | None, path: Path) -> Mask:
    """Return which rows belong to the `wanted` station, or to the only one."""
    stations = Counter(name for name in names if name)
    if wanted is None and len({name.casefold() for name in stations}) <= 1:
        return np.ones(len(names), dtype=bool)

    def bare(name: str) -> str:
        return name.casefold().removeprefix("ghcnd:")

    spellings = {name for name in stations if wanted is not None and bare(name) == bare(wanted)}
    chosen = np.array([name in spellings for name in names])
    if not chosen.any():
        largest = stations.most_common(_STATIONS_LISTED)
        listed = ", ".join(f"{name[:40]} ({counted(rows, 'row')})" for name, rows in largest)
        listed = listed or "the file's own"
        if len(stations) > _STATIONS_LISTED:
            listed += f" and {len(stations) - _STATIONS_LISTED:,} more"
        problem = f"has no station {wanted!r}" if wanted else f"holds {len(stations)} stations"
        remedy = f"Set {option('station')} (climate.station) to one of"
        raise ShrublandError(f"{path.name} {problem}. {remedy} {listed}.")
    if not chosen.all():
        notices.note(f"Reading station {wanted}, and not the {(~chosen).sum():,} rows of others.")
    return chosen


def merge_repeats(
    keys: Ints | Dates, values: Floats, place: Place, remedy: str, names: Dates | None = None
) -> tuple[Ints, Floats]:
    """Return the first row of each date or year, in their order, and the values that its rows give.

    `values` has the shape (variables, rows). A repeat may lack a value or supply one, but one that
    differs is refused. The error calls a row by its entry in `names`, or else by its key.
    """
    _, first, group = np.unique(keys, return_index=True, return_inverse=True)
    merged = pd.DataFrame(values.T).groupby(group).first().to_numpy().T  # the first that is known
    differs = np.isfinite(values) & ~np.isclose(values, merged[:, group])
    if differs.any():
        variable, row = np.argwhere(differs)[0]
        other = np.flatnonzero((group == group[row]) & np.isfinite(values[variable]))[0]
        name = (keys if names is None else names)[row]
        raise ShrublandError(f"{place(row)}: {name} has other values at {place(other)}. {remedy}")
    return first, merged
