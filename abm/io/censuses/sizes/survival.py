"""Whether each plant of a census of sizes lived through its year."""

import numpy as np

from abm.core import notices
from abm.core.arrays import Floats
from abm.core.wording import counted
from abm.io.censuses.sizes.values import CensusTable
from abm.io.plants.status import Status, column_status, dead_in_place_of_size, status_columns
from abm.io.plants.status_words import Meaning, header_meaning
from abm.io.tables import Column
from abm.io.tables.roles import ColumnRoles

_STATUS_ROLES = ("status", "alive", "dead")


def read_survival(source: CensusTable, size: Floats, size_next: Floats) -> Floats:
    """Return 1 for a plant that survived, 0 for one that died, and NaN where that is unknown.

    It is read from the column `survived`, or else by the rules that maps have for their status.
    """
    roles = source.roles
    alive, dead, unknown = np.zeros((3, len(source.table)), bool)
    if survived := source.column("survived"):
        status = _survived(roles.use("survived", survived), roles)
        survived.refuse(
            status.dead & ~np.isnan(size_next),
            "says that the plant died, yet it has a next size. Correct one, or leave it empty. If "
            f"a yes in it means dead, add {roles.how_to_name('dead', survived.header)}.",
        )
        alive, dead = status.alive, status.dead
    for column, yes in _other_columns(source, survived):
        status = column_status(roles.use_also("status", column), roles, yes)
        alive = alive | (status.living & ~(column.missing() & np.isnan(size_next)))
        dead, unknown = dead | status.dead, unknown | status.unknown
    for column in source.size_columns("_next"):
        dead = dead | dead_in_place_of_size(column)
    if dead.any() and not alive.any():  # only the deaths were marked
        alive = ~np.isnan(size_next)
    fate = np.select([dead, unknown, alive], [0, np.nan, 1], np.nan)
    lost = ~np.isnan(size) & np.isnan(size_next) & np.isnan(fate)
    if alive.any() and lost.any() and not dead.any():
        notices.warn(
            f"{source.table.place(int(lost.argmax()))}: no plant is marked as dead, but "
            f"{counted(lost.sum(), 'row')} have neither a fate nor a next size, and do not count "
            'towards survival. If those plants died, write "dead" there.'
        )
    return fate


def _survived(column: Column, roles: ColumnRoles) -> Status:
    """Read a column that must say of every row whether the plant survived, or nothing."""
    yes: Meaning = "dead" if header_meaning(column.name) == "dead" else "alive"
    if not any(roles.find_with_values(column.table, r)[0] is column for r in _STATUS_ROLES):
        with notices.silenced():
            status = column_status(column, roles, yes)
        counts = column.matches(r"^[\d.,]+$") & ~column.matches(r"^[01]([.,]0*)?$")
        unclear = counts | ~(status.alive | status.dead | status.unknown | column.missing())
        column.refuse(
            unclear,
            "is not yes or no. Write 1 or 0, or leave the cell empty; or name all the values that "
            f"mean dead, joined by +, as in {roles.how_to_name('dead', column.header + ':VALUE')}.",
        )
    return column_status(column, roles, yes)


def _other_columns(
    source: CensusTable, survived: Column | None
) -> list[tuple[Column, Meaning | None]]:
    """Return the columns of status at the year's end, each with what a yes means, if known."""
    roles, table = source.roles, source.table
    named = [roles.find_with_values(table, role)[0] for role in _STATUS_ROLES]
    if survived or any(named) or not roles.named.keys().isdisjoint(("survived", "status")):
        return [
            (column, None) for column in dict.fromkeys(named) if column and column is not survived
        ]
    for date in "_next", None:  # in a row for a year, a status with no date is its outcome
        undated, originals = source.columns_at(date)
        found = status_columns(undated, ColumnRoles(roles.usual, roles.named))
        meanings = [header_meaning(column.name) for column in found]
        if found:
            return [
                (originals[column], meaning if meaning in ("alive", "dead") else None)
                for column, meaning in zip(found, meanings, strict=True)
            ]
    return []
