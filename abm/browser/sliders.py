"""A slider for each number that can change a scenario's run."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import get_args

from pydantic.fields import FieldInfo

from abm.browser.labels import group_of, label_of
from abm.core.parameters import declaration, fields_within
from abm.scenario.felt import idle_keys
from abm.scenario.schema import Scenario
from abm.scenario.writing import dotted

_MAIN_COUNT = 4
# The endings of the keys that matter most, in order. A scenario that has few gets its first others.
_MAIN = (
    *("climate.summer_mm", "climate.winter_mm", "climate.rain_factor", "recruitment.rate"),
    *("mortality.adult_rate", "pulses.factor", "rates.seeds_per_fruit", "drought_below_mm"),
    *("season.seeds_factor", "season.survival_factor", "dispersal.wind_mean", "start.density"),
)
_BOUNDS = {"ge": "at least", "gt": "above", "le": "at most", "lt": "below"}
_WIDEST_RANGE = 1000  # of valid values that a setting's slider spans whole


@dataclass(frozen=True)
class Slider:
    """One number of the scenario, with what the page needs to show and change it."""

    key: str  # dotted, as in an override
    group: str
    label: str  # no other slider of the scenario has it
    meaning: str
    unit: str
    origin: str  # empty for a setting, such as an event's year
    value: float
    low: float
    high: float
    step: float
    takes: str  # the valid values, such as "a number from 0 to 1"


def sliders(scenario: Scenario) -> list[Slider]:
    """Return a slider for each number that acts on this scenario, or would once another moved."""
    return list(_sliders(scenario))


def main_keys(every: list[Slider]) -> list[str]:
    """Return the keys of the sliders that are always in view: a user's own, and a few of ours."""
    keys = [slider.key for slider in every]
    if "climate.winter_mm" in keys:  # the plainer control of the same rain
        keys.remove("climate.rain_factor")
    first = [next((key for key in keys if key.endswith(ending)), None) for ending in _MAIN]
    others = [key for key in keys if key.startswith("species.")]
    ours = list(dict.fromkeys(filter(None, first + others)))[:_MAIN_COUNT]
    return list(dict.fromkeys([key for key in keys if key.startswith("processes.")] + ours))


def _sliders(scenario: Scenario) -> Iterator[Slider]:
    idle = idle_keys(scenario) | {"format", "years", "seed", "output"}
    for path, field, value in fields_within(scenario):
        if isinstance(value, bool) or not isinstance(value, int | float):
            continue
        if any(dotted(*path[: end + 1]) in idle for end in range(len(path))):
            continue
        declared, whole = declaration(field), int in (field.annotation, *get_args(field.annotation))
        usual = declared.usual if declared else _range_of_setting(_bounds(field), value)
        low, high = min(usual[0], value), max(usual[1], value)
        step = 10.0 ** math.floor(math.log10((high - low or 1) / 40))
        yield Slider(
            key=dotted(*path),
            group=group_of(path, scenario),
            label=label_of(path, scenario),
            meaning=field.description or "",
            unit=declared.unit if declared else "",
            origin=declared.origin if declared else "",
            value=value,
            low=low,
            high=high,
            step=max(step, 1) if whole else step,
            takes=_takes(_bounds(field), whole),
        )


def _bounds(field: FieldInfo) -> dict[str, float]:
    """Return a field's valid range, by pydantic's names for its ends."""
    return {
        end: getattr(one, end) for end in _BOUNDS for one in field.metadata if hasattr(one, end)
    }


def _range_of_setting(bounds: dict[str, float], value: float) -> tuple[float, float]:
    """Return the ends of a slider for a number that declares no usual range."""
    if not bounds:  # such as a year of a weather record
        return value - 50, value + 50
    low = bounds.get("ge", value / 10)
    high = bounds.get("le", bounds.get("lt", math.inf) * 0.99)
    return low, high if high - low < _WIDEST_RANGE else min(high, max(2 * value, 50))


def _takes(bounds: dict[str, float], whole: bool) -> str:
    kind = "a whole number" if whole else "a number"
    if bounds.keys() == {"ge", "le"}:
        return f"{kind} from {bounds['ge']:,.12g} to {bounds['le']:,.12g}"
    ends = " and ".join(f"{_BOUNDS[end]} {bound:,.12g}" for end, bound in bounds.items())
    return f"{kind} that is {ends}" if ends else kind
