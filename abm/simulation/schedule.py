"""The order of a year: which process acts on which species, phase by phase."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

from abm.core.errors import ShrublandError
from abm.populations.declared import Column
from abm.populations.stand import Stand
from abm.processes.base import Measures, Process, Year
from abm.processes.growth import Ageing
from abm.processes.interactions import WaterSharing
from abm.scenario.schema import Scenario
from abm.scenario.writing import dotted
from abm.simulation.events import ScheduledEvent
from abm.simulation.user_steps import (
    AddedFunction,
    blamed_on,
    checking_afterwards,
    keeping_parameters,
    warn_of_shared_draws,
)
from abm.simulation.yearly_record import BUILT_IN_MEASURES, Row


@dataclass(frozen=True, eq=False)
class Step:
    """One process's turn in the year, for one species or, if that is None, for the whole plot."""

    phase: str
    name: str
    species: str | None
    process: Process
    built_in: bool = True
    recruiting: bool = False  # whether nurses and grass decide which of its seedlings establish


class Schedule(Sequence[Step]):
    """The steps of a year, in order. Printing it gives a table of them.

    Within a phase, the built-in processes come first, then the scenario's own, and then any added
    `functions`. `measures` holds the columns that all these add to years.csv.
    """

    def __init__(self, scenario: Scenario, stand: Stand, events: Sequence[ScheduledEvent]) -> None:
        self._stand, self._events = stand, events
        # What a step acts on: a species' shrubs, an annual's seeds, or for None the whole stand.
        self._subjects: dict[Any, Any] = {**stand.seeds, **stand.species, None: stand}
        self._steps: list[Step] = []
        self.functions: list[AddedFunction] = []
        self._returned: dict[Step, Measures | None] = {}  # by this year's steps
        self._shared_purposes: set[tuple[str, ...]] = set()  # of which a user has been warned
        self.arrange(scenario)

    def __len__(self) -> int:
        return len(self._steps)

    def __getitem__(self, index: Any) -> Any:
        return self._steps[index]

    def __repr__(self) -> str:
        rows = [("Phase", "Process", "Acts on", "What happens")]
        rows += [
            (step.phase, step.name, step.species or "whole plot", step.process.description())
            for step in self
        ]
        widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
        return "\n".join("  ".join(map(str.ljust, row, widths)).rstrip() for row in rows)

    def add_function(
        self, function: Callable[..., Any], after: str | None, species: str | None
    ) -> None:
        """Add a user's plain function at the end of a phase."""
        if not callable(function):
            raise ShrublandError("A process is a function of (shrubs, year).")
        added = AddedFunction(function=function, phase=after, only=species)
        self._steps = self._in_order([*self._steps, *self._steps_of_function(added)])
        self.functions.append(added)

    def arrange(self, scenario: Scenario) -> None:
        """Lay out the year of a scenario, and give the shrubs their processes' columns."""
        self._scenario = scenario
        steps = list(self._built_in_steps(scenario))
        for name, process in scenario.processes.items():
            with blamed_on(name):
                steps = self._with_process(steps, process)
        for function in self.functions:
            steps += self._steps_of_function(function)
        if any(life.interactions.competition for life in scenario.shrubs.values()):
            steps.append(Step("weather", WaterSharing.name, None, WaterSharing()))
        # Columns come in the scenario's order, whenever a process was added.
        turn = {name: number for number, name in enumerate(scenario.processes, 1)}
        measures: dict[str, Column] = {}
        for step in sorted(steps, key=lambda step: turn.get(step.name, 0)):
            with blamed_on(step.name):
                self._declare(step, steps, measures)
        self._steps, self.measures = self._in_order(steps), measures

    def _built_in_steps(self, scenario: Scenario) -> Iterator[Step]:
        for event in self._events:
            yield Step("events", dotted("events", event.key), None, event)
        for name in scenario.shrubs:
            yield Step("growth", Ageing.name, name, Ageing())
        for name, life in scenario.species.items():
            shrub = scenario.shrubs.get(name)
            sheltered = bool(shrub and (life.interactions.nurses or life.interactions.grass))
            for process in life.processes():
                yield Step(str(process.after), process.name, name, process, recruiting=sheltered)
            for process in shrub.competition() if shrub else ():
                yield Step(str(process.after), process.name, name, process)
        for process in scenario.ground_processes:
            yield Step(self._phase(process.after), process.name, None, process)

    def _with_process(self, steps: list[Step], process: Process) -> list[Step]:
        """Return the steps with a user's process added, or put in the place of ours."""
        species = self._species_of(process)
        if process.replaces is None:
            phase, turns = self._phase(process.after), [None] if process.whole_plot else species
            return steps + [
                Step(phase, process.name, one, process, built_in=False) for one in turns
            ]
        if process.after or process.whole_plot:
            raise ShrublandError("it `replaces` a process, so leave out `after` and `whole_plot`.")
        ours = [step for step in steps if step.built_in and step.species in species]
        if not (replaced := [step for step in ours if step.name == process.replaces]):
            choices = ", ".join(dict.fromkeys(step.name for step in ours))
            raise ShrublandError(
                f"it cannot replace {process.replaces!r} for {', '.join(species)}. Choose from "
                f"{choices}, or set its `species`. A rule can be replaced only once."
            )
        return [
            replace(step, name=process.name, process=process, built_in=False)
            if step in replaced
            else step
            for step in steps
        ]

    def _steps_of_function(self, added: AddedFunction) -> list[Step]:
        phase = self._phase(added.phase)
        return [
            Step(phase, added.label, one, added, built_in=False)
            for one in self._species(added.only)
        ]

    def _phase(self, after: str | None) -> str:
        phases = "weather", *self._scenario.order
        if after is not None and after not in phases:
            raise ShrublandError(f"after={after!r} is no phase. Choose from {', '.join(phases)}.")
        return after or phases[-1]

    def _species_of(self, process: Process) -> list[str]:
        return self._species(getattr(process, "species", None))

    def _species(self, named: str | Sequence[str] | None) -> list[str]:
        """Return the species that are named; by default the shrubs, or else the annuals."""
        known = self._scenario.species
        names = [named] if isinstance(named, str) else named or self._scenario.shrubs or known
        for name in names:
            if name not in known:
                raise ShrublandError(f"There is no species {name}. Choose from {', '.join(known)}.")
        return list(dict.fromkeys(names))

    def _in_order(self, steps: list[Step]) -> list[Step]:
        """Sort steps by phase. Water is shared out last in its phase, so after a user's edits."""
        phases = "events", "weather", *self._scenario.order
        return sorted(
            steps,
            key=lambda step: (phases.index(step.phase), isinstance(step.process, WaterSharing)),
        )

    def _declare(self, step: Step, steps: list[Step], measures: dict[str, Column]) -> None:
        """Give the stand a step's columns and fields, and enter its measures in `measures`."""
        for name, column in step.process.columns.items():
            species = [step.species] if step.species else self._species_of(step.process)
            if annuals := [one for one in species if one not in self._stand.species]:
                raise ShrublandError(
                    f"{annuals[0]} is an annual, with no single plants to keep the column {name}. "
                    "Give the process a `species` of shrub."
                )
            self._stand.declare(name, column, species)
        for name, field in step.process.declared_fields(self._stand.plot).items():
            self._stand.fields.declare(name, field)
        for name, column in step.process.measures.items():
            others = (other for other in steps if other.process is not step.process)
            if name in BUILT_IN_MEASURES or any(name in other.process.measures for other in others):
                raise ShrublandError(
                    f"years.csv already has {name}. Give the measure another name."
                )
            measures[name] = column

    def start(self, only: str | None = None) -> None:
        """Let each process, or the one called `only`, set its columns and fields for the start."""
        for step in self._steps:
            if type(step.process).start is not Process.start and only in (None, step.name):
                with blamed_on(step.name, self._stand.year), checking_afterwards(self._stand):
                    step.process.start(self._subjects[step.species])

    def run(self, year: Year) -> None:
        """Apply every step once."""
        stand, drawn_by = self._stand, dict[tuple[str, ...], Step]()
        has_users_steps = self.functions or self._scenario.processes
        for step in self._steps:
            if step.built_in:
                self._take(step, year)
            else:
                with (
                    blamed_on(step.name, year.number, step.species),
                    checking_afterwards(stand),
                    keeping_parameters(step.process),
                ):
                    self._take(step, year)
            while has_users_steps and year.purposes:
                purpose = year.purposes.pop()
                self._check_draws(purpose, drawn_by.setdefault(purpose, step), step)
        stand.forget_years_snapshots()

    def _check_draws(self, purpose: tuple[str, ...], first: Step, later: Step) -> None:
        """Warn, once, if a user's process has the same random numbers as another process."""
        is_shared = first.process is not later.process and not (first.built_in and later.built_in)
        if is_shared and purpose not in self._shared_purposes:
            self._shared_purposes.add(purpose)
            warn_of_shared_draws(purpose, first.name, later.name)

    def _take(self, step: Step, year: Year) -> None:
        subject = self._subjects[step.species]
        if step.recruiting:
            with subject.recruiting(year):
                returned = step.process.step(subject, year)
        else:
            returned = step.process.step(subject, year)
        if returned is not None:
            self._returned[step] = _checked_measures(step.process, returned)

    def with_measures(self, rows: list[Row]) -> list[Row]:
        """Return the year's rows with each process's measures, blank where it does not act."""
        if not self.measures:
            return rows
        stand, rows = self._stand, [row | dict.fromkeys(self.measures, math.nan) for row in rows]
        for step in self._steps:
            if declared := step.process.measures:
                values = {name: column.default for name, column in declared.items()}
                values |= self._returned.pop(step, None) or {}
                with blamed_on(step.name, stand.year, step.species):
                    values |= _checked_measures(
                        step.process, step.process.measure(self._subjects[step.species])
                    )
                for row in rows:
                    if step.species in (None, row["species"]):
                        row.update({name: value + 0 for name, value in values.items()})  # true is 1
        return rows


def _checked_measures(process: Process, returned: Any) -> dict[str, Any]:
    """Return what a process's `step` or `measure` returned, as plain numbers by name."""
    if returned is None:
        return {}
    if not isinstance(returned, dict):
        raise ShrublandError(
            "it must change the shrubs in place, and return only a dict of measures."
        )
    for name in returned.keys() - process.measures.keys():
        raise ShrublandError(
            f"{name} is not among its measures. Declare it: "
            f'measures = {{"{name}": abm.Column(float)}}.'
        )
    return {
        name: process.measures[name].one(value, f"The measure {name}")
        for name, value in returned.items()
    }
