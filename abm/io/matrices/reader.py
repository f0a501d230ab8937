"""Projection matrices from a file: bare or with the stages' names, one or many."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pandas as pd

from abm.core import notices
from abm.core.arrays import Floats
from abm.core.decoding import decode
from abm.core.errors import ShrublandError
from abm.core.wording import counted, listing
from abm.io.files import read_bytes, with_line_feeds
from abm.io.matrices import checks
from abm.io.matrices.layouts import labels_filled_down, stage_column, tidied
from abm.io.matrices.notation import BRACKETED, bracketed_table, square_table, statements
from abm.io.matrices.printed import PrintedMatrix, printed_matrix
from abm.io.tables import Column, Table, read_tables
from abm.io.tables.headers import label_key
from abm.io.tables.numerals import looks_like_data
from abm.io.tables.workbooks import WORKBOOK_SIGNATURES

_MOST_ENTRIES = 50_000_000
_LAYOUT = (
    "Give a row and a column for each stage. Names may head the columns, and with them may fill "
    "a first column."
)


@dataclass(frozen=True)
class NamedMatrix:
    """A projection matrix, whose columns are origins and whose rows are destinations.

    `levels` holds the labels that tell it from others in its file, by header, such as
    {"site": "east"}. `stages` is None if the file does not name them.
    """

    name: str
    levels: dict[str, str]
    stages: list[str] | None
    entries: Floats


def read_matrices(path: Path, name: str | None = None) -> list[NamedMatrix]:
    """Read every matrix in a file. A lone one takes `name`, if that is given."""
    heard: list[notices.Notice] = []
    with notices.listening(heard.append):
        matrices = _from_file(path)
    for notice in dict.fromkeys(heard):  # what holds for each of many matrices is said once
        notices.give(notice)
    return [replace(matrices[0], name=name)] if name and len(matrices) == 1 else matrices


def _from_file(path: Path) -> list[NamedMatrix]:
    content = read_bytes(path)
    binary = content.startswith((*WORKBOOK_SIGNATURES, b"PAR1"))
    text = "" if binary else with_line_feeds(decode(content, path))
    if printed := printed_matrix(text):
        return [_from_printed(printed, path)]
    if "[" in text and (written := statements(text, path)):
        unnamed = path.stem if len(written) == 1 else ""
        return [
            _bare(table, name or unnamed or f"{path.stem} {number}")
            for number, (name, table) in enumerate(written, 1)
        ]
    sheets = read_tables(path)
    return _from_sheets(sheets, path) if len(sheets) > 1 else _from_table(sheets.popitem()[1]())


def _from_sheets(sheets: Mapping[str, Callable[[], Table]], path: Path) -> list[NamedMatrix]:
    """Return the matrices of each sheet with the first one's stages, named after their sheets."""
    matrices: list[NamedMatrix] = []
    faults: dict[str, str] = {}
    for sheet, read in sheets.items():
        try:
            found = _from_table(read())
        except ShrublandError as error:
            faults[sheet] = error.marked
            continue
        first = (matrices or found)[0]
        if (found[0].stages, len(found[0].entries)) != (first.stages, len(first.entries)):
            faults[sheet] = f'Its stages are not those of "{first.name}".'
            continue
        for matrix in found:
            levels = {"sheet": sheet} | matrix.levels
            matrices.append(replace(matrix, name=" ".join(levels.values()), levels=levels))
    if not matrices:
        raise ShrublandError("\n".join(faults.values()))
    for sheet, fault in faults.items():
        notices.warn(f'{path.name}: left out the sheet "{sheet}". {fault}')
    return matrices


def _from_table(table: Table) -> list[NamedMatrix]:
    """Return the matrices of one table, in whichever layout it has."""
    path = table.path
    if not len(table):
        raise ShrublandError(f"{path.name} has no rows of numbers below its header. {_LAYOUT}")
    checks.limit_stages(len(table.columns) - 3, path.name)  # up to three columns hold labels
    if cells := [column for column in table.columns if column.matches(BRACKETED).any()]:
        return _from_bracketed_cells(table.find("matA") or cells[0])
    if listed := _from_long_table(table):
        return listed
    table, headers = tidied(table)
    at = stage_column(table, headers)
    _refuse_numbers_as_headers(table, headers, at)
    factors, columns = table.columns[: max(at, 0)], table.columns[at + 1 :]
    if at >= 0:
        checks.warn_if_transposed(table.headers[at], path.name)
    entries = np.column_stack([_entries(column) for column in columns])
    row_names = table.columns[at].text()
    matrices = []
    for name, levels, rows in _groups(table, factors):
        subject = f'{path.name}, matrix "{name[:60]}"' if levels else path.name
        if len(rows) != len(columns):
            raise ShrublandError(
                f"{subject} is not square: it has {counted(len(rows), 'row')} and "
                f"{counted(len(columns), 'column')} of numbers. {_LAYOUT}"
            )
        stages = headers and headers[at + 1 :]
        if stages and at >= 0:
            stages = checks.agreed_stages(stages, list(row_names[rows]), subject)
        matrices.append(NamedMatrix(name, levels, stages, entries[rows]))
    return matrices


def _from_printed(printed: PrintedMatrix, path: Path) -> NamedMatrix:
    matrix = _bare(square_table(printed.entries, path, ""), path.stem)
    checks.warn_if_transposed(printed.corner, path.name)
    names = printed.names()
    return replace(matrix, stages=checks.agreed_stages(*names, path.name)) if names else matrix


