"""The unit of a column of rain: as the file states it, as the user does, or from evidence."""

import re
from pathlib import Path

import numpy as np

from abm.core import notices
from abm.core.arrays import Floats
from abm.core.errors import ShrublandError, option
from abm.environment.rain.rain_unit import (
    RainUnit,
    checked_unit,
    rain_unit,
    unit_in_header,
)
from abm.environment.rain.record import TemperatureUnits
from abm.io.tables import Table
from abm.io.weather.columns import guesses
from abm.io.weather.readings import STATED, Measurements, in_steps_of
from abm.io.weather.units.temperature import SCALE_NAMES

RAIN_OPTION = f"{option('rain_units')} (climate.rain_units)"
_ANY_UNIT = "what a value of 1 stands for, written like mm, inches, 0.01in or mm/h"
UNIT_IN_TITLE = re.compile(
    r"\b(?:(?:tenths?|hundredths?) (?:of )?(?:an? )?|0[.,]0?1 ?|1/100? ?)?"
    r"(?:inches|mm|millimet(?:er|re)s|(?<!\d[ -])(?:inch|cm))"  # but not "8-inch gauge"
    r"\b(?: ?(?:/|per ) ?day)?"
)


# NOAA delivers its three systems of units in these pairs, and so do most other sources.
_USUAL_PAIRS: dict[TemperatureUnits, str] = {"C": "mm", "F": "inches", "tenths_C": "tenths_mm"}
# What values with no unit may be in, each with the step that its values then come in, if any.
_TOLD_BY_VALUES = {"mm": None, "inches": 0.01, "tenths_mm": 1}
_OFFERED = _TOLD_BY_VALUES | {"0.01in": 1} | dict.fromkeys(["cm", "m", "mm/day", "mm/h", "mm/s"])

# The mean depth of a wet day, or month, is much the same in all but the wettest climates.
_WET_DAY_MM = (0.8, 30.0)
_WET_MONTH_MM = (3.0, 400.0)
_ENOUGH_WET_READINGS = 20  # fewer may all be downpours
_MONTH_DAYS = 365.25 / 12


def unit_nearby(table: Table) -> RainUnit | None:
    """Return the one unit of rain in a column of units, or else in the title, or None."""
    if column := table.find("unit", "units"):
        written = list(column.coded()[1])
    else:
        lines = table.preamble.lower().splitlines()
        # Not a legend, such as "T: rain of less than 0.01 inches".
        about_rain = (
            x for x in lines if re.search(r"^(?!.*([<>]|than|trace)).*(rain|precip|unit)", x)
        )
        written = UNIT_IN_TITLE.findall("\n".join(about_rain))
    found = set(filter(None, map(rain_unit, written)))
    return found.pop() if len(found) == 1 else None


def stated_rain_units(rain: Measurements, given: str | None, path: Path) -> RainUnit | None:
    """Return the unit that the file states, or None. One that is not known needs `given`."""
    stated = unit_in_header(rain.name) or rain_unit(rain.unit or "")
    whole = in_steps_of(rain.values, 1)
    doubt, remedy = "", _ANY_UNIT
    if stated and stated.name.startswith("steps") and not whole:
        stated, doubt = None, "are no whole steps, so the header may be the gauge's precision"
    elif guesses.names_tips(rain.name) and whole and not (stated and stated.mm < 1):
        stated, doubt = None, "count tips, whose size the file does not give"
        remedy = "the rain of one tip, written like 0.2mm or 0.01in"
    elif guesses.names_volume(rain.name) and not stated:
        doubt = "are volumes"
        remedy = "the depth that one unit makes in the gauge's mouth, written like 0.079mm"
    elif rain.unit and not stated:
        doubt = f"are in {rain.unit!r}, which is not known"
        remedy = f"{_ANY_UNIT}, if this is the rain"
    if doubt and not given:
        raise ShrublandError(
            f"{path.name}: the values of {rain.name} {doubt}. Set {RAIN_OPTION} to {remedy}."
        )
    if stated and given and not np.isclose(stated.mm_a_day, checked_unit(given).mm_a_day):
        notices.warn(
            f"{path.name} states that {rain.name} is in {stated.name}, "
            f"so {RAIN_OPTION} is not used for it."
        )
    return stated


