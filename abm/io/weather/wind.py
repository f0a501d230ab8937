"""Reading a record of wind speeds for the WALD kernel of seed dispersal."""

import numpy as np

from abm.core import notices
from abm.core.errors import ShrublandError
from abm.io.plants.units import stated_or_given
from abm.io.tables import read_table
from abm.io.tables.headers import lookup_key
from abm.processes.seeds.wind import WaldKernel, binned
from abm.scenario.schema import Scenario

_NAMES = ("wind_speed", "mean_wind_speed", "wind", "speed", "ws", "wspd", "awnd")
_METRES_PER_SECOND = {"m/s": 1.0, "km/h": 1 / 3.6, "mph": 0.44704, "knots": 1852 / 3600}
_SPELLINGS = {
    "m/s": ("ms", "mps", "ms1", "msec", "meterspersecond", "metrespersecond"),
    "km/h": ("kmh", "kph", "kmph", "kmh1", "kmhr"),
    "mph": ("mph", "mih"),
    "knots": ("knots", "knot", "kn", "kt", "kts"),
}
_UNIT_OF_HEADER = {
    lookup_key(name) + spelling: unit
    for name in _NAMES
    for unit, spellings in _SPELLINGS.items()
    for spelling in spellings
}
_MISSING_CODES = (-9999, -999.9, -999, -99.9, -99, 999, 999.9, 9999, 9999.9)
_MISSING_IN_METRES_PER_SECOND = (99, 99.9)  # in other units, a storm may reach these
_FASTEST = 115.0  # m/s, above any gust on record


def with_wind_records(scenario: Scenario) -> Scenario:
    """Return the scenario with each `wind_file` read into `wind_speeds` and `wind_shares`."""
    species = dict(scenario.species)
    for name, life_history in species.items():
        kernel = getattr(life_history, "dispersal", None)
        if isinstance(kernel, WaldKernel) and kernel.wind_file:
            species[name] = life_history.model_copy(update={"dispersal": _with_record(kernel)})
    return scenario.model_copy(update={"species": species})


def _with_record(wald: WaldKernel) -> WaldKernel:
    """Return the kernel with its file's winds as classes of speed in m/s, without the calms."""
    assert wald.wind_file is not None
    headers = (*_NAMES, *_UNIT_OF_HEADER)
    table = read_table(wald.wind_file, expected=headers)
    column = table.find(*headers) or table.require("wind speed", *_NAMES)
    stated = _UNIT_OF_HEADER.get(lookup_key(column.header))
    unit = stated_or_given(table, stated, wald.wind_units, "wind_units")
    if unit is None:
        raise ShrublandError(
            f'{table.path.name}: "{column.header}" states no unit that is known. Write it in '
            'the header, as "wind_speed (m/s)", or set dispersal.wind_units to one of '
            f"{', '.join(_SPELLINGS)}."
        )
    values = column.numbers({"calm": 0})
    codes = _MISSING_CODES + (_MISSING_IN_METRES_PER_SECOND if unit == "m/s" else ())
    speeds = np.where(np.isin(values, codes), np.nan, values) * _METRES_PER_SECOND[unit]
    if (impossible := (speeds < 0) | (speeds > _FASTEST)).any():
        row = int(impossible.argmax())
        raise ShrublandError(
            f"{table.place(row)}: no wind blows at {values[row]:g} {unit}. Correct it, or leave "
            "the cell empty."
        )
    blowing = speeds[speeds > 0]
    if not len(blowing):
        raise ShrublandError(
            f'{table.path.name}: "{column.header}" has no wind above 0. Use another record.'
        )
    notices.note(
        f"{table.path.name}: read {len(blowing):,} winds in {unit}, with a mean of "
        f"{blowing.mean():.2f} m/s. Left out {(speeds == 0).sum():,} calm and "
        f"{np.isnan(speeds).sum():,} missing."
    )
    classes, shares = binned(blowing, np.ones(len(blowing)))
    return wald.model_copy(
        update={"wind_speeds": tuple(classes.tolist()), "wind_shares": tuple(shares.tolist())}
    )
