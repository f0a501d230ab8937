"""The year of a census, from a number, a date, or a label such as "2015-16" or "spring 2015"."""

import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from abm.core import notices
from abm.core.arrays import Floats, Ints
from abm.core.errors import ShrublandError, option
from abm.core.limits import MAX_YEARS
from abm.core.wording import shortened
from abm.io.tables import Column, Table
from abm.io.tables.dates import dates_from_parts, month_number, parse_dates
from abm.io.tables.headers import lookup_key, words_in

DAYS_IN_YEAR = 365.25

_FULL_YEAR = r"(?:1[89]|20)\d\d"
_YEAR = re.compile(rf"(?<!\d)({_FULL_YEAR})(?!\d)")
_END_OF_SPAN = re.compile(r" ?[-–/_.] ?(\d\d|\d{4})(?![-/.]?\d)")
_SHORT_SPAN = re.compile(r"(\d\d)[-–/](\d\d)")
_FULL_DATE = r"^\d+[-/.]\w+[-/.]\d+"
# Only the distances between seasons matter, so these serve in either hemisphere.
_SEASON_DAYS = {"winter": 15, "spring": 105, "summer": 196, "autumn": 288, "fall": 288}
_UNKNOWN_SEASON = 1_000  # days; parts the labels whose time of year is not known
_OF_TIME = (
    {"year", "yr", "ano", "anio", "annee", "jahr"},
    {"date", "datetime", "timestamp", "fecha", "datum", "data"},
    {"season", "survey", "census", "censo", "visit"},
)
_OF_OTHER_EVENTS = {"death", "died", "birth", "born", "planted", "planting", "first", "last"}


@dataclass(frozen=True)
class Times:
    """When each row was recorded: its year and, if the file tells more, the day within that year.

    Where `dated` is false, the days only tell one named season from another.
    """

    years: Ints
    days: Floats | None = None
    dated: bool = False


def time_columns(table: Table) -> Iterator[Column]:
    """Yield the full columns whose headers speak of a survey's time, the likeliest first."""
    for words in _OF_TIME:
        for column in table.columns:
            headed = set(words_in(column.header))
            if headed & words and not (headed & _OF_OTHER_EVENTS or column.missing().any()):
                yield column


def read_times(column: Column) -> Times:
    """Read a column of whole years, dates or labels. Years of two digits are left as they are."""
    column.refuse(column.missing(), "gives no year. Fill it in, or remove the row.")
    codes, written = column.coded()
    cells, of_dates = list(written), column.name.endswith("date")
    numbers = all(re.fullmatch(r"[-+]?\d+([.,]\d*)?", cell) for cell in cells)
    # Dates may be numbers too: 20150615, or a spreadsheet's count of days.
    long_numbers = all(re.match(r"\d{5}" if of_dates else r"\d{8}", cell) for cell in cells)
    if (long_numbers or not numbers) and (times := _from_text(column, cells, codes)):
        return times
    with suppress(ShrublandError):
        years = column.numbers()
        if ((years >= 0) & (years <= MAX_YEARS) & (years % 1 == 0)).all():
            return Times(years.astype(np.int64))
    raise _no_years(column)


def times_within(years: Ints, column: Column) -> Times:
    """Add to known years the time of each visit, from a column of dates, months or seasons."""
    if column.missing().any():
        return Times(years)
    codes, written = column.coded()
    if "month" in column.name and column.matches(r"^(0?[1-9]|1[0-2])(\.0)?$").all():
        return Times(years, _middle_of_month(column.numbers()), dated=True)
    if all(months := [month_number(cell) for cell in written]):
        return Times(years, _middle_of_month(np.array(months))[codes], dated=True)
    with suppress(ShrublandError), notices.silenced():
        times = _from_dates(column, list(written), codes)
        assert times.days is not None
        # Where the years are not those of the dates, the user has already settled each census.
        days = times.days + DAYS_IN_YEAR * (times.years - years)
        return Times(years, days, dated=np.array_equal(times.years, years))
    return Times(years, _season_days(list(written))[codes])


def split_year(label: str) -> tuple[str, str] | None:
    """Return the one year in a label, and the rest of it. "2015-16" is the year 2015."""
    if not (year := _YEAR.search(label)):
        return None
    end = year.end()
    if (span := _END_OF_SPAN.match(label, end)) and _follows(year[1], span[1]):
        end = span.end()
    return None if _YEAR.search(label, end) else (year[1], label[: year.start()] + label[end:])


def year_in(label: str) -> str | None:
    """Return the one year in a label, as `split_year` finds it."""
    return found[0] if (found := split_year(label)) else None


