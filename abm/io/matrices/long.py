"""The long layout: a row for each entry, with the stages that it leads from and to."""

import re

import numpy as np
import pandas as pd

from abm.core import notices
from abm.core.arrays import Ints
from abm.core.errors import ShrublandError
from abm.core.wording import counted, listing
from abm.io.matrices import checks, parts
from abm.io.matrices.named import LABEL_HEADERS, NamedMatrix, label_columns, rows_by_label
from abm.io.tables import Column, Table
from abm.io.tables.groupings import separating_column
from abm.io.tables.headers import label_key, lookup_key
from abm.io.tables.roles import ColumnRoles


def long_matrices(table: Table, roles: ColumnRoles) -> list[NamedMatrix]:
    """Return the matrices of a table with a row for each entry, or none if it is not one.

    It has the columns "from" and "to", after any labels. Entries that are not listed are 0.
    """
    origin, to = roles.find(table, "from"), roles.find(table, "to")
    if not (origin and to) or origin is to:
        return []
    if (died := to.matches(f"(?i)^({checks.DEAD})$") & ~to.is_one_of(origin.coded()[1])).any():
        notices.note(f"{table.path.name}: left out {counted(died.sum(), 'row')} of deaths.")
        return long_matrices(table.select(~died), roles) if not died.all() else []
    first, last = sorted(table.columns.index(column) for column in (origin, to))
    values = _value_columns(table, roles, table.columns[last + 1 :])
    before = [c for c in table.columns[:first] if c.header != "column 1" and c not in values]
    labels = label_columns(table, roles, before)
    for role, columns in {"from": [origin], "to": [to], "value": values, "matrix": labels}.items():
        roles.use_all(role, columns, checks.unit_of(columns) if role == "value" else None)
    stages, origins, destinations = _stages(origin, to)
    groups = rows_by_label(table, labels)
    checks.limit_entries(len(groups), len(stages), table.path.name)
    stack, member = np.zeros((len(groups), len(stages), len(stages))), np.zeros(len(table), int)
    for number, (_, _, rows) in enumerate(groups):
        member[rows] = number
    _refuse_repeats(values[0], roles, [member, destinations, origins])
    stack[member, destinations, origins] = checks.entries_in(values, len(values) > 1).sum(axis=1)
    roles.report(table, f"{checks.described(stack)}, with 0 for entries not listed")
    _warn_of_ignored_parts(table, roles, values)
    return [
        NamedMatrix(name, levels, stages, entries)
        for (name, levels, _), entries in zip(groups, stack, strict=True)
    ]


def _value_columns(table: Table, roles: ColumnRoles, after: list[Column]) -> list[Column]:
    """Return the column of entries, or the columns of their parts, such as matU and matF."""
    if "value" in roles.named:
        return [roles.require(table, "value")]
    numeric = [c for c in after if not c.is_worded() and c is not roles.find(table, "matrix")]
    if found := roles.find(table, "value"):
        return [found]
    if len(numeric) == 1 and not re.fullmatch(LABEL_HEADERS, lookup_key(numeric[0].header)):
        return numeric
    if chosen := parts.whole_or_parts({column.name: column for column in numeric}):
        return chosen
    raise ShrublandError(
        f"{table.path.name} has no column for the entries that is plainly so. Name it with "
        f"{roles.how_to_name('value', 'HEADER')}, from {listing(table.headers)}."
    )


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
        f'is never under "{origin.header}". Spell the stages alike, or give it an entry of 0.',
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


def _refuse_repeats(value: Column, roles: ColumnRoles, places: list[Ints]) -> None:
    """Refuse a second value for an entry, and name any column that tells the two apart."""
    if (repeated := pd.MultiIndex.from_arrays(places).duplicated()).any():
        remedy = "Keep one, or label the matrices in a first column."
        if label := separating_column(roles.ignored(value.table), places, least_share=0):
            remedy = f"To tell the matrices apart, add {roles.how_to_name('matrix', label.header)}."
        value.refuse(repeated, f"is a second value for its entry. {remedy}")


def _warn_of_ignored_parts(table: Table, roles: ColumnRoles, values: list[Column]) -> None:
    """Warn of a column of fecundities beside entries that do not include them."""
    if "value" in roles.named:
        return
    for column in roles.ignored(table):
        if parts.part_named(column.name) == parts.FECUNDITY and not column.is_worded():
            births, read = (
                checks.entries_in(each, True).sum(axis=1) for each in ([column], values)
            )
            if (births > read * 1.01).any():
                notices.warn(
                    f'{table.path.name}: "{column.header}" was ignored, but holds fecundities that '
                    f'"{values[0].header}" lacks. To add the two, head them "matU" and "matF".'
                )
