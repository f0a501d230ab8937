"""Numbers as people write them: decimal commas, grouped thousands, words for "missing"."""

import re
from collections.abc import Iterable
from typing import Literal
from unicodedata import normalize

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from abm.core.arrays import Floats, Mask

DecimalMark = Literal[".", ","]

MISSING_WORDS = ("", "na", "n/a", "n.a.", "#n/a", "<na>", "nan", "null", "none", "-", "–", "—")
YES = ("1", "1.0", "1,0", "yes", "y", "true", "t")
NO = ("0", "0.0", "0,0", "no", "n", "false", "f")
YES_OR_NO = dict.fromkeys(YES, 1.0) | dict.fromkeys(NO, 0.0)

_NUMBER_OR_DATE = re.compile(r"[-+−]?[.,]?\d[\d.,:/\s'-]*(?:[eE][-+]?\d+|T[\d:.+Z-]+|%)?")
_EXPONENT = r"(?:[eE][-+]?\d+)?"
_WRITTEN_WITH: dict[DecimalMark, str] = {
    ".": rf"^[-+]?(?:(?:\d+|[1-9]\d{{0,2}}(?:,\d{{3}})+)(?:\.\d*)?|\.\d+){_EXPONENT}$",
    ",": rf"^[-+]?(?:(?:\d+|[1-9]\d{{0,2}}(?:\.\d{{3}})+)(?:,\d+)?|,\d+){_EXPONENT}$",
}
_OTHER_MARK: dict[DecimalMark, DecimalMark] = {".": ",", ",": "."}
_EITHER_WAY = r"^[-+]?[1-9]\d{0,2}[.,]\d{3}$"
_GROUPED_BY_SPACES = r"^[-+]?\d{1,3}(?:[ '’]\d{3})+(?:[.,]\d+)?$"


def looks_like_data(cell: str) -> bool:
    """Tell whether a cell is a number, a date or a gap, and so hardly the name of a column."""
    return cell.lower() in MISSING_WORDS or bool(_NUMBER_OR_DATE.fullmatch(normalize("NFKC", cell)))


def matches(cells: pa.Array, pattern: str) -> Mask:
    """Return which cells contain a match of a regular expression."""
    return pc.match_substring_regex(cells, pattern).to_numpy(zero_copy_only=False)


def is_one_of(cells: pa.Array, words: Iterable[str]) -> Mask:
    """Return which cells are one of `words`, in any letter case."""
    wanted = pa.array([word.lower() for word in words], cells.type)
    return pc.is_in(pc.utf8_lower(cells), wanted).to_numpy(zero_copy_only=False)


def are_plain(cells: pa.Array) -> Mask:
    """Return which cells are only digits, with at most one point. Far quicker than a pattern."""
    digits = pc.replace_substring(cells, ".", "", max_replacements=1)
    return pc.ascii_is_decimal(digits).to_numpy(zero_copy_only=False)


def tidy(cells: pa.Array) -> pa.Array:
    """Replace typographic digits and minus signs, and close up spaces between thousands."""
    if not matches(cells, r"[^!-&(-~]").any():
        return cells
    cells = pc.replace_substring_regex(pc.utf8_normalize(cells, "NFKC"), "^[−–]", "-")
    closed_up = pc.replace_substring_regex(cells, "[ '’]", "")
    return pc.if_else(matches(cells, _GROUPED_BY_SPACES), closed_up, cells)


def readable_either_way(cells: pa.Array) -> Mask:
    """Return which cells are like 1,234 or 1.234, where the mark may only group thousands."""
    return matches(cells, _EITHER_WAY)


def marks_shown(cells: pa.Array) -> set[DecimalMark]:
    """Return the decimal marks proved by cells such as 1,5. A column mostly of words has none."""
    point, comma = (matches(cells, pattern) for pattern in _WRITTEN_WITH.values())
    if np.count_nonzero(point | comma) < np.count_nonzero(~is_one_of(cells, MISSING_WORDS)) / 2:
        return set()
    proofs: dict[DecimalMark, Mask] = {".": point & ~comma, ",": comma & ~point}
    return {mark for mark, proof in proofs.items() if proof.any()}


def parse(cells: pa.Array, mark: DecimalMark) -> Floats:
    """Return each cell's value, or NaN. `mark` decides only those that can be read either way."""
    values = np.full(len(cells), np.nan)
    if mark == ".":
        plain = are_plain(cells)
        values[plain] = cells.filter(plain).cast(pa.float64()).to_numpy()
    for decimal in (mark, _OTHER_MARK[mark]):
        pending = np.flatnonzero(np.isnan(values))
        rows = pending[matches(cells.take(pending), _WRITTEN_WITH[decimal])]
        ungrouped = pc.replace_substring(cells.take(rows), _OTHER_MARK[decimal], "")
        values[rows] = pc.replace_substring(ungrouped, decimal, ".").cast(pa.float64()).to_numpy()
    return values
