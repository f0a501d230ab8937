"""Units of rain and temperature: as the file states them, as the user does, or from evidence."""

import re
from dataclasses import dataclass
from pathlib import Path
from typing import TypeVar

import numpy as np

from abm.core import notices
from abm.core.arrays import Floats
from abm.core.errors import ShrublandError, option
from abm.environment.rain.record import RainUnits, TemperatureUnits

Units = TypeVar("Units", RainUnits, TemperatureUnits)

MM_PER_UNIT = {"mm": 1, "cm": 10, "m": 1000, "inches": 25.4, "tenths_mm": 0.1}
RAIN_OPTION = f"{option('rain_units')} (climate.rain_units)"
TEMPERATURE_OPTION = f"{option('temperature_units')} (climate.temperature_units)"
UNIT_NAMES = {
    "mm": "mm",
    "cm": "cm",
    "m": "metres",
    "inches": "inches",
    "tenths_mm": "tenths of a mm",
    "C": "°C",
    "F": "°F",
    "K": "kelvin",
    "tenths_C": "tenths of a °C",
}

_RAIN_SPELLINGS: dict[RainUnits, str] = {
    "mm": r"mm|millimet(er|re)s?|kg/m\^?[2²]|l/m\^?[2²]",
    "cm": r"cm|centimet(er|re)s?",
    "m": r"m|met(er|re)s?",
    "inches": r'ins?\.?|inch|inches|"',
    "tenths_mm": r"(tenths?(ofa?)?|0[.,]1|1/10)mm|mm/10",
}
_TEMPERATURE_SPELLINGS: dict[TemperatureUnits, str] = {
    "C": r"c|℃|celsius|centigrade",
    "F": r"f|℉|fahrenheit",
    "K": r"k|kelvin",
    "tenths_C": r"(tenths?(ofa?)?|0[.,]1|1/10)c|c/10",
}
# What a unit's spelling is matched without.
_FILLER = re.compile(r"[\s_°º]|deg(rees?)?\.?|(/|per ?)(day|d|month|mo|year|yr)$")

# NOAA delivers its three systems of units in these pairs, and so do most other sources.
_USUAL_PAIRS: dict[TemperatureUnits, RainUnits] = {
    "C": "mm",
    "F": "inches",
    "tenths_C": "tenths_mm",
}

# The mean depth of a wet day, or month, is much the same in all but the wettest climates.
_WET_DAY_MM = (0.8, 30.0)
_WET_MONTH_MM = (3.0, 400.0)
_ENOUGH_WET_READINGS = 20  # fewer may all be downpours


@dataclass(frozen=True)
class Measurements:
    """A column of numbers as the file has them, with the unit that it states, if any."""

    name: str
    values: Floats
    unit: str | None = None


def stated_rain_units(
    rain: Measurements, given: RainUnits | None, path: Path, *, daily: bool = False
) -> RainUnits | None:
    """Return the units that the file states, or None. Only `daily` rain may be a rate per day."""
    if not daily and re.search(r"(/|per) ?d(ay)?$", rain.unit or ""):
        raise ShrublandError(
            f"{path.name}: {rain.name} is in {rain.unit}, but is not given by day. Multiply each "
            "value by its number of days, unless it is a total already, and take the day out of "
            "the unit."
        )
    return _stated(rain, _RAIN_SPELLINGS, given, RAIN_OPTION, path)


