"""Checking the arguments of the public functions, and the scenario keys that they stand for."""

import difflib
import functools
import inspect
import os
from collections.abc import Callable, Mapping, Sequence
from contextlib import AbstractContextManager, nullcontext
from pathlib import Path
from typing import Any, ParamSpec, TypeVar, get_args

from pydantic import ConfigDict, SkipValidation, TypeAdapter, ValidationError
from threadpoolctl import ThreadpoolController

from abm.api.result import Result
from abm.core import notices
from abm.core.errors import ShrublandError, option
from abm.core.wording import counted
from abm.environment.rain.record import SHARED_ROLES, RecordClimate, WeatherColumn
from abm.io.tables.in_memory import TableSource, as_file, as_toml_values
from abm.processes.seeds.wind import WindColumn
from abm.scenario.loading import load_scenario
from abm.scenario.plugins import plugin_processes
from abm.scenario.processes import GivenProcess, by_name
from abm.scenario.schema import Scenario
from abm.scenario.validation import validated
from abm.scenario.writing import dotted
from abm.storage.run import Run

Arguments = ParamSpec("Arguments")
Returned = TypeVar("Returned")
Kind = TypeVar("Kind")

ScenarioSource = str | Path | Scenario
Processes = SkipValidation[Sequence[GivenProcess]]  # which loading checks
Plugins = str | Path | Sequence[str | Path]

_CHECKING = ConfigDict(
    arbitrary_types_allowed=True, allow_inf_nan=False, coerce_numbers_to_str=True
)
_thread_pools = functools.cache(ThreadpoolController)  # finding them takes milliseconds
_READING_WEATHER = (
    *("critical_temperature", "summer_months", "rain_units", "temperature_units"),
    *("date_order", "station", "max_missing_days", "blank_days"),
)
_WEATHER_PREFIX = "weather."


def public(function: Callable[Arguments, Returned]) -> Callable[Arguments, Returned]:
    """Make a command's function check its arguments, keep its notices and save its result.

    Each argument is checked against its annotation and converted to it, so a range or a choice is
    declared once, in the signature. Notices given during the call are added to the result's, and
    what they say of the files that were read to its summary. A `Result` is saved if `out` is given.
    """
    signature = inspect.signature(function)

    @functools.cache
    def checker(name: str) -> TypeAdapter[Any]:
        # The tuple lets the configuration apply to any type, pydantic's own models included.
        annotation: Any = function.__annotations__[name]
        return TypeAdapter(tuple[annotation], config=_CHECKING)

    @functools.wraps(function)
    def checked(*args: Arguments.args, **kwargs: Arguments.kwargs) -> Returned:
        for name in kwargs.keys() - signature.parameters.keys():
            near = difflib.get_close_matches(name, signature.parameters, n=1)
            hint = f" Did you mean {near[0]!r}?" if near else ""
            raise TypeError(f"abm.{function.__name__}() has no keyword {name!r}.{hint}")
        call, heard = signature.bind(*args, **kwargs), list[notices.Notice]()
        for name, value in call.arguments.items():
            if signature.parameters[name].kind is not inspect.Parameter.VAR_POSITIONAL:
                call.arguments[name] = _converted(name, value, checker(name))
        with notices.recording(heard), _one_blas_thread():
            result = function(*call.args, **call.kwargs)
            out = call.arguments.get("out")
            if out is not None and isinstance(result, Result) and not result._saves_as_it_goes:
                result.save(out, call.arguments.get("overwrite", False))
        if isinstance(kept := getattr(result, "notices", None), list):
            kept[:] = dict.fromkeys([*kept, *heard])
            if isinstance(result, Result):  # a run finds its own, which its folder stores
                result.summary.update(notices.readings(kept))
        return result

    return checked


def _one_blas_thread() -> AbstractContextManager[object]:
    """Keep linear algebra on one thread, as the command does, unless the user has chosen.

    Threads make matrices as small as ours many times slower, and change the last digits.
    """
    chosen = "OPENBLAS_NUM_THREADS" in os.environ
    return nullcontext() if chosen else _thread_pools().limit(limits=1, user_api="blas")


def _converted(name: str, value: Any, checker: TypeAdapter[Any]) -> Any:
    try:
        return checker.validate_python((value,))[0]
    except ValidationError as error:
        raise ShrublandError(f"{option(name)} cannot be {_refusal(error)}.") from None


def _refusal(error: ValidationError) -> str:
    """Return the value that was refused and what was wanted, such as "-1: it should be..."."""
    fault, *others = error.errors()
    value, wanted = fault["input"], fault["msg"].replace("Input should", "it should")
    if isinstance(value, Run):
        return "a whole run: give a part of it, such as .plants(), .scenario or .folder"
    if isinstance(value, Result):
        parts = [*value.tables, *["scenario"] * hasattr(value, "scenario")]
        return f"a whole result: give a part of it, such as .{' or .'.join(parts)}"
    if any(other["type"] == "is_instance_of" for other in others):  # a table or a scenario
        wanted = "it should be a path, or one of the objects that the function's help lists"
    found = repr(value)[:60] if isinstance(value, str | int | float) else "that"
    return f"{found}: {wanted.removeprefix('Value error, ').replace('valid tuple', 'list')}"


def given(values: Mapping[str, Any]) -> dict[str, Any]:
    """Return the entries that are not None."""
    return {key: value for key, value in values.items() if value is not None}


