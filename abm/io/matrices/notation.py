"""Matrices written in square brackets, as MATLAB, NumPy and COMPADRE print them."""

import math
import re
from pathlib import Path

import numpy as np

from abm.core import notices
from abm.core.errors import ShrublandError
from abm.core.wording import counted
from abm.io.matrices import checks
from abm.io.matrices.named import NamedMatrix
from abm.io.tables import Table
from abm.io.tables.columns import Cells
from abm.io.tables.raw_cells import trimmed

BRACKETED = r"^\[[^\]|]*\]$"

_COMMENT = re.compile(r"[%#][^\n]*")
# An optional name and call, as in "A = np.array(", then rows in one or two pairs of brackets.
_STATEMENT = re.compile(
    r"\s*+(?:(\w++) *+=\s*+)?(?:([\w.]++)\()?(\[(?:[^\[\]]++|\[[^\[\]]*+\])*+\])\)?;?\s*+"
)
_PLAIN_CALLS = ("array", "asarray", "matrix", "asmatrix", "mat", "tensor", "sparse")
_INNER_ROW = re.compile(r"\[([^\[\]]*)\]")


def statements(text: str, path: Path) -> list[tuple[str, Table]]:
    """Return each matrix in text such as "A = [0 4; 0.5 1]", after its variable's name or "".

    The list is empty if the text holds anything else but comments.
    """
    text, found, at = _COMMENT.sub("", text), [], 0
    while statement := _STATEMENT.match(text, at):
        name, call, rows = statement.groups("")
        if call and call.rpartition(".")[2].lower() not in _PLAIN_CALLS:
            raise ShrublandError(
                f"{path.name}: {call[:40]}(…) is not worked out. Write out the matrix itself."
            )
        found.append((name, rows))
        at = statement.end()
    if at < len(text):
        return []
    return [(name, bracketed_table(rows, path, name)) for name, rows in found]


def bracketed_table(written: str, path: Path, name: str) -> Table:
    """Return the table of one matrix in square brackets.

    Rows end with a semicolon, a line or their own bracket. A lone row is folded into a square.
    """
    inside = written[1:-1]
    lines = _INNER_ROW.findall(inside)
    if lines and (stray := re.search(r"[^\s,;]+", _INNER_ROW.sub(" ", inside))):
        raise ShrublandError(
            f'{path.name}: "{stray[0][:40]}" stands outside the brackets of every row. Move it '
            "into one, or write the matrix in full."
        )
    lines = lines or re.split(r"[;\n]", re.sub(r"\.\.\. *\n", " ", inside))
    rows = [cells for line in lines if (cells := line.replace(",", " ").split())]
    if len(rows) == 1 and (side := math.isqrt(len(rows[0]))) ** 2 == len(rows[0]) > 1:
        notices.note(f"{path.name}: numbers in a single row were read row by row, as in COMPADRE.")
        rows = [rows[0][start : start + side] for start in range(0, side**2, side)]
    return square_table(rows, path, name)


def square_table(rows: list[list[str]], path: Path, name: str) -> Table:
    """Return rows that a program wrote, and so with decimal points, as a square table."""
    row_word = f'matrix "{name[:60]}", row' if name else "row"
    for number, row in enumerate(rows, 1):
        if len(row) != len(rows):
            raise ShrublandError(
                f"{path.name}, {row_word} {number} has {counted(len(row), 'number')}, but there "
                f"{'is' if len(rows) == 1 else 'are'} {counted(len(rows), 'row')}. Make the matrix "
                "square, and write decimals with a point."
            )
    stored = np.ones(len(rows), bool)  # so that 1.234 is never taken for thousands
    columns = [
        Cells(f"column {place}", trimmed(column), stored)
        for place, column in enumerate(zip(*rows, strict=True), 1)
    ]
    return Table(path, columns, np.arange(1, len(rows) + 1), row_word)


def bare_matrix(table: Table, name: str) -> NamedMatrix:
    """Return a table that holds nothing but entries as a matrix."""
    checks.limit_stages(len(table), table.path.name)
    if not len(table):
        raise ShrublandError(f"{table.path.name} has brackets with no numbers. Fill them in.")
    return NamedMatrix(name, {}, None, checks.entries_in(table.columns))
