"""A table once it is read: named columns, and messages that say where a value stands."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import Self

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from abm.core import notices
from abm.core.arrays import Floats, Ints, Mask
from abm.core.errors import ShrublandError
from abm.core.wording import counted, listing, shortened
from abm.io.tables import numerals
from abm.io.tables.headers import label_key, lookup_key, split_header
from abm.io.tables.numerals import DecimalMark

Texts = NDArray[np.object_]

_AMBIGUOUS = (
    "could have a decimal mark or a thousands separator, and the file does not show which. "
    "Remove the separators, or give one value a fourth decimal."
)


@dataclass(frozen=True, eq=False)
class Cells:
    """The text of a column, and which cells the file stored as numbers and not as text."""

    header: str
    text: pa.Array
    stored_as_number: Mask

    @classmethod
    def joined(cls, header: str, parts: "Sequence[Cells]") -> Self:
        """Return the parts one below another."""
        stored = np.concatenate([part.stored_as_number for part in parts])
        return cls(header, pa.concat_arrays([part.text for part in parts]), stored)

    @classmethod
    def filled(cls, header: str, text: str, rows: int) -> Self:
        """Return a column with the same text in every row."""
        repeated = pa.repeat(pa.scalar(text, pa.large_string()), rows)
        return cls(header, repeated, np.zeros(rows, bool))

    @cached_property
    def missing(self) -> Mask:
        return numerals.is_one_of(self.text, numerals.MISSING_WORDS)

    @cached_property
    def decimal_marks(self) -> set[DecimalMark]:
        return numerals.marks_shown(numerals.tidy(self.text.filter(~self.stored_as_number)))


@dataclass(frozen=True, eq=False)
class Table:
    """Columns of equal length, as `read_table` returns them. Its `len` is the number of rows.

    Attributes
    ----------
    columns : list of Column
        In the order of the file.
    headers : list of str
        As they were written.
    path : Path
        The file that was read.
    lines : array of int
        Each row's number in the file, or its index in a DataFrame.
    row_word : str
        What messages call a row, such as "line".
    preamble : str
        The text above the header.
    separator : str or None
        That of delimited text.
    sheets : array of str, or None
        Each row's sheet, where several were joined.
    sheet_word : str
        What messages call a sheet: "file", if files were joined.
    crs : str or None
        The coordinate system of its shapes, where the file states one, as GeoParquet does.
    """

    path: Path
    cells: list[Cells] = field(repr=False)
    lines: Ints = field(repr=False)
    row_word: str = "line"
    preamble: str = ""
    separator: str | None = None
    sheets: Texts | None = field(default=None, repr=False)
    crs: str | None = field(default=None, repr=False)
    sheet_word: str = field(default="sheet", repr=False)

    def __len__(self) -> int:
        return len(self.lines)

    @cached_property
    def columns(self) -> "list[Column]":
        return [Column(c.header, *split_header(c.header), c, self) for c in self.cells]

    @property
    def is_bare(self) -> bool:
        """Whether the file had no headers, so that the columns are only numbered."""
        return all(header == f"column {n}" for n, header in enumerate(self.headers, 1))

    @property
    def headed_columns(self) -> "list[Column]":
        """The columns without any last ones that lack a header, such as remarks or totals."""
        headed = [n for n, header in enumerate(self.headers, 1) if header != f"column {n}"]
        return self.columns[: max(headed, default=None)]

    def place(self, row: int) -> str:
        """Return where a row stands, for a message: "plot.csv, line 12"."""
        sheet = "" if self.sheets is None else f'{self.sheet_word} "{self.sheets[row]}", '
        return f"{self.path.name}, {sheet}{self.row_word} {self.lines[row]}"

    def find(self, *names: str) -> "Column | None":
        """Return the column with the first of these names, as `require` does, or None."""
        for key in filter(None, map(lookup_key, names)):
            found = [column for column in self.columns if lookup_key(column.header) == key]
            found = found or [column for column in self.columns if lookup_key(column.name) == key]
            if found:
                self._refuse_namesakes(*found)
                return found[0]
        return None

    def require(self, meaning: str, *names: str) -> "Column":
        """Return the column with the first of these names, or raise an error that lists them.

        Parameters
        ----------
        meaning : str
            What the column is for, to complete "has no column for ...".
        *names : str
            Its likely names, best first. Case, accents, punctuation and a unit are ignored.

        Returns
        -------
        Column

        Examples
        --------
        >>> import pandas as pd
        >>> from abm.io.tables import read_table
        >>> table = read_table(pd.DataFrame({"Max. width [cm]": [40]}))
        >>> column = table.require("the width", "width", "max_width")
        >>> column.header, column.name, column.unit
        ('Max. width [cm]', 'max_width', 'cm')
        """
        if column := self.find(*names):
            return column
        remedy = "Give the right one a header"
        if self.is_bare:
            remedy = "Nothing says what each holds, so add a row of headers above them, with one"
        elif any(h[:1].isdigit() and numerals.looks_like_data(h) for h in self.headers[:2]):
            remedy = "If those are values, add a row of headers above them, with one"
        raise ShrublandError(
            f"{self.path.name} has no column for {meaning}. Its columns are "
            f"{listing(self.headers)}. {remedy} from this list: {', '.join(names)}."
        )

    @property
    def headers(self) -> list[str]:
        return [cells.header for cells in self.cells]

    def select(self, keep: Mask) -> Self:
        """Return the rows where `keep` is true, each still with its place in the file."""
        if keep.all():
            return self
        cells = [Cells(c.header, c.text.filter(keep), c.stored_as_number[keep]) for c in self.cells]
        sheets = None if self.sheets is None else self.sheets[keep]
        return replace(self, cells=cells, lines=self.lines[keep], sheets=sheets)

    def _refuse_namesakes(self, first: "Column", *others: "Column") -> None:
        """Refuse columns that share a name and a unit, unless they are copies."""
        for other in others:
            if other.unit == first.unit and not other.cells.text.equals(first.cells.text):
                raise ShrublandError(
                    f'{self.path.name} has two columns named "{first.header}", with different '
                    "values. Rename or remove one."
                )


@dataclass(frozen=True, eq=False)
class Column:
    """One column of a `Table`, to be read as numbers or as text.

    Attributes
    ----------
    header : str
        As it was written, such as "Max. width (cm)".
    name : str
        The header in lower case, without its unit or punctuation: "max_width".
    unit : str or None
        The unit that the header, or a row of units under it, states: "cm". It is in lower case,
        and `numbers` does not convert by it.
    """

    header: str
    name: str
    unit: str | None
    cells: Cells = field(repr=False)
    table: Table = field(repr=False)

    def text(self) -> Texts:
        """Return each cell as a string, "" where it is empty."""
        return self.cells.text.to_numpy(zero_copy_only=False)

    def coded(self) -> tuple[Ints, Texts]:
        """Return each cell's index among the distinct texts, and those in order of appearance."""
        coded = self.cells.text.dictionary_encode()
        return coded.indices.to_numpy(), coded.dictionary.to_numpy(zero_copy_only=False)

    def labels(self) -> Texts:
        """Return `text`, with variants of a label ("North", "north") all spelt as the first."""
        codes, written = self.coded()
        first: dict[str, str] = {}
        usual = [first.setdefault(label_key(label), label) for label in written]
        if respelt := [pair for pair in zip(written, usual, strict=True) if pair[0] != pair[1]]:
            notices.note(
                f'{self.table.path.name}, column "{self.header}": read '
                f"{counted(len(respelt), 'label')} as another spelling of an earlier one, such as "
                f'"{shortened(respelt[0][0])}" for "{shortened(respelt[0][1])}".'
            )
        return np.array(usual, object)[codes]

    def missing(self) -> Mask:
        """Return which cells are empty, or hold a word such as NA."""
        return self.cells.missing.copy()

    def is_worded(self) -> bool:
        """Tell whether the column holds words and no number, as labels and remarks do."""
        written = pc.unique(self.cells.text.filter(~self.missing())).to_pylist()
        return bool(written) and not any(map(numerals.looks_like_data, written))

    def is_one_of(self, words: Iterable[str]) -> Mask:
        """Return which cells hold one of `words`, in any letter case."""
        return numerals.is_one_of(self.cells.text, words)

    def matches(self, pattern: str) -> Mask:
        """Return which cells contain a match of a regular expression."""
        return numerals.matches(self.cells.text, pattern)

    def numbers(
        self,
        words: Mapping[str, float] | None = None,
        remedy: str = "Correct it, or leave the cell empty.",
    ) -> Floats:
        """Return each cell as a finite number, or NaN where it is missing.

        Parameters
        ----------
        words : dict of str to float, optional
            The values of words that may stand for numbers, in any letter case.
        remedy : str
            How the error ends, if a cell is neither a number, nor missing, nor one of `words`.

        Returns
        -------
        numpy.ndarray
            In the column's `unit`.

        Examples
        --------
        >>> import pandas as pd
        >>> from abm.io.tables import read_table
        >>> table = read_table(pd.DataFrame({"rain_mm": ["1 204,5", "3 mm", "T", "n/a"]}))
        >>> table.require("rain", "rain").numbers({"t": 0}).tolist()
        [1204.5, 3.0, 0.0, nan]
        """
        text = self.cells.text
        unusual = text.filter(~numerals.are_plain(text))
        if not numerals.is_one_of(unusual, numerals.MISSING_WORDS).all():
            text = numerals.tidy(self._without_unit())
        values = numerals.parse(text, ".")
        doubtful = numerals.readable_either_way(text) & ~self.cells.stored_as_number
        if doubtful.any():
            mark = self._decimal_mark(text, doubtful)
            values[doubtful] = numerals.parse(text.filter(doubtful), mark)
        understood = np.isfinite(values)
        if not understood.all():
            understood |= self.missing()
        for word, value in (words or {}).items():
            found = self.is_one_of([word])
            values[found] = value
            understood |= found
        self.refuse(~understood, f"is not a finite number. {remedy}")
        return values

    def refuse(self, wrong: Mask, complaint: str) -> None:
        """Raise a `ShrublandError` that quotes the first wrong cell and its place, if there is one.

        Parameters
        ----------
        wrong : array of bool
            One value for each row.
        complaint : str
            What follows the cell's value in the message: the fault, and a remedy.

        Examples
        --------
        >>> import pandas as pd
        >>> from abm.io.tables import read_table
        >>> column = read_table(pd.DataFrame({"r": [2, -1]})).require("the radius", "r")
        >>> column.refuse(column.numbers() < 0, "is negative.")  # doctest: +ELLIPSIS
        Traceback (most recent call last):
        abm.core.errors.ShrublandError: ..., index 1, column "r": "-1" is negative.
        """
        if wrong.any():
            others = np.count_nonzero(wrong) - 1
            also = f" The same goes for {counted(others, 'more row')}." if others else ""
            raise ShrublandError(f"{self._quote(int(wrong.argmax()))} {complaint}{also}")

    def _without_unit(self) -> pa.Array:
        """Return the cells without the header's unit, where they repeat it as in "3 mm"."""
        if not self.unit or not self.unit.replace("/", "").isalpha():
            return self.cells.text
        return pc.replace_substring_regex(self.cells.text, rf"(?i)(\d) ?{self.unit}$", r"\1")

    def _quote(self, row: int) -> str:
        value = shortened(self.cells.text[row].as_py())
        return f'{self.table.place(row)}, column "{self.header}": "{value}"'

    def _decimal_mark(self, text: pa.Array, doubtful: Mask) -> DecimalMark:
        """Return the decimal mark for cells like 1,234: by the column, file or separator."""
        used = {mark for mark in ".," if pc.any(pc.match_substring(text, mark)).as_py()}
        shown = numerals.marks_shown(text.filter(~self.cells.stored_as_number))
        if not shown:
            shown = set().union(*(cells.decimal_marks for cells in self.table.cells))
            if self.table.separator == "," and shown == {","} and "." in used:
                # A quoted "1,5" may be a list, and is too little to multiply a column by 1,000.
                self.refuse(doubtful, _AMBIGUOUS)
        # Semicolons separate cells where the comma is taken for decimals.
        customary: DecimalMark = "," if self.table.separator == ";" else "."
        if len(shown) != 1 and used != {customary}:
            self.refuse(doubtful, _AMBIGUOUS)
        mark = next(iter(shown)) if len(shown) == 1 else customary
        grouped = doubtful & ~numerals.matches(text, f"[{mark}]")
        if grouped.any():
            notices.note(
                f"{self._quote(int(grouped.argmax()))} and its like were read as thousands, "
                f'since the decimal mark in this file is "{mark}".'
            )
        return mark