def rain_units(
    rain: Measurements,
    given: RainUnits | None,
    path: Path,
    *,
    monthly: bool,
    temperature: TemperatureUnits | None,
) -> tuple[RainUnits, str]:
    """Return the units of a column of rain, and the evidence for them in words.

    The file's statement comes first, then the user's (`given`). Failing those, they are the only
    units that make a usual wet day or month plausible, and that go with those of `temperature`.
    """
    if stated := stated_rain_units(rain, given, path, daily=not monthly):
        return stated, "stated by the file"
    if given:
        return given, "as you set"
    wet = np.sort(rain.values[rain.values > 0])
    if len(wet) == 0:
        return "mm", "it is all zero"

    # Without the largest few, so that one mistyped value does not decide.
    usual = wet[: max(3, int(0.98 * len(wet)))].mean()
    least, most = _WET_MONTH_MM if monthly else _WET_DAY_MM
    most *= 1 if len(wet) >= _ENOUGH_WET_READINGS else 3
    possible: list[RainUnits] = ["mm"]
    if _in_steps_of(wet, 0.01):
        possible.append("inches")
    if _in_steps_of(wet, 1):
        possible.append("tenths_mm")
    plausible = [units for units in possible if least <= usual * MM_PER_UNIT[units] <= most]

    evidence = f"a wet {'month' if monthly else 'day'} averages {usual:.3g}"
    others = []
    if temperature in _USUAL_PAIRS:
        paired = _USUAL_PAIRS[temperature]
        others = [UNIT_NAMES[units] for units in plausible if units != paired]
        plausible = [paired] if paired in plausible else []
        evidence += f" and temperatures are in {UNIT_NAMES[temperature]}"
    if len(plausible) != 1:
        raise ShrublandError(
            f"{path.name} does not state the units of {rain.name}, and its values do not settle "
            f"them ({evidence}). Set {RAIN_OPTION} to {_choices(_RAIN_SPELLINGS)}."
        )
    if others:
        notices.warn(
            f"{path.name}: {rain.name} is read as {UNIT_NAMES[plausible[0]]} to match the "
            f"temperatures, but would also fit {' or '.join(others)}. Set {RAIN_OPTION} to be sure."
        )
    return plausible[0], evidence


def temperature_units(
    temperature: Measurements, all_values: Floats, given: TemperatureUnits | None, path: Path
) -> tuple[TemperatureUnits, str]:
    """Return the units of a column of temperatures, and the evidence for them in words.

    Unless the file or the user states them, they are told from the range of `all_values`, which
    joins the record's mean, highest and lowest temperatures.
    """
    if stated := _stated(temperature, _TEMPERATURE_SPELLINGS, given, TEMPERATURE_OPTION, path):
        return stated, "stated by the file"
    if given:
        return given, "as you set"
    low, high = np.percentile(all_values, [1, 99], method="nearest")
    evidence = f"values run from about {low:g} to {high:g}"
    # The hottest air on record is 57 °C or 134 °F, and any summer with shrubs passes 57 °F.
    if low >= -70 and high <= 57:
        return "C", evidence
    if low >= -90 and high <= 134:
        return "F", evidence
    if low >= -700 and high <= 570 and _in_steps_of(all_values, 1):
        return "tenths_C", evidence
    if low >= 200 and high <= 330:
        return "K", evidence
    raise ShrublandError(
        f"{path.name} does not state the units of {temperature.name}, and none fit ({evidence}). "
        f"Check the column, or set {TEMPERATURE_OPTION} to {_choices(_TEMPERATURE_SPELLINGS)}."
    )


def to_celsius(values: Floats, units: TemperatureUnits) -> Floats:
    zero, per_degree = {"C": (0, 1), "F": (32, 1.8), "K": (273.15, 1), "tenths_C": (0, 10)}[units]
    return (values - zero) / per_degree


def _stated(
    measure: Measurements,
    spellings: dict[Units, str],
    given: Units | None,
    setting: str,
    path: Path,
) -> Units | None:
    """Return the units that a header spells, or None. An unknown unit needs `given`."""
    if not measure.unit:
        return None
    spelling = _FILLER.sub("", measure.unit.lower())
    for units, pattern in spellings.items():
        if re.fullmatch(pattern, spelling):
            if given not in (None, units):
                notices.warn(
                    f"{path.name} states that {measure.name} is in {UNIT_NAMES[units]}, "
                    f"so {setting} is not used for it."
                )
            return units
    if given is None:
        raise ShrublandError(
            f"{path.name}: the unit {measure.unit!r} of {measure.name} is not known. "
            f"Set {setting} to {_choices(spellings)}."
        )
    return None


def _in_steps_of(values: Floats, step: float) -> bool:
    """Tell whether every value is a whole multiple of `step`."""
    return bool(np.allclose(values / step, np.round(values / step), rtol=0, atol=1e-4))


def _choices(spellings: dict[Units, str]) -> str:
    *first, last = spellings
    return f"{', '.join(first)} or {last}"
