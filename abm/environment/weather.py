"""The rain and soil moisture of one run, year by year."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field

from abm.environment.events import RainEvent
from abm.environment.rain.yearly import Rain, Rainfall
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
        factors = (event.factor(name, self.seed, year) for name, event in self.events.items())
        return self.rainfall.of_year(self.seed, year).scaled(math.prod(factors))

    def winter_before(self, year: int) -> float:
        """Return the previous winter's rain in mm, or 0 if the soil carries none over.

        The first year takes the climate's mean.
        """
        if not self.soil.winter_carry_over:
            return 0.0
        return (self.rainfall.mean if year == 1 else self.rain_in(year - 1)).winter_mm
