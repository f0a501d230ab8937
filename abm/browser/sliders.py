"""A slider for each number that a scenario declares."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import get_args

from abm.core.parameters import Parameters, declaration
from abm.scenario.schema import Scenario
from abm.scenario.writing import dotted

# The endings of the keys that matter most. A scenario that lacks some gets its first others.
_MAIN = ("climate.summer_mm", "climate.winter_mm", "recruitment.rate", "mortality.adult_rate")


@dataclass(frozen=True)
class Slider:
    key: str  # as for --set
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
    return list(_sliders(scenario, (), len(scenario.species) > 1))


def main_keys(every: list[Slider]) -> list[str]:
    keys = [slider.key for slider in every]
    first = [next((key for key in keys if key.endswith(ending)), None) for ending in _MAIN]
    others = [key for key in keys if key.startswith("species.")]
    return list(dict.fromkeys(filter(None, first + others)))[: len(_MAIN)]


def _sliders(table: Parameters, path: tuple[str, ...], several: bool) -> Iterator[Slider]:
    if getattr(table, "boundary", None):
        return  # the file gives the plot's size
    for name, field in type(table).model_fields.items():
        value = getattr(table, name)
        if isinstance(value, Parameters):
            yield from _sliders(value, (*path, name), several)
        elif isinstance(value, dict):
            for own_name, own in value.items():
                if isinstance(own, Parameters):
                    yield from _sliders(own, (*path, name, own_name), several)
        elif (declared := declaration(field)) and isinstance(value, int | float):
            if name == "density" and getattr(table, "map", None):
                continue  # the map wins
            low, high = min(declared.usual[0], value), max(declared.usual[1], value)
            step = 10.0 ** math.floor(math.log10((high - low or 1) / 40))
            whole = int in (field.annotation, *get_args(field.annotation))
            yield Slider(
                key=dotted(*path, name),
                group=_group(path, several),
                label=_label(name),
                meaning=field.description or "",
                unit=declared.unit,
                origin=declared.origin,
                value=value,
                low=low,
                high=high,
                step=max(step, 1) if whole else step,
            )


def _group(path: tuple[str, ...], several_species: bool) -> str:
    if path[:1] != ("species",):
        return _label(" ".join(path) or "general")
    table = _label(" ".join(path[2:]) or "species")
    return f"{table} ({path[1]})" if several_species else table


def _label(key: str) -> str:
    """`summer_sd_mm` as "Summer rain SD". Every depth of water in a scenario is rain."""
    words = key.removesuffix("_mm").split("_")
    if key.endswith("_mm") and "rain" not in words:
        words.insert(len(words) - (words[-1] == "sd"), "rain")
    text = " ".join("SD" if word == "sd" else word for word in words)
    return text[0].upper() + text[1:]
