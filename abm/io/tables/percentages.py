"""Numbers that are written with a per cent sign, or under a header that says so."""

import re
from dataclasses import replace

import pyarrow.compute as pc

from abm.core.arrays import Mask
from abm.io.tables.columns import Column

_SIGN = r"(\d|[.,])\s*[%％]$"


def without_percent_signs(column: Column) -> tuple[Column, Mask]:
    """Return the column with "20%" written as "20", and which cells had the sign."""
    if not (signed := column.matches(_SIGN)).any():
        return column, signed
    text = pc.replace_substring_regex(column.cells.text, _SIGN, r"\1")
    return replace(column, cells=replace(column.cells, text=text)), signed


def headed_as_percent(column: Column) -> bool:
    """Tell whether a header, such as "survival (%)" or "pct", says that it holds percentages."""
    return bool(re.search(r"(?i)(?<![\d.])[%％]|(?<![a-z])(per ?cent|pct)", column.header))
