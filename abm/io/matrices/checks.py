"""What a projection matrix must satisfy, in whatever form it came.

`subject` is what a message calls the matrix or its file.
"""

import re

import numpy as np

from abm.core import notices
from abm.core.arrays import Floats, Mask
from abm.core.errors import ShrublandError
from abm.core.wording import listing
from abm.io.tables.headers import lookup_key
from abm.io.tables.numerals import looks_like_data

WRITE_ZERO = "Write 0 where there is no flow."

_MAX_STAGES = 500
_LARGEST_ENTRY = 1e15


def limit_stages(count: int, subject: str) -> None:
    if count > _MAX_STAGES:
        raise ShrublandError(f"{subject} has more than {_MAX_STAGES} stages. Merge some.")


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


def warn_if_transposed(row_header: str, subject: str) -> None:
    """Warn if the header over the rows' names says that they are the stages of origin."""
    if re.fullmatch("from(stage|class)?", lookup_key(row_header)):
        notices.warn(
            f'{subject}: "{row_header}" heads the rows, but rows are read as the stages that '
            "plants go to. If plants come from them, transpose the table: λ is the same, but all "
            "else differs."
        )


def _stage_key(name: str) -> str:
    """Return `lookup_key` with any signs kept, which alone tell "<5" from ">5"."""
    return lookup_key(name) + re.sub("[^<>≤≥]", "", name)
