"""A climate model's change between two periods, month by month: the delta-change method."""

import calendar
from dataclasses import dataclass

import numpy as np

from abm.core import notices
from abm.core.arrays import Floats
from abm.core.errors import ShrublandError
from abm.environment.rain.daily import monthly_means, year_of
from abm.environment.rain.record import RecordClimate
from abm.io.weather.climate_models.series import read_series

_PERIOD_YEARS = 30  # as for a climate normal
# Assumed guards: a ratio to almost no rain is noise, and would multiply a station's real storms.
_NEARLY_DRY_MM_A_DAY = 0.1
_GREATEST_RATIO = 4.0


@dataclass(frozen=True)
class MonthlyChange:
    """Future rain over baseline rain, and the degrees gained, for twelve months from January."""

    rain_ratio: Floats
    warming_c: Floats


def monthly_change(climate: RecordClimate) -> MonthlyChange:
    """Return the change at the site from the baseline years of `climate.projection` to the future.

    Warming is that of the mean temperature, or else the mean of those of the highest and lowest.
    """
    assert climate.projection is not None
    name = climate.projection.name
    # The keys that say how to read a file are meant for the station's.
    series = read_series(
        RecordClimate(
            file=climate.projection, latitude=climate.latitude, longitude=climate.longitude
        )
    )
    year = year_of(series.month)
    periods = _periods(climate, int(year[0]), int(year[-1]), name)

    def means(values: Floats) -> Floats:
        """Return the twelve monthly means of the baseline, and those of the future."""
        within = ((year >= first) & (year <= last) for first, last in periods)
        found = np.array([monthly_means(series.month[rows], values[rows]) for rows in within])
        if np.isnan(found).any():
            raise ShrublandError(
                f"{name} lacks some months altogether in one of its periods. Choose others with "
                "climate.baseline_years and climate.future_years."
            )
        return found

    temperatures = series.temperatures_c
    used = [temperatures["tmean"]] if "tmean" in temperatures else [*temperatures.values()]
    before, after = means(np.mean(used, axis=0)) if used else np.zeros((2, 12))
    ratio, warming = _rain_ratio(means(series.rain_mm_a_day), name), after - before
    warmed = f"Warming is {warming.mean():z.1f} °C over the year"
    unwarmed = "It has no temperatures (tas, tasmax or tasmin); climate.warming can add degrees"
    notices.note(
        f"{name}: from {'-'.join(map(str, periods[0]))} to {'-'.join(map(str, periods[1]))} "
        f"(climate.baseline_years, climate.future_years), rain is multiplied by {ratio.min():.2f} "
        f"to {ratio.max():.2f}, by month. "
        f"{warmed if used else unwarmed}."
    )
    return MonthlyChange(ratio, warming)


def _periods(climate: RecordClimate, first: int, last: int, name: str) -> list[tuple[int, int]]:
    """Return the baseline and the future: as set, or else the file's first and last 30 years."""
    baseline = climate.baseline_years or (first, first + _PERIOD_YEARS - 1)
    future = climate.future_years or (last - _PERIOD_YEARS + 1, last)
    if not first <= baseline[0] <= baseline[1] < future[0] <= future[1] <= last:
        raise ShrublandError(
            f"{name} runs from {first} to {last}, which must hold a baseline and then a future "
            f"with no overlap. The baseline is now {list(baseline)} and the future {list(future)}. "
            "Set both climate.baseline_years and climate.future_years to [FIRST, LAST] within it."
        )
    return [baseline, future]


def _rain_ratio(means: Floats, name: str) -> Floats:
    """Return each month's future rain over its baseline; the year's, if that was nearly dry."""
    before, after = means
    dry = before < _NEARLY_DRY_MM_A_DAY
    of_the_year = after.sum() / before.sum() if before.any() else 1.0
    ratio = np.divide(after, before, out=np.full(12, of_the_year), where=~dry)
    if guarded := np.flatnonzero(dry | (ratio > _GREATEST_RATIO)).tolist():
        notices.warn(
            f"{name} has too little baseline rain for a sound ratio in "
            f"{', '.join(calendar.month_name[month + 1] for month in guarded)}. A nearly dry month "
            f"takes the whole year's ratio, and none may pass {_GREATEST_RATIO:g}."
        )
    return ratio.clip(max=_GREATEST_RATIO)
