"""A map's rows: whether they make one stand, and their ids and species."""

import re
from collections.abc import Iterable, Sequence

import numpy as np

from abm.core import notices
from abm.core.arrays import Ints, Mask
from abm.core.errors import ShrublandError
from abm.core.wording import listing
from abm.io.maps.map_roles import HEADERS
from abm.io.maps.options import MapOptions
from abm.io.maps.positions.positions import Positions
from abm.io.plants import plots
from abm.io.plants.plant_roles import is_shrubland_output
from abm.io.plants.status import is_flag
from abm.io.tables import Column, Table, Texts
from abm.io.tables.groupings import separating_column
from abm.io.tables.roles import NO_COLUMN

_MAX_ID = 2**53  # beyond it, spreadsheets and JSON round whole numbers
_SAME_SPOT = 0.01  # of the map's diagonal


def check_one_census(table: Table, options: MapOptions) -> None:
    """Refuse a map that holds several years."""
    column = options.roles.take(table, "year")
    if column and len(years := set(column.text()[~column.missing()])) > 1:
        raise ShrublandError(
            f'{table.path.name} holds {len(years)} years in "{column.header}" '
            f"({_listed_in_order(years)}), which would be piled on one plot. Save the rows of one "
            "year in a file of their own. If they are one census, add "
            f"{options.roles.how_to_name('year', NO_COLUMN)}."
        )


def check_one_origin(positions: Positions) -> None:
    """Refuse plots that each start from their own corner, and so lie on top of each other."""
    table, roles, x, y = positions.table, positions.options.roles, positions.x, positions.y
    if positions.crs or not x.size or plots.share_one_origin(x, y):
        return
    likely = plots.likely_plot_columns(table, roles)
    for column in likely:
        roles.use_also("plot", column)
    each_alone = [] if "plot" in roles.named else [[column] for column in likely]
    for columns in filter(None, [*each_alone, likely]):
        group = plots.groups_of(columns)
        if group.any() and plots.lie_over_each_other(x, y, group):
            first_rows = np.unique(group, return_index=True)[1]
            labels = map("/".join, zip(*(c.text()[first_rows] for c in columns), strict=True))
            raise ShrublandError(
                f'{positions.name} holds {len(first_rows):,} groups in "{plots.joined(columns)}" '
                f"({_listed_in_order(labels)}) that lie on top of each other, as if each had its "
                "own origin. Save one of them in a file of its own. If the positions do share an "
                f"origin, add {roles.how_to_name('plot', NO_COLUMN)}."
            )
    if likely and group.any():
        notices.note(
            f'{positions.name} holds {group.max() + 1:,} groups in "{plots.joined(likely)}"; '
            "their positions are taken to share one origin."
        )


def read_ids(positions: Positions, row_numbers: Ints) -> tuple[Ints, Texts | None]:
    """Return each plant's id, and the file's own ids as labels if they cannot serve as ids.

    A file with no ids gives `row_numbers`.
    """
    table, options = positions.table, positions.options
    column = _id_column(table, options)
    if column is None:
        return row_numbers, None
    ignore = options.roles.how_to_name("id", NO_COLUMN)
    remedy = f"Give each plant its own, or number the rows instead with {ignore}."
    text = options.roles.use("id", column).text()
    column.refuse(text == "", f"is no id. {remedy}")
    _, first, rank = np.unique(text, return_index=True, return_inverse=True)
    repeated = first[rank] != np.arange(len(text))
    if repeated.any():
        earlier = table.lines[first[rank[repeated.argmax()]]]
        remedy = _why_repeated(positions, repeated, first[rank], rank) or remedy
        column.refuse(repeated, f"is also the id at {table.row_word} {earlier}. {remedy}")

    if column.matches(r"^\d{1,16}([.,]0{1,2})?$").all():
        ids = np.array([cell.replace(",", ".").partition(".")[0] for cell in text], np.int64)
        if ids.max(initial=0) < _MAX_ID and len(np.unique(ids)) == len(ids):
            labels = table.find("label") if is_shrubland_output(table) else None
            return ids, labels.text() if labels else None
    notices.note(
        f'{table.path.name}: the ids in "{column.header}" are kept as labels, and the plants '
        "numbered in their order."
    )
    return rank.astype(np.int64) + 1, text


def _why_repeated(positions: Positions, repeated: Mask, first_rows: Ints, ids: Ints) -> str | None:
    """Return the remedy for repeated ids, where numbering the rows instead would mislead."""
    x, y, table = positions.x, positions.y, positions.table
    moved = np.hypot(x - x[first_rows], y - y[first_rows])[repeated]
    if np.median(moved) <= _SAME_SPOT * np.hypot(np.ptp(x), np.ptp(y)):
        return (
            "It stands at the same spot, so it is one plant: perhaps two of its stems, or two "
            "visits. Keep one row for each plant."
        )
    roles = positions.options.roles
    if positions.crs or plots.share_one_origin(x, y) or "plot" in roles.named:
        return None
    column = separating_column(roles.ignored(table), [ids])
    if column and plots.lie_over_each_other(x, y, plots.groups_of([column])):
        return (
            f'Ids start afresh in each group of "{column.header}". If those are plots, save one '
            "in a file of its own. If they share their ground and origin, add "
            f"{roles.how_to_name('id', NO_COLUMN)} {roles.how_to_name('plot', NO_COLUMN)}."
        )
    return None


def _listed_in_order(labels: Iterable[str]) -> str:
    """List labels for a message, with "9" before "10"."""
    return listing(sorted(labels, key=lambda text: re.sub(r"\d+", lambda n: n[0].zfill(20), text)))


def _id_column(table: Table, options: MapOptions) -> Column | None:
    """Return the user's choice, or the first column with a usual header that does hold ids."""
    if "id" in options.map_columns:
        return options.roles.take(table, "id")
    for column in filter(None, map(table.find, HEADERS["id"])):
        if column.missing().all() or (column.name == "plant" and is_flag(column)):
            continue
        if len(table) == 1 or not column.is_one_of(["0"]).all():
            return column
        # ArcGIS gives every new shapefile such a column.
        notices.note(f'{table.path.name}: "{column.header}" is 0 throughout, so it gives no ids.')
    return None


def rows_by_species(table: Table, names: Sequence[str], options: MapOptions) -> dict[str, Mask]:
    """Return the rows of each species that starts from this file. A lone species takes all."""
    column = options.roles.take(table, "species")
    if len(names) == 1 or not len(table):
        found = sorted(set(column.text()) - {""}) if column else []
        if len({name.casefold() for name in found}) > 1:
            notices.warn(
                f"{table.path.name} names {len(found):,} species ({listing(found)}), but all its "
                f"plants are run as {names[0]}."
            )
        return dict.fromkeys(names, np.ones(len(table), bool))
    if column is None:
        raise ShrublandError(
            f"{table.path.name} is the map of {listing(names)}, but has no species column. Add "
            f"one, name it with {options.roles.how_to_name('species', 'HEADER')}, or give each "
            "species its own file."
        )
    text = column.text()
    exact = {name: text == name for name in names}
    unclaimed = ~np.any(list(exact.values()), axis=0)
    rows = {}
    for name in names:
        rows[name] = exact[name] | (unclaimed & column.is_one_of([name]))
        unclaimed &= ~rows[name]
    column.refuse(
        unclaimed,
        f"is none of the species that start from this map ({listing(names)}). "
        "Correct it, remove the row, or add the species to the scenario.",
    )
    return rows
