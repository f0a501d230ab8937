"""A matrix once it is read, and the labels that name each of several in a table."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from abm.core.arrays import Floats
from abm.io.tables import Column, Table, Texts
from abm.io.tables.roles import ColumnRoles

# The usual headers of each role. "value" holds the entries, and "matrix" tells matrices apart.
ROLES = {
    "from": ("from", "from_stage", "stage_from", "from_class", "class_from"),
    "to": ("to", "to_stage", "stage_to", "to_class", "class_to"),
    "value": ("value",),
    "matrix": (),
}
LABEL_HEADERS = "site|plot|year|pop(ulation)?|treatment|species|matrix|transect|habitat"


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

    def transposed(self) -> "NamedMatrix":
        return replace(self, entries=self.entries.T, row_title="")


def label_columns(table: Table, roles: ColumnRoles, usual: list[Column]) -> list[Column]:
    """Return the `usual` columns of labels, with any that the user named, or none if told so."""
    chosen = roles.find(table, "matrix")
    if chosen is None:
        return [] if "matrix" in roles.named else usual
    return usual if chosen in usual else [*usual, chosen]


def rows_by_label(
    table: Table, labels: list[Column]
) -> list[tuple[str, dict[str, str], list[int]]]:
    """Return the name, levels and rows of each matrix that the columns `labels` tell apart."""
    rows_of: dict[tuple[str, ...], list[int]] = {}
    for row, *cells in zip(range(len(table)), *_filled_down(labels), strict=True):
        rows_of.setdefault(tuple(cells), []).append(row)
    headers = [column.header for column in labels]
    groups = []
    for cells_of_group, rows in rows_of.items():
        name = " ".join(filter(None, cells_of_group)) or table.path.stem
        groups.append((name, dict(zip(headers, cells_of_group, strict=True)), rows))
    return groups


def names_of_rows(
    table: Table, roles: ColumnRoles, others: list[Column]
) -> list[tuple[str, dict[str, str]]]:
    """Return the name and levels of each row, where a row is a whole matrix.

    They come from the user's column, or the first of `others` that tell the rows apart.
    """
    usual = [column for column in others if column.header != "column 1"]  # R's row numbers
    candidates = sorted(
        label_columns(table, roles, usual), key=lambda c: c is not roles.find(table, "matrix")
    )
    labels, used, distinct = pd.DataFrame(index=range(len(table))), list[Column](), 1
    for column in candidates:
        if distinct == len(table):
            break
        more = labels.assign(**{column.header: column.text()})
        if (count := len(more.drop_duplicates())) > distinct:
            labels, used, distinct = more, [*used, column], count
    if distinct < len(table):
        labels["line"] = table.lines.astype(str)
    roles.use_all("matrix", used)
    levels = labels.to_dict("records") or [{}]
    return [(" ".join(each.values()) or table.path.stem, each) for each in levels]


def _filled_down(columns: list[Column]) -> list[Texts]:
    """Return the columns' labels, with those above copied into rows that have none."""
    if not (labels := [column.labels() for column in columns]):
        return []
    labelled = np.any([text != "" for text in labels], axis=0)
    source = np.maximum.accumulate(np.where(labelled, np.arange(len(labelled)), 0))
    return [text[source] for text in labels]
