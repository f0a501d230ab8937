"""Totalling a daily record by year and season, with a notice of the gaps that were filled."""

import numpy as np

from abm.core import notices
from abm.core.arrays import Floats, Ints, Mask
from abm.environment.rain.daily import DailyRecord, normal_rain, year_of
from abm.environment.rain.record import RecordClimate, YearlyRain
from abm.environment.rain.split import split_days
from abm.environment.rain.storms import annuals_rain

DECIMALS = 3  # of a millimetre: holds hundredths of an inch exactly, and survives a text file


def yearly_rain(record: DailyRecord, climate: RecordClimate) -> YearlyRain:
    """Return the seasons' rain for every calendar year that the record touches.

    A missing day takes the record's mean for its month. A season that lacks more than
    `climate.max_missing_days` is NaN.
    """
    first, last = year_of(record.date[[0, -1]])
    years = np.arange(first, last + 1)
    days = record.padded()
    calendar_year = year_of(days.date)
    split = split_days(days, climate)

    missing, seen = days.lacking > 0, np.isfinite(days.rain_mm)
    added_mm = np.where(missing, days.lacking * normal_rain(days), 0)
    filled = np.where(seen, days.rain_mm, 0) + added_mm
    # A record that starts in January cannot hold the autumn of its first winter. That is filled
    # like any gap but not held against the year, so that one calendar year gives one year of rain.
    beyond = (days.date < record.date[0]) | (days.date > record.date[-1])
    excused = beyond & (calendar_year != split.year)

    def total(values: Floats | Mask, year: Ints, where: Mask) -> Floats:
        """Sum the values of the chosen days by the year that each belongs to."""
        where = where & (year >= first) & (year <= last)
        return np.bincount(year[where] - first, values[where], len(years)).astype(np.float64)

    def too_gappy(in_season: Mask) -> Mask:
        return total(missing & ~excused, split.year, in_season) > climate.max_missing_days

    left_out = too_gappy(split.summer) | too_gappy(~split.summer)

    def season(in_season: Mask) -> tuple[Floats, Mask]:
        """Return a season's rain in each year, and the days that were filled to get it."""
        rain = total(filled, split.year, in_season)
        # A hot site's winter is so short that it could be filled whole, in a year never observed.
        unobserved = total(~missing, split.year, in_season) == 0
        rain[too_gappy(in_season) | (left_out & unobserved)] = np.nan
        return rain, in_season & missing & np.isin(split.year, years[np.isfinite(rain)])

    summer, summer_gaps = season(split.summer)
    winter, winter_gaps = season(~split.summer)
    gaps = summer_gaps | winter_gaps
    _report_filling(added_mm[gaps & ~excused], float(np.nansum(summer) + np.nansum(winter)))
    for name, edge in (("winter", winter_gaps & excused), ("summer", summer_gaps & excused)):
        for year in np.unique(split.year[edge]):
            added = added_mm[edge & (split.year == year)]
            notices.note(
                f"The {name} of {year} reaches beyond the record: {len(added)} days of it were "
                f"filled with {added.sum():.1f} mm, the record's mean for that time of year."
            )

    germinating, growing = np.transpose(
        [annuals_rain(days, filled, int(year), split.southern, climate) for year in years]
    )
    annual = total(days.rain_mm, calendar_year, seen)
    annual[~np.isin(years, calendar_year[seen])] = np.nan
    return YearlyRain(
        year=years,
        annual_mm=annual.round(DECIMALS),
        summer_mm=summer.round(DECIMALS),
        winter_mm=winter.round(DECIMALS),
        germinating_mm=germinating.round(DECIMALS),
        growing_mm=growing.round(DECIMALS),
        missing_days=total(missing, calendar_year, missing),
        filled_mm=total(added_mm, split.year, gaps).round(DECIMALS),
    )


def _report_filling(added_mm: Floats, total_mm: float) -> None:
    if len(added_mm):
        notices.note(
            f"Missing days ({len(added_mm):,}) were filled with the record's mean for their "
            f"month, which adds {added_mm.sum():,.1f} mm of the seasons' {total_mm:,.1f} mm."
        )
