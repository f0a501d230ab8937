"""A scenario's climate as a source of yearly rain."""

from dataclasses import replace

import numpy as np

from abm.core import notices
from abm.core.errors import ShrublandError
from abm.environment.rain.classes import ClassClimate, RainClasses
from abm.environment.rain.record import RecordClimate, Seasons
from abm.environment.rain.yearly import Rainfall, RecordedRain
from abm.io.weather.reader import read_seasons
from abm.scenario.schema import DEFAULT_YEARS, Scenario

RECORD_ENDS = "The weather record has"


def seasons_for(scenario: Scenario) -> Seasons | None:
    """The scenario's record, if it has one, with germinating rain wherever that is needed."""
    climate = scenario.climate
    if not isinstance(climate, RecordClimate):
        return None
    seasons = read_seasons(climate)
    needed = climate.order == "classes" or any(
        own.bank and own.bank.heeds_rain for own in scenario.species.values()
    )
    unknown = np.isnan(seasons.germinating_mm)
    if not (needed and unknown.any()):
        return seasons
    if unknown.all():
        raise ShrublandError(
            f"{climate.file.name} gives no germinating rain, which the seed bank needs. "
            "Use a daily record that includes autumns, or a yearly table with a column "
            "germinating_mm."
        )
    mean = float(np.nanmean(seasons.germinating_mm))
    notices.warn(
        f"{climate.file.name} gives no germinating rain for {unknown.sum():,} of its years "
        f"(the first is {seasons.year[unknown][0]}). They take the mean of the others, "
        f"{mean:.1f} mm."
    )
    return replace(seasons, germinating_mm=np.where(unknown, mean, seasons.germinating_mm))


def rainfall_for(scenario: Scenario, seasons: Seasons | None) -> Rainfall:
    climate = scenario.climate
    if isinstance(climate, ClassClimate):
        return climate.classes
    if not isinstance(climate, RecordClimate):
        return climate
    assert seasons is not None
    recorded = RecordedRain(seasons, climate.order == "replay")
    if climate.order != "classes":
        return recorded
    growing = np.array([recorded.of_row(row).growing_season_mm for row in range(len(seasons.year))])
    return RainClasses.fitted(growing, seasons.germinating_mm, recorded.mean.summer_mm)


def run_length(years: int | None, rainfall: Rainfall) -> int:
    if not (isinstance(rainfall, RecordedRain) and rainfall.replay):
        return DEFAULT_YEARS if years is None else years
    recorded = len(rainfall.seasons.year)
    if years is not None and years > recorded:
        notices.warn(
            f"{RECORD_ENDS} {recorded:,} usable years and the run has {years:,}. "
            f"From year {recorded + 1:,} on, the record's years are resampled at random."
        )
    return recorded if years is None else years
