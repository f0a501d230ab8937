"""Each row's time of day, from whichever columns of a weather table hold it."""

import re
from dataclasses import replace

import numpy as np
import pyarrow.compute as pc

from abm.core.arrays import Mask
from abm.io.tables import Column, Table
from abm.io.tables.roles import ColumnRoles
from abm.io.tables.times import HOUR, MINUTE, TimesOfDay, parse_times, times_in_dates

_ABOUT_TIME = re.compile(r"(^|_)(time|hour|hr|hora|heure|(uhr)?zeit)(_|$)|timestamp|datetime")
_OF_AN_EXTREME = re.compile(r"max|min(?!ute)|high|low|peak|gust|sun")
_MOST_LABELS = 50


def read_times(table: Table, roles: ColumnRoles) -> TimesOfDay | None:
    """Return the times in the column for "time", or else those beside the dates, or None."""
    named = roles.is_named("time")
    if "time" in roles.named and not named:
        return None
    column, date = roles.find(table, "time"), roles.find(table, "date")
    if date and not named and _vary(times := times_in_dates(date.cells.text)):
        roles.use("time", date)
        return times
    likely = [c for c in roles.ignored(table) if _ABOUT_TIME.search(c.name)]
    likely = [c for c in likely if not _OF_AN_EXTREME.search(c.name)]
    for candidate in [column] if column else likely:
        times = _with_other_parts(parse_times(candidate.cells.text), candidate, roles)
        unread = np.isnan(times.clock) & ~candidate.missing()
        unread &= ~candidate.matches(r"^\d{4}-\d\d-\d\d$")  # as a workbook gives midnight
        if named and unread.mean() > 0.5 and len(candidate.coded()[1]) <= _MOST_LABELS:
            return times_of_labels(candidate, roles)
        if named or (column and unread.mean() < 0.5 and _vary(times)):
            candidate.refuse(unread, "is no time of day. Write it like 13:30.")
        if named or (_vary(times) and not unread.any()):
            roles.use("time", candidate)
            return times
    return None


def times_of_labels(column: Column, roles: ColumnRoles) -> TimesOfDay:
    """Return a time for each label, such as "AM" or "second", that only tells readings apart."""
    code = roles.use("time", column).coded()[0].astype(np.float64)
    return TimesOfDay(12.0 * HOUR + MINUTE * code, np.zeros(len(code)))


def like_row_above(table: Table) -> Mask:
    """Return which rows are the same as the one before, in every column."""
    same = np.arange(len(table)) > 0
    for cells in table.cells:
        same[1:] &= pc.equal(cells.text[1:], cells.text[:-1]).to_numpy(zero_copy_only=False)
    return same


def _vary(times: TimesOfDay) -> bool:
    return bool(np.ptp(np.nan_to_num(times.clock)) > 0)


def _with_other_parts(times: TimesOfDay, hours: Column, roles: ColumnRoles) -> TimesOfDay:
    """Add the minutes, the seconds and am or pm, where they follow in columns of their own."""
    table, clock = hours.table, times.clock
    following = table.columns[table.columns.index(hours) + 1 :]
    for part, length, names in (
        ("minute", MINUTE, ("minute", "minutes", "min", "mn", "mi", "minuto")),
        ("second", 1, ("second", "seconds", "sec", "ss")),
    ):
        if following and following[0].name in names and following[0].matches(r"^\d\d?$").all():
            clock = clock + length * roles.use(part, following.pop(0)).numbers()
    if following and following[0].matches(r"(?i)^[ap]\.? ?m\.?$").all():
        afternoon = roles.use("am_or_pm", following[0]).matches("(?i)^p")
        clock = clock % (12 * HOUR) + 12 * HOUR * afternoon
    return replace(times, clock=clock)
