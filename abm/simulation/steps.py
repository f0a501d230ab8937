"""Laying out a year: which process acts on which species, phase by phase."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

from abm.core.errors import ShrublandError
from abm.processes.base import Process
from abm.processes.growth import Ageing
from abm.processes.interactions import WaterSharing
from abm.scenario.schema import Scenario
from abm.scenario.writing import dotted
from abm.simulation.events import ScheduledEvent
from abm.simulation.user_steps import AddedFunction, blamed_on


@dataclass(frozen=True, eq=False)
class Step:
    """One process's turn in the year, for one species or, if that is None, for the whole plot."""

    phase: str
    name: str
    species: str | None
    process: Process
    built_in: bool = True
    recruiting: bool = False  # whether nurses and grass decide which of its seedlings establish


def steps_of(
    scenario: Scenario, events: Sequence[ScheduledEvent], functions: Sequence[AddedFunction]
) -> list[Step]:
    """Return the steps of a year, in order.

    Within a phase, the built-in processes come first, then the scenario's own, and then the added
    `functions`. Water is shared out last in its phase, so that it allows for a user's changes.
    """
    steps = [Step("events", dotted("events", event.key), None, event) for event in events]
    steps += _built_in_steps(scenario)
    for name, process in scenario.processes.items():
        with blamed_on(name):
            steps = _with_process(steps, process, scenario)
    for added in functions:
        phase, species = _phase(added.phase, scenario), _species(added.only, scenario)
        steps += (Step(phase, added.label, one, added, built_in=False) for one in species)
    if any(life.interactions.competition for life in scenario.shrubs.values()):
        steps.append(Step("weather", WaterSharing.name, None, WaterSharing()))
    phases = "events", "weather", *scenario.order
    return sorted(steps, key=lambda step: phases.index(step.phase))


def species_of(process: Process, scenario: Scenario) -> list[str]:
    """Return the species that a process acts on."""
    return _species(getattr(process, "species", None), scenario)


def _built_in_steps(scenario: Scenario) -> Iterator[Step]:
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
        for one in [None] if process.whole_plot else species_of(process, scenario):
            yield Step(_phase(process.after, scenario), process.name, one, process)


def _with_process(steps: list[Step], process: Process, scenario: Scenario) -> list[Step]:
    """Return the steps with a user's process added, or put in the place of ours."""
    species, name = species_of(process, scenario), process.name
    if process.replaces is None:
        phase, turns = _phase(process.after, scenario), [None] if process.whole_plot else species
        return steps + [Step(phase, name, one, process, built_in=False) for one in turns]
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
        replace(step, name=name, process=process, built_in=False) if step in replaced else step
        for step in steps
    ]


def _phase(after: str | None, scenario: Scenario) -> str:
    """Return the phase that is named; by default, the last."""
    phases = "weather", *scenario.order
    if after is not None and after not in phases:
        raise ShrublandError(f"after={after!r} is no phase. Choose from {', '.join(phases)}.")
    return after or phases[-1]


def _species(named: str | Sequence[str] | None, scenario: Scenario) -> list[str]:
    """Return the species that are named; by default the shrubs, or else the annuals."""
    known = scenario.species
    names = [named] if isinstance(named, str) else named or scenario.shrubs or known
    for name in names:
        if name not in known:
            raise ShrublandError(f"There is no species {name}. Choose from {', '.join(known)}.")
    return list(dict.fromkeys(names))