def rain_units(
    rain: Measurements,
    given: str | None,
    path: Path,
    *,
    monthly: bool,
    years: float,
    temperature: TemperatureUnits | None,
) -> tuple[RainUnit, str]:
    """Return the unit of a column of rain, and the evidence for it in words.

    The file's statement comes first, then the user's (`given`). Failing those, it is the only
    unit that makes a usual wet day or month plausible, and that goes with that of `temperature`.
    The record's length in `years` serves to show what each unit would give.
    """
    if stated := stated_rain_units(rain, given, path):
        return stated, STATED
    if given:
        return checked_unit(given), "as you set"
    if not (rain.values > 0).any():
        return checked_unit("mm"), "it is all zero"
    if rain.unit_nearby and _fits(rain.values, rain.unit_nearby, monthly):
        return rain.unit_nearby, "stated by the file, outside the header"

    fitting = _fitting(rain.values, monthly)
    plausible = [units for units in fitting if units in _TOLD_BY_VALUES]
    evidence = f"a wet {'month' if monthly else 'day'} averages {_usual_wet(rain.values):.3g}"
    others = []
    if temperature in _USUAL_PAIRS:
        paired = _USUAL_PAIRS[temperature]
        others = [units for units in plausible if units != paired]
        plausible = [paired] if paired in plausible else []
        evidence += f" and temperatures are in {SCALE_NAMES[temperature]}"
    elif plausible == ["tenths_mm"] and not _converted_from_inches(rain.values):
        others = [units for units in fitting if units == "0.01in"]
    if len(plausible) != 1:
        raise ShrublandError(
            f"{path.name} does not state the units of {rain.name}, and its values do not settle "
            f"them ({evidence}). Set {RAIN_OPTION} to "
            f"{units_that_fit(rain.values, monthly, years, inches_first=temperature == 'F')}."
        )
    unit = checked_unit(plausible[0])
    if others:
        why = " to match the temperatures" if temperature in _USUAL_PAIRS else ""
        notices.warn(
            f"{path.name}: {rain.name} is read as {unit.name}{why}, "
            f"but would also fit {' or '.join(checked_unit(units).name for units in others)}. "
            f"Set {RAIN_OPTION} to {' or '.join(plausible + others)} to be sure."
        )
    return unit, evidence


def units_that_fit(
    values: Floats, monthly: bool, years: float, inches_first: bool = False, but: str = ""
) -> str:
    """Return, for a remedy, the units in which the rain is plausible and what each would give."""
    yearly = values[values > 0].sum() / years
    gives = [
        f"{units} (about {yearly * _mm_a_reading(checked_unit(units), monthly):,.0f} mm a year)"
        for units in sorted(_fitting(values, monthly), key=lambda u: inches_first and "in" not in u)
        if checked_unit(units).name != but
    ]
    return " or ".join(gives) or _ANY_UNIT


def _fitting(values: Floats, monthly: bool) -> list[str]:
    """Return the usual units in which these values are plausible."""
    return [
        units
        for units, step in _OFFERED.items()
        if (not step or in_steps_of(values[values > 0], step))
        and _fits(values, checked_unit(units), monthly)
        and (monthly or units != "mm/day")
    ]


def _converted_from_inches(tenths_mm: Floats) -> bool:
    """Tell whether values keep to 3, 5, 8, 10, 13 and so on, as hundredths of an inch give."""
    wet = np.unique(tenths_mm[tenths_mm > 0])
    on_a_step = np.abs(wet - 2.54 * np.round(wet / 2.54)) < 0.51
    return bool(len(wet) >= 10 and on_a_step.mean() > 0.9)


def _fits(values: Floats, unit: RainUnit, monthly: bool) -> bool:
    """Tell whether a usual wet day, or month, is plausible in this unit."""
    least, most = _WET_MONTH_MM if monthly else _WET_DAY_MM
    most *= 1 if (values > 0).sum() >= _ENOUGH_WET_READINGS else 3
    return bool(least <= _usual_wet(values) * _mm_a_reading(unit, monthly) <= most)


def _usual_wet(values: Floats) -> float:
    """Return the mean of wet readings but the largest few, so that no mistyped value decides."""
    wet = np.sort(values[values > 0])
    return float(wet[: max(3, int(0.98 * len(wet)))].mean()) if len(wet) else 0


def _mm_a_reading(unit: RainUnit, monthly: bool) -> float:
    return unit.mm_a_day * (_MONTH_DAYS if monthly and unit.seconds else 1)
