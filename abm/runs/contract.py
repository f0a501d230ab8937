"""The test that every process must pass, built in or a user's own."""

import copy
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from abm.agents.model import Model
from abm.core import notices
from abm.core.errors import ShrublandError
from abm.core.parameters import declaration
from abm.scenario.loading import load_scenario
from abm.scenario.processes import GivenProcess, by_name
from abm.scenario.schema import Scenario
from abm.scenario.writing import dotted
from abm.simulation.inputs import Checkpoint, same_rows


def check_process(
    process: GivenProcess, scenario: str | Path | Scenario = "rabbitbrush", *, years: int = 10
) -> None:
    """Test that a process keeps its contract, and raise an error that says where it does not.

    It must have a docstring, and declare each number with `abm.parameter`. It must run on a bare
    plot, on a single plant, and at both ends of each usual range, and set no undeclared column. The
    same seed must give the same run, whether or not that is stopped and resumed half-way.

    Parameters
    ----------
    process : Process
        A class or an instance. It is added to the scenario, unless it is one of its built-in rules.
    scenario : str, path or Scenario
        Where to try it.
    years : int
        The length of each trial.

    Examples
    --------
    >>> import random
    >>> import abm
    >>> class Hail(abm.Process):
    ...     "Hail kills a tenth of the shrubs."
    ...     def step(self, shrubs, year):
    ...         shrubs.remove([random.random() < 0.1 for _ in shrubs.id])
    >>> try:
    ...     abm.check_process(Hail)
    ... except abm.ShrublandError as error:
    ...     print(str(error).partition(".")[0])
    The process hail gives two different runs for one seed
    """
    ((name, given),) = by_name([process]).items()
    kind = given if isinstance(given, type) else type(given)
    heard: list[notices.Notice] = []
    with notices.listening(heard.append):
        trial = load_scenario(scenario, {"years": years})
        if kind not in _built_in_processes(trial):
            trial = load_scenario(trial, processes=[given])
        faults = [*_declaration_faults(kind), *_faults_in_runs(trial)]
        for situation, changes in _hard_cases(trial, name):
            try:
                _finished(Model(load_scenario(trial, changes)))
            except Exception as error:
                error.add_note(f"check_process was trying {name} {situation}.")
                raise
    undeclared = {notice.text for notice in heard if " is not a column" in notice.text}
    faults += (f"sets an undeclared column: {text}" for text in undeclared)
    if faults:
        raise ShrublandError("\n".join(f"The process {name} {fault}" for fault in faults))


def _built_in_processes(scenario: Scenario) -> set[type]:
    steps = Model(scenario.model_copy(update={"processes": {}})).engine.schedule
    return {type(step.process) for step in steps}


def _declaration_faults(kind: Any) -> Iterator[str]:
    if not kind.description():
        yield "has no docstring. Say in a sentence what it does."
    for key, field in kind.model_fields.items():
        declared = declaration(field)
        if field.annotation is not float or field.is_required():
            continue
        if declared is None:
            yield f"does not declare {key} with abm.parameter, so it has no unit, origin or slider."
        elif not declared.usual[0] <= field.default <= declared.usual[1]:
            yield f"has a default for {key} outside its usual range."


def _faults_in_runs(scenario: Scenario) -> Iterator[str]:
    """Yield the ways in which a seed fails to decide the run."""
    first = _finished(Model(scenario))
    if not _agree(first, _finished(Model(scenario))):
        yield (
            "gives two different runs for one seed. Take random numbers from year.draws, and keep "
            "state in columns."
        )
        return
    model = Model(scenario)
    for _ in range(model.engine.last_year // 2):
        model.step()
    saved = copy.deepcopy(model.engine.checkpoint())
    model.engine.schedule.with_measures(model.engine.history[-1:])
    if not model.engine.checkpoint().has_state_of(saved):
        yield "changes the plants in `measure`. Do that in `step`."
    # Another run comes between, to disturb whatever the process keeps outside its columns.
    _finished(Model(scenario, seed=scenario.seed ^ 1))
    if not _agree(first, _finished(Model(scenario, _checkpoint=saved))):
        yield "gives another run when it is resumed. Keep all its state in columns and fields."


def _finished(model: Model) -> Checkpoint:
    while model.running:
        model.step()
    return model.engine.checkpoint()


def _agree(one: Checkpoint, other: Checkpoint) -> bool:
    return one.has_state_of(other) and same_rows(one.history, other.history)


def _hard_cases(scenario: Scenario, name: str) -> Iterator[tuple[str, dict[str, Any]]]:
    """Yield changes to the scenario that rules often forget, each with its description."""
    area = Model(scenario).engine.stand.plot.area
    for situation, plants in ("on a bare plot", 0), ("on a single plant", 1):
        shrubs = {"map": None, "depth": None, "density": plants / area}
        seeds = {"crop": plants / area}
        starts = {
            dotted("species", species, "start"): shrubs if species in scenario.shrubs else seeds
            for species in scenario.species
        }
        yield situation, starts
    if name in scenario.processes:
        for key, field in type(scenario.processes[name]).model_fields.items():
            for end in declared.usual if (declared := declaration(field)) else ():
                yield f"with {key} = {end:g}", {dotted("processes", name, key): end}
