"""Each year's rain. It depends on the seed and the year alone, never on the plants."""

import math
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any, Literal, Protocol

import numpy as np

from abm.core.limits import MAX_SEASON_RAIN
from abm.core.parameters import parameter, proportion
from abm.environment.rain.record import AlterableClimate, Seasons
from abm.numerics.randomness import Stream

# Declares a parameter that is a depth of rain in a season.
rain_depth = partial(parameter, unit="mm", ge=0, le=MAX_SEASON_RAIN)


@dataclass(frozen=True)
class Rain:
    """The rain of one year, in mm: a summer, and the winter before it.

    Attributes
    ----------
    summer_mm, winter_mm : float
        Each season's total.
    germinating_mm : float
        The storm of that winter which makes seeds germinate; NaN if it is not known.
    growing_mm : float
        All rain from that storm to the end of spring; NaN unless a record gives it.
    record_year : int or None
        The year of the weather record that this rain comes from.
    effective_summer_mm, effective_winter_mm : float or None
        With daily soil water, the rains that wet the shrubs' soil in place of the recorded ones.
    """

    summer_mm: float
    winter_mm: float
    germinating_mm: float = math.nan
    growing_mm: float = math.nan
    record_year: int | None = None
    # Left out of the `repr`, which is part of the keys of experiments' saved runs.
    effective_summer_mm: float | None = field(default=None, repr=False)
    effective_winter_mm: float | None = field(default=None, repr=False)

    @property
    def growing_season_mm(self) -> float:
        """The rain on which annuals grow: `growing_mm` if it is known, or else `winter_mm`."""
        if isinstance(self.growing_mm, np.ndarray):
            return np.where(np.isnan(self.growing_mm), self.winter_mm, self.growing_mm)
        return self.winter_mm if math.isnan(self.growing_mm) else self.growing_mm

    def scaled(self, factor: Any) -> "Rain":
        """Return this rain with every depth multiplied. An array gives a depth for each point."""
        if not isinstance(factor, np.ndarray) and factor == 1:
            return self
        depths = {key: depth for key, depth in vars(self).items() if key.endswith("_mm")}
        return replace(self, **{key: factor * mm for key, mm in depths.items() if mm is not None})


class Rainfall(Protocol):
    """A source of yearly rain: its long-run mean, and the rain of any year, counted from 1."""

    @property
    def mean(self) -> Rain: ...

    def of_year(self, seed: int, year: int) -> Rain: ...


class NormalClimate(AlterableClimate):
    """Summer and winter rain drawn independently from normal distributions (Worman 2010).

    In year t a season gets max(mean + sd·z + cycle_mm·sin(2π·t/cycle_years), 0) mm, where z is a
    standard normal number. The germinating share is our addition, for seed banks.
    """

    kind: Literal["normal"] = "normal"
    summer_mm: float = rain_depth(125.0, "Mean summer rain", origin="published", usual=(0, 300))
    winter_mm: float = rain_depth(125.0, "Mean winter rain", origin="published", usual=(0, 300))
    summer_sd_mm: float = rain_depth(
        25.0, "Standard deviation of summer rain", origin="published", usual=(0, 100)
    )
    winter_sd_mm: float = rain_depth(
        25.0, "Standard deviation of winter rain", origin="published", usual=(0, 100)
    )
    cycle_mm: float = rain_depth(
        0.0, "Amplitude of a sine wave added to both seasons", origin="published", usual=(0, 100)
    )
    cycle_years: float = parameter(
        200.0, "Period of that wave", unit="years", origin="published", usual=(4, 400), ge=1
    )
    germinating_share: float = proportion(
        0.4,
        "Share of winter rain in the storm that wakes seeds",
        origin="assumed",
        usual=(0.1, 0.8),
    )

    @property
    def mean(self) -> Rain:
        return Rain(self.summer_mm, self.winter_mm)

    def of_year(self, seed: int, year: int) -> Rain:
        cycle = self.cycle_mm * math.sin(2 * math.pi * year / self.cycle_years)
        summer_noise = self.summer_sd_mm * Stream.at(seed, year, "summer rain").one_normal()
        winter_noise = self.winter_sd_mm * Stream.at(seed, year, "winter rain").one_normal()
        summer = max(self.summer_mm + summer_noise + cycle, 0.0)
        winter = max(self.winter_mm + winter_noise + cycle, 0.0)
        return Rain(summer, winter, self.germinating_share * winter)


@dataclass(frozen=True)
class AlteredRain:
    """Generated rain times a `factor`, with the mean of the climate before it was altered."""

    source: Rainfall
    factor: float
    reference: Rain

    @property
    def mean(self) -> Rain:
        return self.source.mean.scaled(self.factor)

    def of_year(self, seed: int, year: int) -> Rain:
        return self.source.of_year(seed, year).scaled(self.factor)


def reference_rain(rainfall: Rainfall) -> Rain:
    """Return the mean rain of the unaltered climate, which sets root depth and the usual growth."""
    return getattr(rainfall, "reference", None) or rainfall.mean


@dataclass(frozen=True)
class RecordedRain:
    """Rain taken from a weather record, with each summer and its winter kept together.

    With `replay` the years come in order, and at random once the record ends. Without it, every
    year is drawn at random, with replacement.
    """

    seasons: Seasons
    replay: bool

    @property
    def mean(self) -> Rain:
        mean = Rain(float(self.seasons.summer_mm.mean()), float(self.seasons.winter_mm.mean()))
        if self.seasons.effective_mm is None:
            return mean
        summer, winter = self.seasons.effective_mm[0].mean(axis=0).tolist()
        return replace(mean, effective_summer_mm=summer, effective_winter_mm=winter)

    @property
    def reference(self) -> Rain | None:
        """The mean rain of the whole record as it was, if it has been altered or cut."""
        means = self.seasons.reference_mm
        return None if means is None else Rain(*means.tolist())

    def of_year(self, seed: int, year: int) -> Rain:
        recorded = len(self.seasons.year)
        if self.replay and year <= recorded:
            return self.of_row(year - 1)
        return self.of_row(int(Stream.at(seed, year, "record year").one_uniform() * recorded))

    def of_row(self, row: int) -> Rain:
        """Return the rain of one of the record's usable years, counted from 0."""
        record = self.seasons
        depths = record.summer_mm, record.winter_mm, record.germinating_mm, record.growing_mm
        summer, winter, germinating, growing = (float(depth[row]) for depth in depths)
        effective = () if record.effective_mm is None else record.effective_mm[0, row].tolist()
        return Rain(summer, winter, germinating, growing, int(record.year[row]), *effective)
