"""When and where a scenario's events happen, and the events that change the rain.

Events are our own addition to the published models. Those that kill or add plants are in
`abm.processes.disturbance`.
"""

from typing import Literal

from abm.core.limits import MAX_YEARS
from abm.core.parameters import check, parameter, setting
from abm.environment.zones import Area
from abm.numerics.randomness import Stream


class Event(Area):
    """Something that happens to an area, in one year or with a chance in each year."""

    kind: str
    year: int | None = setting(
        None, "The year in which it happens, or from which it may", ge=1, le=MAX_YEARS
    )
    probability: float | None = setting(
        None, "Its chance in each year; unset, it happens once", ge=0, le=1
    )

    @check
    def _has_a_time(self) -> None:
        if self.year is None and self.probability is None:
            raise ValueError("give the event a year, a probability, or both")

    def happens(self, name: str, seed: int, year: int) -> bool:
        """Return whether the event happens in `year`. Each `name` has its own random numbers."""
        if self.probability is None:
            return year == self.year
        return (
            year >= (self.year or 1)
            and Stream.at(seed, year, "event", name).one_uniform() < self.probability
        )


class RainEvent(Event):
    """An event that multiplies the rain of its area."""

    def factor(self, name: str, seed: int, year: int) -> float:
        """Return the number by which the rain of `year` is multiplied."""
        raise NotImplementedError


class Drought(RainEvent):
    """Less rain for a few years, or with `rain` above 1, watering.

    If a drought begins again before it has ended, it lasts longer but is no deeper.
    """

    kind: Literal["drought"] = "drought"
    rain: float = parameter(
        0.5, "Multiplies both seasons' rain", origin="assumed", usual=(0, 1), ge=0, le=100
    )
    duration: int = parameter(
        1, "How long it lasts", unit="years", origin="assumed", usual=(1, 10), ge=1, le=1000
    )

    def factor(self, name: str, seed: int, year: int) -> float:
        possible_starts = range(max(year - self.duration + 1, 1), year + 1)
        return (
            self.rain if any(self.happens(name, seed, start) for start in possible_starts) else 1.0
        )


class Trend(RainEvent):
    """A lasting change in rain, by the same share of the original each year.

    In the trend's nth year, rain is multiplied by max(1 + change·min(n, duration), 0).
    """

    kind: Literal["trend"] = "trend"
    change: float = parameter(
        -0.01,
        "Change in rain, as a share of the original",
        unit="per year",
        origin="assumed",
        usual=(-0.03, 0.03),
        ge=-1,
        le=1,
    )
    duration: int = parameter(
        50,
        "Years of change, after which the rain stays as it is",
        unit="years",
        origin="assumed",
        usual=(10, 100),
        ge=1,
        le=1000,
    )

    @check
    def _starts_once(self) -> None:
        if self.probability is not None:
            raise ValueError("a trend starts in a given year. Remove probability")

    def factor(self, name: str, seed: int, year: int) -> float:
        years_of_change = min(max(year - (self.year or 1) + 1, 0), self.duration)
        return max(1 + self.change * years_of_change, 0.0)
