"""Rows of cells as they lie in a file or a sheet, and the header among them."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import datetime, time
from functools import cached_property
from statistics import mode
from typing import Any, Self

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from abm.core.arrays import Ints, Mask
from abm.io.tables.headers import header_keys
from abm.io.tables.numerals import looks_like_data

ROWS_SEARCHED_FOR_HEADER = 500
_CELLS_PER_BATCH = 200_000


@dataclass(frozen=True)
class RawCells:
    """Rows of any length. Their cells lie end to end, trimmed, in one compact array."""

    cells: pa.Array
    starts: Ints  # of each row in `cells`
    lengths: Ints
    lines: Ints  # each row's number in the file
    stored_as_number: Mask | None = None

    @classmethod
    def from_rows(cls, numbered_rows: Iterable[tuple[int, Sequence[str]]]) -> Self:
        """Gather rows, each with its line number, in batches that keep few strings in memory."""
        batches, lines, lengths = [], [], []
        batch: list[str] = []
        for line, row in numbered_rows:
            lines.append(line)
            lengths.append(len(row))
            batch += row
            if len(batch) > _CELLS_PER_BATCH:
                batches.append(trimmed(batch))
                batch = []
        sizes = np.array(lengths, np.int64)
        cells = pa.concat_arrays([*batches, trimmed(batch)])
        return cls(cells, np.cumsum(sizes) - sizes, sizes, np.array(lines, np.int64))

    @cached_property
    def extents(self) -> Ints:
        """The length of each row without its trailing empty cells: 0 for a blank row."""
        filled = np.flatnonzero(pc.binary_length(self.cells).to_numpy())
        filled = np.concatenate(([-1], filled))
        last = filled[np.searchsorted(filled, self.starts + self.lengths) - 1]
        return np.maximum(last + 1 - self.starts, 0)

    @cached_property
    def filled_rows(self) -> Ints:
        return np.flatnonzero(self.extents)

    def row(self, index: int) -> list[str]:
        return self.cells.slice(self.starts[index], self.lengths[index]).to_pylist()

    def column(self, position: int, rows: Ints) -> pa.Array:
        """Return a cell of each of the rows, which is empty where the row is too short."""
        places = pa.array(self.starts[rows] + position, mask=self.lengths[rows] <= position)
        return self.cells.take(places).fill_null("")

    def numeric(self, position: int, rows: Ints) -> Mask:
        """Return which cells of a column the file stored as numbers, as only workbooks can."""
        if self.stored_as_number is None:
            return np.zeros(len(rows), bool)
        stored = self.stored_as_number.take(self.starts[rows] + position, mode="clip")
        return stored & (position < self.lengths[rows])


@dataclass(frozen=True)
class Header:
    """The row most like a header, and the evidence for it."""

    row: int
    cells: list[str]
    expected_names: int  # how many of its cells are names that the caller expects
    words: int  # how many are words, and not numbers, dates or gaps
    agreement: float  # the share of the rows below that have as many cells

    @property
    def all_words(self) -> bool:
        return self.words == sum(map(bool, self.cells))


def cell_text(value: Any) -> str:
    """Return a stored value as text: whole numbers without a decimal point, dates in ISO form."""
    if isinstance(value, float):
        return str(value).removesuffix(".0")
    if isinstance(value, datetime):
        return value.date().isoformat() if value.time() == time() else value.isoformat()
    return "" if value is None else str(value)


def trimmed(cells: Sequence[str] | pa.Array) -> pa.Array:
    """Return cells as an Arrow array, without the white space (of any script) around them."""
    return pc.utf8_trim(pa.array(cells, pa.large_string()), " \t\r\n\f\xa0\u200b\u202f\u3000")


def find_header(raw: RawCells, expected: frozenset[str]) -> Header | None:
    """Return the header, told from titles above it and data below; None if every row is blank.

    It is the first row that is as wide as the data, has the most `expected` keys and,
    failing those, the most words.
    """
    rows = raw.filled_rows[:ROWS_SEARCHED_FOR_HEADER]
    if not rows.size:
        return None
    texts = {int(row): raw.row(row) for row in rows}
    words = {row: [c for c in cells if not looks_like_data(c)] for row, cells in texts.items()}
    keys = {word: header_keys(word) for word in set().union(*words.values())}
    named = {row: sum(bool(keys[word] & expected) for word in words[row]) for row in texts}
    # The last rows are data, however long the preamble.
    last_rows = rows[len(rows) // 2 :][::-1]
    length, extent = (mode(sizes[last_rows].tolist()) for sizes in (raw.lengths, raw.extents))

    def score(row: int) -> tuple[bool, int, bool, int]:
        fits = bool(raw.extents[row] <= length and raw.lengths[row] >= extent)
        # A spreadsheet pads a title to the width of the table.
        fits &= not (words[row] and raw.extents[row] == 1 < extent)
        return fits and named[row] > 1, named[row], fits, len(words[row])

    best = max(texts, key=score)
    below = rows[rows > best]
    agree = (raw.extents[below] <= raw.lengths[best]) & (raw.lengths[below] >= raw.extents[best])
    agreement = float(agree.mean()) if below.size else 0.0
    return Header(best, texts[best], named[best], len(words[best]), agreement)
