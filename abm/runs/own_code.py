"""Runs that use a user's own code: recording its names, and going on when it is given again.

A `Process` keeps all its state in columns, so its run goes on from the checkpoint. Any other code
may hold state that no checkpoint has, such as an agent's attributes. Such a run is repeated from
year 0, and goes on only if that arrives at the very state that was saved.
"""

import inspect
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any, cast

from abm.agents.model import Model
from abm.core import notices
from abm.core.class_digest import class_digest
from abm.core.errors import ShrublandError, option
from abm.processes.base import Process
from abm.scenario.loading import load_scenario, with_files
from abm.scenario.processes import by_name, classes_in, is_process, require_code
from abm.scenario.schema import Scenario
from abm.scenario.sources import bundled
from abm.simulation.inputs import Checkpoint, same_rows
from abm.simulation.user_steps import label_of
from abm.storage import run_folder as files
from abm.storage.run_folder import Manifest, UserCode

EDITS = UserCode("edit", "edits")


@dataclass(frozen=True)
class GivenCode:
    """The code that a caller gives to `resume`."""

    processes: Sequence[Any] = ()  # classes, instances or plain functions
    plugin: Sequence[type[Process]] = ()  # these need not all have taken part
    model: Model | type[Model] | None = None
    shrub_class: type | None = None
    cohort_class: type | None = None


def code_in(model: Model) -> list[UserCode]:
    """Return the names of the user's processes, functions and classes that a model has."""
    processes = classes_in(model.scenario)
    code = [UserCode("process", name, class_digest(kind)) for name, kind in processes.items()]
    for added in model.engine.schedule.functions:
        code.append(UserCode("function", added.label, after=added.phase, species=added.only))
    return code + [UserCode("class", kind.__name__) for kind in model.user_classes]


def require_plain_rerun(source: str | Path | Scenario) -> None:
    """Refuse to repeat a run folder's scenario without the classes and functions that it used.

    A missing `Process` is refused later, since the scenario itself names it.
    """
    if isinstance(source, Scenario) or source in bundled():
        return
    folder = Path(source).parent if Path(source).name == files.SCENARIO else Path(source)
    try:
        manifest = Manifest.read(folder)
    except (ShrublandError, OSError):
        return
    if names := [code.name for code in manifest.user_code if code.role != "process"]:
        raise ShrublandError(
            f"The run in {folder} also used {', '.join(names)}, written in Python, so its scenario "
            "alone would give other results. Give `abm.run` a Model with the same code, or run a "
            f"copy of {files.SCENARIO} under another name to go without."
        )


def continued_model(
    folder: Path, manifest: Manifest, scenario: Scenario, saved: Checkpoint, given: GivenCode
) -> Model:
    """Return the model in its saved year, with the user's code. Refuse code that differs."""
    scenario = _with_processes(folder, scenario, given)
    others = [code for code in manifest.user_code if code.role != "process"]
    functions = [process for process in given.processes if _is_function(process)]
    if not (functions or given.model or given.shrub_class or given.cohort_class):
        if others or (manifest.own_code and not manifest.user_code):  # 0.1.0 recorded no names
            raise _lacking(folder, others)
        digests = [class_digest(kind) for kind in classes_in(scenario).values()]
        if digests == [code.digest for code in manifest.user_code]:
            return Model(scenario, _checkpoint=saved)
        notices.note("The code of a process has changed, so the saved years are checked with it.")
    with notices.silenced():  # the folder has those of these years
        model = _new_model(folder, scenario, given)
        _add_functions(model, manifest.user_code, functions)
        _require_same_code(folder, manifest, model)
        _repeat_saved_years(folder, manifest, model, saved)
    manifest.user_code = code_in(model) + [EDITS] * (EDITS in manifest.user_code)
    return model


def _is_function(process: Any) -> bool:
    return callable(process) and not is_process(process)


def _with_processes(folder: Path, scenario: Scenario, given: GivenCode) -> Scenario:
    """Return the stored scenario with the classes of its processes, and the values that it had."""
    named = by_name([process for process in given.processes if not _is_function(process)])
    for name in named.keys() - scenario.processes.keys():
        raise ShrublandError(
            f"The run in {folder} did not use the process {name}, and cannot change its rules "
            f"part-way. Leave that out of {option('processes')}, or start a new run."
        )
    if not scenario.processes:
        return scenario
    is_built = given.model is not None and not isinstance(given.model, type)
    of_model = classes_in(cast(Model, given.model).scenario) if is_built else {}
    offered = of_model | by_name(given.plugin) | named
    with notices.silenced():
        used = [offered[name] for name in scenario.processes if name in offered]
        processes = load_scenario(_with_inputs(folder, scenario), processes=used).processes
    with_code = scenario.model_copy(update={"processes": processes})
    require_code(with_code)
    now = _rules_of(with_code)["processes"]
    for name, stored in _rules_of(scenario)["processes"].items():
        for key in (key for key in stored if now[name].get(key) != stored[key]):
            raise ShrublandError(
                f"The run in {folder} has processes.{name}.{key} = {stored[key]}, which cannot "
                "change part-way. Give the process's class, and not an instance."
            )
    return with_code


