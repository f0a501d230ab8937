"""Projection matrices from a file: bare or with the stages' names, one or many."""

import re
from collections.abc import Callable, Mapping
from dataclasses import replace
from pathlib import Path

import numpy as np

from abm.core import notices
from abm.core.decoding import decode
from abm.core.errors import ShrublandError
from abm.io.files import read_bytes, with_line_feeds
from abm.io.matrices import checks
from abm.io.matrices.long import long_matrices
from abm.io.matrices.named import ROLES, NamedMatrix, reported
from abm.io.matrices.notation import bare_matrix, square_table, statements
from abm.io.matrices.parts import with_parts_added
from abm.io.matrices.printed import PrintedMatrix, printed_matrix
from abm.io.matrices.square import LAYOUT, square_matrices
from abm.io.matrices.wide import bracketed_matrices, wide_matrices
from abm.io.tables import Table, read_tables
from abm.io.tables.roles import ColumnRoles
from abm.io.tables.workbooks import WORKBOOK_SIGNATURES


def read_matrices(
    path: Path, name: str | None = None, named: Mapping[str, str] | None = None
) -> list[NamedMatrix]:
    """Read every matrix in a file, and add up any that are parts of one.

    A lone matrix takes `name`, if that is given. `named` holds the user's headers, by role.
    """
    heard: list[notices.Notice] = []
    with notices.listening(heard.append):
        matrices = with_parts_added(_from_file(path, named or {}), path.stem)
    for notice in dict.fromkeys(heard):  # what holds for each of many matrices is said once
        notices.give(notice)
    return [replace(matrices[0], name=name)] if name and len(matrices) == 1 else matrices


def _from_file(path: Path, named: Mapping[str, str]) -> list[NamedMatrix]:
    roles, content = ColumnRoles(ROLES, named), read_bytes(path)
    binary = content.startswith((*WORKBOOK_SIGNATURES, b"PAR1"))
    text = "" if binary else with_line_feeds(decode(content, path))
    if printed := printed_matrix(text):
        matrices = [_from_printed(printed, path)]
    elif "[" in text and (written := statements(text, path)):
        unnamed = path.stem if len(written) == 1 else ""
        matrices = [
            bare_matrix(table, name or unnamed or f"{path.stem} {number}")
            for number, (name, table) in enumerate(written, 1)
        ]
    elif len(sheets := read_tables(path, mend=_with_titles_padded)) > 1:
        return _from_sheets(sheets, path, named)
    else:
        return _from_table(sheets.popitem()[1](), roles)
    no_columns = Table(path, [], np.arange(sum(len(matrix.entries) for matrix in matrices)))
    return reported(matrices, no_columns, roles)


def _with_titles_padded(text: str) -> str:
    """Give a lone word such as "matF" as many cells as the last row, as a spreadsheet would."""
    last = text.rstrip().rpartition("\n")[2]
    if re.search(r"\w +\d", last):  # spaces may part the cells, and the commas be decimal
        return text
    padding = next((mark * last.count(mark) for mark in "\t;," if mark in last), "")
    return re.sub(r"(?m)^[^\W\d][\w ()]*+(?=\r?$)", rf"\g<0>{padding}", text)


def _from_sheets(
    sheets: Mapping[str, Callable[[], Table]], path: Path, named: Mapping[str, str]
) -> list[NamedMatrix]:
    """Return the matrices of each sheet with the first one's stages, named after their sheets."""
    matrices: list[NamedMatrix] = []
    faults: dict[str, str] = {}
    for sheet, read in sheets.items():
        try:
            found = _from_table(read(), ColumnRoles(ROLES, named))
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


def _from_table(table: Table, roles: ColumnRoles) -> list[NamedMatrix]:
    """Return the matrices of one table, in whichever layout it has."""
    if not len(table):
        raise ShrublandError(f"{table.path.name} has no rows of numbers below its header. {LAYOUT}")
    return (
        bracketed_matrices(table, roles)
        or long_matrices(table, roles)
        or wide_matrices(table, roles)
        or square_matrices(table, roles)
    )


def _from_printed(printed: PrintedMatrix, path: Path) -> NamedMatrix:
    matrix = bare_matrix(square_table(printed.entries, path, ""), path.stem)
    matrix = replace(matrix, row_title=printed.corner)
    names = printed.names()
    return replace(matrix, stages=checks.agreed_stages(*names, path.name)) if names else matrix
