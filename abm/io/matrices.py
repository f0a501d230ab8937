"""Projection matrices from a table: bare, with the stages' names, or several stacked."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from abm.arrays import Floats
from abm.errors import ShrublandError
from abm.io.headers import lookup_key
from abm.io.numerals import looks_like_data
from abm.io.tables import Column, Table, counted, listing, read_table

MAX_STAGES = 500
_LARGEST_ENTRY = 1e15
_LAYOUT = (
    "Give a row and a column for each stage. Names may head the columns, and with them may fill "
    "a first column."
)


@dataclass(frozen=True)
class NamedMatrix:
    """`levels` are the labels, by their headers, that tell it from others in its file."""

    name: str
    levels: dict[str, str]
    stages: list[str] | None
    entries: Floats


def read_matrices(path: Path) -> list[NamedMatrix]:
    table = read_table(path)
    if len(table.columns) > MAX_STAGES + 3:
        raise ShrublandError(f"{path.name} has more than {MAX_STAGES} stages. Merge some.")
    if not len(table):
        raise ShrublandError(f"{path.name} has no rows of numbers below its header. {_LAYOUT}")
    table, headers = _with_headers(table)
    at = _stage_column(table, headers)
    factors, columns = table.columns[: max(at, 0)], table.columns[at + 1 :]
    rows_of: dict[tuple[str, ...], list[int]] = {}
    for row, *labels in zip(range(len(table)), *(own.labels() for own in factors), strict=True):
        rows_of.setdefault(tuple(labels), []).append(row)

    _refuse_numbers_as_headers(table, headers, at)
    entries = np.column_stack([_entries(column) for column in columns])
    matrices = []
    for levels, rows in rows_of.items():
        name = " ".join(levels)
        subject = f'{path.name}, matrix "{name[:60]}"' if levels else path.name
        if len(rows) != len(columns):
            raise ShrublandError(
                f"{subject} is not square: it has {counted(len(rows), 'row')} and "
                f"{counted(len(columns), 'column')} of numbers. {_LAYOUT}"
            )
        stages = headers and headers[at + 1 :]
        if stages and at >= 0:
            stages = _agreed_stages(stages, list(table.columns[at].text()[rows]), subject)
        labelled = {own.header: level for own, level in zip(factors, levels, strict=True)}
        matrices.append(NamedMatrix(name or path.stem, labelled, stages, entries[rows]))
    return matrices


def _with_headers(table: Table) -> tuple[Table, list[str] | None]:
    headers = [column.header for column in table.columns]
    if any(header != f"column {place}" for place, header in enumerate(headers, 1)):
        return table, headers
    # Stages that are only numbered, around an empty corner, as pandas writes them.
    top = [column.text()[0] for column in table.columns]
    if top[0] == "" and top == list(table.columns[0].text()):
        return table.select(np.arange(len(table)) > 0), top
    return table, None


def _stage_column(table: Table, headers: list[str] | None) -> int:
    """The position of the column that names each row's stage, or -1."""
    if headers is None:
        return -1
    for at, column in enumerate(table.columns[:-1]):
        if set(map(lookup_key, set(column.text()))) == set(map(lookup_key, headers[at + 1 :])):
            return at
    worded = [not any(map(looks_like_data, set(own.text()))) for own in table.columns[:-1]]
    if any(worded):
        return int(np.flatnonzero(worded)[-1])
    return 0 if headers[0] == "column 1" and len(headers) == len(table) + 1 else -1


def _refuse_numbers_as_headers(table: Table, headers: list[str] | None, at: int) -> None:
    """A word among bare numbers makes its row look like the header."""
    names = (headers or [])[at + 1 :]
    if any(map(looks_like_data, names)) and (at < 0 or len(table) < len(names)):
        words = [header for header in headers or [] if not looks_like_data(header)]
        raise ShrublandError(
            f"{table.path.name}: the row above {table.row_word} {table.lines[0]} mixes numbers "
            f"with {listing(words)}. Correct it, or add a header that names every stage."
        )


def _entries(column: Column) -> Floats:
    remedy = "Write 0 where there is no flow."
    values = column.numbers(remedy=remedy)
    column.refuse(np.isnan(values), f"is missing. {remedy}")
    column.refuse(values < 0, "is negative, which no survival or fecundity can be. Correct it.")
    column.refuse(values > _LARGEST_ENTRY, f"is over {_LARGEST_ENTRY:g}. Correct it.")
    return values


def _agreed_stages(of_columns: list[str], of_rows: list[str], subject: str) -> list[str]:
    columns, rows = (list(map(lookup_key, names)) for names in (of_columns, of_rows))
    if columns != rows and set(rows) <= set(columns):
        raise ShrublandError(
            f"{subject} has the rows {listing(of_rows)}, but the columns {listing(of_columns)}. "
            "Put both in the same order."
        )
    return of_columns if all(map(looks_like_data, of_rows)) else of_rows
