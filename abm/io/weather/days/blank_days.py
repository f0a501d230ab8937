"""What a day with no reading means: it is missing, it was dry, or its rain was read later.

A daily record has gaps, a gauge that is emptied now and then has none, and a list of wet days
leaves out the dry ones. They are told apart by the intervals between readings, and by how many
readings are 0. `climate.blank_days` overrules that.
"""

from dataclasses import replace
from pathlib import Path

import numpy as np

from abm.core import notices
from abm.core.arrays import Ints, Mask
from abm.core.errors import ShrublandError, option
from abm.core.wording import counted
from abm.environment.rain.daily import DAY, DailyRecord, Dates
from abm.environment.rain.record import BlankDays
from abm.io.tables.dates import as_months_if_monthly
from abm.io.weather.readings import Readings

_DRY, _ACCUMULATED, _MISSING = (option("blank_days", v) for v in ("dry", "accumulated", "missing"))

_FEWEST_VISITS = 6  # intervals that it takes to show a habit
_LONGEST_STORM = 16  # days; a gauge read less often than fortnightly says nothing of storms
_LONGEST_ROUND = 45  # days; spreading a longer total evenly blurs the seasons
_LONGEST_ABSENCE = 31  # days for which a daily observer's gauge may be left to fill
_LONGEST_DROUGHT = 366  # days; a log that is silent for longer has more likely stopped


