"""A matrix as R prints it: aligned under its columns' names, and in parts if it is wide."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise

_WORD = re.compile(r"\S+")
_ENTRY = re.compile(r"-?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?|NA|NaN|-?Inf")
_INDEX = re.compile(r"\[(?:,\d+|\d+,)\]")  # in place of a name
_NO_PART = re.compile(r"\s*(?:$|[>#])")  # a blank line, a prompt or a comment


@dataclass
class PrintedMatrix:
    """The text of a printed matrix. `corner` is the title of its rows, such as "to", or ""."""

    corner: str
    columns: list[str]
    rows: list[str]
    entries: list[list[str]]

    def names(self) -> tuple[list[str], list[str]] | None:
        """Return the names of the columns and the rows. If only one has any, both take them."""
        named = [side for side in (self.columns, self.rows) if not all(map(_INDEX.fullmatch, side))]
        return (named[0], named[-1]) if named else None


def printed_matrix(text: str) -> PrintedMatrix | None:
    """Return the matrix, or None unless the text holds one such matrix and nothing else."""
    lines = [line.rstrip() for line in text.splitlines() if not _NO_PART.match(line)]
    if len(lines) < 2 or re.search('[\t"]', text):
        return None
    # Dimensions with names put that of the columns on a line of its own, and indent the rows.
    titled = len(lines[0].split()) == 1 and all(line[0] == " " for line in lines[2:3])
    titled &= not _ENTRY.fullmatch(lines[1].split()[-1])
    # Every part has the same height, so its first row's name recurs at that step.
    top, words = 1 + titled, [line.split()[0] for line in lines]
    steps = (step for step in range(top + 1, len(lines) - top) if words[top + step] == words[top])
    for height in (n for n in (len(lines), *steps) if n > top and len(lines) % n == 0):
        starts = range(0, len(lines), height)
        if whole := _joined(_part(lines[at + titled : at + height], titled) for at in starts):
            return whole
    return None


def _joined(parts: Iterator[PrintedMatrix | None]) -> PrintedMatrix | None:
    """Return the parts of a wide matrix side by side, or None unless all have the same rows."""
    if (whole := next(parts)) is None:
        return None
    for part in parts:
        if part is None or part.rows != whole.rows:
            return None
        whole.columns += part.columns
        for row, more in zip(whole.entries, part.entries, strict=True):
            row += more
    return whole


def _part(lines: list[str], titled: bool) -> PrintedMatrix | None:
    """Return one block of columns under its line of names, or None if the lines are not that."""
    header, *rows = lines
    corner = header.split()[0] if titled else ""
    header = header.replace(corner, " " * len(corner), 1)
    aligned = _aligned_names(header, rows)
    columns = aligned or header.split()
    cells = [row.strip().rsplit(None, len(columns)) for row in rows]
    if not columns or any(
        len(row) <= len(columns) or not all(map(_ENTRY.fullmatch, row[1:])) for row in cells
    ):
        return None
    labels = [row[0] for row in cells]
    # Without the alignment, numbers under a short title would pass for names and entries.
    if not aligned and any(_ENTRY.fullmatch(label.split()[-1]) for label in labels):
        return None
    return PrintedMatrix(corner, columns, labels, [row[1:] for row in cells])


def _aligned_names(header: str, rows: list[str]) -> list[str]:
    """Return the columns' names by their alignment, or none if they are not aligned.

    A name may hold spaces, but it ends where its entries do, clear of the rows' names.
    """
    word_ends = ({word.end() for word in _WORD.finditer(line)} for line in (header, *rows))
    ends = sorted(set.intersection(*word_ends))
    margin = max(len(row.rsplit(None, len(ends))[0]) for row in rows)
    if len(header) not in ends or header[:margin].strip():
        return []
    return [header[start:end].strip() for start, end in pairwise([0, *ends])]
