"""A scenario's climate as a source of yearly rain, and the length of run that follows from it."""

import numpy as np

from abm.core import notices
from abm.environment.rain.classes import ClassClimate, RainClasses
from abm.environment.rain.record import RecordClimate, Seasons
from abm.environment.rain.yearly import AlteredRain, Rainfall, RecordedRain
from abm.scenario.schema import DEFAULT_YEARS, Scenario

RECORD_ENDS = "The weather record has"  # a run recognises the warning below by these first words


def rainfall_for(scenario: Scenario, seasons: Seasons | None) -> Rainfall:
    """Return the scenario's source of yearly rain. `seasons` is its record, already altered."""
    climate = scenario.climate
    if not isinstance(climate, RecordClimate):
        source: Rainfall = climate.classes if isinstance(climate, ClassClimate) else climate
        factor = climate.rain_factor
        return source if factor == 1 else AlteredRain(source, factor, source.mean)
    assert seasons is not None
    recorded = RecordedRain(seasons, climate.order == "replay")
    if climate.order != "classes":
        return recorded
    growing = np.array([recorded.of_row(row).growing_season_mm for row in range(len(seasons.year))])
    classes = RainClasses.fitted(growing, seasons.germinating_mm, recorded.mean.summer_mm)
    return classes if recorded.reference is None else AlteredRain(classes, 1, recorded.reference)


def run_length(years: int | None, rainfall: Rainfall) -> int:
    """Return the years to run, and warn if they outlast a record that is replayed.

    Where `years` is None, a replay lasts as long as its record, and any other run 100 years.
    """
    if not (isinstance(rainfall, RecordedRain) and rainfall.replay):
        return DEFAULT_YEARS if years is None else years
    recorded = len(rainfall.seasons.year)
    if years is not None and years > recorded:
        notices.warn(
            f"{RECORD_ENDS} {recorded:,} usable years and the run has {years:,}. "
            f"From year {recorded + 1:,} on, the record's years are resampled at random."
        )
    return recorded if years is None else years
