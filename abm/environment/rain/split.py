"""Which season each day of a weather record belongs to.

As in Worman (2010), a day is summer if its mean temperature is above a critical one. The split by
months, and the rules for southern sites and missing temperatures, are ours.
"""

import calendar
from dataclasses import dataclass

import numpy as np

from abm.core import notices
from abm.core.arrays import Ints, Mask
from abm.core.errors import option
from abm.environment.rain.daily import (
    MONTH,
    DailyRecord,
    month_of,
    monthly_means,
    normal_temperature,
    year_of,
)
from abm.environment.rain.record import RecordClimate

NORTHERN_SUMMER = (5, 6, 7, 8, 9)
SOUTHERN_SUMMER = (11, 12, 1, 2, 3)

_MONTHS_FOR_NORMALS = 9  # fewer, and temperatures do not show the shape of the year
_SHORTEST_SEASON = 45  # days a year
_SUMMER_MONTHS = f"{option('summer_months')} (climate.summer_months)"


@dataclass(frozen=True)
class DaySeasons:
    """For each day: whether it is summer, and the year of the season that it belongs to."""

    summer: Mask
    year: Ints
    southern: bool


def split_days(record: DailyRecord, climate: RecordClimate) -> DaySeasons:
    """Assign every day to one season, and give a notice of the rule that was used.

    The split is by temperature, unless `climate.summer_months` is set or the record lacks daily
    temperatures. A site is southern if its warmest month lies in November to March.
    """
    means = monthly_means(record.date, record.temperature_c)
    if np.isfinite(means).sum() < _MONTHS_FOR_NORMALS:
        usual = SOUTHERN_SUMMER if (climate.latitude or 0) < 0 else NORTHERN_SUMMER
        months = climate.summer_months or usual
        southern = 1 in months and 7 not in months
        reason = "has too few temperatures" if np.isfinite(means).any() else "has no temperatures"
    else:
        southern = int(np.nanargmax(means)) + 1 in SOUTHERN_SUMMER
        if climate.summer_months is None and not record.monthly:
            return _by_temperature(record, climate.critical_temperature, southern)
        months = climate.summer_months or (SOUTHERN_SUMMER if southern else NORTHERN_SUMMER)
        reason = "is monthly"
    rule = f"Summer is {calendar.month_name[months[0]]} to {calendar.month_name[months[-1]]}"
    if climate.summer_months is None:
        rule += f", as the record {reason}; {_SUMMER_MONTHS} changes that"
    notices.note(f"{rule}.")
    return _by_months(record, months, southern)


def _by_months(record: DailyRecord, months: tuple[int, ...], southern: bool) -> DaySeasons:
    """Split by the calendar. A summer takes the year in which it begins, as does its winter."""
    # Shift the dates so that summer ends in December.
    closing_month = months[0] + len(months) - 1
    year = year_of(record.date.astype("datetime64[M]") + (12 - closing_month) * MONTH)
    return DaySeasons(np.isin(month_of(record.date), months), year, southern)


def _by_temperature(record: DailyRecord, critical: float, southern: bool) -> DaySeasons:
    """Split at `critical` °C. A cold day after midsummer belongs to the next year's winter."""
    measured = np.isfinite(record.temperature_c)
    normal = normal_temperature(record.date, record.temperature_c)
    temperature = np.where(measured, record.temperature_c, normal)
    summer = temperature.round(6) > critical  # so that 50 °F is 10 °C, not a hair above

    # The southern calendar is the northern one, six months late.
    month = record.date.astype("datetime64[M]") - (6 if southern else 0) * MONTH
    year = np.where(summer, year_of(month), year_of(month + 6 * MONTH))

    summer_days = round(365 * summer[measured].mean())
    rule = f"Summer is the days with a mean above {critical:g} °C, about {summer_days} a year"
    if southern:
        rule += "; the site is southern, so it runs on past New Year"
    if unmeasured := int((np.isfinite(record.rain_mm) & ~measured).sum()):
        rule += f". Days with no temperature ({unmeasured:,}) take the normal for their date"
    notices.note(f"{rule}.")
    if min(summer_days, 365 - summer_days) < _SHORTEST_SEASON:
        short, change = ("Summer", "Lower") if summer_days < 365 / 2 else ("Winter", "Raise")
        notices.warn(
            f"{short} has only about {min(summer_days, 365 - summer_days)} days a year, so it "
            f"gets little of the rain. {change} {option('critical_temperature')} "
            "(climate.critical_temperature; the median here is "
            f"{np.median(temperature[measured]):.0f} °C), or set {_SUMMER_MONTHS}."
        )
    return DaySeasons(summer, year, southern)
