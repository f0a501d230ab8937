"""Temperatures in °C, whether the file states their unit, the user does, or neither."""

import re
from pathlib import Path

import numpy as np

from abm.core import notices
from abm.core.arrays import Floats
from abm.core.errors import ShrublandError, option
from abm.environment.rain.rain_unit import (
    plain,
)
from abm.environment.rain.record import RecordClimate, TemperatureUnits
from abm.io.tables.roles import ColumnRoles
from abm.io.weather.plausibility import possible
from abm.io.weather.readings import STATED, Measurements, Readings, in_steps_of

TEMPERATURE_OPTION = f"{option('temperature_units')} (climate.temperature_units)"
TEMPERATURE_REMEDY = (
    f"Correct their unit, in the header if it has one and otherwise in {TEMPERATURE_OPTION}."
)

SCALE_NAMES = {"C": "°C", "F": "°F", "K": "kelvin", "tenths_C": "tenths of a °C"}

_TEMPERATURE_SPELLINGS: dict[TemperatureUnits, str] = {
    "tenths_C": r"(tenths? ?(of ?(a ?)?)?|0[., ]1 ?|1/10 ?)c|c ?[/*x] ?10",
    "C": r"o?c|celsius|centigrade|tc",
    "F": r"f|fahrenheit|tf",
    "K": r"k|kelvin",
}
_DEGREES = re.compile(r"°|(?<![a-z])deg(rees?)?")
_TEMPERATURE_RANGE_C = (-90.0, 60.0)  # just past the world's records


def temperatures(
    readings: Readings, climate: RecordClimate, roles: ColumnRoles
) -> tuple[dict[str, Floats], TemperatureUnits | None, str]:
    """Return the rows' °C by role, the file's units, and a sentence that reports them.

    There is always a "tmean". Where the file gives none, it is halfway from "tmin" to "tmax".
    """
    columns = {role: c for role, c in readings.temperatures.items() if np.isfinite(c.values).any()}
    unknown = np.full(len(readings.date), np.nan)
    if "tmean" not in columns and len(columns) < 2:
        alone = "".join(f" {column.name} alone gives no daily mean." for column in columns.values())
        return {"tmean": unknown}, None, alone

    together = np.concatenate([column.values for column in columns.values()])
    together = together[np.isfinite(together)]
    celsius, said = {}, []
    for role, column in columns.items():
        scale, evidence = _scale(column, together, climate.temperature_units, readings.path)
        roles.state_unit(role, SCALE_NAMES[scale])
        said.append(f"{SCALE_NAMES[scale]} ({evidence})")
        converted = _to_celsius(column.values, scale)
        celsius[role] = possible(
            readings, column, converted, _TEMPERATURE_RANGE_C, TEMPERATURE_REMEDY, climate.trust
        )
    mean = celsius.get("tmean", unknown)
    midrange = (celsius.get("tmax", unknown) + celsius.get("tmin", unknown)) / 2
    sentence = f" Temperature is in {' and '.join(dict.fromkeys(said))}."
    return celsius | {"tmean": np.where(np.isnan(mean), midrange, mean)}, scale, sentence


def in_celsius(column: Measurements, given: TemperatureUnits | None, path: Path) -> Floats:
    """Return one column of temperatures in °C. It must have some values."""
    scale, _ = _scale(column, column.values[np.isfinite(column.values)], given, path)
    return _to_celsius(column.values, scale)


def _scale(
    temperature: Measurements, all_values: Floats, given: TemperatureUnits | None, path: Path
) -> tuple[TemperatureUnits, str]:
    """Return the units of a column of temperatures, and the evidence for them in words.

    Unless the file or the user states them, they are told from the range of `all_values`, which
    joins the record's mean, highest and lowest temperatures.
    """
    if stated := _stated_scale(temperature):
        if given not in (None, stated):
            notices.warn(
                f"{path.name} states that {temperature.name} is in {SCALE_NAMES[stated]}, "
                f"so {TEMPERATURE_OPTION} is not used for it."
            )
        return stated, STATED
    if given:
        return given, "as you set"
    low, high = np.percentile(all_values, [1, 99], method="nearest")
    evidence = f"values run from about {low:g} to {high:g}"
    # The hottest air on record is 57 °C or 134 °F, and any summer with shrubs passes 57 °F.
    if low >= -70 and high <= 57:
        return "C", evidence
    if low >= -90 and high <= 134:
        return "F", evidence
    if low >= -700 and high <= 570 and in_steps_of(all_values, 1):
        if low >= 235 and high <= 320:
            notices.warn(
                f"{path.name}: {temperature.name} is read as tenths of a °C, but would also fit "
                f"kelvin. Set {TEMPERATURE_OPTION} to tenths_C or K to be sure."
            )
        return "tenths_C", evidence
    if low >= 200 and high <= 330:
        return "K", evidence
    raise ShrublandError(
        f"{path.name} does not state the units of {temperature.name}, and none fit ({evidence}). "
        f"Check the column, or set {TEMPERATURE_OPTION} to C, F, K or tenths_C."
    )


def _to_celsius(values: Floats, units: TemperatureUnits) -> Floats:
    zero, per_degree = {"C": (0, 1), "F": (32, 1.8), "K": (273.15, 1), "tenths_C": (0, 10)}[units]
    return (values - zero) / per_degree


def _stated_scale(temperature: Measurements) -> TemperatureUnits | None:
    """Return the scale that a column's unit spells, or else a word of its header, or None."""
    for text in (temperature.unit or "", temperature.name):
        words = " ".join(_DEGREES.sub(" ", plain(text.replace("º", "°"))).split())
        for units, spelling in _TEMPERATURE_SPELLINGS.items():
            if re.search(rf"(?<![\w.])({spelling})(?!\w)", words):
                scaled = re.search(r"tenth|\bx ?10\b", plain(temperature.name))
                return "tenths_C" if scaled and units == "C" else units
    return None
