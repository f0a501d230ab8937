"""The plots of a mapped census, by the rules that it shares with maps."""

import numpy as np
import pandas as pd

from abm.core import notices
from abm.core.arrays import Floats, Ints
from abm.io.censuses.labels import one_spelling
from abm.io.censuses.mapped.ids import id_columns
from abm.io.plants import plots as rules
from abm.io.tables import Column, Table
from abm.io.tables.roles import ColumnRoles

_LEAST_TO_SHOW_EXTENT = 4  # plants in a survey of a typical plot


def possible_plots(table: Table, roles: ColumnRoles) -> list[Column]:
    """Return the columns that may tell plots apart. A guess with empty cells is left out."""
    columns = rules.plot_columns(table, roles)
    sure = columns if "plot" in roles.named else [roles.find(table, "plot")]
    for gappy in [column for column in columns if column not in sure and column.missing().any()]:
        columns.remove(gappy)
        otherwise = roles.how_to_name("plot", rules.joined(columns))
        notices.warn(
            f'{table.path.name}: "{gappy.header}" was ignored, as it has empty cells. If it '
            f"tells plots apart, fill them in; if not, {otherwise}."
        )
    return columns


def plot_numbers(table: Table, columns: list[Column]) -> Ints:
    """Number each row's plot by these columns, of which there may be none."""
    return rules.groups_of(columns) if columns else np.zeros(len(table), np.int64)


def settle_plots(
    table: Table, roles: ColumnRoles, columns: list[Column], years: Ints, seen: pd.DataFrame
) -> pd.Categorical:
    """Return each row's plot, by those of the `possible_plots` that are needed.

    Beside the column with the most usual header, others count only if they separate plants that
    share their ids or their ground. Blocks of one continuous map hold each other's neighbours.
    `seen` has the living plants, by their rows in `table`, with their `plot_numbers`.
    """
    usual = [c for c in columns if "plot" in roles.named or c is roles.find(table, "plot")]
    if usual != columns:
        wider = plot_numbers(table, usual)[seen.index]
        columns = columns if _are_separate(table, roles, seen.assign(wider=wider)) else usual
    for column in columns:
        roles.use_also("plot", column)
    plots = rules.read_plots(table, ColumnRoles(roles.usual, {"plot": rules.joined(columns)}))
    if len(plots.categories) == 1:
        return plots
    codes, names = pd.factorize(one_spelling(np.asarray(plots, object), years))
    return pd.Categorical.from_codes(codes, pd.Index(names))


def have_separate_origins(x: Floats, y: Floats, wider: Ints, plot: Ints) -> bool:
    """Return whether the plots within each `wider` one lie on top of each other."""
    split = pd.Series(plot).groupby(wider).transform("nunique").to_numpy() > 1
    if not split.any() or rules.share_one_origin(x, y):
        return False
    side_by_side = x + wider * 2 * (np.ptp(x) + 1)
    return rules.lie_over_each_other(side_by_side[split], y[split], pd.factorize(plot[split])[0])


def _are_separate(table: Table, roles: ColumnRoles, seen: pd.DataFrame) -> bool:
    """Return whether the plots within each `wider` one repeat ids, or have origins of their own."""
    for column in id_columns(table, roles):
        tags = seen[["wider", "plot", "species", "year"]].assign(id=column.coded()[0][seen.index])
        if tags.drop_duplicates().duplicated(["wider", "species", "year", "id"]).any():
            return True
    seen = seen[seen.groupby("wider")["plot"].transform("nunique") > 1].dropna(subset="x")
    x, y, wider, plot = (seen[name].to_numpy() for name in ("x", "y", "wider", "plot"))
    if seen.groupby(["plot", "year"]).size().median() < _LEAST_TO_SHOW_EXTENT:
        return not rules.share_one_origin(x, y)
    return have_separate_origins(x, y, wider, plot)
