"""How rows become days: repeats count once, and readings within a day add up.

A day is that of the file's own clock. Zones serve only to tell whether two times are the same.
"""

from collections import Counter
from dataclasses import dataclass

import numpy as np
import pandas as pd

from abm.core import notices
from abm.core.arrays import Floats, Ints, Mask
from abm.core.errors import option
from abm.core.wording import counted
from abm.environment.rain.daily import DAY, Dates, month_of
from abm.io.tables.times import HOUR, MINUTE, WHOLE_DAY
from abm.io.weather.readings import Readings, merge_repeats

_LARGEST_TIP_MM = 1.0
_WHOLE_ENOUGH = 0.9  # the share of its readings with which a day counts as complete
_ENOUGH_FOR_A_MEAN = 0.75  # the share of its temperatures that a day needs
_DAYS_COMPARED = 15  # a logger's usual number of readings is the median over this many days
_NAME_THE_TIME = option("column", {"time": "HEADER"})


@dataclass(frozen=True)
class Days:
    """Each date that has a row, once and in order, with rain in mm and temperature in °C."""

    date: Dates
    rain_mm: Floats
    temperature_c: Floats
    unobserved: Floats  # the share of a day's readings that is lacking, where it has only some
    from_logger: bool = False  # whether days were made of several readings


def as_days(
    readings: Readings, rain_mm: Floats, temperature_c: Floats, tally: Counter[str], *, rate: bool
) -> Days:
    """Return the days, or months, that the rows describe.

    With `rate`, each row's rain is in mm per day, so a day takes their mean and not their sum.
    """
    values = np.array([rain_mm, temperature_c])
    tips = not readings.monthly and _are_tips(rain_mm)
    if not (tips or _has_times_within_days(readings, values)):
        return _one_row_a_day(readings, rain_mm, temperature_c, tally)

    clock, offset = np.zeros((2, len(rain_mm)))
    if readings.times:
        # A bare date among times is midnight, in the zone of the rows around it.
        clock, bare = np.nan_to_num(readings.times.clock), np.isnan(readings.times.clock)
        offset = pd.Series(readings.times.offset).mask(bare).bfill().ffill().fillna(0).to_numpy()
    seconds = readings.date.astype(np.int64) * WHOLE_DAY + clock - offset
    turn = _turns(readings, seconds, clock, rain_mm, tips=tips)
    rows = np.lexsort((seconds, turn))  # so that each distinct reading gets a number
    number = np.cumsum((np.diff(seconds[rows], prepend=np.nan) != 0) | _changes(turn[rows]))
    first, values = _merge(readings, rows, number, values[:, rows], tally)
    in_time = np.argsort(seconds[first], kind="stable")
    rows, (rain_mm, temperature_c) = first[in_time], values[:, in_time]
    date, clock = readings.date[rows], clock[rows]
    if len(np.unique(date)) == len(date):
        return Days(date, rain_mm, temperature_c, np.zeros(len(date)))

    if not (tips or rate):
        _warn_of_daily_totals(readings, date, rain_mm)
    # A log from 01:00 to 00:00 stamps the end of each hour, so its midnights close a day.
    if not tips and clock[-1] == 0 and clock[0] > 0:
        date = np.where(clock == 0, date - DAY, date)
        notices.note("Readings at 00:00 count for the day that they end, as the last one shows.")
    return _totalled(date, rain_mm, temperature_c, tally, rate=rate)


def wet_day_totals(readings: Readings) -> Floats:
    """Return rough totals by day in the file's units, from which those units can be told."""
    rain = readings.rain.values
    if not _has_times_within_days(readings, rain[np.newaxis]):
        return rain
    assert readings.times
    rows = pd.DataFrame({"date": readings.date, "clock": readings.times.clock, "rain": rain})
    return rows[rain > 0].drop_duplicates().groupby("date")["rain"].sum().to_numpy()


