"""Reading a record of wind speeds for the WALD kernel of seed dispersal."""

import re
from functools import partial
from statistics import mode

import numpy as np

from abm.core import notices
from abm.core.arrays import Floats, Mask
from abm.core.errors import ShrublandError, option
from abm.core.wording import counted, listing
from abm.io.plants.units import stated_or_given
from abm.io.tables import Column, Table, read_table
from abm.io.tables.headers import lookup_key
from abm.io.tables.roles import NO_COLUMN, ColumnRoles
from abm.processes.seeds.wind import WaldKernel, binned
from abm.scenario.schema import Scenario
from abm.scenario.writing import dotted

_NAMES = ("wind_speed", "mean_wind_speed", "wind", "speed", "ws", "wspd", "awnd")
_METRES_PER_SECOND = {"m/s": 1.0, "km/h": 1 / 3.6, "mph": 0.44704, "knots": 1852 / 3600}
_SPELLINGS = {
    "m/s": ("ms", "mps", "ms1", "msec", "meterspersecond", "metrespersecond"),
    "km/h": ("kmh", "kph", "kmph", "kmh1", "kmhr"),
    "mph": ("mph", "mih"),
    "knots": ("knots", "knot", "kn", "kt", "kts"),
}
_UNIT_OF = {  # by the header's lookup key
    lookup_key(name) + spelt: unit
    for name in _NAMES
    for unit, spellings in _SPELLINGS.items()
    for spelt in spellings
}
_ROLES = {"wind": (*_NAMES, *_UNIT_OF), "wind_flag": ()}
# A quality flag on the wind or on the whole row, as in "wind_qc" or "flag", but not "rain_flag".
_FLAG = r"((data|wind\w*|ws\w*|awnd|viento)_)?(q?flags?|q[ac]|quality)(_(flags?|code|wind\w*))?"
_PASSED = ("0", "ok", "good", "a", "g", "v", "valid", "pass", "passed", "accepted")
_MISSING_CODES = (-9999, -999.9, -999, -99.9, -99, 999, 999.9, 9999, 9999.9)
_MISSING_IN_METRES_PER_SECOND = (99, 99.9)  # in other units, a storm may reach these
_FASTEST = 115.0  # m/s, above any gust on record
_USUAL_MEANS = 0.3, 12.0  # m/s; only summits and polar coasts are windier


def with_wind_records(scenario: Scenario) -> Scenario:
    """Return the scenario with each `wind_file` read into `wind_speeds` and `wind_shares`."""
    species = dict(scenario.species)
    for name, life_history in species.items():
        kernel = getattr(life_history, "dispersal", None)
        if isinstance(kernel, WaldKernel) and kernel.wind_file:
            read = _with_record(kernel, name)
            species[name] = life_history.model_copy(update={"dispersal": read})
    return scenario.model_copy(update={"species": species})


def _setting(species: str, *key_and_value: str | float) -> str:
    """Return the mark that sets a key under a species' dispersal."""
    *key, value = key_and_value
    return option("set", {dotted("species", species, "dispersal", *map(str, key)): value})


