"""The long layout: a row for each entry, with the stages that it leads from and to."""

import re

import numpy as np
import pandas as pd

from abm.core import notices
from abm.core.arrays import Ints
from abm.core.wording import listing
from abm.io.matrices import checks, parts
from abm.io.matrices.named import LABEL_HEADERS, NamedMatrix, label_columns, reported, rows_by_label
from abm.io.tables import Column, Table
from abm.io.tables.groupings import separating_column
from abm.io.tables.headers import label_key
from abm.io.tables.roles import ColumnRoles


def long_matrices(table: Table, roles: ColumnRoles) -> list[NamedMatrix]:
    """Return the matrices of a table with a row for each entry, or none if it is not one.

    It has the columns "from" and "to", after any labels. Entries that are not listed are 0.
    """
    origin, to = roles.find(table, "from"), roles.find(table, "to")
    if not (origin and to) or origin is to:
        return []
    first, last = sorted(table.columns.index(column) for column in (origin, to))
    values = _value_columns(table, roles, table.headed_columns[last + 1 :])
    labels = label_columns(table, roles, [c for c in table.columns[:first] if c not in values])
    for role, columns in {"from": [origin], "to": [to], "value": values, "matrix": labels}.items():
        roles.use_all(role, columns, checks.unit_of(columns) if role == "value" else None)
    stages, origins, destinations = _stages(origin, to)
    groups = rows_by_label(table, labels)
    checks.limit_entries(len(groups), len(stages), table.path.name)
    stack, member = np.zeros((len(groups), len(stages), len(stages))), np.zeros(len(table), int)
    for number, (_, rows) in enumerate(groups):
        member[rows] = number
    places = [member, destinations, origins]
    if (repeated := pd.MultiIndex.from_arrays(places).duplicated()).any():
        remedy = "Keep one, or label the matrices in a first column."
        if label := separating_column(roles.ignored(table), places, least_share=0):
            headers = "+".join(column.header for column in [*labels, label])
            remedy = f"To tell the matrices apart, add {roles.how_to_name('matrix', headers)}."
        values[0].refuse(repeated, f"is a second value for its entry. {remedy}")
    stack[*places] = checks.entries_in(values, blank_is_zero=len(values) > 1).sum(axis=1)
    matrices = [NamedMatrix(*g, stages, m) for (g, _), m in zip(groups, stack, strict=True)]
    return reported(matrices, table, roles, ", with 0 for entries not listed")


def _value_columns(table: Table, roles: ColumnRoles, after: list[Column]) -> list[Column]:
    """Return the column of entries, or the columns of their parts, such as matU and matF."""
    labels = roles.find_all(table, "matrix")
    numeric = [column for column in after if not column.is_worded() and column not in labels]
    if all(re.fullmatch(LABEL_HEADERS, column.name) for column in numeric):
        numeric = []
    if "value" in roles.named or not (value := roles.find(table, "value")):
        return parts.value_columns(table, roles, {column.header: column for column in numeric})
    for column in numeric:
        if parts.part_named(column.name) == parts.OFFSPRING:
            births, read = checks.entries_in([column, value], blank_is_zero=True).T
            if (births > read * 1.01).any():
                notices.warn(
                    f'{table.path.name}: "{column.header}" was ignored, but holds fecundities '
                    f'that "{value.header}" lacks. To add the two, head them "matU" and "matF".'
                )
    return [value]


def _stages(origin: Column, to: Column) -> tuple[list[str], Ints, Ints]:
    """Return the stages in order, and the place among them of each row's origin and destination."""
    file, rows = origin.table.path.name, len(origin.table)
    for column in (origin, to):
        column.refuse(column.missing(), "names no stage. Fill it in.")
    written = np.concatenate([origin.labels(), to.labels()])
    codes = pd.factorize(np.array([label_key(stage) for stage in written], object))[0]
    stages = written[np.unique(codes, return_index=True)[1]]
    checks.limit_stages(len(stages), file)
    to.refuse(
        ~np.isin(codes[rows:], codes[:rows]),
        f'is never under "{origin.header}". Spell the stages alike, give it an entry of 0, or '
        "remove the rows if they are deaths.",
    )
    if len(unreached := np.setdiff1d(codes, np.append(codes[rows:], codes[0]))):
        notices.warn(
            f"{file}: no plant goes to {listing(list(stages[unreached]))}, found only "
            f'under "{origin.header}". If that is another stage misspelt, correct it.'
        )
    numbered = all(re.fullmatch("[0-9]{1,9}", stage) for stage in stages)
    order = np.argsort(stages.astype(np.int64)) if numbered else np.arange(len(stages))
    origins, destinations = np.split(np.argsort(order)[codes], 2)
    return list(stages[order]), origins, destinations
