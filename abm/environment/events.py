"""When and where events happen, and those that change the rain. All ours."""

from typing import Literal, Self

from pydantic import model_validator

from abm.core.limits import MAX_YEARS
from abm.core.parameters import parameter, setting
from abm.environment.zones import Area
from abm.numerics.randomness import Stream


class Event(Area):
    kind: str
    year: int | None = setting(
        None, "The year in which it happens, or from which it may", ge=1, le=MAX_YEARS
    )
    probability: float | None = setting(
        None, "Its chance in each year; unset, it happens once", ge=0, le=1
    )

    @model_validator(mode="after")
    def _has_a_time(self) -> Self:
        if self.year is None and self.probability is None:
            raise ValueError("give the event a year, a probability, or both")
        return self

    def happens(self, name: str, seed: int, year: int) -> bool:
        if self.probability is None:
            return year == self.year
        return (
            year >= (self.year or 1)
            and Stream.at(seed, year, "event", name).one_uniform() < self.probability
        )


class RainEvent(Event):
    def factor(self, name: str, seed: int, year: int) -> float:
        """What it multiplies the rain of `year` by."""
        raise NotImplementedError


class Drought(RainEvent):
    """Less rain for a few years; or with a factor above 1, watering."""

    kind: Literal["drought"] = "drought"
    rain: float = parameter(
        0.5, "Multiplies both seasons' rain", origin="assumed", usual=(0, 1), ge=0, le=100
    )
    duration: int = parameter(
        1, "How long it lasts", unit="years", origin="assumed", usual=(1, 10), ge=1, le=1000
    )

    def factor(self, name: str, seed: int, year: int) -> float:
        began = range(max(year - self.duration + 1, 1), year + 1)
        return self.rain if any(self.happens(name, seed, start) for start in began) else 1.0


class Trend(RainEvent):
    """A lasting change in rain, by the same share of the original each year."""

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

    @model_validator(mode="after")
    def _starts_once(self) -> Self:
        if self.probability is not None:
            raise ValueError("a trend starts in a given year. Remove probability")
        return self

    def factor(self, name: str, seed: int, year: int) -> float:
        return max(1 + self.change * min(max(year - (self.year or 1) + 1, 0), self.duration), 0.0)
