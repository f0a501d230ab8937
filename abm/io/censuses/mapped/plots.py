"""The plots of a mapped census, by the rules that it shares with maps."""

from dataclasses import replace

import numpy as np
import pandas as pd

from abm.core import notices
from abm.core.arrays import Ints
from abm.io.censuses.labels import one_spelling
from abm.io.censuses.mapped.ids import id_columns
from abm.io.plants import plots as rules
from abm.io.tables import Column, Table
from abm.io.tables.roles import NO_COLUMN, ColumnRoles

_LEAST_TO_SHOW_EXTENT = 4  # plants in a survey of a typical plot


def census_plots(table: Table, roles: ColumnRoles) -> pd.Categorical:
    """Return each row's plot by all the columns that may tell plots apart, recording none."""
    columns = rules.plot_columns(table, roles)
    if (whole := _without_gaps(columns, roles)) != columns:
        gappy = next(column for column in columns if column not in whole)
        notices.warn(
            f'{table.path.name}: "{gappy.header}" was ignored, as it has empty cells. If it '
            f"tells plots apart, fill them in; if not, {roles.how_to_name('plot', _joined(whole))}."
        )
    return _plots_by(whole, table, roles)


def without_needless_divisions(
    table: Table, roles: ColumnRoles, plots: pd.Categorical, years: Ints, seen: pd.DataFrame
) -> pd.Categorical:
    """Return the `plots` that are to be kept apart, and record their columns.

    Beside the column with the most usual header, others count only if they separate plants that
    share their ids or their ground. Blocks of one continuous map hold each other's neighbours.
    `seen` has the living plants, by their rows in `table`.
    """
    columns = _without_gaps(rules.plot_columns(table, roles), roles)
    usual = None if "plot" in roles.named else roles.find(table, "plot")
    if "plot" not in roles.named and any(column is not usual for column in columns):
        fewer = [column for column in columns if column is usual]
        wider = _plots_by(fewer, table, roles)
        if not _are_separate(table, roles, seen.assign(wider=wider.codes[seen.index])):
            plots, columns = wider, fewer
    for column in columns:
        roles.use_also("plot", column)
    codes, names = pd.factorize(one_spelling(np.asarray(plots, object), years))
    return pd.Categorical.from_codes(codes, pd.Index(names))


def _without_gaps(columns: list[Column], roles: ColumnRoles) -> list[Column]:
    """Leave out a column with empty cells, unless it was chosen or has a usual header."""
    if "plot" in roles.named:
        return columns
    return [c for c in columns if c is roles.find(c.table, "plot") or not c.missing().any()]


def _joined(columns: list[Column]) -> str:
    return "+".join(column.header for column in columns) or NO_COLUMN


def _plots_by(columns: list[Column], table: Table, roles: ColumnRoles) -> pd.Categorical:
    only = replace(table, cells=[column.cells for column in columns])
    return rules.read_plots(only, ColumnRoles(roles.usual, {"plot": _joined(columns)}))


def _are_separate(table: Table, roles: ColumnRoles, seen: pd.DataFrame) -> bool:
    """Return whether the plots within each `wider` one repeat ids, or have origins of their own."""
    for column in id_columns(table, roles):
        tags = seen[["wider", "plot", "species", "year"]].assign(id=column.coded()[0][seen.index])
        if tags.drop_duplicates().duplicated(["wider", "species", "year", "id"]).any():
            return True
    seen = seen[seen.groupby("wider")["plot"].transform("nunique") > 1].dropna(subset="x")
    x, y = seen["x"].to_numpy(), seen["y"].to_numpy()
    if seen.empty or rules.share_one_origin(x, y):
        return False
    if seen.groupby(["plot", "year"], observed=True).size().median() < _LEAST_TO_SHOW_EXTENT:
        return True
    side_by_side = x + seen["wider"].to_numpy() * 2 * (np.ptp(x) + 1)
    return rules.lie_over_each_other(side_by_side, y, pd.factorize(seen["plot"])[0])
