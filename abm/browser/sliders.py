"""A slider for each number that a scenario declares."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import get_args

from abm.core.parameters import declaration, fields_within
from abm.environment.soil import DailyKey
from abm.scenario.schema import Scenario
from abm.scenario.writing import dotted

# The endings of the keys that matter most. A scenario that lacks some gets its first others.
_MAIN = ("climate.summer_mm", "climate.winter_mm", "recruitment.rate", "mortality.adult_rate")


@dataclass(frozen=True)
class Slider:
    """One number of the scenario, with what the page needs to show and change it."""

    key: str  # dotted, as in an override
    group: str
    label: str
    meaning: str
    unit: str
    origin: str
    value: float
    low: float
    high: float
    step: float


def sliders(scenario: Scenario) -> list[Slider]:
    """Return a slider for each declared number that has an effect on this scenario."""
    return list(_sliders(scenario))


def main_keys(every: list[Slider]) -> list[str]:
    """Return the keys of the sliders that are always in view: a user's own, and a few of ours."""
    keys = [slider.key for slider in every]
    first = [next((key for key in keys if key.endswith(ending)), None) for ending in _MAIN]
    others = [key for key in keys if key.startswith("species.")]
    ours = list(dict.fromkeys(filter(None, first + others)))[: len(_MAIN)]
    return list(dict.fromkeys([key for key in keys if key.startswith("processes.")] + ours))


def _sliders(scenario: Scenario) -> Iterator[Slider]:
    fields = list(fields_within(scenario))
    files = {path for path, _, value in fields if isinstance(value, Path)}
    for (*table, name), field, value in fields:
        # A boundary file gives its table's size, and a map wins over a density.
        unused = (*table, "boundary") in files or (name == "density" and (*table, "map") in files)
        unused |= _has_no_effect(scenario, dotted(*table, name))
        if unused or not (declared := declaration(field)) or not isinstance(value, int | float):
            continue
        low, high = min(declared.usual[0], value), max(declared.usual[1], value)
        step = 10.0 ** math.floor(math.log10((high - low or 1) / 40))
        whole = int in (field.annotation, *get_args(field.annotation))
        yield Slider(
            key=dotted(*table, name),
            group=_group(tuple(table), len(scenario.species) > 1),
            label=_label(name, is_rain=table[:1] != ["processes"]),
            meaning=field.description or "",
            unit=declared.unit,
            origin=declared.origin,
            value=value,
            low=low,
            high=high,
            step=max(step, 1) if whole else step,
        )


def _has_no_effect(scenario: Scenario, key: str) -> bool:
    """Return whether a raster takes a key's place, or the key is for a balance that is not run."""
    if key in ("terrain.slope", "terrain.aspect"):
        return bool(scenario.terrain and scenario.terrain.elevation)
    of_daily_water = {"climate.warming", *(f"soil.{name}" for name in get_args(DailyKey))}
    from_rasters = {f"soil.{name}" for name in scenario.soil.rasters}
    return key in from_rasters or (key in of_daily_water and scenario.soil.water != "daily")


def _group(path: tuple[str, ...], several_species: bool) -> str:
    """Return the heading over the sliders of the table at `path`."""
    if path[:1] != ("species",):
        return _label(" ".join(path).removeprefix("processes ") or "general", is_rain=False)
    table = _label(" ".join(path[2:]) or "species")
    return f"{table} ({path[1]})" if several_species else table


def _label(key: str, is_rain: bool = True) -> str:
    """Return a key in words, such as "Summer rain SD" for `summer_sd_mm`.

    Every depth of water in a scenario is rain, but a user's process may measure anything in mm.
    """
    words = key.removesuffix("_mm" if is_rain else "").split("_")
    if is_rain and key.endswith("_mm") and "rain" not in words:
        words.insert(len(words) - (words[-1] == "sd"), "rain")
    text = " ".join("SD" if word == "sd" else word for word in words)
    return text[0].upper() + text[1:]
