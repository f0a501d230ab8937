"""Warnings of columns in a weather table that were not read, but look as if they matter."""

import numpy as np

from abm.core import notices
from abm.core.wording import listing
from abm.environment.rain.record import RecordClimate
from abm.io.tables import Column, Table
from abm.io.tables.roles import NO_COLUMN, ColumnRoles
from abm.io.weather.columns import choosing, guesses


def warn_of_ignored(rain: Column, roles: ColumnRoles, climate: RecordClimate) -> None:
    """Warn of a second gauge, snow and temperatures, unless the user has named their roles."""
    table, ignored = rain.table, roles.ignored(rain.table)
    has_mean = roles.find(table, "tmean") or all(roles.find(table, t) for t in ("tmax", "tmin"))
    if not (has_mean or "tmean" in roles.named or climate.summer_months):
        _warn_of_temperatures(table, roles)
    if roles.is_named("rain") or roles.is_named("running_total"):
        return
    confirm = f"{roles.how_to_name('rain', rain.header)} ends this warning."
    if others := [other for other in choosing.rain_columns(ignored) if _rivals(other, rain)]:
        notices.warn(
            f'{table.path.name}: the rain is that of "{rain.header}", but differs in '
            f"{listing([other.header for other in others])}. "
            f"{roles.how_to_name('rain', others[0].header)} reads that; {confirm}"
        )
    if snow := [other.header for other in ignored if _is_uncaught_snow(other, rain)]:
        notices.warn(
            f'{table.path.name}: "{rain.header}" leaves out the snow of {listing(snow)}. Add its '
            f"water to the rain: fresh snow melts to about a tenth of its depth. {confirm}"
        )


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
    if choosing.is_derived(other) or choosing.same_rain(other, rain):
        return False
    theirs, ours = guesses.amounts(other), guesses.amounts(rain)
    within = not (np.nan_to_num(theirs) > np.nan_to_num(ours) + 0.11).any()
    whole = guesses.names_precipitation(rain.header) and guesses.names_rain_alone(other.header)
    yes_or_no = np.isin(theirs[np.isfinite(theirs)], (0, 1)).all()
    running = (np.diff(theirs) >= 0)[theirs[:-1] > 0].sum() > 0.9 * (theirs > 0).sum()
    return not ((within and whole) or yes_or_no or running)


def _is_uncaught_snow(other: Column, rain: Column) -> bool:
    """Tell whether another column is of snowfall that the rain does not include."""
    if not (guesses.names_snow(other.header) and guesses.names_rain_alone(rain.header)):
        return False
    depth = np.nan_to_num(guesses.amounts(other))
    snowy = depth > 0
    # A gauge that catches the snow is seldom dry when it snows, and a snowpack lasts.
    uncaught = (snowy & ~(guesses.amounts(rain) > 0)).sum() > snowy.sum() / 4
    lasting = (snowy[1:] & (np.abs(np.diff(depth)) < depth[1:] / 10)).sum() > snowy.sum() / 2
    return bool(uncaught and not lasting)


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
