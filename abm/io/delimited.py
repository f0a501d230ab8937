"""Text split into cells, by whichever separator makes a table of it."""

import csv
import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import islice
from pathlib import Path

from abm.errors import ShrublandError
from abm.io.grid import ROWS_SEARCHED_FOR_HEADER, Grid, find_header
from abm.io.numerals import looks_like_data

# In order of preference: commas and spaces also turn up inside cells.
_SEPARATORS = ("\t", ";", "|", ",", " ")
_DECLARED_SEPARATOR = re.compile(r'"?sep=([^\w"\r\n])"?[,;\t]*(?=[\r\n])', re.IGNORECASE)
_LINE = re.compile(r"[^\r\n]*(?:\r\r\n|\r\n?|\n)|[^\r\n]+")
_SAMPLE_CHARACTERS = 200_000


@dataclass(frozen=True)
class Delimited:
    text: str
    separator: str
    grid: Grid

    def above(self, line: int) -> str:
        """The text before a line, as it was written."""
        return "\n".join(text.rstrip() for text in islice(_lines(self.text), line - 1)).strip()


def split_text(text: str, expected: frozenset[str], path: Path) -> Delimited:
    if declared := _DECLARED_SEPARATOR.match(text):
        text, separator = text[declared.end() :], declared[1]
    else:
        sample = list(islice(_lines(text[:_SAMPLE_CHARACTERS]), ROWS_SEARCHED_FOR_HEADER))
        separator = _likeliest_separator(sample, expected, path)
    return Delimited(text, separator, Grid.from_rows(_rows(_lines(text), separator, path)))


def _lines(text: str) -> Iterator[str]:
    return map(re.Match.group, _LINE.finditer(text))


def _likeliest_separator(sample: list[str], expected: frozenset[str], path: Path) -> str:
    def merit(separator: str) -> tuple[float, ...]:
        try:
            grid = Grid.from_rows(_rows(sample, separator, path, careful=False))
        except ShrublandError:
            return ()
        header = find_header(grid, expected)
        if header is None or len(header.cells) < 2:
            return ()
        if header.cells[0].endswith((",", ";")):  # this is only the padding after a separator
            return ()
        consistent, deliberate = header.agreement > 0.5, separator != " "
        if not (consistent or deliberate or header.expected_names > 1):
            return ()
        evidence = consistent, header.expected_names, header.all_words, deliberate
        return *evidence, header.agreement, -grid.lines[header.row]

    merits = {mark: merit(mark) for mark in _SEPARATORS if any(mark in line for line in sample)}
    return max((mark for mark in merits if merits[mark]), key=merits.__getitem__, default=",")


def _rows(
    lines: Iterable[str], separator: str, path: Path, careful: bool = True
) -> Iterator[tuple[int, list[str]]]:
    """Each row, with the number of the line that it starts on."""
    if separator == " ":
        lines = (re.sub(r"^# +", "#", line.replace("\t", " ").strip()) for line in lines)
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True)
    line = 1
    try:
        for row in reader:
            if careful and reader.line_num > line and _swallows_rows(row, separator):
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
    """Whether a quoted cell of several lines holds what should have been rows of their own."""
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
