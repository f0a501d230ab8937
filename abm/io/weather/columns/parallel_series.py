"""Rows that a column sorts into series with one reading a day each: gauges, or parts of the day."""

import numpy as np
import pandas as pd

from abm.core import notices
from abm.core.arrays import Floats
from abm.core.errors import ShrublandError, option
from abm.core.wording import listing
from abm.environment.rain.daily import Dates
from abm.io.tables import Column, Table
from abm.io.tables.roles import ColumnRoles
from abm.io.tables.times import HOUR, TimesOfDay
from abm.io.weather.columns import guesses
from abm.io.weather.columns.row_times import read_times, times_of_labels

_PART_OF_DAY = (
    r"(?i)^([ap]\.? ?m\.?|morning|(after)?noon|evening|(over)?night|day|mañana|tarde|noche|matin"
    r"|soir|morgens?|mittags?|abends?)$"
)
_MOST_SERIES = 50
_FEWEST_SHARED_DAYS = 10
_MOST_VISITS_A_DAY = 4
_ONE_ROUND = 3 * HOUR  # readings so close together do not divide a day


def times_to_add_up(
    table: Table, date: Dates, rain: Floats, roles: ColumnRoles
) -> TimesOfDay | None:
    """Return the times of rows that share dates, or None for copies. Refuse several gauges."""
    times = read_times(table, roles)
    labelled = roles.is_named("time") and not roles.require(table, "time").matches(":").any()
    # A bucket's tips, all of one depth, may be numbered within each day.
    if labelled or "station" in roles.named or pd.Series(rain).nunique() <= 2:
        return times
    for column in sorted(roles.ignored(table), key=lambda c: not guesses.names_station(c.header)):
        if (shared := _shared_days(column, date, rain)) is None:
            continue
        if column.matches(_PART_OF_DAY).all():
            return times if times or "time" in roles.named else times_of_labels(column, roles)
        if times and not _are_gauges(column, shared, times, date):
            continue
        _check_copies(column, shared, roles)
        return None
    return times


def _shared_days(column: Column, date: Dates, rain: Floats) -> pd.DataFrame | None:
    """Return the rain by label on the days that have several, if each label comes once a day."""
    code, labels = column.coded()
    if not 1 < len(labels) <= _MOST_SERIES or column.matches(r"\d:\d\d").any():
        return None
    rows = pd.DataFrame({"date": date, "label": code, "rain": rain})
    again = rows.duplicated(["date", "label"])
    if again.mean() > 0.1:
        return None
    series = rows[~again].pivot(index="date", columns="label", values="rain")
    shared = series[series.count(axis=1) > 1].dropna(axis=1, how="all")
    # The values of a measurement, such as whole degrees, seldom recur in a day either.
    parallel = len(shared) >= _FEWEST_SHARED_DAYS and shared.count().sum() > 0.6 * shared.size
    return shared if parallel else None


def _are_gauges(column: Column, shared: pd.DataFrame, times: TimesOfDay, date: Dates) -> bool:
    """Tell gauges from parts of the day: they are read on one round, or get the same storms."""
    clock = pd.Series(times.clock).groupby(date)
    span = (clock.max() - clock.min())[shared.index].median()
    alike = (shared.min(axis=1) > shared.max(axis=1) / 2).sum() > (shared.max(axis=1) > 0).sum() / 2
    return guesses.names_station(column.header) or span <= (11 * HOUR if alike else _ONE_ROUND)


def _check_copies(column: Column, shared: pd.DataFrame, roles: ColumnRoles) -> None:
    """Refuse series that differ, and warn of equal ones that may be readings within a day."""
    labels = column.coded()[1].tolist()
    found = f'{column.table.path.name}: "{column.header}" has a row a day for each of'
    adding = f"If they are parts of one day's rain, add {roles.how_to_name('time', column.header)}."
    if not np.allclose(shared.min(axis=1), shared.max(axis=1)):
        raise ShrublandError(
            f"{found} {listing(labels)}, with different rain. If they are gauges, choose one, as "
            f"with {roles.how_to_name('station', column.header)} {option('station', labels[0])}. "
            f"{adding}"
        )
    throughout = len(shared) * len(labels) > 0.9 * len(column.table)
    few = len(labels) <= _MOST_VISITS_A_DAY
    if throughout and few and not (guesses.names_station(column.header) or "time" in roles.named):
        notices.warn(f"{found} {listing(labels)}, with the same rain, which counts once. {adding}")
