"""From the values in a column of rain to depths in mm, whether they are depths or rates."""

from pathlib import Path

import numpy as np

from abm.core import notices
from abm.core.arrays import Floats
from abm.environment.rain.daily import DAY, MONTH
from abm.environment.rain.rain_unit import DAY_SECONDS, RainUnit
from abm.io.weather.days.blank_days import is_regular
from abm.io.weather.plausibility import FAR_FROM_DRY_MM
from abm.io.weather.readings import Readings

_ROUNDING_MM = 0.05  # less than any gauge shows, and so no observer's code
_WET_FOR_SHRUBS_MM = 1_000  # a year


def in_mm(readings: Readings, unit: RainUnit) -> tuple[Floats, bool]:
    """Return each row's rain in mm, and whether that is a rate per day for part of a day.

    Gridded products round some of their dry days to a hair below 0, which becomes 0.
    """
    rain, within_days = readings.rain.values * unit.mm_a_day, False
    if unit.seconds and readings.monthly:
        first_days = np.array([readings.date, readings.date + MONTH], "datetime64[D]")
        rain = _over((first_days[1] - first_days[0]) / DAY, rain, unit, readings.path)
    elif unit.seconds and is_regular(intervals := np.diff(np.unique(readings.date)) // DAY):
        rain = _over(float(np.median(intervals)), rain, unit, readings.path)
    elif unit.seconds and readings.times:
        moments = readings.date.astype(np.int64) * DAY_SECONDS + readings.times.clock
        steps = np.diff(np.unique(moments[np.isfinite(moments)]))
        # A list of wet hours alone has no daily mean: each rate lasts for the usual step.
        within_days = bool((rain == 0).any() or not len(steps))
        rain = rain if within_days else rain * min(np.quantile(steps, 0.25) / DAY_SECONDS, 1)
    return np.where((rain < 0) & (rain > -_ROUNDING_MM), 0, rain), within_days


def _over(days: Floats | float, mm_a_day: Floats, unit: RainUnit, path: Path) -> Floats:
    """Return the rain of rows that last several days. Days may be summed under their old header."""
    yearly = 365.25 * np.nanmean(mm_a_day) if unit.seconds == DAY_SECONDS else 0
    stated = f"{path.name}: as {unit.name}, the rain comes to {yearly:,.0f} mm a year"
    if yearly > FAR_FROM_DRY_MM:
        notices.warn(
            f"{stated}, so the values are read as totals. If they are not, multiply each "
            "by its number of days. Either way, take the day out of the unit."
        )
        return mm_a_day
    if yearly > _WET_FOR_SHRUBS_MM:
        notices.warn(f"{stated}. If the values are totals, take the day out of the unit.")
    return mm_a_day * days
