"""What people and agencies write in a weather table's cells, besides plain numbers."""

import re
from collections import Counter
from dataclasses import replace

import numpy as np
import pyarrow.compute as pc

from abm.core import notices
from abm.core.arrays import Floats, Ints
from abm.io.tables import Column, Table
from abm.io.tables.dates import MONTH_NAMES, month_number
from abm.io.tables.roles import ColumnRoles
from abm.io.weather.readings import TRACES

TRACE_WORDS = (
    *("t", "tr", "tr.", "trace", "traces", "trc", "traza", "trazas", "traço", "tracce"),
    *("ip", "inap", "inapreciable", "spur", "spuren"),
)
# Less than a gauge can show, as "<0.1"; or 0 with a trace's letter.
_TRACE = (
    rf"(?i)^({'|'.join(map(re.escape, TRACE_WORDS))}|[<≤]=? ?(0?[.,]\d+|1) ?(mm|in)?|[0.,]+ ?t)$"
)
_DRY = r"(?i)^(nil|dry|no rain|zero|seco|sin lluvia|trocken)$"
_MISSING = (
    r"(?i)^(m|miss(ing)?( data)?|nul[oa]|[ns][./ ]?[dr]\.?|k\.? ?a\.?|no[ _]?(data|record|reading)"
    r"|not (recorded|available|measured)|s[ie][nm] da[td]os?|falta|falha|manquant|mq|fehlt|unknown"
    r"|err(or)?|-?inf|x+|[-?*/._]+)$"
)

YEAR_SPAN = r"^(\d{4}) ?[-–/] ?(\d\d|\d{4})$"
_LATEST_YEAR = 10**9


def rewritten(column: Column, pattern: str, replacement: str) -> Column:
    """Return the column with a regular expression replaced in each cell."""
    text = pc.replace_substring_regex(column.cells.text, pattern, replacement)
    return replace(column, cells=replace(column.cells, text=text))


def numbers(column: Column) -> Floats:
    """Return a column's numbers, with NaN for a word such as "missing" or "NULO"."""
    return column.numbers(_words(column, _MISSING, np.nan), "Correct it, or write M for missing.")


def rain_depths(column: Column, tally: Counter[str]) -> Floats:
    """Return rain in the file's units, with 0 for a trace and NaN for a word for a gap."""
    tally[TRACES] += int(column.matches(_TRACE).sum())
    words = _words(column, _MISSING, np.nan) | _words(column, _TRACE, 0) | _words(column, _DRY, 0)
    remedy = (
        "Write the depth, or 0 for dry, T for a trace, M for missing, or S if it was read later."
    )
    return column.numbers(words, remedy)


def _words(column: Column, pattern: str, value: float) -> dict[str, float]:
    """Return `value` for each of the column's cells that match a regular expression."""
    found = pc.unique(column.cells.text.filter(column.matches(pattern)))
    return dict.fromkeys(found.to_pylist(), value)


def month_numbers(column: Column) -> Floats:
    """Return a column of months, given by number or by name, as numbers."""
    named = {cell: month_number(cell) for cell in column.coded()[1]}
    return column.numbers({cell: number for cell, number in named.items() if number})


def years_of_months(table: Table, month: Floats, roles: ColumnRoles) -> Floats:
    """Return the calendar year of each row's month, from a column of years or of water years."""
    year = None if roles.is_named("water_year") else roles.take(table, "year")
    if year is None:
        year = roles.take(table, "water_year") or roles.require(table, "year")
        return _calendar_years(years(year), month)
    if year.matches(YEAR_SPAN).all():
        return _calendar_years(years(year), month)
    written = year.numbers()
    new_year, same_year = np.diff(month) == -11, np.diff(written) == 0
    if new_year.any() and same_year[new_year].all() and "water_year" not in roles.named:
        notices.warn(
            f'{table.path.name}: January follows December of the same "{year.header}", which is '
            "read as the calendar year. If it is a water year, named for its end, add "
            f"{roles.how_to_name('water_year', year.header)}."
        )
    return written


def _calendar_years(water_year: Ints, month: Floats) -> Floats:
    """Return the calendar year of each month of a water year, which is named for its end.

    It begins in October, unless the rows show otherwise.
    """
    turns = np.diff(water_year) * np.isin(np.diff(month) * np.diff(water_year), (1, -11))
    firsts = np.unique(np.r_[month[1:][turns == 1], month[:-1][turns == -1]])
    first = int(firsts[0]) if len(firsts) == 1 and 1 < firsts[0] <= 12 else 10
    notices.note(
        f"A water year is read as beginning in {MONTH_NAMES[first - 1].title()} of the year before."
    )
    return (water_year - (month >= first)).astype(np.float64)


def years(column: Column) -> Ints:
    """Return a column of years as integers. A span such as 1990-91 is the year of its end."""
    spans = column.matches(YEAR_SPAN)
    year = rewritten(column, YEAR_SPAN, r"\1").numbers() + spans
    wrong = ~(np.abs(year) <= _LATEST_YEAR) | (year != np.floor(year))
    if spans.any():
        wrong |= (rewritten(column, YEAR_SPAN, r"\2").numbers() - year) % 100 != 0
    column.refuse(wrong, "is not a year. Give each row a whole number.")
    if spans.any():
        span, end = column.text()[spans][0], year[spans][0]
        notices.note(f"Years such as {span} are named for their end, {end:.0f}.")
    return year.astype(np.int64)
