"""What surrounds the numbers in a table of matrices: row numbers, units, remarks and titles."""

import re
from collections.abc import Iterable
from dataclasses import replace

import numpy as np
import pandas as pd

from abm.core import notices
from abm.core.arrays import Mask
from abm.core.errors import ShrublandError
from abm.io.tables import Column, Table
from abm.io.tables.columns import Cells
from abm.io.tables.headers import lookup_key
from abm.io.tables.numerals import looks_like_data
from abm.io.tables.raw_cells import trimmed


def tidied(table: Table) -> tuple[Table, list[str] | None]:
    """Return the table as labels, stages and entries alone, and its headers if it has any."""
    _refuse_common_factor(table)
    table, headers = _with_headers(table)
    if headers is None:
        return _with_titles_as_labels(table), None
    pairs = zip(table.cells, headers, strict=True)
    table = replace(table, cells=[replace(cells, header=h or "column 1") for cells, h in pairs])
    steps = _with_corners_as_labels, _without_units, _with_stages_first, _without_remarks
    for step in (*steps, _with_titles_as_labels, _without_row_numbers):
        table = step(table)
    return table, table.headers


def stage_column(table: Table, headers: list[str] | None) -> int:
    """Return the position of the column that names each row's stage, or -1 if there is none.

    That is the one whose cells are the headers to its right, or else the last one of words.
    """
    if headers is None:
        return -1
    for at, column in enumerate(table.columns[:-1]):
        if _keys(column) == set(map(lookup_key, headers[at + 1 :])):
            return at
    worded = [column.is_worded() for column in table.columns[:-1]]
    if any(worded):
        return int(np.flatnonzero(worded)[-1])
    return 0 if headers[0] == "column 1" and len(headers) == len(table) + 1 else -1


def _refuse_common_factor(table: Table) -> None:
    """Refuse entries that MATLAB has scaled, and printed under a factor like "1.0e+03 *"."""
    top = (column.text()[0] for column in table.columns)
    above = "\n".join([table.preamble, " ".join(table.headers), " ".join(top)])
    if factor := re.search(r"(?im)\b1\.0+e[-+]\d+ +\*(?= *$)", above):
        raise ShrublandError(
            f'{table.path.name}: the entries were printed with a common factor ("{factor[0]}"). '
            "Multiply them by it, or save the matrix as CSV."
        )


def _with_headers(table: Table) -> tuple[Table, list[str] | None]:
    """Return the table and its headers, which may be a first row of stage numbers, or None."""
    if not table.is_bare:
        return table, table.headers
    # Stages that are only numbered, as pandas writes them with its index or without.
    top = [column.text()[0] for column in table.columns]
    around_corner = top[0] == "" and top == list(table.columns[0].text())
    counting = len(table) == len(top) + 1 > 2 and _counts_from(0, top)
    if counting:
        notices.note(f"{table.place(0)} counts from 0, and was read as the header.")
    if around_corner or counting:
        return table.select(np.arange(len(table)) > 0), top
    return table, None


def _with_corners_as_labels(table: Table) -> Table:
    """Turn titles in the corner of each of several matrices into a column of labels."""
    if len(table.columns) < 3 or all(map(looks_like_data, table.headers[1:])):
        return table
    titles = np.all([column.text() == column.header for column in table.columns[1:]], axis=0)
    return _labelled_by(table, titles, table.headers[0]) if titles.any() else table


def _without_units(table: Table) -> Table:
    """Drop a first row that holds words, such as "per year", in place of numbers."""
    first, *others = (column.text()[0] for column in table.columns)
    words = [cell for cell in others if cell not in ("", "-")]
    if len(table) == 1 or not (words or first == "-") or any(map(looks_like_data, words)):
        return table
    notices.note(f"{table.place(0)} holds no number, and was skipped.")
    return table.select(np.arange(len(table)) > 0)


def _with_stages_first(table: Table) -> Table:
    """Move the column of the rows' stages to the left of the entries, if it is on their right."""
    for at, column in enumerate(table.columns):
        stages = _keys(column) if column.is_worded() else set()
        named = [lookup_key(header) in stages for header in table.headers[:at]] if stages else []
        if named and sum(named) == len(stages):
            cells = [other for other in table.cells if other is not column.cells]
            cells.insert(named.index(True), column.cells)
            return replace(table, cells=cells)
    return table


def _without_remarks(table: Table) -> Table:
    """Drop the columns on the right that hold no number and are not named after a stage."""
    stages = set().union(*(_keys(column) for column in table.columns[:-1] if column.is_worded()))
    width = len(table.columns)
    for column in table.columns[:0:-1]:
        if lookup_key(column.header) in stages or not (
            column.is_worded() or column.missing().all()
        ):
            break
        width -= 1
    return table if width == 1 else replace(table, cells=table.cells[:width])


def _with_titles_as_labels(table: Table) -> Table:
    """Turn titles that stand alone above each of several matrices into a column of labels."""
    if len(table.columns) < 2 or not table.preamble:
        return table
    titles = np.all([column.text() == "" for column in table.columns[1:]], axis=0)
    if not titles.any():
        return table
    opening = table.preamble.splitlines()[-1].strip(f'{table.separator or ""} "')
    return _labelled_by(table, titles, opening)


def _labelled_by(table: Table, titles: Mask, opening: str) -> Table:
    """Replace the rows `titles` by a column of their first cells. `opening` is the first label."""
    names = pd.Series(table.columns[0].text()).where(titles).ffill().fillna(opening)
    label = Cells("matrix", trimmed(names.tolist()), np.zeros(len(table), bool))
    return replace(table, cells=[label, *table.cells]).select(~titles)


def _without_row_numbers(table: Table) -> Table:
    """Drop the first column if it is the unheaded row numbers that R and pandas write."""
    numbered = any(_counts_from(start, table.columns[0].text()) for start in (0, 1))
    if numbered and table.headers[0] == "column 1" and stage_column(table, table.headers) > 0:
        return replace(table, cells=table.cells[1:])
    return table


def _keys(column: Column) -> set[str]:
    return set(map(lookup_key, set(column.text())))


def _counts_from(start: int, cells: Iterable[str]) -> bool:
    return all(cell == str(number) for number, cell in enumerate(cells, start))
