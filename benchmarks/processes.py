"""what the contract of processes costs, and a user's own on about 100,000 shrubs"""

from collections.abc import Iterator
from contextlib import nullcontext
from typing import Any

import abm
from abm.scenario.sources import bundled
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


def without_the_schedule(model: "abm.Model") -> "abm.Model":
    """Make a model call its rules in a bare loop, which is the least that a year can cost."""
    schedule, stand = model.engine.schedule, model.engine.stand
    subjects = {**stand.seeds, **stand.species, None: stand}
    calls = [(step.process.step, subjects[step.species], step.recruiting) for step in schedule]

    def run(year: Any) -> None:
        for step, subject, recruiting in calls:
            with subject.recruiting(year) if recruiting else nullcontext():
                step(subject, year)
        stand.forget_years_snapshots()

    schedule.run = run
    return model


def results() -> Iterator[Result]:
    for name in bundled():
        ours, bare = abm.Model(name), without_the_schedule(abm.Model(name))
        scheduled, looped = in_turns(years(ours, 5), years(bare, 5), rounds=41)
        yield Result(f"A year of {name} ÷ a bare loop", scheduled / looped, at_most=1.05)

    plot = {"plot.width": LARGE, "plot.height": LARGE}
    plain, grazed = (
        abm.Model(abm.load_scenario("rabbitbrush", plot, processes=mine))
        for mine in ([], [Grazing])
    )
    for model in plain, grazed:
        years(model, 50)()
    without, with_goats = in_turns(years(plain, 1), years(grazed, 1), rounds=201)
    # Grazing changes the number of shrubs, so the years are compared shrub for shrub.
    few, many = (model.years["plants"][50:].mean() for model in (grazed, plain))
    yield Result(
        "A shrub-year with the grazing example ÷ without",
        (with_goats / few) / (without / many),
        at_most=1.1,
        detail=f"{with_goats * 1e3:.1f} ms for {few:,.0f}, {without * 1e3:.1f} ms for {many:,.0f}",
    )
