"""Which columns tell plots apart, and whether their positions start from one origin."""

import re
from collections.abc import Sequence

import numpy as np
import pandas as pd
import shapely

from abm.core.arrays import Floats, Ints
from abm.io.plants.plant_roles import PLANT_ROLES
from abm.io.tables import Column, Table
from abm.io.tables.headers import label_key, lookup_key
from abm.io.tables.roles import NO_COLUMN, ColumnRoles

PLOT_WORDS = (
    "plot|quad|quadrat|quadrate|transect|site|block|parcela|cuadrante|cuadrata|transecto|sitio"
    "|bloque|bloco|placette|parcelle|bloc|parzelle|flache"
)
_NUMBERED = "no|nr|num|number|numero|n|id|code|name|label|nombre"
_PLOT_HEADER = re.compile(
    rf"(?:(?:{_NUMBERED})(?:de)?|study|sample|sampling|permanent|sub|macro|micro(?!sit))?"
    rf"(?:{PLOT_WORDS})(?:{_NUMBERED})?"
)
_LEAST_NATIONAL = 1e5  # no local grid is so far from its origin, and UTM is never nearer


def plot_columns(table: Table, roles: ColumnRoles) -> list[Column]:
    """Return the columns that together tell plots apart, such as site and plot; perhaps none.

    Unless the user named them, one that splits the plots no further is left out.
    """
    likely = likely_plot_columns(table, roles)
    if "plot" in roles.named:
        return likely
    chosen = likely[:1]
    for column in likely[1:]:
        splits = groups_of([*chosen, column]).max(initial=0) > groups_of(chosen).max(initial=0)
        if splits and not column.missing().any():
            chosen.append(column)
    return [column for column in table.columns if column in chosen]


def likely_plot_columns(table: Table, roles: ColumnRoles) -> list[Column]:
    """Return the user's columns for plots, or else all with a header such as "Plot no."."""
    if "plot" in roles.named:
        return roles.find_all(table, "plot")
    usual = filter(None, map(table.find, PLANT_ROLES["plot"]))
    others = (c for c in table.columns if _PLOT_HEADER.fullmatch(lookup_key(c.header)))
    return [column for column in dict.fromkeys([*usual, *others]) if not column.missing().all()]


def read_plots(table: Table, roles: ColumnRoles) -> pd.Categorical:
    """Return each row's plot, such as "Fan/1" for a site and a plot; or "" if there is only one."""
    columns = plot_columns(table, roles)
    if not columns:
        return pd.Categorical.from_codes(np.zeros(len(table), np.int64), pd.Index([""]))
    for column in columns:
        roles.use_also("plot", column).refuse(
            column.missing(), "is missing. Fill it in, or remove the row."
        )
    group = groups_of(columns)
    first_rows = np.unique(group, return_index=True)[1]
    parts = zip(*(column.labels()[first_rows] for column in columns), strict=True)
    slash = "//" if len(columns) > 1 else "/"  # so that no two plots get one name
    names = ["/".join(label.replace("/", slash) for label in part) for part in parts]
    return pd.Categorical.from_codes(group, pd.Index(names))


def joined(columns: Sequence[Column]) -> str:
    """Return how the user names these columns for the role `plot`, as in "site+pen"."""
    return "+".join(column.header for column in columns) or NO_COLUMN


def groups_of(columns: Sequence[Column]) -> Ints:
    """Number the rows' combinations of labels from 0, in order of appearance."""
    group = np.zeros(len(columns[0].table), np.int64)
    for column in columns:
        codes, written = column.coded()
        keys = pd.factorize(np.array([label_key(label) for label in written], object))[0]
        group = pd.factorize(group * len(written) + keys[codes])[0]
    return group


def share_one_origin(x: Floats, y: Floats) -> bool:
    """Return whether positions are so large that they must be in a grid such as UTM."""
    return bool(x.size and np.maximum(np.abs(x), np.abs(y)).min() >= _LEAST_NATIONAL)


def lie_over_each_other(x: Floats, y: Floats, group: Ints) -> bool:
    """Return whether half the groups or more have their centre within the extent of another.

    `group` numbers each position's group from 0. At most 100 groups are tested.
    """
    order = np.argsort(group, kind="stable")
    groups = shapely.multipoints(np.column_stack((x, y))[order], indices=group[order])
    sample = np.arange(0, len(groups), len(groups) // 100 + 1)
    centre, extent = shapely.STRtree(groups).query(shapely.centroid(groups[sample]))
    covered = np.unique(centre[sample[centre] != extent])
    return len(covered) >= len(sample) / 2