def _one_row_a_day(
    readings: Readings, rain_mm: Floats, temperature_c: Floats, tally: Counter[str]
) -> Days:
    """Return the days of a record in which a date's rows repeat one reading of the gauge."""
    first, rain = _merge(readings, np.arange(len(rain_mm)), readings.date, rain_mm[None], tally)
    by_date = pd.Series(temperature_c).groupby(readings.date.astype(np.int64))
    lowest, highest = by_date.min().to_numpy(), by_date.max().to_numpy()
    if (differs := highest - lowest > 1e-6).any():
        notices.warn(
            f"{readings.place(first[differs][0])}: later rows for this date have the same rain but "
            f"other temperatures. Such dates ({differs.sum():,}) count their rain once, and take "
            f"the mean temperature. If the rows are readings within a day, add {_NAME_THE_TIME}."
        )
    temperature = np.where(differs, by_date.mean().to_numpy(), lowest)
    return Days(readings.date[first], rain[0], temperature, np.zeros(len(first)))


def _warn_of_daily_totals(readings: Readings, date: Dates, rain_mm: Floats) -> None:
    """Warn if rain never changes within a day, as when each row is given its day's total."""
    by_day = pd.Series(rain_mm).groupby(date).agg(["min", "max", "count"])
    wet = by_day[(by_day["max"] > 0) & (by_day["count"] > 1)]
    if len(wet) > 1 and (wet["min"] == wet["max"]).all():
        notices.warn(
            f"{readings.path.name}: all of a day's rows have the same {readings.rain.name}, and "
            "are added up. If each gives the whole day's rain, add "
            f"{option('column', {'time': 'none'})}."
        )


def _changes(values: Ints | Floats) -> Mask:
    """Return which values differ from the one before. The first does."""
    return np.diff(values, prepend=np.nan) != 0


def _are_tips(rain_mm: Floats) -> bool:
    """Tell whether wet rows nearly all hold one small depth, as those of a bucket's tips do."""
    wet = rain_mm[rain_mm > 0]
    if len(wet) < 2 or wet.min() > _LARGEST_TIP_MM:
        return False
    return bool(np.isclose(wet, wet.min()).mean() > 0.9)


def _has_times_within_days(readings: Readings, values: Floats) -> bool:
    """Tell whether a date's rows are readings at different times, and not copies of one."""
    if readings.times is None:
        return False
    by_day = pd.DataFrame(np.vstack([readings.times.clock, values]).T).groupby(readings.date)
    distinct = by_day.nunique(dropna=False).to_numpy()
    several = distinct[:, 0] > 1
    # Two downloads of a daily record may overlap, and stamp the same days at different hours.
    overlap = several.mean() < 0.5 and (distinct[:, 1:] == 1).all()
    overlap &= several.sum() == 1 or (by_day[1].max().to_numpy()[several] == 0).any()
    return bool(several.any() and not overlap)


def _merge(
    readings: Readings, rows: Ints, keys: Ints | Dates, values: Floats, tally: Counter[str]
) -> tuple[Ints, Floats]:
    """Return the first of the `rows` with each key, and their values. Refuse any that disagree."""
    remedy = (
        "Keep one row for each time. If the rows are from several gauges, name their column with "
        f"{option('column', {'station': 'HEADER'})}; if the clock has 12 hours, add am and pm."
        if readings.times
        else f"Keep one row for each date or, for readings within a day, add {_NAME_THE_TIME}."
    )
    first, merged = merge_repeats(
        keys, values, lambda at: readings.place(rows[at]), remedy, readings.date[rows]
    )
    tally["repeated rows count once"] += len(rows) - len(first)
    return rows[first], merged


def _turns(
    readings: Readings, seconds: Floats, clock: Floats, rain_mm: Floats, *, tips: bool
) -> Ints:
    """Number the separate readings that share a time: 0, 1, ... Copies get the same number."""
    if tips:
        return _turns_of_tips(readings, seconds, clock, rain_mm)
    # When clocks go back, an hour of a Saturday night in autumn comes twice, and no other does.
    night = readings.date + (clock >= 22 * HOUR) * DAY
    possible = np.is_busday(night, weekmask="Sun") & np.isin(month_of(night), (3, 4, 9, 10, 11))
    turn = np.zeros(len(seconds), np.int64)
    for _, times in pd.Series(seconds)[possible].groupby(night[possible]):
        count = times.groupby(times).transform("size")
        twice = times[count == 2 * count.min()]
        hour = clock[twice.index] / HOUR
        if len(twice) and np.ptp(twice) <= HOUR and ((hour <= 3) | (hour >= 23)).all():
            turn[twice.index] = twice.groupby(twice).cumcount() % 2
    return turn


