"""Rewording the readers' remedies for an experiment, which takes them only as keys of its scenario.

A reader advises, say, `--rain-units in`. Here that becomes `--set climate.rain_units=in`.
"""

from contextlib import AbstractContextManager
from functools import partial
from typing import Any, get_args

from abm.core import notices
from abm.environment.rain.record import SHARED_ROLES, RecordClimate, WeatherColumn
from abm.experiments.execution.inputs import files_named
from abm.io.maps.options import BOUNDARY_PREFIX
from abm.scenario.schema import Scenario
from abm.scenario.writing import dotted
from abm.species.start import Start


def remedies_as_keys(scenario: Scenario) -> AbstractContextManager[None]:
    """Reword the notices and errors that come of reading this scenario's files."""
    return notices.options_as_keys(partial(_keys_for, scenario=scenario))


def _keys_for(name: str, value: Any, message: str, scenario: Scenario) -> dict[str, Any]:
    """Return the keys that stand for an option of `run`, for the file that `message` is about."""
    if name in ("boundary", "crs"):
        return {f"plot.{name}": value}
    if name == "column" and isinstance(value, dict):
        return {
            key: header
            for role, header in value.items()
            for key in _column_keys(role, message, scenario)
        }
    if name == "clip":
        name, value = "outside", "clip"
    of_map = "map_columns" if name == "column" else name
    of_weather = "columns" if name == "column" else name
    if of_weather in RecordClimate.model_fields and (
        of_map not in Start.model_fields or _is_about_weather(message, scenario)
    ):
        return {f"climate.{of_weather}": value}
    starts = _starts_meant(message, scenario) if of_map in Start.model_fields else []
    return {f"{start}.{of_map}": value for start in starts}


def _column_keys(role: str, message: str, scenario: Scenario) -> list[str]:
    if role.startswith(BOUNDARY_PREFIX):
        return [f"plot.boundary_columns.{role.removeprefix(BOUNDARY_PREFIX)}"]
    only_of_weather = role in get_args(WeatherColumn) and role not in SHARED_ROLES
    if only_of_weather or _is_about_weather(message, scenario):
        return [f"climate.columns.{role}"]
    return [f"{start}.map_columns.{role}" for start in _starts_meant(message, scenario)]


def _is_about_weather(message: str, scenario: Scenario) -> bool:
    climate = scenario.climate
    return (
        isinstance(climate, RecordClimate) and _file_named(message, scenario) == climate.file.name
    )


def _starts_meant(message: str, scenario: Scenario) -> list[str]:
    """Return the key of each `start` whose map the message names; of all, if it names no file."""
    named = _file_named(message, scenario)
    return [
        dotted("species", species, "start")
        for species, shrub in scenario.shrubs.items()
        if shrub.start.map and named in (shrub.start.map.name, None)
    ]


def _file_named(message: str, scenario: Scenario) -> str | None:
    """Return the name of the first of the scenario's files that a message names."""
    names = [file.name for file in files_named(scenario) if file.name in message]
    return min(names, key=lambda name: (message.index(name), -len(name)), default=None)
