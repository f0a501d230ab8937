"""Each year's rain. It depends on the seed and the year alone, never on the plants."""

import math
from dataclasses import dataclass
from typing import Literal, Protocol

from abm.environment.record import Seasons
from abm.limits import MAX_SEASON_RAIN
from abm.parameters import Parameters, parameter
from abm.randomness import Stream


@dataclass(frozen=True)
class Rain:
    """One summer, and the winter before it."""

    summer_mm: float
    winter_mm: float
    record_year: int | None = None


class Rainfall(Protocol):
    @property
    def mean(self) -> Rain: ...

    def of_year(self, seed: int, year: int) -> Rain: ...


class NormalClimate(Parameters):
    """Seasons drawn apart from normal distributions, with an optional long cycle (Worman 2010)."""

    kind: Literal["normal"] = "normal"
    summer_mm: float = parameter(
        125.0,
        "Mean summer rain",
        unit="mm",
        origin="published",
        usual=(0, 300),
        ge=0,
        le=MAX_SEASON_RAIN,
    )
    winter_mm: float = parameter(
        125.0,
        "Mean winter rain",
        unit="mm",
        origin="published",
        usual=(0, 300),
        ge=0,
        le=MAX_SEASON_RAIN,
    )
    summer_sd_mm: float = parameter(
        25.0,
        "Standard deviation of summer rain",
        unit="mm",
        origin="published",
        usual=(0, 100),
        ge=0,
        le=MAX_SEASON_RAIN,
    )
    winter_sd_mm: float = parameter(
        25.0,
        "Standard deviation of winter rain",
        unit="mm",
        origin="published",
        usual=(0, 100),
        ge=0,
        le=MAX_SEASON_RAIN,
    )
    cycle_mm: float = parameter(
        0.0,
        "Amplitude of a sine wave added to both seasons",
        unit="mm",
        origin="published",
        usual=(0, 100),
        ge=0,
        le=MAX_SEASON_RAIN,
    )
    cycle_years: float = parameter(
        200.0, "Period of that wave", unit="years", origin="published", usual=(4, 400), ge=1
    )

    @property
    def mean(self) -> Rain:
        return Rain(self.summer_mm, self.winter_mm)

    def of_year(self, seed: int, year: int) -> Rain:
        cycle = self.cycle_mm * math.sin(2 * math.pi * year / self.cycle_years)
        summer = self.summer_sd_mm * Stream.at(seed, year, "summer rain").one_normal()
        winter = self.winter_sd_mm * Stream.at(seed, year, "winter rain").one_normal()
        return Rain(
            max(self.summer_mm + summer + cycle, 0.0), max(self.winter_mm + winter + cycle, 0.0)
        )


@dataclass(frozen=True)
class RecordedRain:
    """A record's years in order, then at random; or all at random. Seasons stay in their pairs."""

    seasons: Seasons
    replay: bool

    @property
    def mean(self) -> Rain:
        return Rain(float(self.seasons.summer_mm.mean()), float(self.seasons.winter_mm.mean()))

    def of_year(self, seed: int, year: int) -> Rain:
        record = self.seasons
        if self.replay and year <= len(record.year):
            row = year - 1
        else:
            row = int(Stream.at(seed, year, "record year").one_uniform() * len(record.year))
        return Rain(
            float(record.summer_mm[row]), float(record.winter_mm[row]), int(record.year[row])
        )