def dates_of_readings(date: Dates, blank_days: BlankDays | None) -> Dates:
    """Return one date a month as those months, unless they are the days of a gauge's readings."""
    if blank_days == "accumulated" or date.dtype == np.dtype("datetime64[M]"):
        return date
    months = as_months_if_monthly(date)
    day = int((date[0] - months[0]) // DAY) + 1
    if months.dtype != date.dtype and day < 28:
        labels_a_month = day in (1, 15, 16)
        (notices.note if labels_a_month else notices.warn)(
            f"Every date is day {day} of its month, so each value is read as that month's total. "
            f"If a gauge was emptied on those days, set {_ACCUMULATED}."
        )
    return months


def is_read_monthly(readings: Readings) -> bool:
    """Tell whether readings are evenly spaced, and so far apart that each is like a month's."""
    intervals = np.diff(np.unique(readings.date[np.isfinite(readings.rain.values)])) // DAY
    return is_regular(intervals) and bool(np.median(intervals) > _LONGEST_STORM)


def with_blank_days(
    record: DailyRecord, blank: Mask, meaning: BlankDays | None, path: Path, *, from_logger: bool
) -> DailyRecord:
    """Return the record with its `blank` days dry, accumulated or still missing, and say which."""
    if meaning == "missing":
        return record
    if meaning == "dry":
        return _as_dry(record, blank, path, "as you set")
    read = np.flatnonzero(np.isfinite(record.rain_mm))
    intervals = np.diff(read)
    usual = float(np.median(intervals)) if len(intervals) else 1.0
    if meaning == "accumulated":
        longest: float = _LONGEST_ABSENCE if usual == 1 else len(blank)
        return _as_accumulated(record, blank, np.ones_like(blank), usual, longest, "as you set")

    if from_logger and _lists_wet_days(record):
        notices.warn(
            f"{path.name} has rows only when it rained, so days without any are taken as dry. If "
            f"the logger was ever off, give each such day a row with M. {_DRY} confirms this."
        )
        return _as_dry(record, blank, path, "as in a log of events")
    if not from_logger and (is_regular(intervals) or _is_visited(record, intervals)):
        if not is_regular(intervals):
            notices.warn(
                f"{path.name} has readings at irregular intervals, and is read as a gauge that "
                f"was emptied at each. {_ACCUMULATED} confirms this. If each value is one day's "
                f"rain, set {_DRY} or {_MISSING}, for what the other days were."
            )
        longest = max(4 * usual, 2 * np.quantile(intervals, 0.9, method="lower"))
        why = f"as they are about {usual:.0f} days apart ({_MISSING} changes that)"
        return _as_accumulated(record, blank, np.ones_like(blank), usual, longest, why)
    if not from_logger and (spells := _spells_of_visits(read, len(blank))).any():
        why = f"where they are regularly several days apart ({_MISSING} changes that)"
        record = _as_accumulated(record, blank, spells, 1, len(blank), why)

    if not (record.rain_mm == 0).any() and np.isnan(record.rain_mm).mean() > 0.5:
        raise ShrublandError(
            f"{path.name} has no value for most days from {record.date[0]} to {record.date[-1]}, "
            f"and no day with 0. Give each dry day a row with 0, or set {_DRY}. If each value is "
            f"the rain since the last, set {_ACCUMULATED}. If they are monthly totals, write "
            "their dates like 2021-03."
        )
    if doubt := _doubt_about_gaps(record):
        notices.warn(f"{path.name}: days with no value are taken as missing. {doubt}")
        return replace(record, doubt=doubt)
    return record


def _doubt_about_gaps(record: DailyRecord) -> str | None:
    """Return why the gaps may be no gaps, with the remedy; or None, if filling them is sound."""
    read = np.flatnonzero(np.isfinite(record.rain_mm))
    intervals = np.diff(read)
    if (intervals > 1).sum() < min(_FEWEST_VISITS, max(2, len(intervals) / 2)):
        return None
    if _lists_wet_days(record):
        return f"Few readings are 0, so it may list wet days alone. If so, set {_DRY}."
    if _skips_weekends(record, read):
        cause = "They fall on the same days of each week"
    elif (intervals > 1).mean() > 1 / 3:
        cause = "They lie scattered between the readings"
    else:
        return None
    return (
        f"{cause}. If their rain is in the next reading, set {_ACCUMULATED}; if they were dry, "
        f"{_DRY}; if their readings were lost, {_MISSING}."
    )


def _lists_wet_days(record: DailyRecord) -> bool:
    """Tell whether readings are seldom 0 and often apart. Even in wet climates many days are 0."""
    read = np.flatnonzero(np.isfinite(record.rain_mm))
    apart = np.diff(read) > 1
    return bool(4 * apart.sum() > len(apart) and (record.rain_mm[read] == 0).mean() < 1 / 3)


def is_regular(intervals: Ints) -> bool:
    """Tell whether readings keep to an interval of several days, give or take a third."""
    if len(intervals) < 3:
        return False
    usual = np.median(intervals)
    steady = (np.abs(intervals - usual) <= usual / 3).mean()
    return bool(usual >= 3 and steady >= (0.75 if len(intervals) >= _FEWEST_VISITS else 1))


def _is_visited(record: DailyRecord, intervals: Ints) -> bool:
    """Tell whether a gauge was read now and then: seldom on two days running, and even if empty.

    Wet days come in runs, and so do the days that are left of a daily record.
    """
    if len(intervals) < _FEWEST_VISITS or np.median(intervals) < 3:
        return False
    return bool((intervals == 1).mean() < 0.15 and (record.rain_mm == 0).any())


def _spells_of_visits(read: Ints, days: int) -> Mask:
    """Return the days of a daily record during which the gauge was read weekly, or the like."""
    spells = np.zeros(days, bool)
    edges = np.flatnonzero(np.diff(np.diff(read) > 1, prepend=False, append=False))
    for first, last in edges.reshape(-1, 2):
        intervals = np.diff(read[first : last + 1])
        if len(intervals) >= _FEWEST_VISITS and is_regular(intervals):
            kept_up = intervals <= 4 * np.median(intervals)
            spells[read[first] : read[last]] = np.repeat(kept_up, intervals)
    # Where the rest is full of gaps as well, a few fall evenly by chance.
    rest = np.diff(read)[~spells[read[:-1]]]
    return spells & (4 * (rest > 1).sum() < len(rest))


def _skips_weekends(record: DailyRecord, read: Ints) -> bool:
    """Tell whether short gaps keep to two days of the week, as where staff read the gauge."""
    intervals = np.diff(read)
    short = read[0] + np.flatnonzero(np.repeat(intervals <= 4, intervals))
    weekday = short[np.isnan(record.rain_mm[short])] % 7
    busiest = np.sort(np.bincount(weekday, minlength=7))[-2:].sum()
    return bool(len(weekday) >= 2 * _FEWEST_VISITS and busiest >= 0.8 * len(weekday))


def _as_dry(record: DailyRecord, blank: Mask, path: Path, why: str) -> DailyRecord:
    """Return the record with 0 on its blank days, but for a silence too long to be a drought."""
    spell = np.cumsum(~blank)
    length = np.bincount(spell, blank)[spell]
    stopped = blank & (length > _LONGEST_DROUGHT)
    if stopped.any():
        notices.warn(
            f"{path.name} has no row for over a year from {record.date[stopped][0]}, so those "
            "days stay missing. If they were dry, add a row with 0 in each half of each year."
        )
    dry = blank & ~stopped
    record = replace(record, rain_mm=np.where(dry, 0, record.rain_mm))
    # A list that opens or closes with rain is silent about the dry days at the ends of its years.
    before, after = [
        margin if rain > 0 and margin <= length[dry].max(initial=0) else 0
        for margin, rain in zip(_rest_of_years(record), record.rain_mm[[0, -1]], strict=True)
    ]
    record = record.extended(before, after, rain_mm=0)
    notices.note(
        f"Days with no value ({dry.sum() + before + after:,}) from {record.date[0]} to "
        f"{record.date[-1]} are dry, {why}. Rows with 0 can mark an earlier start or a later end."
    )
    return record


def _as_accumulated(
    record: DailyRecord, blank: Mask, where: Mask, usual: float, longest: float, why: str
) -> DailyRecord:
    """Return the record with each reading covering the blank days before it, within `where`.

    After a break of over `longest` days, a reading covers only the `usual` interval.
    """
    before = min(round(usual) - 1, _rest_of_years(record)[0]) if record.rain_mm[0] > 0 else 0
    record = record.extended(before, 0)
    blank, where = (np.pad(mask, (before, 0), constant_values=True) for mask in (blank, where))
    rain, day = record.rain_mm.copy(), np.arange(len(blank))
    # A visit whose reading was lost ends an interval too, and leaves it missing.
    visits = np.flatnonzero(~blank)
    turn = np.searchsorted(visits, day).clip(max=len(visits) - 1)
    reading, interval = visits[turn], np.diff(visits, prepend=-1)[turn]
    waiting = blank & where & (day < reading) & np.isfinite(rain[reading])
    broken = (interval > longest) | ((turn == 0) & (interval > usual))
    covered = waiting & (~broken | (reading - day < usual))
    doubt = ""
    if (left := waiting & ~covered & (turn > 0)).any():
        remedy = f"set {_ACCUMULATED}" if usual > 1 else "give those days a row with 0"
        doubt = f"If the reading after a break holds its rain, {remedy}."
        notices.warn(
            f"The gauge was not read for {interval[left][0]:,} days before "
            f"{record.date[reading[left][0]]}. Such breaks ({counted(left.sum(), 'day')}) are "
            f"taken as missing. {doubt}"
        )
    rain[covered] = 0
    monthly = usual > _LONGEST_STORM
    if monthly:
        shared = np.isfinite(rain)
        rain[shared] = rain[reading[shared]] / np.bincount(turn, shared)[turn[shared]]
    if usual > _LONGEST_ROUND:
        notices.warn(
            f"With readings about {usual:.0f} days apart, the split between summer and winter is "
            "rough unless the gauge was read as the seasons changed."
        )
    placed = "is spread evenly over them" if monthly else "counts on the day of the reading"
    notices.note(
        f"Readings cover the days since the last ({covered.sum():,} in all), {why}. "
        f"Their rain {placed}."
    )
    return replace(record, rain_mm=rain, monthly=monthly, doubt=doubt)


def _rest_of_years(record: DailyRecord) -> tuple[int, int]:
    """Return how many days of its first year precede the record, and of its last follow it."""
    first, last = record.date[[0, -1]]
    new_year = last.astype("datetime64[Y]") + np.timedelta64(1, "Y")
    return int((first - first.astype("datetime64[Y]")) // DAY), int((new_year - last) // DAY) - 1
