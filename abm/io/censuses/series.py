"""Which transect or which seed's fall each row of a table belongs to."""

import re

import numpy as np
import pandas as pd

from abm.core import notices
from abm.core.wording import counted
from abm.io.tables import Column, Table, Texts
from abm.io.tables.groupings import separating_column
from abm.io.tables.roles import NO_COLUMN, ColumnRoles

_LABELS = {
    "transect": r"transe[ck]t|line|belt|site|sitio|location|area|block|pasture|ranch",
    "trial": r"trial|drop|seed|track|batch|plant|species|site|rep|date",
}
# These explain repeated quadrats, which may then be pooled.
_SUBSAMPLE = r"side|sub|rep|corner|observer|month|date|season"
# The share of rows that may repeat by a slip of the pen, or because times were rounded.
_STRAY = {"transect": 0.01, "trial": 0.25}


def series_names(table: Table, roles: ColumnRoles, role: str, rows: pd.DataFrame) -> Texts | None:
    """Return the name of each row's "transect" or "trial", or None if no column gives any.

    The last column of `rows` is a measurement, and the others say when and where it was made. A
    column such as "site" joins the name if rows would repeat, and if they still do, this warns.
    """
    *keys, measured = rows.to_numpy().T
    keys.append(np.where(np.isnan(measured), np.arange(len(table)), -1))  # a gap is no repeat
    columns = roles.find_all(table, role)
    if role not in roles.named:
        unread = [column for column in roles.ignored(table) if column not in columns]
        pooled = [c for c in unread if role == "transect" and re.search(_SUBSAMPLE, c.name)]
        likely = [c for c in unread if c not in pooled and re.search(_LABELS[role], c.name)]
        columns = _needed(likely, keys + _codes(columns)) + columns
        keys += _codes(columns + pooled)
        repeats = pd.MultiIndex.from_arrays(keys).duplicated().sum()
        if repeats > _STRAY[role] * len(table):
            notices.warn(
                f"{table.path.name}: pooled {counted(repeats, 'repeated row')} within a {role}. "
                + _remedy(role, columns, separating_column(unread, keys, least_share=0), roles)
            )
    for column in columns:
        unnamed = roles.use_also(role, column).missing() & ~np.isnan(measured)
        column.refuse(unnamed, f"names no {role}. Fill it in on every row.")
    labels = [column.labels() for column in columns]
    return np.array([*map(" ".join, zip(*labels, strict=True))], object) if labels else None


def _codes(columns: list[Column]) -> list[np.ndarray]:
    return [column.coded()[0] for column in columns]


def _needed(columns: list[Column], keys: list[np.ndarray]) -> list[Column]:
    """Return those of the columns without which many rows would have the same keys."""
    needed = columns
    for column in columns[::-1]:
        rest = [other for other in needed if other is not column]
        if not separating_column([column], keys + _codes(rest)):
            needed = rest
    return needed


def _remedy(role: str, columns: list[Column], found: Column | None, roles: ColumnRoles) -> str:
    headers = [column.header for column in columns]
    parted = "give each a label of its own"
    if found:
        parted = f"add {roles.how_to_name(role, '+'.join([found.header, *headers]))}"
    return (
        f"If they are of other {role}s, {parted}. If they are of other species, remove them. "
        f"To pool them, add {roles.how_to_name(role, '+'.join(headers) or NO_COLUMN)}."
    )
