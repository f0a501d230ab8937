"""The plots of a mapped census, by the rules that it shares with maps."""

import numpy as np
import pandas as pd

from abm.core.arrays import Ints
from abm.io.censuses.labels import one_spelling
from abm.io.censuses.mapped.ids import id_columns
from abm.io.plants import plots as rules
from abm.io.tables import Table
from abm.io.tables.roles import NO_COLUMN, ColumnRoles

_LEAST_TO_SHOW_EXTENT = 4  # plants in a survey of a typical plot


def census_plots(table: Table, roles: ColumnRoles) -> pd.Categorical:
    """Return each row's plot by all the columns that may tell plots apart, recording none."""
    return rules.read_plots(table, ColumnRoles(roles.usual, roles.named))


def without_needless_divisions(
    table: Table, roles: ColumnRoles, plots: pd.Categorical, years: Ints, seen: pd.DataFrame
) -> pd.Categorical:
    """Return the `plots` that are to be kept apart, and record their columns.

    Beside the column with the most usual header, others count only if they separate plants that
    share their ids or their ground. Blocks of one continuous map hold each other's neighbours.
    `seen` has the living plants, by their rows in `table`.
    """
    columns = rules.plot_columns(table, roles)
    usual = None if "plot" in roles.named else roles.find(table, "plot")
    if "plot" not in roles.named and any(column is not usual for column in columns):
        named = {"plot": usual.header if usual in columns and usual else NO_COLUMN}
        wider = rules.read_plots(table, ColumnRoles(roles.usual, named))
        if not _are_separate(table, roles, seen.assign(wider=wider.codes[seen.index])):
            plots, columns = wider, [column for column in columns if column is usual]
    for column in columns:
        roles.use_also("plot", column)
    codes, names = pd.factorize(one_spelling(np.asarray(plots, object), years))
    return pd.Categorical.from_codes(codes, pd.Index(names))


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