def _new_model(folder: Path, scenario: Scenario, given: GivenCode) -> Model:
    """Return the caller's model in year 0, set to run as long as the stored scenario."""
    model: Any = given.model or Model
    if isinstance(model, type):
        with_inputs = _with_inputs(folder, scenario).model_copy(
            update={"processes": scenario.processes}
        )
        classes = {"shrub_class": given.shrub_class, "cohort_class": given.cohort_class}
        model = _built(model, with_inputs, {key: kind for key, kind in classes.items() if kind})
    if model.year or _rules_of(model.scenario) != _rules_of(scenario):
        raise ShrublandError(
            f"{option('model')} must be in year 0, with the scenario and seed of "
            f"{folder / files.SCENARIO}. Make it as the run's own was made."
        )
    engine = model.engine
    engine.last_year = scenario.years or 0
    engine.scenario = engine.scenario.model_copy(update={"years": engine.last_year})
    model.running, model.warns_of_unplaced = engine.last_year > 0, False
    return model


def _with_inputs(folder: Path, scenario: Scenario) -> Scenario:
    """Return a folder's scenario, with paths that lead to its copies of the input files."""
    return Scenario.model_validate(with_files(scenario.to_dict(), folder.absolute().joinpath))


def _built(kind: Any, scenario: Scenario, classes: dict[str, Any]) -> Model:
    """Call a subclass of `Model` with the scenario, unless it chooses its own."""
    signature = inspect.signature(kind.__init__)
    attempts: list[tuple[tuple[Any, ...], dict[str, Any]]] = [((), {"scenario": scenario})]
    if any(one.kind is one.VAR_POSITIONAL for one in signature.parameters.values()):
        attempts.append(((scenario,), {}))
    for arguments, keywords in [*attempts, ((), {})]:
        with suppress(TypeError):
            signature.bind(None, *arguments, **keywords, **classes)
            break
    else:
        raise ShrublandError(
            f"{kind.__name__} takes arguments of its own. Give {option('model')} one in year 0, "
            "made as the run's own was."
        )
    return kind(*arguments, **keywords, **classes)


def _rules_of(scenario: Scenario) -> dict[str, Any]:
    """Return a scenario's keys, but for its length, its description and where its files are."""
    table = with_files(scenario.to_dict(), lambda file: Path(file.name))
    return table | {"years": None, "description": None}


def _add_functions(model: Model, used: list[UserCode], given: list[Callable[..., Any]]) -> None:
    """Add plain functions where the run had them. The model may have added the first itself."""
    waiting, places = list(given), [code for code in used if code.role == "function"]
    for place in places[len(model.engine.schedule.functions) :]:
        # Several may share a name, as lambdas do, and one may have been added twice.
        alike = [function for function in [*waiting, *given] if label_of(function) == place.name]
        if alike:
            model.add_process(alike[0], after=place.after, species=place.species)
            waiting = [function for function in waiting if function is not alike[0]]
    present = [added.function for added in model.engine.schedule.functions]
    for function in waiting:  # a released folder does not say where, so they go last
        if function not in present:
            model.add_process(function)


def _require_same_code(folder: Path, manifest: Manifest, model: Model) -> None:
    now, then = ([code.name for code in side] for side in (code_in(model), manifest.user_code))
    if lacking := [code for code in manifest.user_code if code != EDITS and code.name not in now]:
        raise _lacking(folder, lacking)
    # Shrubland 0.1.0 recorded no names, and missed some subclasses altogether.
    is_unnamed = not manifest.user_code and (manifest.own_code or manifest.code_digest is None)
    if (extra := [name for name in now if name not in then]) and not is_unnamed:
        raise ShrublandError(
            f"The run in {folder} did not use {extra[0]}, and cannot change its rules part-way. "
            "Leave that out, or start a new run."
        )


def _lacking(folder: Path, missing: list[UserCode]) -> ShrublandError:
    names = ", ".join(code.name for code in missing) or "edits, processes or agents"
    return ShrublandError(
        f"The run in {folder} used {names}, written in Python, which a folder does not store. "
        "Give `abm.resume` the same: a new Model in year 0 as `model`, or just the `processes`, "
        "`shrub_class` or `cohort_class`."
    )


def _repeat_saved_years(folder: Path, manifest: Manifest, model: Model, saved: Checkpoint) -> None:
    """Step a new model to the saved year, and refuse it as soon as it departs from the record."""
    engine, species = model.engine, len(model.scenario.species)
    if engine.stand.edited:
        engine.record_start_again()
    for year in range(saved.year + 1):
        if year:
            model.step()
        rows = slice(year * species, (year + 1) * species)
        if not same_rows(saved.history[rows], engine.history[rows]):
            break
    else:
        fresh = Manifest.new(engine)
        declared_alike = all(
            _kinds(getattr(fresh, key)) == _kinds(getattr(manifest, key))
            for key in ("columns", "measures")
        )
        if (
            declared_alike
            and [*fresh.fields.items()] == [*manifest.fields.items()]
            and engine.checkpoint().has_state_of(saved)
        ):
            return
    names = ", ".join(code.name for code in manifest.user_code) or "your own code"
    raise ShrublandError(
        f"The run in {folder} used {names}, but the code given now makes another year {year}, so "
        "the run cannot go on. Give the same code, with the same edits in a new Model as `model`. "
        "Its random numbers must come from `year.draws`, `model.random` or `model.rng`."
    )


def _kinds(declared: dict[str, dict[str, Any]]) -> list[tuple[str, str]]:
    return [(name, column["kind"]) for name, column in declared.items()]
