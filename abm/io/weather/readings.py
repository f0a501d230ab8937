"""A station's readings, in whatever format they came, and the rules that all formats share."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from abm.core import notices
from abm.core.arrays import Floats, Ints, Mask
from abm.core.errors import ShrublandError, option
from abm.core.wording import counted
from abm.environment.rain.daily import Dates
from abm.io.tables.dates import Place
from abm.io.weather.units import Measurements

TRACES = "traces count as no rain"

# Numbers that stand for a missing value. The doubtful ones could also be real.
_CODES = (-99999, -9999.9, -9999, -999.9, -999, -99.99, -99.9, 9999, 9999.9, 99999)
_DOUBTFUL_CODES = (999.9, 999, 99.99, 99.9)

_BEYOND_ANY_UNITS = 1e12  # as impossible as any larger value, and safe to multiply
_STATIONS_LISTED = 12


@dataclass(frozen=True)
class MultiDayTotal:
    """One reading of the gauge that holds the rain of `days` days, up to `last_day`."""

    last_day: np.datetime64
    days: int
    amount: float


@dataclass(frozen=True)
class Readings:
    """One station's rows, unsorted and in the file's units. `date` counts in days or months."""

    path: Path
    format: str
    place: Place
    date: Dates
    rain: Measurements
    temperatures: dict[str, Measurements]  # any of "mean", "max" and "min"
    multi_day: Sequence[MultiDayTotal] = ()
    tally: dict[str, int] = field(default_factory=dict)  # counts of flags and codes, by meaning

    @property
    def monthly(self) -> bool:
        return self.date.dtype == np.dtype("datetime64[M]")


def without_codes(
    values: Floats, tally: Counter[str], doubtful: Sequence[float] = _DOUBTFUL_CODES
) -> Floats:
    """Return `values` with codes such as -9999 made missing, and count those in `tally`."""
    coded = np.isin(values, _CODES)
    # 999 and its like are codes where they stand far above every other value.
    for code in doubtful:
        others = values[np.isfinite(values) & ~coded & (values != code)]
        if len(others) and others.max() < code / 2:
            coded |= values == code
    # -99 is a code where it stands alone, but a real temperature among tenths of a degree.
    if not ((values < -60) & (values != -99) & ~coded).any():
        coded |= values == -99
    for code, count in zip(*np.unique(values[coded], return_counts=True), strict=True):
        tally[f"values of {code:g} are missing"] += int(count)
    return np.where(coded, np.nan, values).clip(-_BEYOND_ANY_UNITS, _BEYOND_ANY_UNITS)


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


def first_of_each(keys: Ints | Dates, values: Floats, place: Place, remedy: str) -> Mask:
    """Return which rows are the first of their date or year, and refuse repeats that differ.

    `values` has the shape (variables, rows).
    """
    _, first, group = np.unique(keys, return_index=True, return_inverse=True)
    original = first[group]
    differs = ~np.isclose(values, values[:, original], equal_nan=True).all(axis=0)
    if differs.any():
        row = int(differs.argmax())
        raise ShrublandError(
            f"{place(row)}: {keys[row]} has other values at {place(int(original[row]))}. {remedy}"
        )
    return original == np.arange(len(original))