def with_centuries(years: Ints, beside: Ints | None = None) -> Ints:
    """Return the years with a century added to those of two digits.

    Given other years `beside` them, it is the century that brings them nearest to those. Years
    that count from 0 or 1, as a simulation's do, are left as they are.
    """
    if beside is not None:
        middle = int(np.median(beside))
        full = middle + (years - middle + 50) % 100 - 50
        return np.where((years < 100) & (middle > 1000), full, years)
    used, position = np.unique(years, return_inverse=True)
    wraps = np.diff(used).max(initial=0) > used[0] + 100 - used[-1]  # such as 98, 99, 00, 01
    in_full = used[0] >= 100 or 100 <= used[-1] < 1000 or used[-1] > 9999
    if in_full or (used[0] <= 1 and not wraps):
        return years
    dates = dates_from_parts(used.astype(np.float64), np.ones(len(used)), None, str)
    return dates.astype("datetime64[Y]").astype(np.int64)[position] + 1970


def quiet_season(days: Floats) -> tuple[float, float]:
    """Return the last day before the longest part of the year with no visit, and its length."""
    used = np.unique(days)
    gaps = np.diff(used, append=used[0] + DAYS_IN_YEAR)
    return float(used[gaps.argmax()]), float(gaps.max())


def remedy_for_labels(column: Column) -> str:
    """Return what to do about a column that only names the visits: use another, if one will do."""
    for other in time_columns(column.table):
        if other is not column and other.matches(rf"{_FULL_DATE}|^{_FULL_YEAR}$").all():
            return f"Add {option('column', {'year': other.header})}."
    return "Write the year or date of each census there, or the whole years since the first."


def _no_years(column: Column) -> ShrublandError:
    """Return the refusal of labels such as "T0" or "2015.1"."""
    row = int(column.matches(r"^\d{1,4}([.,]0*)?$").argmin())
    return ShrublandError(
        f'{column.table.place(row)}, column "{column.header}": "{shortened(column.text()[row])}" '
        f"is no year or date, so the time between visits is unknown. {remedy_for_labels(column)}"
    )


def _from_text(column: Column, cells: list[str], codes: Ints) -> Times | None:
    """Read dates or labels, given the distinct cells. Return None if they are neither."""
    labels = [label for cell in cells if (label := split_year(cell) or _short_span(cell))]
    named = len(labels) == len(cells) and not column.matches(_FULL_DATE).any()
    if not named or any(rest for _, rest in labels):  # alone, 2011-12 is no month
        try:
            return _from_dates(column, cells, codes)
        except ShrublandError:
            if not named and (column.name.endswith("date") or column.matches(_FULL_DATE).all()):
                raise
    if not named or column.matches(r"^\d+[.,]\d*[1-9]").any():
        return None
    years, seasons = zip(*labels, strict=True)
    return Times(np.array(years, np.int64)[codes], _season_days(list(seasons))[codes])


def _from_dates(column: Column, cells: list[str], codes: Ints) -> Times:
    def place(at: int) -> str:
        return column.table.place(int((codes == at).argmax()))

    readings = [parse_dates(cells, place, years_only=True)]
    years = readings[0].astype("datetime64[Y]")
    with suppress(ShrublandError), notices.silenced():
        month_first = parse_dates(cells, place, "mdy")
        readings += [month_first] * np.array_equal(month_first.astype("datetime64[Y]"), years)
    # Where day and month could be either way round, the shorter field season is the likelier.
    days = ((dates.astype("datetime64[D]") - years).astype(np.float64) for dates in readings)
    likeliest = max(days, key=lambda days: quiet_season(days)[1])
    return Times(years.astype(np.int64)[codes] + 1970, likeliest[codes], dated=True)


def _short_span(label: str) -> tuple[str, str] | None:
    """Read "98/99" as `split_year` reads "1998/99"."""
    span = _SHORT_SPAN.fullmatch(label)
    return (span[1], "") if span and _follows(span[1], span[2]) else None


def _follows(year: str, other: str) -> bool:
    return (int(year) + 1) % 10 ** len(other) == int(other)


def _middle_of_month(months: Floats) -> Floats:
    return (months - 0.5) * DAYS_IN_YEAR / 12


def _season_days(labels: list[str]) -> Floats:
    """Return a day for each label: that of its season, or else one far from all the others."""
    keys = [lookup_key(label) for label in labels]
    if all(key in _SEASON_DAYS for key in keys):
        return np.array([_SEASON_DAYS[key] for key in keys], np.float64)
    return _UNKNOWN_SEASON * (1.0 + np.unique(keys, return_inverse=True)[1])