def given_processes(processes: Processes, plugin: Plugins) -> list[GivenProcess]:
    """Return the processes that a caller gives, followed by those that the plugin files define."""
    return [*by_name(processes).values(), *plugin_processes(plugin)]


def split_columns(
    column: Mapping[str, str] | None, *, other_file: bool, wind: bool = True
) -> tuple[dict[str, str], dict[str, str]]:
    """Return the headers chosen for a weather record, and those for the `other_file`, by role.

    A role that both have, such as "year", is the other file's unless written "weather.year".
    `wind` says whether there may be a wind record too, whose roles are then passed over.
    """
    roles = get_args(WeatherColumn)
    weather, others = {}, {}
    for key, header in (column or {}).items():
        if wind and key in get_args(WindColumn):  # `_wind_keys` takes these
            continue
        role = key.removeprefix(_WEATHER_PREFIX)
        if other_file and key == role and (role in SHARED_ROLES or role not in roles):
            others[key] = header
        elif role in roles:
            weather[role] = header
        else:
            raise ShrublandError(
                f"{option('column', {key: header})}: the roles in a weather record are "
                f"{', '.join(roles)}."
            )
    return weather, others


def climate_keys(
    record: TableSource | None,
    arguments: Mapping[str, Any],
    *,
    other_file: bool = False,
    wind: bool = False,
) -> dict[str, Any]:
    """Return the keys of `[climate]` that a record, and the arguments for reading one, set."""
    columns, _ = split_columns(arguments.get("column"), other_file=other_file, wind=wind)
    keys = given({key: arguments.get(key) for key in _READING_WEATHER})
    for key, value in keys.items():  # one by one, so that an error can name its option
        validated(RecordClimate, {"kind": "record", "file": "unread", key: value}, option(key))
    keys = given(keys | {"columns": columns or None, "trust": arguments.get("trust") or None})
    return keys if record is None else {"kind": "record", "file": as_file(record, "weather")} | keys


def record_in(files: Sequence[Any]) -> tuple[Path, list[Path]]:
    """Return a weather record's one file; or else a name for it, and its several files."""
    listed = [part for file in files for part in (file if isinstance(file, list) else [file])]
    if not listed or not all(isinstance(file, TableSource) for file in listed):
        raise ShrublandError("Give the weather record as one or more paths or DataFrames.")
    first, *others = paths = sorted({as_file(file, "weather") for file in listed})
    if not others:
        return first, []
    return first.parent / f"{first.name} and {counted(len(others), 'more file')}", paths


def scenario_with(
    scenario: ScenarioSource,
    arguments: Mapping[str, Any],
    more: Mapping[str, Any] | None = None,
    *,
    other_file: bool = True,
) -> Scenario:
    """Load a scenario, with the changes that a function's arguments ask for.

    The arguments used are `set`, `years`, `seed`, `processes`, `weather` and those for reading
    weather, of which `column` and `trust` may be meant for an `other_file`, such as a map.
    `more` holds further dotted keys, of which those set to None are ignored.
    """
    overrides = as_toml_values(arguments.get("set") or {})
    climate = climate_keys(arguments.get("weather"), arguments, other_file=other_file, wind=True)
    if climate and "file" not in climate and "climate.file" not in overrides:
        with notices.silenced():  # it is loaded again below
            has_record = load_scenario(scenario).climate.kind == "record"
        if not has_record and other_file and climate.keys() == {"trust"}:
            climate = {}
        elif not has_record:
            raise ShrublandError(
                f"The options for reading weather need a record: add {option('weather', 'FILE')}."
            )
    overrides |= given({key: arguments.get(key) for key in ("years", "seed")})
    overrides |= {f"climate.{key}": value for key, value in climate.items()}
    overrides |= given(more or {})
    overrides |= _wind_keys(scenario, overrides, arguments)
    return load_scenario(scenario, overrides, processes=arguments.get("processes", ()))


def _wind_keys(
    scenario: ScenarioSource, overrides: Mapping[str, Any], arguments: Mapping[str, Any]
) -> dict[str, str]:
    """Return the keys that give the headers in `column` to each of the scenario's wind records."""
    named = {r: h for r, h in (arguments.get("column") or {}).items() if r in get_args(WindColumn)}
    if not named:
        return {}
    with notices.silenced():  # it is loaded again
        species = load_scenario(
            scenario, overrides, processes=arguments.get("processes", ())
        ).species
    keys = {
        dotted("species", name, "dispersal", "wind_columns", role): header
        for name, life in species.items()
        if getattr(getattr(life, "dispersal", None), "wind_file", None)
        for role, header in named.items()
    }
    if not keys:
        raise ShrublandError(
            f"{option('column', named)} needs a species with a dispersal.wind_file."
        )
    return keys


def one_species(
    scenario: Scenario, kind: type[Kind], name: str | None, noun: str, if_none: str
) -> tuple[str, Kind]:
    """Return the species called `name`, or the only one of its kind, with its name."""
    found = {key: life for key, life in scenario.species.items() if isinstance(life, kind)}
    if not found:
        raise ShrublandError(if_none)
    if name is None and len(found) == 1:
        return found.popitem()
    if name is None or name not in found:
        raise ShrublandError(f"Choose {noun} with {option('species')}: {', '.join(found)}.")
    return name, found[name]
