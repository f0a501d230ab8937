"""What a process is, and what it is told."""

from collections.abc import Callable
from dataclasses import dataclass

from abm.environment.rain import Rain
from abm.environment.soil import Moisture
from abm.environment.weather import Weather
from abm.populations.shrubs import Shrubs
from abm.randomness import Stream


@dataclass(frozen=True)
class Year:
    number: int
    seed: int
    rain: Rain
    moisture: Moisture
    weather: Weather  # of every year, for a process that looks ahead or back

    def draws(self, *purpose: str) -> Stream:
        """Random numbers of their own for this year and purpose."""
        return Stream.at(self.seed, self.number, *purpose)


Process = Callable[[Shrubs, Year], None]
