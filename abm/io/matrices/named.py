"""A matrix once it is read, the labels that name each of several, and the report of them."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from abm.core.arrays import Floats
from abm.core.wording import counted
from abm.io.tables import Column, Table
from abm.io.tables.roles import ColumnRoles

# The usual headers of each role. "value" holds the entries, and "matrix" tells matrices apart.
ROLES = {
    "from": ("from", "from_stage", "stage_from", "from_class", "class_from"),
    "to": ("to", "to_stage", "stage_to", "to_class", "class_to"),
    "value": ("value",),
    "matrix": (),
}
LABEL_HEADERS = "site|plot|year|pop(ulation)?|treatment|species|matrix|transect|habitat"

Label = tuple[str, dict[str, str]]  # a matrix's name and levels


@dataclass(frozen=True)
class NamedMatrix:
    """A projection matrix, whose columns are origins and whose rows are destinations.

    `levels` holds the labels that tell it from others in its file, by header, such as
    {"site": "east"}. `stages` is None if the file does not name them. `row_title` is any header
    above the names of the rows.
    """

    name: str
    levels: dict[str, str]
    stages: list[str] | None
    entries: Floats
    row_title: str = ""


def reported(
    matrices: list[NamedMatrix], table: Table, roles: ColumnRoles, remark: str = ""
) -> list[NamedMatrix]:
    """Say what was read from the table, and return its matrices."""
    count = f"{len(matrices):,} {'matrix' if len(matrices) == 1 else 'matrices'}"
    roles.report(table, f"{count} of {counted(len(matrices[0].entries), 'stage')}{remark}")
    return matrices


def label_columns(table: Table, roles: ColumnRoles, usual: list[Column]) -> list[Column]:
    """Return the user's columns of labels, or else the `usual` ones without R's row numbers."""
    if "matrix" in roles.named:
        return roles.find_all(table, "matrix")
    return [column for column in usual if column.header != "column 1"]


def rows_by_label(table: Table, labels: list[Column]) -> list[tuple[Label, list[int]]]:
    """Return the label and rows of each matrix. A row with no label goes with those above it."""
    rows_of: dict[tuple[str, ...], list[int]] = {}
    current = ("",) * len(labels)
    for row, *cells in zip(range(len(table)), *(c.labels() for c in labels), strict=True):
        current = tuple(cells) if any(cells) else current
        rows_of.setdefault(current, []).append(row)
    headers, stem = [column.header for column in labels], table.path.stem
    return [
        ((" ".join(filter(None, cells)) or stem, dict(zip(headers, cells, strict=True))), rows)
        for cells, rows in rows_of.items()
    ]


def labels_of_rows(table: Table, roles: ColumnRoles, others: list[Column]) -> list[Label]:
    """Label rows that are whole matrices, by the first of the columns that tell them apart."""
    labels, distinct = pd.DataFrame(index=np.arange(len(table))), 1
    for column in label_columns(table, roles, others):
        more = labels.assign(**{column.header: column.text()})
        if (count := len(more.drop_duplicates())) > distinct:
            labels, distinct = more, count
            roles.use_also("matrix", column)
    if distinct < len(table):
        labels["line"] = table.lines.astype(str)
    levels = labels.to_dict("records") or [{}]
    return [(" ".join(each.values()) or table.path.stem, each) for each in levels]
