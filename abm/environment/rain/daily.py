"""A weather record laid out day by day, and its normals for each time of year."""

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from abm.core.arrays import Floats, Ints

Dates = NDArray[np.datetime64]

DAY, MONTH, _YEAR = np.timedelta64(1, "D"), np.timedelta64(1, "M"), np.timedelta64(1, "Y")

_HALF_WINDOW = 7  # days either side of a date that enter its normal temperature


@dataclass(frozen=True)
class DailyRecord:
    """Consecutive days, with NaN for what was not observed.

    A `monthly` record has each month's rain spread evenly over its days. Where a logger missed
    part of a day, `rain_mm` is what it saw, and `unobserved` the share of the day that it did not.
    `temperature_c` is the day's mean; `tmax_c` and `tmin_c` are None if the file gives none.
    Some files state a `latitude`, or have measured `soil_water` by depth in cm.
    """

    date: Dates
    rain_mm: Floats
    temperature_c: Floats
    monthly: bool = False
    unobserved: Floats | None = None
    doubt: str = (
        ""  # why the gaps may be no gaps, so that filling them would be wrong; and a remedy
    )
    tmax_c: Floats | None = None
    tmin_c: Floats | None = None
    latitude: float | None = None
    soil_water: dict[int, Floats] = field(default_factory=dict)

    @property
    def lacking(self) -> Floats:
        """The share of each day for which the rain is not known."""
        partly = 0.0 if self.unobserved is None else self.unobserved
        return np.where(np.isnan(self.rain_mm), 1.0, partly)

    def padded(self) -> "DailyRecord":
        """Return the record extended with missing days to whole years, and one more at each end.

        Seasons cross New Year, so those of the first and last years reach into the spare ones.
        """
        first, last = self.date[[0, -1]].astype("datetime64[Y]")
        start, stop = first - _YEAR, last + 2 * _YEAR
        return self.extended(
            int((self.date[0] - start) // DAY), int((stop - self.date[-1]) // DAY) - 1
        )

    def extended(self, before: int, after: int, rain_mm: float = np.nan) -> "DailyRecord":
        """Return the record with so many more days at each end, which are missing by default."""
        fills = dict.fromkeys(("temperature_c", "tmax_c", "tmin_c"), np.nan)
        fills |= {"rain_mm": rain_mm, "unobserved": 0}
        longer: dict[str, Any] = {
            name: np.pad(values, (before, after), constant_values=fill)
            for name, fill in fills.items()
            if (values := getattr(self, name)) is not None
        }
        soil = {
            cm: np.pad(water, (before, after), constant_values=np.nan)
            for cm, water in self.soil_water.items()
        }
        date = self.date[0] + np.arange(-before, len(self.date) + after) * DAY
        return replace(self, date=date, soil_water=soil, **longer)


def from_readings(date: Dates, rain_mm: Floats, temperature_c: Floats) -> DailyRecord:
    """Return a record of consecutive days from readings that may have gaps, in any order.

    Each date must occur once. If `date` counts in months, the record is a monthly one.
    """
    monthly = date.dtype == np.dtype("datetime64[M]")
    interval = MONTH if monthly else DAY
    steps = np.arange(date.min(), date.max() + interval, interval)
    rain, temperature = np.full((2, len(steps)), np.nan)
    position = np.searchsorted(steps, date)
    rain[position], temperature[position] = rain_mm, temperature_c
    days = np.arange(steps[0], steps[-1] + interval, DAY, dtype="datetime64[D]")
    step = np.searchsorted(steps, days.astype(steps.dtype))
    return DailyRecord(days, (rain / np.bincount(step))[step], temperature[step], monthly)


def year_of(date: Dates) -> Ints:
    """Return the calendar year of each date."""
    return date.astype("datetime64[Y]").astype(np.int64) + 1970


def month_of(date: Dates) -> Ints:
    """Return the month of each date, from 1 to 12."""
    return date.astype("datetime64[M]").astype(np.int64) % 12 + 1


def day_of_year(date: Dates) -> Ints:
    """Return each date's number in its year, from 1 to 366."""
    return (date - date.astype("datetime64[Y]")).astype(np.int64) + 1


def monthly_means(date: Dates, values: Floats) -> Floats:
    """Return the mean of the values in each of the twelve months; NaN for a month with none."""
    seen = np.isfinite(values)
    month = month_of(date[seen]) - 1
    count = np.bincount(month, minlength=12)
    return np.bincount(month, values[seen], 12) / np.where(count > 0, count, np.nan)


def normal_rain(record: DailyRecord) -> Floats:
    """Return, for each day, the record's mean daily rain in that calendar month.

    A month never observed takes the mean of its two neighbours, and is NaN if it lacks one.
    """
    means = monthly_means(record.date, np.where(record.lacking > 0, np.nan, record.rain_mm))
    neighbours = (np.roll(means, 1) + np.roll(means, -1)) / 2
    return np.where(np.isnan(means), neighbours, means)[month_of(record.date) - 1]


def normal_temperature(date: Dates, celsius: Floats) -> Floats:
    """Return, for each day, the mean temperature within a week of that date in all years."""
    day = (day_of_year(date) - 1) % 365
    seen = np.isfinite(celsius)

    def around_each_date(values: Floats) -> Floats:
        by_date = np.pad(np.bincount(day[seen], values[seen], 365), _HALF_WINDOW, mode="wrap")
        return np.convolve(by_date, np.ones(2 * _HALF_WINDOW + 1), mode="valid")

    total, count = around_each_date(celsius), around_each_date(np.ones(len(day)))
    known = np.flatnonzero(count)
    return np.interp(day, known, total[known] / count[known], period=365)
