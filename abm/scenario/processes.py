"""Matching a scenario's `[processes.NAME]` tables with the classes that a caller gives.

A file holds only names and values. The code always comes from the caller.
"""

import difflib
import re
import tomllib
from collections.abc import Collection, Iterable, Mapping
from pathlib import Path
from typing import Any, get_args

from abm.core.errors import ShrublandError, option
from abm.environment.microsites import FELT_FIELDS
from abm.environment.soil import DailyKey
from abm.populations.declared import Column
from abm.populations.fields import Field
from abm.processes.base import Process
from abm.scenario.schema import Scenario, StoredProcess
from abm.scenario.sources import FILE_KEYS, Table, table_at
from abm.scenario.validation import validated
from abm.scenario.writing import dotted, to_toml

GivenProcess = type[Process] | Process

_NOT_PARAMETERS = "name", "columns", "fields", "measures", "start", "step", "measure", "description"
_DECLARATIONS = {
    "columns": (Column, '"bites": abm.Column(int)'),
    "measures": (Column, '"eaten": abm.Column(int)'),
    "fields": (Field, '"litter": abm.Field(unit="kg")'),
}
_OUR_FIELDS = {
    *FELT_FIELDS,
    *get_args(DailyKey),
    "soil_cover",
    "elevation",
    "mound",
    "x",
    "y",
    "crs",
}
HOW_TO_GIVE = (
    f"Give its file with {option('plugin', 'FILE')}, or in Python its class in `processes`."
)


def is_process(given: Any) -> bool:
    """Return whether something is a `Process`, as a class or an instance."""
    return issubclass(given if isinstance(given, type) else type(given), Process)


def by_name(processes: Iterable[GivenProcess]) -> dict[str, GivenProcess]:
    """Return a caller's processes by name, after checking that each is well declared."""
    named: dict[str, GivenProcess] = {}
    listed: Any = [processes] if is_process(processes) or isinstance(processes, str) else processes
    for process in listed:
        if not is_process(process) or process is Process:
            raise ShrublandError(
                f"`processes` takes subclasses of abm.Process, not {process!r}. Give a plain "
                f"function to Model.add_process, and a file as {option('plugin', 'FILE')}."
            )
        kind: Any = process if isinstance(process, type) else type(process)
        _require_usable_keys(kind)
        _require_well_declared(kind)
        if named.setdefault(kind.name, process) is not process:
            raise ShrublandError(f"Two processes are called {kind.name}. Rename one's class.")
    return named


def _require_usable_keys(kind: type[Process]) -> None:
    for key, field in kind.model_fields.items():
        if key in _NOT_PARAMETERS:
            raise ShrublandError(
                f"{kind.__name__}.{key} cannot be a parameter. Remove its annotation, or rename it."
            )
        types = field.annotation, *get_args(field.annotation)
        if (str if key in FILE_KEYS else Path) in types:
            raise ShrublandError(
                f"{kind.__name__}.{key}: a parameter that names a file is written `file: Path`, "
                f"so that it travels with the run. No text may be called {', '.join(FILE_KEYS)}."
            )


def _require_well_declared(kind: type[Process]) -> None:
    if all(getattr(kind, key) is getattr(Process, key) for key in ("start", "step", "measure")):
        raise ShrublandError(
            f"The process {kind.name} does nothing. Give it step(self, shrubs, year)."
        )
    for key, (declaration, example) in _DECLARATIONS.items():
        declared = getattr(kind, key, None)
        if not isinstance(declared, Mapping) or not all(
            re.fullmatch(r"[^\W\d_]\w*", str(name)) and isinstance(one, declaration)
            for name, one in declared.items()
        ):
            raise ShrublandError(
                f"The process {kind.name} must declare its {key} with plain names, as in "
                f"{key} = {{{example}}}."
            )
    for name in kind.fields.keys() & _OUR_FIELDS:
        raise ShrublandError(
            f"The process {kind.name} declares the field {name}, a name that is taken. Give "
            "yours another; ours are used without being declared."
        )


def classes_in(scenario: Scenario) -> dict[str, type[Process]]:
    """Return the class of each of a scenario's processes, leaving out those that have no code."""
    return {
        name: type(process)
        for name, process in scenario.processes.items()
        if not isinstance(process, StoredProcess)
    }


def with_classes(table: Table, classes: Mapping[str, type[Process]], source: str) -> Table:
    """Return a scenario's table, with the values of each known process checked by its class."""
    if not classes or not (tables := table_at(table, "processes")):
        return table
    processes: dict[str, Any] = dict(tables)
    for name, values in tables.items():
        if name in classes and isinstance(values, dict):
            key = dotted("processes", name)
            processes[name] = process = validated(classes[name], values, source, key)
            # Read back, to check the defaults too, and that a run's folder can keep the values.
            try:
                written = tomllib.loads(to_toml(process))
            except tomllib.TOMLDecodeError:
                raise ShrublandError(
                    f"{source}: {key} has a value that a scenario file cannot hold. Use numbers, "
                    "text, true or false, and lists of those."
                ) from None
            read_back = validated(classes[name], written, source, key)
            for lost in (k for k, v in process if v is None and getattr(read_back, k) is not None):
                raise ShrublandError(
                    f"{source}: {key}.{lost} is None, which a scenario file cannot hold. Make None "
                    "its default, or use a number."
                )
    return table | {"processes": processes}


def require_known_processes(changes: Table, known: Collection[str]) -> None:
    """Refuse an override of a process that neither the scenario nor the caller has."""
    for name, values in table_at(changes, "processes").items():
        if name not in known and values is not False:
            raise _unknown(name, known)


def require_code(scenario: Scenario) -> None:
    """Refuse to simulate a scenario that names a process whose class was not given."""
    known = classes_in(scenario)
    for name in scenario.processes:
        if name not in known:
            raise _unknown(name, known)


def _unknown(name: str, known: Collection[str]) -> ShrublandError:
    near = difflib.get_close_matches(name, known, n=1)
    hint = f" Or did you mean {dotted('processes', near[0])}?" if near else ""
    return ShrublandError(
        f"{dotted('processes', name)} needs the code of the process {name}, which no scenario or "
        f"folder holds. {HOW_TO_GIVE}{hint}"
    )
