"""Taking a year's steps, and gathering what they measure."""

import math
from collections.abc import Callable, Sequence
from typing import Any

from abm.core.errors import ShrublandError
from abm.populations.declared import Column
from abm.populations.stand import Stand
from abm.processes.base import Measures, Process, Year
from abm.scenario.schema import Scenario
from abm.simulation.events import ScheduledEvent
from abm.simulation.steps import Step, species_of, steps_of
from abm.simulation.user_steps import (
    AddedFunction,
    blamed_on,
    checking_afterwards,
    keeping_parameters,
    warn_of_shared_draws,
)
from abm.simulation.yearly_record import BUILT_IN_MEASURES, Row


class Schedule(Sequence[Step]):
    """The steps of a year, in order. Printing it gives a table of them.

    `functions` holds those that a user has added, and `measures` the columns that the processes add
    to years.csv.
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
        self._steps = steps_of(self._scenario, self._events, [*self.functions, added])
        self.functions.append(added)

    def arrange(self, scenario: Scenario) -> None:
        """Lay out the year of a scenario, and give the shrubs their processes' columns."""
        self._scenario, steps = scenario, steps_of(scenario, self._events, self.functions)
        # Columns come in the scenario's order, whenever a process was added.
        turn = {name: number for number, name in enumerate(scenario.processes, 1)}
        measures: dict[str, Column] = {}
        for step in sorted(steps, key=lambda step: turn.get(step.name, 0)):
            with blamed_on(step.name):
                self._declare(step, steps, measures)
        self._steps, self.measures = steps, measures

    def _declare(self, step: Step, steps: list[Step], measures: dict[str, Column]) -> None:
        """Give the stand a step's columns and fields, and enter its measures in `measures`."""
        for name, column in step.process.columns.items():
            species = [step.species] if step.species else species_of(step.process, self._scenario)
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
        """Let each process, or the user's one called `only`, set its columns and fields."""
        for step in self._steps:
            is_asked = only is None or (step.name == only and not step.built_in)
            if is_asked and type(step.process).start is not Process.start:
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
