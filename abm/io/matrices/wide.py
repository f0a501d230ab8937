"""The wide layouts, in which a row holds a whole matrix: in one cell, or an entry to a column."""

import re
from collections.abc import Iterable
from dataclasses import replace

import numpy as np
import pandas as pd

from abm.core import notices
from abm.core.errors import ShrublandError
from abm.io.matrices import checks, parts
from abm.io.matrices.named import NamedMatrix, labels_of_rows, reported
from abm.io.matrices.notation import BRACKETED, bare_matrix, bracketed_table
from abm.io.tables import Table
from abm.io.tables.columns import Cells
from abm.io.tables.headers import lookup_key
from abm.io.tables.raw_cells import trimmed
from abm.io.tables.roles import ColumnRoles

# As in a_1_2, A[1,2], a[1][2] or r1c2, and perhaps in per cent. "a" is the family.
_NUMBERED = (
    r"^(?P<family>\D{0,30}?)[\s_.(\[{]*(?P<to>[0-9]{1,4})"
    r"(?:(?:[\s_.,;\]\[-]+|_?c|_?col)(?P<origin>[0-9]{1,3}))?[)\]}.]?(?: ?\(%\))?$"
)
_RUN_TOGETHER = r"^(\D*)(?:(\d)(\d)|([01]\d)([01]\d))(\D*)$"  # a12 or a0102
_NAMED = r"(?i)^(?:from[ _.])?(?P<origin>.+?)(?:[ _.]to[ _.]|\s*(?:-+>|=>|→)\s*)(?P<to>.+)$"


def bracketed_matrices(table: Table, roles: ColumnRoles) -> list[NamedMatrix]:
    """Return the matrix in each row's cell, as COMPADRE stores them, or none if there are none."""
    if not (holders := {c.header: c for c in table.columns if c.matches(BRACKETED).any()}):
        return []
    if "value" in roles.named:
        columns = [roles.require(table, "value")]
    elif not (columns := parts.whole_or_parts(holders)):
        columns = [*holders.values()][:1]
        if len(holders) > 1 or parts.part_named(columns[0].name):
            notices.warn(
                f'{table.path.name}: "{columns[0].header}" was read, which may not be the whole '
                f"matrix. Name the column that is with {roles.how_to_name('value', 'HEADER')}, or "
                'give both "matU" and "matF".'
            )
    for column in columns:
        roles.use_also("value", column)
        column.refuse(
            ~column.matches(BRACKETED), "is no matrix in square brackets. Remove the row."
        )
    labels = labels_of_rows(table, roles, [c for c in table.columns if not c.matches(r"^\[").any()])
    matrices = []
    for (name, levels), *cells in zip(labels, *(column.text() for column in columns), strict=True):
        added = [bare_matrix(bracketed_table(c, table.path, name), name).entries for c in cells]
        if len(set(map(len, added))) > 1:
            raise ShrublandError(f'{table.path.name}: the parts of "{name}" differ in size.')
        matrices.append(NamedMatrix(name, levels, None, np.sum(added, axis=0)))
    return reported(matrices, table, roles)


def wide_matrices(table: Table, roles: ColumnRoles) -> list[NamedMatrix]:
    """Return the matrices of a table whose headers name entries, or none if they do not.

    "a12" is the entry to stage 1 from stage 2. Entries that have no column are 0.
    """
    places, stages = _places(table.headers)
    if places.empty and table.headed_columns[1:] and len(_places(table.columns[0].text())[0]):
        table = _turned(table)
        places, stages = _places(table.headers)
    places["column"] = [table.columns[at] for at in places.index]
    if places.empty or _names_stages(table, [column.header for column in places.column]):
        return []
    others = [column for at, column in enumerate(table.columns) if at not in places.index]
    # Of several families, such as "u", "f" and "se", one column stands for each.
    examples = dict(places.groupby("family", sort=False).column.first())
    chosen = places.column.isin(parts.value_columns(table, roles, examples))
    places = places[places.family.isin(places.family[chosen])]
    if places.empty or places.duplicated(["family", "to", "origin"]).any():
        raise ShrublandError(f"{table.path.name} needs one column for each entry. Rename them.")
    columns, size = list(places.column), 1 + max(*places.to, *places.origin)
    checks.limit_entries(len(table), size, table.path.name)
    stack, entries = np.zeros((len(table), size, size)), checks.entries_in(columns)
    for to, origin, values in zip(places.to, places.origin, entries.T, strict=True):
        stack[:, to, origin] += values
    roles.use_all("value", columns, checks.unit_of(columns))
    labels = labels_of_rows(table, roles, others)
    matrices = [NamedMatrix(*label, stages, m) for label, m in zip(labels, stack, strict=True)]
    return reported(matrices, table, roles, "" if stages else " (entry 1,2 leads from 2 to 1)")


def _places(headers: Iterable[str]) -> tuple[pd.DataFrame, list[str] | None]:
    """Return each entry's family, `to` and `origin` by its header's position, and any stages."""
    text = pd.Series([header[:200] for header in headers], dtype=object)
    named = text.str.extract(_NAMED).dropna()
    keys = named.map(lookup_key)
    stages = dict(zip(keys.origin, named.origin, strict=True))
    if len(stages) > 1 and set(stages) == set(keys.to):
        return keys.map([*stages].index).assign(family=""), [*stages.values()]
    text = text.str.lower().str.replace(_RUN_TOGETHER, r"\1\2\4_\3\5\6", regex=True)
    found = text.str.extract(_NUMBERED).dropna(subset="to")
    # "V9" beside "V11" shows that they only count columns, and "a110" cannot be parted.
    found = found[~found.family.isin(found.family[found.origin.isna()])]
    # A stray "plot12" is no entry.
    main = [f for f, n in found.family.value_counts().items() if n > 2 or parts.part_named(f)]
    found = found[found.family.isin(main)] if main else found
    numbers = found[["to", "origin"]].astype(int)
    first = min(numbers.to, default=0)
    counting = set(range(first, first + numbers.to.nunique()))
    if first > 1 or len(counting) < 2 or not set(numbers.to) == set(numbers.origin) == counting:
        return pd.DataFrame(), None
    return (numbers - first).assign(family=found.family), None


def _names_stages(table: Table, headers: list[str]) -> bool:
    """Tell whether headers such as "S11" are stages after all, which the rows then repeat."""
    keys = set(map(lookup_key, headers))
    if any(set(map(lookup_key, column.coded()[1])) == keys for column in table.columns):
        return True
    unlabelled_square = len(headers) == len(table.headed_columns) == len(table)
    return unlabelled_square and all(re.match(r"(?i)s\W?\d|stage|class|age", h) for h in headers)


def _turned(table: Table) -> Table:
    """Return a table that has a row for each entry and a column for each matrix, turned round."""
    first, *others = table.headed_columns
    text = np.array([column.text() for column in others], object)
    stored = np.array([column.cells.stored_as_number for column in others])
    cells = [Cells("matrix", trimmed([c.header for c in others]), np.zeros(len(others), bool))]
    for row, header in enumerate(first.text()):
        cells.append(Cells(header, trimmed(text[:, row].tolist()), stored[:, row]))
    return replace(table, cells=cells, lines=np.arange(len(others)) + 2, row_word="column")
