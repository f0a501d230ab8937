"""Warnings of columns in a weather table that were not read, but look as if they matter."""

from collections.abc import Collection

import numpy as np

from abm.core import notices
from abm.core.wording import counted, listing
from abm.io.tables import Column, Table
from abm.io.tables.roles import NO_COLUMN, ColumnRoles
from abm.io.weather import columns, guesses, snow


def warn_of_ignored(rain: Column, roles: ColumnRoles, temperatures: Collection[str]) -> None:
    """Warn of a second gauge, snow and temperatures, unless the user has named their roles.

    `temperatures` are the kinds that were read: "mean", "max" and "min".
    """
    ignored, name = roles.ignored(rain.table), rain.table.path.name

    def warn(finding: str, role: str, column: Column, effect: str) -> None:
        notices.warn(
            f"{name}: {finding}. {roles.how_to_name(role, column.header)} {effect}; "
            f"{roles.how_to_name(role, rain.header if role == 'rain' else NO_COLUMN)} ends this "
            "warning."
        )

    chosen = roles.is_named("rain") or roles.is_named("running_total")
    if others := [c for c in columns.rain_columns(ignored) if not chosen and _rivals(c, rain)]:
        listed = listing([other.header for other in others])
        finding = f'the rain is that of "{rain.header}", but differs in {listed}'
        warn(finding, "rain", others[0], "reads that")
    if "snow" not in roles.named and (found := snow.left_out(ignored, rain)):
        column, rows = found
        finding = (
            f'"{rain.header}" leaves out the snow of "{column.header}" ({counted(rows, "row")})'
        )
        warn(finding, "snow", column, f"adds it, {snow.taken_as(column)}")
    if "mean" not in temperatures and len(temperatures) < 2 and "tmean" not in roles.named:
        _warn_of_temperatures(rain.table, roles)


def warn_of_unused_choices(table: Table, roles: ColumnRoles) -> None:
    """Warn of a column that the user named for a role that this table's layout does not have."""
    # Times and flags are needed only for some records, and lose nothing where they are not.
    for role in sorted(roles.named.keys() - {"time", "flag", "comment"}):
        if (column := roles.find(table, role)) and roles.role_of(column) is None:
            notices.warn(
                f"{table.path.name}: {roles.how_to_name(role, column.header)} has no effect, as "
                "the table was read without that role."
            )


def _rivals(other: Column, rain: Column) -> bool:
    """Tell whether another column of rain could be the one to read, and would give other totals."""
    if columns.is_derived(other) or columns.same_rain(other, rain):
        return False
    theirs, ours = guesses.amounts(other), guesses.amounts(rain)
    within = not (np.nan_to_num(theirs) > np.nan_to_num(ours) + 0.11).any()
    whole = guesses.names_precipitation(rain.header) and guesses.names_rain_alone(other.header)
    yes_or_no = np.isin(theirs[np.isfinite(theirs)], (0, 1)).all()
    running = (np.diff(theirs) >= 0)[theirs[:-1] > 0].sum() > 0.9 * (theirs > 0).sum()
    return not ((within and whole) or yes_or_no or running)


def _warn_of_temperatures(table: Table, roles: ColumnRoles) -> None:
    unread = [
        column
        for column in roles.ignored(table)
        if guesses.names_temperature(column.header) and not column.is_worded()
        if not column.missing().all()
    ]
    by_role = {guesses.temperature_role(column.header): column for column in reversed(unread)}
    by_role = {role: column for role, column in by_role.items() if role not in roles.named}
    if "tmean" in by_role:
        by_role = {"tmean": by_role["tmean"]}
    elif not (
        by_role and all(role in by_role or roles.find(table, role) for role in ("tmax", "tmin"))
    ):
        return
    naming = " ".join(roles.how_to_name(role, column.header) for role, column in by_role.items())
    notices.warn(
        f"{table.path.name}: no temperatures were read from "
        f"{listing([column.header for column in unread])}, so the seasons go by months. For those "
        f"of the air, add {naming}; {roles.how_to_name('tmean', NO_COLUMN)} ends this warning."
    )
