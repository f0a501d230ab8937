"""The climate and soil of one run, year by year."""

from dataclasses import dataclass

from abm.environment.rain import Rain, Rainfall
from abm.environment.soil import Moisture, Soil


@dataclass(frozen=True)
class Weather:
    rainfall: Rainfall
    soil: Soil
    seed: int

    def of_year(self, year: int) -> tuple[Rain, Moisture]:
        rain, before = self.rainfall.of_year(self.seed, year), 0.0
        if self.soil.winter_carry_over:
            last = self.rainfall.mean if year == 1 else self.rainfall.of_year(self.seed, year - 1)
            before = last.winter_mm
        return rain, self.soil.wetted_by(rain, before)
