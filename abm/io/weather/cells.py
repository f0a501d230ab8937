"""What people and agencies write in a weather table's cells, besides plain numbers."""

from collections import Counter
from dataclasses import replace

import numpy as np
import pyarrow.compute as pc

from abm.core import notices
from abm.core.arrays import Floats, Ints
from abm.io.tables import Column
from abm.io.weather.readings import TRACES, without_codes

MISSING_WORDS = dict.fromkeys(("m", "missing", "-----"), np.nan)
TRACE_WORDS = ("t", "tr", "trace")

YEAR_SPAN = r"^(\d{4}) ?[-–/] ?(\d\d|\d{4})$"
_LATEST_YEAR = 10**9


def rewritten(column: Column, pattern: str, replacement: str) -> Column:
    """Return the column with a regular expression replaced in each cell."""
    text = pc.replace_substring_regex(column.cells.text, pattern, replacement)
    return replace(column, cells=replace(column.cells, text=text))


def rain_depths(column: Column, tally: Counter[str]) -> Floats:
    """Return rain in the file's units, with 0 for a trace and NaN for a code such as -9999."""
    tally[TRACES] += int(column.is_one_of(TRACE_WORDS).sum())
    return without_codes(column.numbers(MISSING_WORDS | dict.fromkeys(TRACE_WORDS, 0.0)), tally)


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
