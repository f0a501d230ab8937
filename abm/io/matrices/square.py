"""The square layout: a row and a column for each stage, with any further matrices below."""

import re
from dataclasses import replace

from abm.core import notices
from abm.core.errors import ShrublandError, option
from abm.core.wording import counted, listing
from abm.io.matrices import checks
from abm.io.matrices.layouts import stage_column, tidied
from abm.io.matrices.named import LABEL_HEADERS, NamedMatrix, reported, rows_by_label
from abm.io.tables import Column, Table
from abm.io.tables.headers import lookup_key
from abm.io.tables.numerals import looks_like_data
from abm.io.tables.roles import ColumnRoles

LAYOUT = (
    "Give a row and a column for each stage. Names may head the columns, and with them may fill "
    "a first column."
)
_ROW_EACH = "If a row is a whole matrix, head its entries as a_1_2, to stage 1 from stage 2."


def square_matrices(written: Table, roles: ColumnRoles) -> list[NamedMatrix]:
    """Return the matrices of a table whose columns are stages."""
    file = written.path.name
    checks.limit_stages(len(written.headed_columns) - 3, file)  # up to three columns hold labels
    _refuse_entries_above_header(written)
    chosen = [column.cells for column in roles.find_all(written, "matrix")]
    labels_first = chosen + [c.cells for c in written.headed_columns if c.cells not in chosen]
    table, headers = tidied(replace(written, cells=labels_first))
    row_role, at = "from" if roles.is_named("from") else "to", stage_column(table, headers)
    if roles.is_named(row_role):
        at = table.columns.index(roles.require(table, row_role))
    title = table.headers[at] if at >= 0 and not roles.is_named(row_role) else ""
    _refuse_numbers_as_headers(table, headers, at)
    before = table.columns[:at] if at >= 0 else [c for c in table.columns if c.header == "matrix"]
    labels = roles.find_all(table, "matrix") if "matrix" in roles.named else before
    if not (columns := [column for column in table.columns[at + 1 :] if column not in labels]):
        raise ShrublandError(f"{file} has no entries to the right of its stages. {LAYOUT}")
    if at >= 0:
        _warn_if_rows_are_no_stages(roles.use(row_role, table.columns[at]), columns)
    entries, row_names = checks.entries_in(columns), table.columns[at].text()
    matrices = []
    for (name, levels), rows in rows_by_label(table, labels):
        subject = f'{file}, matrix "{name[:60]}"' if levels else file
        if len(rows) != len(columns):
            raise _not_square(subject, len(rows), len(columns))
        stages = headers and [column.header for column in columns]
        if stages and at >= 0:
            stages = checks.agreed_stages(stages, list(row_names[rows]), subject)
        square = entries[rows].T if row_role == "from" else entries[rows]
        matrices.append(NamedMatrix(name, levels, stages, square, title))
    roles.use_all("matrix", labels)
    roles.use_all("value", columns, checks.unit_of(columns))
    return reported(matrices, table if written.is_bare else written, roles)


def _not_square(subject: str, rows: int, columns: int) -> ShrublandError:
    long = option("column", dict.fromkeys(("from", "to", "value"), "HEADER"))
    return ShrublandError(
        f"{subject} is not square: it has {counted(rows, 'row')} and {counted(columns, 'column')} "
        f"of numbers. {LAYOUT} If a row is one entry, add {long}. {_ROW_EACH}"
    )


def _warn_if_rows_are_no_stages(row_names: Column, columns: list[Column]) -> None:
    """Warn of a table that is square only by chance, as with four sites and four rates."""
    shared = set(map(lookup_key, row_names.text())) & {lookup_key(c.header) for c in columns}
    if not shared and re.fullmatch(LABEL_HEADERS, lookup_key(row_names.header)):
        notices.warn(
            f'{row_names.table.path.name}: the rows under "{row_names.header}" were read as '
            f"stages, but match no column. {_ROW_EACH}"
        )


def _refuse_entries_above_header(table: Table) -> None:
    """Refuse a table whose first rows were lost, since one with entries like "0.2*" led it."""
    if marked := [h for h in table.headers if re.match(r"\d*[.,]\d", h) and not looks_like_data(h)]:
        for line in table.preamble.splitlines():
            cells = [cell.strip(' "') for cell in line.split(table.separator or " ")]
            if sum(map(looks_like_data, filter(None, cells))) >= max(2, len(table.columns) - 2):
                raise ShrublandError(
                    f"{table.path.name}: {listing(marked)} cannot be read as entries. Leave only "
                    "the number in each cell."
                )


def _refuse_numbers_as_headers(table: Table, headers: list[str] | None, at: int) -> None:
    """Refuse a row of entries that was taken for the header because it holds a word."""
    names = (headers or [])[at + 1 :]
    words = [header for header in headers or [] if not looks_like_data(header)]
    if words and any(map(looks_like_data, names)) and (at < 0 or len(table) < len(names)):
        raise ShrublandError(
            f"{table.path.name}: the row above {table.row_word} {table.lines[0]} mixes numbers "
            f"with {listing(words)}. Correct it, or add a header that names every stage."
        )
