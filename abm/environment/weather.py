"""The rain and soil moisture of one run, year by year."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property

from abm.core.arrays import Ints
from abm.environment.events import RainEvent
from abm.environment.rain.yearly import Rain, Rainfall, RecordedRain, reference_rain
from abm.environment.soil import Moisture, Soil


@dataclass(frozen=True)
class Weather:
    """The weather of any year of a run. Years count from 1, and may be asked for in any order."""

    rainfall: Rainfall
    soil: Soil
    seed: int
    events: Mapping[str, RainEvent] = field(default_factory=dict)  # those over the whole plot

    def of_year(self, year: int) -> tuple[Rain, Moisture]:
        """Return the year's rain and the soil's moisture, for ground outside any zone."""
        rain = self.rain_in(year)
        return rain, self.soil.wetted_by(rain, self.winter_before(year))

    def rain_in(self, year: int) -> Rain:
        """Return the year's rain, after any drought or trend over the whole plot."""
        return self.rainfall.of_year(self.seed, year).scaled(self._factor(year))

    def rain_on(self, soil_class: Ints, year: int) -> Rain:
        """Return the year's rain, with the effective rain of each point's class of soil."""
        assert isinstance(self.rainfall, RecordedRain)
        rain, record = self.rain_in(year), self.rainfall.seasons
        assert record.effective_mm is not None
        of_year = record.effective_mm[:, record.year.searchsorted(rain.record_year or 0)]
        summer, winter = (self._factor(year) * of_year)[soil_class].T
        return replace(rain, effective_summer_mm=summer, effective_winter_mm=winter)

    def _factor(self, year: int) -> float:
        return math.prod(event.factor(name, self.seed, year) for name, event in self.events.items())

    @cached_property
    def reference(self) -> Rain:
        """The mean rain of the climate before any factor, warming, projection or event."""
        return reference_rain(self.rainfall)

    def winter_before(self, year: int) -> float:
        """Return the previous winter's rain in mm, or 0 if the soil carries none over.

        The first year takes the climate's mean.
        """
        if not (self.soil.winter_carry_over or "winter_carry_over" in self.soil.rasters):
            return 0.0
        return (self.rainfall.mean if year == 1 else self.rain_in(year - 1)).winter_mm
