"""The climate and soil of one run, year by year."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field

from abm.environment.events import RainEvent
from abm.environment.rain.yearly import Rain, Rainfall
from abm.environment.soil import Moisture, Soil
from abm.environment.zones import wetter


@dataclass(frozen=True)
class Weather:
    rainfall: Rainfall
    soil: Soil
    seed: int
    events: Mapping[str, RainEvent] = field(default_factory=dict)  # those over the whole plot

    def of_year(self, year: int) -> tuple[Rain, Moisture]:
        rain = self.rain_in(year)
        return rain, self.soil.wetted_by(rain, self.winter_before(year))

    def rain_in(self, year: int) -> Rain:
        rain = self.rainfall.of_year(self.seed, year)
        if not self.events:
            return rain
        return wetter(
            rain, math.prod(own.factor(name, self.seed, year) for name, own in self.events.items())
        )

    def winter_before(self, year: int) -> float:
        """Its rain, where some of that is carried over."""
        if not self.soil.winter_carry_over:
            return 0.0
        return (self.rainfall.mean if year == 1 else self.rain_in(year - 1)).winter_mm