def _turns_of_tips(readings: Readings, seconds: Floats, clock: Floats, rain_mm: Floats) -> Ints:
    """Number the tips that follow one another with the same time. A pasted block starts anew."""
    begins, row = _changes(seconds), np.arange(len(seconds))
    turn = row - np.maximum.accumulate(np.where(begins, row, 0))
    same = np.zeros(len(row), bool) if readings.like_row_above is None else readings.like_row_above
    doubtful = same & (rain_mm > 0)
    # Rows were doubled if dry ones are too, or all are, or no bucket could tip so fast.
    doubled = (same & ~doubtful).any() or (np.bincount(np.cumsum(begins)) % 2 == 0).all()
    if doubled or (clock % MINUTE != 0).any():
        return np.zeros_like(turn) if same.any() else turn
    if doubtful.any():
        lone = doubtful.sum() == 1
        taken, otherwise = "a tip of its own", "copies, delete them"
        if lone:
            taken, otherwise = "a copy", "tips, give them one row with their sum"
        notices.warn(
            f"{readings.place(int(doubtful.argmax()))} is the same as the row above it. Each such "
            f"row ({doubtful.sum():,}, with {rain_mm[doubtful].sum():.3g} mm) is taken as {taken}. "
            f"If they are {otherwise}."
        )
        return turn - (doubtful & lone)
    return turn


def _totalled(
    date: Dates, rain_mm: Floats, temperature_c: Floats, tally: Counter[str], *, rate: bool
) -> Days:
    """Return each day's total of rain and mean temperature, allowing for absent readings."""
    by_day = pd.DataFrame({"rain": rain_mm, "temperature": temperature_c}).groupby(date)
    days, rain = np.unique(date), by_day["rain"].sum(min_count=1).to_numpy()
    count, measured = by_day.count().to_numpy(float).T
    # Wet days are no guide, as some loggers add a row for each tip. One that seldom writes a 0
    # owes no readings at all, unless it is seen to keep to the same number each day.
    usual = count
    if (rain == 0).any() and (rain_mm == 0).sum() > (rain_mm > 0).sum():
        usual = _usual_count(count, rain == 0)
    elif pd.Series(count[count > 0]).value_counts(normalize=True).max() > 0.75:
        usual = _usual_count(count, count > 0)
    share = np.minimum(count / np.maximum(usual, 1), 1)
    partial = (count > 0) & (share < _WHOLE_ENOUGH)
    if rate:
        rain = rain * np.where(partial, share, 1) / np.maximum(count, 1)

    enough = (measured > 0) & (measured >= _ENOUGH_FOR_A_MEAN * _usual_count(measured, rain == 0))
    temperature = np.where(enough, by_day["temperature"].mean(), np.nan)
    notices.note(f"{counted(len(date), 'reading')} are totalled into {counted(len(days), 'day')}.")
    tally["days that lack over a tenth of their readings keep their rain, but count as missing"] = (
        int(partial.sum())
    )
    return Days(days, rain, temperature, np.where(partial, 1 - share, 0), from_logger=True)


def _usual_count(count: Floats, typical: Mask) -> Floats:
    """Return how many readings each day should have, going by the `typical` days around it."""
    if not (typical := typical & (count > 0)).any():
        typical = np.ones_like(typical)
    around = pd.Series(count[typical]).rolling(_DAYS_COMPARED, center=True, min_periods=1)
    usual = around.quantile(0.5, interpolation="higher").to_numpy()
    # Where the logger's interval was changed, a day may follow the earlier or the later one.
    after = np.searchsorted(np.flatnonzero(typical), np.arange(len(count)))
    return np.minimum(usual[(after - 1 + typical).clip(0)], usual[after.clip(max=len(usual) - 1)])
