"""Gauges that report all the rain since they were last reset, as SNOTEL's and many loggers' do."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd

from abm.core import notices
from abm.core.arrays import Floats, Ints, Mask
from abm.core.errors import ShrublandError
from abm.environment.rain.daily import DAY, Dates
from abm.io.tables.roles import NO_COLUMN, ColumnRoles
from abm.io.weather.columns import guesses
from abm.io.weather.readings import MultiDayTotal, Readings


def with_rain_of_each_row(readings: Readings, roles: ColumnRoles) -> Readings:
    """Return the readings with running totals, if they are such, turned into each row's rain.

    They are if the user says so, or both the header and the values do. Values alone are doubted.
    """
    rain, rows = readings.rain, _in_order(readings)
    if "running_total" in roles.named:
        return _increases(readings, rows) if roles.is_named("running_total") else readings
    total, clock = rain.values[rows].round(9), _clock(readings)[rows]  # rounding is no fall
    if guesses.names_running_total(rain.name) and _held(total) > 0.7:
        return _increases(readings, rows)
    if readings.times:
        certain = _runs_within_days(total, clock)
        possible = _falls_once_a_day(total, readings.date[rows], clock)
        certain |= possible and bool(re.search("(?i)daily|today", rain.name))
    else:
        possible, certain = _runs_over_days(total)
        certain &= not readings.monthly
    if not (certain or possible):
        return readings
    finding = f"{readings.path.name}: {rain.name} rises or holds until it is reset"
    if to_date := not (certain or readings.times) and _resets_monthly(total, readings.date[rows]):
        finding += " each month, like month-to-date totals"
    remedy = (
        f"If they are, add {roles.how_to_name('running_total', rain.name)}; if each row has its "
        f"own rain, {roles.how_to_name('running_total', NO_COLUMN)}."
    )
    if not (certain or to_date):
        notices.warn(f"{finding}. Its values are added up, but may be running totals. {remedy}")
        return readings
    if not (readings.times or to_date):
        raise ShrublandError(f"{finding}, so its values seem to be running totals. {remedy}")
    notices.warn(f"{finding}, so its values are read as running totals. {remedy}")
    return _increases(readings, rows)


def _clock(readings: Readings) -> Floats:
    """Return each row's seconds since midnight, or 0."""
    return np.nan_to_num(readings.times.clock) if readings.times else np.zeros(len(readings.date))


def _in_order(readings: Readings) -> Ints:
    """Return the rows that have a value, by date and time."""
    rows = np.lexsort((_clock(readings), readings.date))
    return rows[np.isfinite(readings.rain.values[rows])]


def _held(total: Floats) -> float:
    """Return the share of wet readings that the next one keeps up, but for a gauge's jitter."""
    wet = total[:-1] > 0
    return float((total[1:] >= 0.97 * total[:-1])[wet].mean()) if wet.any() else 0


def _runs_over_days(total: Floats) -> tuple[bool, bool]:
    """Tell whether values of days or months may be running totals, and whether they must be."""
    change = np.diff(total := total - total.min(initial=np.inf))
    if (change > 0).sum() > 10 + 4 * (change < 0).sum():  # real rain falls off as often as it rises
        return True, True
    resets = (total[1:] < total[:-1] / 2).sum()
    builds = ((change > 0) & (total[:-1] > 0)).sum()
    lasting = (total[:-1] > 0).sum() >= 8 and _held(total) > 0.85
    # A month's rain spread over its days holds too, but steps down as often as up.
    steps_down = (total[1:] < 0.97 * total[:-1]).sum() - resets
    possible = bool(lasting and builds > max(1, 4 * steps_down))
    return possible, bool(possible and builds > 20 + 4 * resets and _held(total) > 0.95)


def _resets_monthly(total: Floats, date: Dates) -> bool:
    """Tell whether values fall only as a month begins, and rise within months more often."""
    change, begins = np.diff(total), np.diff(date.astype("datetime64[M]")).astype(bool)
    return bool(begins[change < 0].all() and 3 <= (change < 0).sum() < (change[~begins] > 0).sum())


def _runs_within_days(total: Floats, clock: Floats) -> bool:
    """Tell whether a logger counts up, and is reset daily or seldom.

    Rain itself falls off at any hour, and about as often as it holds or rises.
    """
    before, change = np.r_[0, total[:-1]], np.diff(total, prepend=total[:1])
    falls, holds = (change < 0).sum(), ((change == 0) & (before > 0)).sum()
    builds = (change > 0) & (before > 0)
    if not len(resets := _times_of_resets(clock[change < 0])):
        lasts = builds.sum() > 4 * falls + 10 or holds > 10 * falls + 10
        return bool(lasts and builds.sum() > 2 * falls + 2)
    builds &= ~np.isin(clock, resets)
    starts = np.unique(clock[(change > 0) & (before == 0)])
    return bool((holds > 3 * falls and builds.any()) or (2 * holds > falls and len(starts) > 2))


