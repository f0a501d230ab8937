"""Text split into cells, by whichever separator makes a table of it."""

import csv
import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import islice
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from abm.core.errors import ShrublandError
from abm.io.files import with_line_feeds
from abm.io.tables.numerals import looks_like_data, matches
from abm.io.tables.raw_cells import ROWS_SEARCHED_FOR_HEADER, RawCells, find_header, trimmed

# In order of preference: commas and spaces also turn up inside cells.
_SEPARATORS = ("\t", ";", "|", ",", " ")
_DECLARED_SEPARATOR = re.compile(r'"?sep=([^\w"\r\n])"?[,;\t]*(?=[\r\n])', re.IGNORECASE)
_LINE = re.compile(r"[^\r\n]*(?:\r\r\n|\r\n?|\n)|[^\r\n]+")
_SAMPLE_CHARACTERS = 200_000
_TWO_QUOTED_LINES = re.compile(r'("[^"\r\n]*"([ \t,;])"[^\r\n]*")\r?\n("[^\r\n]*)')


@dataclass(frozen=True)
class DelimitedText:
    """A file's text, with the separator found and the cells that it gives."""

    text: str
    separator: str
    raw: RawCells

    def above(self, row: int) -> str:
        """Return the text before a row, as it was written."""
        lines = islice(_lines(self.text), self.raw.lines[row] - 1)
        return "\n".join(map(str.rstrip, lines)).strip()


def split_text(text: str, expected: frozenset[str], path: Path) -> DelimitedText:
    """Split text by the separator that its first line declares, or else by the likeliest."""
    if declared := _DECLARED_SEPARATOR.match(text):
        text, separator = text[declared.end() :], declared[1]
    else:
        text = _with_row_names_header(text)
        sample = list(islice(_lines(text[:_SAMPLE_CHARACTERS]), ROWS_SEARCHED_FOR_HEADER))
        separator = _likeliest_separator(sample, expected, path)
    raw = _split_with_arrow(text, separator) or RawCells.from_rows(
        _rows(_lines(text), separator, path)
    )
    return DelimitedText(text, separator, raw)


def _with_row_names_header(text: str) -> str:
    """Add the empty first header that R's write.table leaves out above its row names."""
    if not (found := _TWO_QUOTED_LINES.match(text, 0, csv.field_size_limit())):
        return text
    first, separator, second = found.groups()
    header, row = (next(csv.reader([line], delimiter=separator)) for line in (first, second))
    # R leaves numbers bare, which tells its first row from a header under a title.
    named_rows = len(row) == len(header) + 1 and re.search(rf"{separator}-?\d", second)
    return f'""{separator}{text}' if named_rows and header[0] and row[-1] else text


def _split_with_arrow(text: str, separator: str) -> RawCells | None:
    """Split text as `_rows` would, but far sooner; or return None if it needs the csv module.

    It does if spaces separate the cells, or quotes do more than enclose one whole, simple cell.
    """
    if separator == " ":
        return None
    text = with_line_feeds(text)
    lines = pc.split_pattern(pa.array([text.removesuffix("\n")], pa.large_string()), "\n").flatten()
    if pc.max(pc.binary_length(lines)).as_py() > csv.field_size_limit():
        return None
    rows = pc.split_pattern(lines, separator)
    cells = rows.flatten()
    if '"' in text:
        mark = rf"\x{{{ord(separator):x}}}"
        cell = f'(?:"[^"{mark}]*"|[^"{mark}]*)'
        if not matches(lines, f"^{cell}(?:{mark}{cell})*$").all():
            return None
        cells = pc.ascii_trim(cells, '"')
    ends = rows.offsets.to_numpy().astype(np.int64)
    return RawCells(trimmed(cells), ends[:-1], np.diff(ends), np.arange(1, len(lines) + 1))


def _lines(text: str) -> Iterator[str]:
    """Yield lines with their endings, breaking only where the csv module would."""
    return map(re.Match.group, _LINE.finditer(text))


def _likeliest_separator(sample: list[str], expected: frozenset[str], path: Path) -> str:
    """Return the separator that gives the sample the best header and the most even rows."""

    def score(separator: str) -> tuple[float, ...]:
        try:
            raw = RawCells.from_rows(_rows(sample, separator, path, check_quotes=False))
        except ShrublandError:
            return ()
        header = find_header(raw, expected)
        if header is None or len(header.cells) < 2:
            return ()
        if header.cells[0].endswith((",", ";")):  # this is only the padding after a separator
            return ()
        consistent, deliberate = header.agreement > 0.5, separator != " "
        if not (consistent or deliberate or header.expected_names > 1):
            return ()
        evidence = consistent, header.expected_names, header.all_words, deliberate
        return *evidence, header.agreement, -raw.lines[header.row]

    scores = {mark: score(mark) for mark in _SEPARATORS if any(mark in line for line in sample)}
    return max((mark for mark in scores if scores[mark]), key=scores.__getitem__, default=",")


def _rows(
    lines: Iterable[str], separator: str, path: Path, check_quotes: bool = True
) -> Iterator[tuple[int, list[str]]]:
    """Yield each row's cells, after the number of the line that it starts on."""
    if separator == " ":
        lines = (re.sub(r"^# +", "#", line.replace("\t", " ").strip()) for line in lines)
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True)
    line = 1
    try:
        for row in reader:
            if check_quotes and reader.line_num > line and _swallows_rows(row, separator):
                raise _open_quote(path, line)
            yield line, row
            line = reader.line_num + 1
    except csv.Error as error:
        if reader.line_num > line:
            raise _open_quote(path, line) from error
        raise ShrublandError(
            f"{path.name}, line {line} is not a row of a table ({error}). Save the file as CSV."
        ) from error


def _swallows_rows(row: list[str], separator: str) -> bool:
    """Tell whether a quoted cell of several lines holds what should be rows of their own."""
    inner_rows = (line.split(separator) for cell in row for line in cell.splitlines()[1:])
    return any(
        len(cells) >= len(row) and any(looks_like_data(cell.strip()) for cell in cells if cell)
        for cells in inner_rows
    )


def _open_quote(path: Path, line: int) -> ShrublandError:
    return ShrublandError(
        f'{path.name}, line {line}: a quotation mark (") is not closed, so the rows below it '
        "would be lost. Close it or remove it."
    )
