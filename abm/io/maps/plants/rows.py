"""A map's rows: which are living plants, whether they make one stand, their ids and species."""

import re
from collections.abc import Iterable, Sequence

import numpy as np
import shapely

from abm.core import notices
from abm.core.arrays import Ints, Mask
from abm.core.errors import ShrublandError
from abm.core.wording import counted, listing
from abm.io.maps.headers import HEADERS, QUADRAT, YEAR, is_shrubland_output
from abm.io.maps.options import MapOptions
from abm.io.maps.positions.reader import Positions
from abm.io.tables import Column, Table, Texts
from abm.io.tables.numerals import NO, YES, YES_OR_NO

_MAX_ID = 2**53  # beyond it, spreadsheets and JSON round whole numbers

# For each header, the values that mark a row as no living plant.
NOT_LIVING = {
    "plant": NO,
    **dict.fromkeys(("alive", "live", "living"), (*NO, "dead")),
    "dead": (*YES, "dead"),
    "status": ("dead",),
}
_PERHAPS_DEAD = r"(?i)^d$|dead|died"


def living_rows(table: Table, before_death: Mask | bool = False) -> Mask:
    """Return which rows are living plants: all but those flagged as dead, or as no plant at all.

    A year of death counts as such a flag, except in the rows of a census `before_death`.
    """
    living = np.ones(len(table), bool)
    for name, words in NOT_LIVING.items():
        column = table.find(name)
        if column is None or (name == "plant" and not _is_flag(column)):
            continue
        aside = living & column.is_one_of(words)
        if aside.any():
            notices.note(
                f"{table.path.name}: set aside {counted(aside.sum(), 'row')} that "
                f'"{column.header}" marks as no living plant, the first at {table.row_word} '
                f"{table.lines[aside.argmax()]}."
            )
        living &= ~aside
    status = table.find("status")
    if status and (unsure := living & status.matches(_PERHAPS_DEAD)).any():
        notices.warn(
            f"{table.place(int(unsure.argmax()))}: took {counted(unsure.sum(), 'row')} with "
            f'a status such as "{status.text()[unsure.argmax()][:40]}" for living plants. If '
            'they are not, write "dead".'
        )
    died = table.find("death_year")
    if died and (dead := living & ~(died.missing() | before_death)).any():
        notices.note(
            f"{table.path.name}: set aside {counted(dead.sum(), 'row')} with a year of death."
        )
        living &= ~dead
    return living


def check_one_census(table: Table) -> None:
    """Refuse a map that holds several years."""
    column = table.find(*YEAR)
    if column and len(years := set(column.text()[~column.missing()])) > 1:
        raise ShrublandError(
            f'{table.path.name} holds {len(years)} years in "{column.header}" '
            f"({_listed_in_order(years)}), which would be piled on one plot. Save the rows of one "
            "year in a file of their own, or remove that column if they are one census."
        )


def check_one_origin(positions: Positions) -> None:
    """Refuse quadrats that each start from their own corner, and so lie on top of each other."""
    if positions.crs or not positions.x.size:
        return
    for column in filter(None, map(positions.table.find, QUADRAT)):
        quadrats, group = np.unique(column.text().astype(str), return_inverse=True)
        if len(quadrats) == 1:
            continue
        subject = f'{positions.name} holds {len(quadrats):,} groups in "{column.header}"'
        if _mostly_overlap(positions, group):
            raise ShrublandError(
                f"{subject} ({_listed_in_order(quadrats.tolist())}) that lie on top "
                "of each other, as if each had its own origin. Save one of them in a file of its "
                "own, or remove that column if the positions do share an origin."
            )
        notices.note(f"{subject}; their positions are taken to share one origin.")


def read_ids(table: Table, options: MapOptions, row_numbers: Ints) -> tuple[Ints, Texts | None]:
    """Return each plant's id, and the file's own ids as labels if they cannot serve as ids.

    A file with no ids gives `row_numbers`.
    """
    column = _id_column(table, options)
    if column is None:
        return row_numbers, None
    ignore = options.option_to_ignore("id")
    remedy = f"Give each plant its own, or number the rows instead with {ignore}."
    text = column.text()
    column.refuse(text == "", f"is no id. {remedy}")
    _, first, rank = np.unique(text, return_index=True, return_inverse=True)
    repeated = first[rank] != np.arange(len(text))
    if repeated.any():
        earlier = table.lines[first[rank[repeated.argmax()]]]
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


def _listed_in_order(labels: Iterable[str]) -> str:
    """List labels for a message, with "9" before "10"."""
    return listing(sorted(labels, key=lambda text: re.sub(r"\d+", lambda n: n[0].zfill(20), text)))


def _id_column(table: Table, options: MapOptions) -> Column | None:
    """Return the user's choice, or the first column with a usual header that does hold ids."""
    if "id" in options.map_columns:
        return options.column(table, "id")
    for column in filter(None, map(table.find, HEADERS["id"])):
        if column.missing().all() or (column.name == "plant" and _is_flag(column)):
            continue
        if len(table) == 1 or not column.is_one_of(["0"]).all():
            return column
        # ArcGIS gives every new shapefile such a column.
        notices.note(f'{table.path.name}: "{column.header}" is 0 throughout, so it gives no ids.')
    return None


def _is_flag(column: Column) -> bool:
    """Return whether a column says yes or no. Two rows of 0 and 1 are taken for ids instead."""
    two_valued = (column.is_one_of(YES_OR_NO) | column.missing()).all()
    return bool(two_valued) and column.text().tolist() != ["0", "1"]


def _mostly_overlap(positions: Positions, group: Ints) -> bool:
    """Return whether half the groups or more have their centre within the extent of another.

    `group` numbers each position's group. At most 100 groups are tested.
    """
    order = np.argsort(group, kind="stable")
    points = np.column_stack((positions.x, positions.y))
    groups = shapely.multipoints(points[order], indices=group[order])
    sample = np.arange(0, len(groups), len(groups) // 100 + 1)
    centre, extent = shapely.STRtree(groups).query(shapely.centroid(groups[sample]))
    covered = np.unique(centre[sample[centre] != extent])
    return len(covered) >= len(sample) / 2


def rows_by_species(table: Table, names: Sequence[str], options: MapOptions) -> dict[str, Mask]:
    """Return the rows of each species that starts from this file. A lone species takes all."""
    column = options.column(table, "species")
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
            f"one, name it with {options.option('map_columns.species', 'HEADER')}, or give each "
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
