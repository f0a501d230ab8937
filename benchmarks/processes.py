"""a user's own process, on about 100,000 shrubs"""

from collections.abc import Iterator
from typing import Any

import abm
from benchmarks.measure import Result, in_turns
from benchmarks.stand import LARGE, years


class Grazing(abm.Process):
    """Goats bite juveniles, and the third bite kills."""

    rate: float = abm.parameter(0.2, "Chance of a bite", origin="assumed", usual=(0, 0.6))
    after = "growth"
    columns = {"bites": abm.Column(int, default=0)}

    def step(self, shrubs: Any, year: Any) -> None:
        shrubs.bites += (year.draws("bites").uniform(shrubs.id) < self.rate) & ~shrubs.adult
        shrubs.remove(shrubs.bites >= 3)


def results() -> Iterator[Result]:
    plot = {"plot.width": LARGE, "plot.height": LARGE}
    plain, grazed = (
        abm.Model(abm.load_scenario("rabbitbrush", plot, processes=mine))
        for mine in ([], [Grazing])
    )
    for model in plain, grazed:
        years(model, 50)()
    without, with_goats = in_turns(years(plain, 20), years(grazed, 20), rounds=9)
    # Grazing changes the number of shrubs, so the years are compared shrub for shrub.
    few, many = (model.years["plants"][50:].mean() for model in (grazed, plain))
    yield Result(
        "A shrub-year with the grazing example ÷ without",
        (with_goats / few) / (without / many),
        at_most=1.1,
        detail=f"{with_goats * 50:.1f} ms for {few:,.0f}, {without * 50:.1f} ms for {many:,.0f}",
    )
