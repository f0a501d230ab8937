"""Livestock that browse small shrubs outside fences. The rule and its values are assumed."""

import numpy as np

from abm.core.limits import MAX_RADIUS, MAX_YEARS
from abm.core.parameters import check, parameter, proportion, setting
from abm.populations.declared import Column
from abm.populations.stand import Shrubs
from abm.processes.base import Measures, Process, Year


class Browsing(Process):
    """Livestock bite small shrubs outside fenced zones, which kills some and cuts back the rest.

    No canopy is cut below a seedling's. Where growth follows age, what was eaten never grows back.
    """

    after = "growth"
    measures = {"browsed": Column(int, 0, "Shrubs browsed")}

    species: tuple[str, ...] = setting((), "The shrubs that are eaten; unset, all")  # type: ignore[misc]
    rate: float = proportion(
        0.3, "Chance that a shrub within reach is browsed", unit="per year", origin="assumed"
    )
    kills: float = proportion(0.3, "Chance that a browsed shrub dies", origin="assumed")
    eats: float = proportion(
        0.3, "Share of a survivor's canopy area that it loses", origin="assumed"
    )
    max_radius: float = parameter(
        0.3,
        "Larger shrubs are spared",
        unit="m",
        origin="assumed",
        usual=(0.1, 1),
        gt=0,
        le=MAX_RADIUS,
    )
    first_year: int = setting(1, "The year in which livestock come", ge=1, le=MAX_YEARS)
    last_year: int | None = setting(None, "Their last year; unset, they stay", ge=1, le=MAX_YEARS)
    years_on: int = setting(1, "Years of browsing before each rest", ge=1, le=MAX_YEARS)
    years_off: int = setting(0, "Years of each rest", ge=0, le=MAX_YEARS)

    @check
    def _ends_after_it_begins(self) -> None:
        if self.last_year is not None and self.last_year < self.first_year:
            raise ValueError("last_year is before first_year. Give the earlier year first")

    def is_stocked(self, year: int) -> bool:
        """Return whether livestock are on the plot in this year."""
        turn = (year - self.first_year) % (self.years_on + self.years_off)
        return self.first_year <= year <= (self.last_year or year) and turn < self.years_on

    def step(self, shrubs: Shrubs, year: Year) -> Measures | None:
        if not self.is_stocked(year.number):
            return None
        radius = shrubs.read("radius")
        browsed = year.draws("browsing", "bite").uniform(shrubs.id) < self.rate
        browsed &= radius <= self.max_radius
        browsed[browsed] = ~year.fenced_at(shrubs.read("x")[browsed], shrubs.read("y")[browsed])
        least = np.minimum(radius, shrubs.traits.seedling_radius)
        shrubs.radius = np.where(
            browsed, np.maximum(radius * (1 - self.eats) ** 0.5, least), radius
        )
        shrubs.remove(browsed & (year.draws("browsing", "death").uniform(shrubs.id) < self.kills))
        return {"browsed": int(browsed.sum())}