def _groups(table: Table, factors: list[Column]) -> list[tuple[str, dict[str, str], list[int]]]:
    """Return the name, labels and rows of each matrix that the columns `factors` tell apart."""
    rows_of: dict[tuple[str, ...], list[int]] = {}
    for row, *cells in zip(range(len(table)), *labels_filled_down(factors), strict=True):
        rows_of.setdefault(tuple(cells), []).append(row)
    headers = [column.header for column in factors]
    groups = []
    for labels, rows in rows_of.items():
        name = " ".join(filter(None, labels)) or table.path.stem
        groups.append((name, dict(zip(headers, labels, strict=True)), rows))
    return groups


def _from_long_table(table: Table) -> list[NamedMatrix]:
    """Return the matrices of a table with a row for each entry, or none if it is not one.

    It has the columns "from" and "to", after any labels. Entries that are not listed are 0.
    """
    origin, to = table.find("from"), table.find("to")
    if not (origin and to):
        return []
    places = sorted(table.columns.index(column) for column in (origin, to))
    after = [column for column in table.columns[places[1] + 1 :] if not column.is_worded()]
    value = after[0] if len(after) == 1 else table.require("the entries", "value")
    for column in (origin, to):
        column.refuse(column.missing(), "names no stage. Fill it in.")
    written = np.concatenate([origin.labels(), to.labels()])
    codes = pd.factorize(np.array([label_key(stage) for stage in written], object))[0]
    stages = written[np.unique(codes, return_index=True)[1]]
    checks.limit_stages(len(stages), table.path.name)
    to.refuse(
        ~np.isin(codes[len(table) :], codes[: len(table)]),
        'is never under "from". Spell the stages alike, or give it an entry of 0.',
    )
    if len(unreached := np.setdiff1d(codes, np.append(codes[len(table) :], codes[0]))):
        notices.warn(
            f"{table.path.name}: no plant goes to {listing(list(stages[unreached]))}, found only "
            'under "from". If that is another stage misspelt, correct it.'
        )
    numbered = all(stage.isdecimal() and len(stage) < 10 for stage in stages)
    order = np.argsort(stages.astype(np.int64)) if numbered else np.arange(len(stages))
    origins, destinations = np.split(np.argsort(order)[codes], 2)
    labels = [column for column in table.columns[: places[0]] if column.header != "column 1"]
    groups = _groups(table, [column for column in labels if column is not value])
    if len(groups) * len(stages) ** 2 > _MOST_ENTRIES:
        raise ShrublandError(
            f"{table.path.name} gives {len(groups):,} matrices of {len(stages)} stages, which is "
            f"over {_MOST_ENTRIES:,} entries. Keep those needed."
        )
    stack, member = np.zeros((len(groups), len(stages), len(stages))), np.zeros(len(table), int)
    for number, (_, _, rows) in enumerate(groups):
        member[rows] = number
    value.refuse(
        pd.MultiIndex.from_arrays([member, destinations, origins]).duplicated(),
        "is a second value for its entry. Keep one, or label the matrices in a first column.",
    )
    stack[member, destinations, origins] = _entries(value)
    notices.note(f'{table.path.name}: entries are from "{value.header}"; those not listed are 0.')
    return [
        NamedMatrix(name, levels, list(stages[order]), entries)
        for (name, levels, _), entries in zip(groups, stack, strict=True)
    ]


def _from_bracketed_cells(column: Column) -> list[NamedMatrix]:
    """Return the matrix in each cell of a column, as COMPADRE stores them.

    Each is named by the first other columns that tell the rows apart.
    """
    table, labels = column.table, pd.DataFrame(index=range(len(column.table)))
    column.refuse(~column.matches(BRACKETED), "is no matrix in square brackets. Remove the row.")
    distinct = 1
    for other in table.columns:
        if other.header == "column 1" or other.matches(r"^\[").any():
            continue
        more = labels.assign(**{other.header: other.text()})
        if (count := len(more.drop_duplicates())) > distinct:
            labels, distinct = more, count
    if distinct < len(table):
        labels["line"] = table.lines.astype(str)
    notices.note(f'{table.path.name}: the matrices are from "{column.header}".')
    matrices = []
    for row, written in enumerate(column.text()):
        levels = labels.iloc[row].to_dict()
        name = " ".join(levels.values()) or table.path.stem
        matrix = _bare(bracketed_table(written, table.path, name), name)
        matrices.append(replace(matrix, levels=levels))
    return matrices


def _bare(table: Table, name: str) -> NamedMatrix:
    """Return a table that holds nothing but entries as a matrix."""
    checks.limit_stages(len(table), table.path.name)
    if not len(table):
        raise ShrublandError(f"{table.path.name} has brackets with no numbers. Fill them in.")
    return NamedMatrix(name, {}, None, np.column_stack([*map(_entries, table.columns)]))


def _refuse_numbers_as_headers(table: Table, headers: list[str] | None, at: int) -> None:
    """Refuse a row of entries that was taken for the header because it holds a word."""
    names = (headers or [])[at + 1 :]
    words = [header for header in headers or [] if not looks_like_data(header)]
    if words and any(map(looks_like_data, names)) and (at < 0 or len(table) < len(names)):
        raise ShrublandError(
            f"{table.path.name}: the row above {table.row_word} {table.lines[0]} mixes numbers "
            f"with {listing(words)}. Correct it, or add a header that names every stage."
        )


def _entries(column: Column) -> Floats:
    """Return a column's numbers, and refuse any that a projection matrix cannot hold."""
    values = column.numbers(remedy=checks.WRITE_ZERO)
    for wrong, complaint in checks.faults_of(values):
        column.refuse(wrong, complaint)
    return values