def _falls_once_a_day(total: Floats, date: Dates, clock: Floats) -> bool:
    """Tell whether wet readings hold or rise until a new day begins, at midnight or another hour.

    With few readings a day, storms that keep to the same hours could do that too.
    """
    change, wet = np.diff(total), total[:-1] > 0
    for hour in (0, *pd.Series(clock[1:][change < 0]).mode()[:1]):
        same_day = np.diff(date.astype(int) + (clock >= hour)) == 0
        carried, resets = change[wet & same_day], (change[~same_day] < 0).sum()
        falls = (carried < 0).sum()
        # A count holds once the rain has stopped. A few storms that only grow prove nothing.
        enough = len(carried) > 10 * falls + (0 if (carried == 0).any() else 10)
        if enough and resets > 4 * falls and (change[same_day] > 0).any():
            return True
    return False


def _times_of_resets(falls: Floats) -> Floats:
    """Return the time of day of nearly all `falls`, or two for summer time; or none."""
    usual = pd.Series(falls).value_counts().head(2)
    return usual.index.to_numpy(float)[: 2 * (usual.max() > 1 and usual.sum() > 0.8 * len(falls))]


def _increases(readings: Readings, rows: Ints) -> Readings:
    """Return the readings with the rise from each of the `rows` to the next as their rain."""
    total, date = readings.rain.values[rows], readings.date[rows]
    if not len(rows):
        return readings
    clock = _clock(readings)[rows]
    again = np.r_[False, (date[1:] == date[:-1]) & (np.diff(clock) == 0) & (np.diff(total) == 0)]
    reset = _resets(total, date, clock) & ~again
    # A weighing gauge wavers, and loses water to the air, so only a new height is rain.
    height = np.concatenate([np.maximum.accumulate(t) for t in np.split(total, reset.nonzero()[0])])
    rain = np.diff(height, prepend=np.nan)
    # A count starts again from 0, but a gauge may be drained to any level, and begin at any.
    reset[0], largest = True, rain[1:][~reset[1:]].max(initial=0)
    largest = np.inf if (total == 0).any() else largest
    rain[reset] = np.where(total[reset] <= largest, total[reset], np.nan)
    opens_count = date[0] == date[0].astype("datetime64[M]") and total[0] <= rain[1:].max(
        initial=0, where=rain[1:] > 0
    )
    steps = rain[1:][rain[1:] > 0]
    first_tip = readings.times and len(steps) and np.isclose(total[0], steps.min())
    if total[0] > 0 and not (opens_count or first_tip):
        rain[0] = np.nan
    # Rows that were pasted twice must still agree.
    rain = rain[np.maximum.accumulate(np.where(again, 0, np.arange(len(rain))))]
    values = np.full(len(readings.date), np.nan)
    values[rows] = rain

    spans = []
    if readings.monthly:  # the months of a gap cannot be told apart
        values[rows[1:][(np.diff(date).astype(int) > 1)]] = np.nan
    else:
        days = np.diff(date, prepend=date[0]) // DAY
        spans = [
            MultiDayTotal(date[at], int(days[at]), float(rain[at]))
            for at in np.flatnonzero((days > 1) & ~reset)
        ]
    notices.note(
        f"{readings.rain.name} is a running total, so the rain is its rise from row to row. "
        f"Resets: {reset.sum() - 1:,}."
    )
    return replace(readings, rain=replace(readings.rain, values=values), multi_day=spans)


def _resets(total: Floats, date: Dates, clock: Floats) -> Mask:
    """Return which readings follow a reset: a fall by half, or any fall on the usual occasion."""
    before = np.r_[np.nan, total[:-1]]
    halved, fell = total < before / 2, total < 0.97 * before
    periods = [date.astype(f"datetime64[{unit}]").astype(int) for unit in "YMD"]
    # A gauge's day may begin at another hour than midnight, such as 09:00.
    periods += [periods[-1] + (clock >= hour) for hour in _times_of_resets(clock[fell])[:1]]
    for period in periods:
        begins = np.r_[False, np.diff(period) > 0]
        # A count that is cleared each month may begin the next with more than it had.
        if halved.any() and begins[fell].all() and begins.mean() < 0.75:
            return begins if halved[begins & (before > 0)].mean() > 0.5 else fell
    return halved | (total < 0.8 * before)