def _with_record(wald: WaldKernel, species: str) -> WaldKernel:
    """Return the kernel with its file's winds as classes of speed in m/s, without the calms."""
    assert wald.wind_file is not None
    named = {str(role): header for role, header in (wald.wind_columns or {}).items()}
    roles = ColumnRoles(_ROLES, named, partial(_setting, species, "wind_columns"))
    table = read_table(wald.wind_file, expected=[*named.values(), *_ROLES["wind"]])
    if not (column := roles.find(table, "wind")):
        raise ShrublandError(
            f"{table.path.name} has no column that is plainly the wind speed. Name it with "
            f"{roles.how_to_name('wind', 'HEADER')}, from {listing(table.headers)}."
        )
    keys = lookup_key(column.header), lookup_key(f"wind {column.unit}")
    stated = next((_UNIT_OF[key] for key in keys if key in _UNIT_OF), None)
    unit = stated_or_given(table, stated, wald.wind_units, "wind_units")
    if unit is None:
        raise ShrublandError(
            f'{table.path.name}: "{column.header}" states no unit that is known. Write it in '
            'the header, as "wind_speed (m/s)", or add '
            f"{_setting(species, 'wind_units', 'VALUE')}, with one of {', '.join(_SPELLINGS)}. "
            "Divide tenths by 10 first."
        )
    speeds = _speeds(roles.use("wind", column, unit), unit)
    if flag := roles.find(table, "wind_flag"):
        speeds[_flagged(roles.use("wind_flag", flag))] = np.nan
    blowing = speeds[speeds > 0]
    if not len(blowing):
        raise ShrublandError(
            f'{table.path.name}: "{column.header}" has no wind above 0. Use another record.'
        )
    roles.report(
        table,
        f"{counted(len(blowing), 'wind')} with a mean of {blowing.mean():.2f} m/s, besides "
        f"{(speeds == 0).sum():,} calm and {np.isnan(speeds).sum():,} missing",
    )
    _warn_of_ignored_flags(table, roles, speeds)
    _warn_if_unlikely(column, float(blowing.mean()), wald, species)
    classes, shares = binned(blowing, np.ones(len(blowing)))
    return wald.model_copy(
        update={"wind_speeds": tuple(classes.tolist()), "wind_shares": tuple(shares.tolist())}
    )


def _speeds(column: Column, unit: str) -> Floats:
    """Return the speeds in m/s, with NaN for the codes that mean "missing"."""
    values = column.numbers({"calm": 0})
    codes = _MISSING_CODES + (_MISSING_IN_METRES_PER_SECOND if unit == "m/s" else ())
    speeds = np.where(np.isin(values, codes), np.nan, values) * _METRES_PER_SECOND[unit]
    column.refuse(
        (speeds < 0) | (speeds > _FASTEST),
        f"cannot be: no wind blows at that many {unit}. Correct it, or leave the cell empty.",
    )
    return speeds


def _flagged(flag: Column) -> Mask:
    """Return which rows a flag marks: all but the empty and the passed, or else the commonest."""
    passed = flag.missing() | flag.is_one_of(_PASSED)
    if passed.mean() < 0.5:
        passed = flag.missing() | (flag.text() == mode(flag.text()))
    return ~passed


def _warn_of_ignored_flags(table: Table, roles: ColumnRoles, speeds: Floats) -> None:
    """Warn of a quality flag, on the wind or on the whole row, that marks winds which were used."""
    for column in roles.ignored(table) if "wind_flag" not in roles.named else ():
        if re.fullmatch(_FLAG, column.name) and (marked := (_flagged(column) & (speeds > 0)).sum()):
            notices.warn(
                f'{table.path.name}: the ignored "{column.header}" marks '
                f"{counted(marked, 'wind')}. To leave those out, add "
                f"{roles.how_to_name('wind_flag', column.header)}; to keep "
                f"them, {roles.how_to_name('wind_flag', NO_COLUMN)}."
            )


def _warn_if_unlikely(column: Column, mean: float, wald: WaldKernel, species: str) -> None:
    """Warn of a mean wind that suggests another unit, or a header that gives another height."""
    subject = f'{column.table.path.name}: "{column.header}"'
    if not _USUAL_MEANS[0] <= mean <= _USUAL_MEANS[1]:
        notices.warn(
            f"{subject} has a mean of {mean:.3g} m/s, where 1 to 6 is usual. Check its unit, and "
            "that it is the mean speed. Divide tenths by 10."
        )
    stated = re.search(r"(?i)(?<![\d.])(\d+(?:\.\d+)?) ?m(?![a-z/]| s)", column.header)
    if stated and 0 < float(stated[1]) != wald.anemometer_height:
        notices.warn(
            f"{subject} was measured at {stated[1]} m, but is taken to be from "
            f"{wald.anemometer_height:g} m. Add "
            f"{_setting(species, 'anemometer_height', float(stated[1]))}."
        )
