"""What a projection matrix must satisfy, in whatever form it came.

`subject` is what a message calls the matrix or its file.
"""

import re
from collections.abc import Sequence

import numpy as np

from abm.core.arrays import Floats, Mask
from abm.core.errors import ShrublandError
from abm.core.wording import listing
from abm.io.tables import Column
from abm.io.tables.headers import lookup_key
from abm.io.tables.numerals import looks_like_data
from abm.io.tables.percentages import headed_as_percent, without_percent_signs

WRITE_ZERO = "Write 0 where there is no flow."
MOST_SURVIVAL = 1.03  # 1, and what rounding to two decimals may add

_MAX_STAGES = 500
_MOST_ENTRIES = 50_000_000
_LARGEST_ENTRY = 1e15


def limit_stages(count: int, subject: str) -> None:
    if count > _MAX_STAGES:
        raise ShrublandError(f"{subject} has more than {_MAX_STAGES} stages. Merge some.")


def limit_entries(matrices: int, stages: int, subject: str) -> None:
    limit_stages(stages, subject)
    if matrices * stages**2 > _MOST_ENTRIES:
        raise ShrublandError(
            f"{subject} gives {matrices:,} matrices of {stages} stages, which is over "
            f"{_MOST_ENTRIES:,} entries. Keep those needed."
        )


def entries_in(columns: Sequence[Column], blank_is_zero: bool = False) -> Floats:
    """Return the columns' numbers, with percentages as shares, and refuse any that are no entry."""
    parts = []
    for column in columns:
        unsigned, signed = without_percent_signs(column)
        values = unsigned.numbers(remedy=WRITE_ZERO)
        values = np.nan_to_num(values) if blank_is_zero else values
        for wrong, complaint in faults_of(values):
            column.refuse(wrong, complaint)
        parts.append(np.where(signed | headed_as_percent(column), values / 100, values))
    return np.column_stack(parts)


def unit_of(columns: Sequence[Column]) -> str | None:
    """Return a word on the percentages in these columns, or None if they have none."""
    marked = any(headed_as_percent(c) or without_percent_signs(c)[1].any() for c in columns)
    return "% wherever a cell or its header says so" if marked else None


def faults_of(entries: Floats) -> list[tuple[Mask, str]]:
    """Return, for each way that an entry can be wrong, which are so and what to say of them."""
    return [
        (np.isnan(entries), f"is missing. {WRITE_ZERO}"),
        (entries < 0, "is negative, which no survival or fecundity can be. Correct it."),
        (entries > _LARGEST_ENTRY, f"is over {_LARGEST_ENTRY:g}. Correct it."),
    ]


def agreed_stages(of_columns: list[str], of_rows: list[str], subject: str) -> list[str]:
    """Return the stages' names, and refuse rows that are in another order than the columns."""
    columns, rows = (list(map(_stage_key, names)) for names in (of_columns, of_rows))
    if any(row != column and row in columns for row, column in zip(rows, columns, strict=True)):
        raise ShrublandError(
            f"{subject} has the rows {listing(of_rows)}, but the columns {listing(of_columns)}. "
            "Put both in the same order."
        )
    return of_columns if all(map(looks_like_data, of_rows)) else of_rows


def _stage_key(name: str) -> str:
    """Return `lookup_key` with any signs kept, which alone tell "<5" from ">5"."""
    return lookup_key(name) + re.sub("[^<>≤≥]", "", name)
