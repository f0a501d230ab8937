"""What surrounds the numbers in a table of matrices: row numbers, units, remarks and titles."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd

from abm.core import notices
from abm.core.errors import ShrublandError
from abm.core.wording import listing
from abm.io.tables import Column, Table, Texts
from abm.io.tables.columns import Cells
from abm.io.tables.headers import lookup_key
from abm.io.tables.numerals import looks_like_data
from abm.io.tables.raw_cells import trimmed


def tidied(table: Table) -> tuple[Table, list[str] | None]:
    """The table as labels, stages and entries alone; and its headers, unless it has none."""
    _refuse_common_factor(table)
    table, headers = _with_headers(table)
    if headers is None:
        return table, None
    table = replace(
        table,
        cells=[
            replace(own, header=header or "column 1")
            for own, header in zip(table.cells, headers, strict=True)
        ],
    )
    steps = _without_units, _with_stages_first, _without_remarks, _with_titles_as_labels
    for step in (*steps, _without_row_numbers):
        table = step(table)
    return table, table.headers


def stage_column(table: Table, headers: list[str] | None) -> int:
    """The position of the column that names each row's stage, or -1."""
    if headers is None:
        return -1
    for at, column in enumerate(table.columns[:-1]):
        if set(map(lookup_key, set(column.text()))) == set(map(lookup_key, headers[at + 1 :])):
            return at
    worded = [own.is_worded() for own in table.columns[:-1]]
    if any(worded):
        return int(np.flatnonzero(worded)[-1])
    return 0 if headers[0] == "column 1" and len(headers) == len(table) + 1 else -1


def labels_filled_down(columns: list[Column]) -> list[Texts]:
    """A label may stand on its matrix's first row only, as merged cells are saved."""
    labels = [own.labels() for own in columns]
    if not labels:
        return []
    labelled = np.any([own != "" for own in labels], axis=0)
    source = np.maximum.accumulate(np.where(labelled, np.arange(len(labelled)), 0))
    return [own[source] for own in labels]


def _refuse_common_factor(table: Table) -> None:
    """MATLAB prints "1.0e+03 *" above entries that it has scaled."""
    top = (own.text()[0] for own in table.columns)
    above = "\n".join([table.preamble, " ".join(table.headers), " ".join(top)])
    if factor := re.search(r"(?im)\b1\.0+e[-+]\d+ +\*(?= *$)", above):
        raise ShrublandError(
            f'{table.path.name}: the entries were printed with a common factor ("{factor[0]}"). '
            "Multiply them by it, or save the matrix as CSV."
        )


def _with_headers(table: Table) -> tuple[Table, list[str] | None]:
    if not table.is_bare:
        return table, table.headers
    # Stages that are only numbered, as pandas writes them with its index or without.
    top = [column.text()[0] for column in table.columns]
    around_corner = top[0] == "" and top == list(table.columns[0].text())
    counting = len(table) == len(top) + 1 > 2 and top == _numbers(len(top), 0)
    if counting:
        notices.note(f"{table.place(0)} counts from 0, and was read as the header.")
    if around_corner or counting:
        return table.select(np.arange(len(table)) > 0), top
    return table, None


def _without_units(table: Table) -> Table:
    """A first row that holds words in place of numbers, such as "per year"."""
    first, *others = (own.text()[0] for own in table.columns)
    words = [cell for cell in others if cell not in ("", "-")]
    if len(table) == 1 or not (words or first == "-") or any(map(looks_like_data, words)):
        return table
    notices.note(f"{table.place(0)} holds no number, and was skipped.")
    return table.select(np.arange(len(table)) > 0)


def _with_stages_first(table: Table) -> Table:
    """The rows' names may stand to the right of their entries, where they are no remarks."""
    for at, column in enumerate(table.columns):
        stages = set(map(lookup_key, set(column.text()))) if column.is_worded() else set()
        named = [lookup_key(header) in stages for header in table.headers[:at]] if stages else []
        if named and sum(named) == len(stages):
            cells = [own for own in table.cells if own is not column.cells]
            cells.insert(named.index(True), column.cells)
            return replace(table, cells=cells)
    return table


def _without_remarks(table: Table) -> Table:
    """Columns with no number in them, to the right of the entries, that no row is named after."""
    stages = {
        lookup_key(cell) for own in table.columns[:-1] if own.is_worded() for cell in own.text()
    }
    width = len(table.columns)
    for own in table.columns[:0:-1]:
        if lookup_key(own.header) in stages or not (own.is_worded() or own.missing().all()):
            break
        width -= 1
    if width in (1, len(table.columns)):
        return table
    notices.note(f"{table.path.name}: left out {listing(table.headers[width:])}, with no numbers.")
    return replace(table, cells=table.cells[:width])


def _with_titles_as_labels(table: Table) -> Table:
    """Matrices one below another, each under a title that stands alone in its row."""
    if len(table.columns) < 3 or not table.preamble:
        return table
    first = table.columns[0].text()
    titles = np.all([own.text() == "" for own in table.columns[1:]], axis=0)
    if not titles.any():
        return table
    opening = table.preamble.splitlines()[-1].strip(f'{table.separator or ""} "')
    names = pd.Series(first).where(titles).ffill().fillna(opening)
    label = Cells("matrix", trimmed(names.tolist()), np.zeros(len(table), bool))
    return replace(table, cells=[label, *table.cells]).select(~titles)


def _without_row_numbers(table: Table) -> Table:
    """R and pandas number the rows in a first column with no header."""
    first = list(table.columns[0].text())
    numbered = table.headers[0] == "column 1" and first in (
        _numbers(len(table), 0),
        _numbers(len(table), 1),
    )
    if numbered and stage_column(table, table.headers) > 0:
        return replace(table, cells=table.cells[1:])
    return table


def _numbers(count: int, start: int) -> list[str]:
    return [str(number) for number in range(start, start + count)]
