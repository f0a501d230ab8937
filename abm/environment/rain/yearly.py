"""Each year's rain. It depends on the seed and the year alone, never on the plants."""

import math
from dataclasses import dataclass
from typing import Literal, Protocol

from abm.core.limits import MAX_SEASON_RAIN
from abm.core.parameters import Parameters, parameter
from abm.environment.rain.record import Seasons
from abm.numerics.randomness import Stream


@dataclass(frozen=True)
class Rain:
    """One summer, and the winter before it."""

    summer_mm: float
    winter_mm: float
    germinating_mm: float = math.nan
    growing_mm: float = math.nan
    record_year: int | None = None

    @property
    def growing_season_mm(self) -> float:
        """What annuals grow on."""
        return self.winter_mm if math.isnan(self.growing_mm) else self.growing_mm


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

    germinating_share: float = parameter(
        0.4,
        "Share of winter rain in the storm that wakes seeds",
        origin="assumed",
        usual=(0.1, 0.8),
        ge=0,
        le=1,
    )

    @property
    def mean(self) -> Rain:
        return Rain(self.summer_mm, self.winter_mm)

    def of_year(self, seed: int, year: int) -> Rain:
        cycle = self.cycle_mm * math.sin(2 * math.pi * year / self.cycle_years)
        summer = self.summer_sd_mm * Stream.at(seed, year, "summer rain").one_normal()
        winter = self.winter_sd_mm * Stream.at(seed, year, "winter rain").one_normal()
        summer, winter = (
            max(self.summer_mm + summer + cycle, 0.0),
            max(self.winter_mm + winter + cycle, 0.0),
        )
        return Rain(summer, winter, self.germinating_share * winter)


@dataclass(frozen=True)
class RecordedRain:
    """A record's years in order, then at random; or all at random. Seasons stay in their pairs."""

    seasons: Seasons
    replay: bool

    @property
    def mean(self) -> Rain:
        return Rain(float(self.seasons.summer_mm.mean()), float(self.seasons.winter_mm.mean()))

    def of_year(self, seed: int, year: int) -> Rain:
        recorded = len(self.seasons.year)
        if self.replay and year <= recorded:
            return self.of_row(year - 1)
        return self.of_row(int(Stream.at(seed, year, "record year").one_uniform() * recorded))

    def of_row(self, row: int) -> Rain:
        record = self.seasons
        depths = record.summer_mm, record.winter_mm, record.germinating_mm, record.growing_mm
        summer, winter, germinating, growing = (float(depth[row]) for depth in depths)
        return Rain(summer, winter, germinating, growing, int(record.year[row]))
