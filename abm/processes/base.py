"""What a process is, and what it is told."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from abm.core.arrays import Floats, Mask
from abm.environment.rain.yearly import Rain
from abm.environment.soil import Moisture
from abm.environment.weather import Weather
from abm.environment.zones import Overlay, Place, places, wetter
from abm.numerics.randomness import Stream
from abm.populations.stand import Shrubs


@dataclass(frozen=True)
class Year:
    number: int
    seed: int
    rain: Rain
    moisture: Moisture
    weather: Weather  # of every year, for a process that looks ahead or back
    overlays: tuple[Overlay, ...] = ()

    def places(self, x: Floats, y: Floats) -> Iterator[tuple[Mask | slice, Place]]:
        """Each kind of ground among the points, and which of them stand on it."""
        if not self.overlays:
            return iter([(slice(None), Place(self.rain, self.moisture))])
        return places(
            self.overlays,
            self.rain,
            self.weather.winter_before(self.number),
            self.moisture.soil,
            x,
            y,
        )

    @property
    def wettest(self) -> Moisture:
        """At least as wet for seedlings as any ground of the plot."""
        if not self.overlays:
            return self.moisture
        watering = math.prod(max(own.water, 1) for own in self.overlays if own.soil is None)
        zones = [
            (self.moisture.soil, 1.0),
            *((own.soil, own.water) for own in self.overlays if own.soil),
        ]
        each = (soil.wetted_by(wetter(self.rain, run_on * watering), 0.0) for soil, run_on in zones)
        return max(each, key=lambda moisture: moisture.wetness)

    def by_place(self, x: Floats, y: Floats, measure: Callable[[Place], float]) -> Floats:
        values = np.empty(len(x))
        for rows, place in self.places(x, y):
            values[rows] = measure(place)
        return values

    def draws(self, *purpose: str) -> Stream:
        """Random numbers of their own for this year and purpose."""
        return Stream.at(self.seed, self.number, *purpose)


Process = Callable[[Shrubs, Year], None]
