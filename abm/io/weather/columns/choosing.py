"""Which columns of a weather table play which role: as named, by a usual header, or by a guess."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd

from abm.core import notices
from abm.core.errors import ShrublandError, option
from abm.core.wording import listing
from abm.environment.rain.rain_unit import unit_in_header
from abm.environment.rain.record import SHARED_ROLES, RecordClimate
from abm.io.tables import Column, Table
from abm.io.tables.headers import header_keys, lookup_key
from abm.io.tables.roles import ColumnRoles
from abm.io.weather.columns import guesses, headers

_WHEN = ("date", "time", "year", "water_year", "month", "day", "day_of_year")
_UNIT_RATIOS = (2.54, 10, 25.4, 100, 254, 1000, 1 / 0.254, 5, 2)  # the last three are of tips
_SEASON_WORDS = {"summer": "summer|monsoon|verano|sommer|ete", "winter": "winter|invierno|hiver"}
_MOST_HEADING_ROWS = 3


def with_headings_joined(table: Table) -> Table:
    """Return the table with a logger's rows of units and statistics taken into its headers."""
    top = table.select(np.arange(len(table)) < min(_MOST_HEADING_ROWS, len(table) - 1))
    # Every row of readings has a number or a date. A unit such as "0.1 mm" or "W/m2" is neither.
    numeric = r"^[-+\d.,:/ ]*\d[-+\d.,:/ ]*$|\d{4}|\d\W\w+\W\d\d|\pL{3}\W+\d\d$"
    is_data = np.any([column.matches(numeric) for column in top.columns], axis=0)
    headings = int(np.logical_and.accumulate(~is_data).sum())
    if not headings:
        return table
    notices.note(f"{table.place(0)}: read as part of the header.")
    table, cells = table.select(np.arange(len(table)) >= headings), []
    for column, heading in zip(table.columns, top.columns, strict=True):
        unit = "" if heading.missing()[0] else heading.text()[0].strip("()[]")
        known = not unit or column.header.endswith((")", "]"))
        cells.append(replace(column.cells, header=column.header + f" ({unit})" * (not known)))
    return replace(table, cells=cells)


def roles_in(table: Table, climate: RecordClimate, for_a_run: bool) -> ColumnRoles:
    """Return the means to find the table's columns. One that the user names has no other role."""

    def how_to_name(role: str, header: str) -> str:
        if not for_a_run:
            return option("column", {role: header})
        prefix = "weather." * (role in SHARED_ROLES)
        return f"{option('column', {prefix + role: header})} (climate.columns)"

    named = {str(role): header for role, header in climate.columns.items()}
    roles = ColumnRoles(usual := dict(headers.USUAL), named, how_to_name)
    chosen = [column for role in named if (column := roles.find(table, role))]
    free = [column for column in table.columns if column not in chosen]
    taken = set().union(*(header_keys(column.header) for column in chosen))
    taken -= {lookup_key(column.header) for column in free}
    for role, names in usual.items():
        usual[role] = tuple(name for name in names if lookup_key(name) not in taken)

    def has(*any_of: str) -> bool:
        return any(roles.find(table, role) for role in any_of)

    # Earlier releases read a table with a usual header for its rain, and split its seasons by
    # months if the temperature had none. Runs must repeat, so `ignored` only offers that column.
    if not (table.find(*headers.RAIN) or has("tmean") or (has("tmax") and has("tmin"))):
        for column in free:
            if guesses.names_air_temperature(column.header) and not column.is_worded():
                usual[guesses.temperature_role(column.header)] += (column.header,)
    if not has("date", "year", "water_year", "day", "month"):
        dates = [column.header for column in free if guesses.holds_dates(column)]
        usual["date"] += tuple(dates[:1])
    if not has("month", "day", "day_of_year", "time"):
        for season, words in _SEASON_WORDS.items():
            usual[season] += tuple(c.header for c in free if guesses.names_season(c.header, words))
    if has("variable"):
        usual["rain"] += ("value", "data_value")
    if "station" not in named and (station := _stations(table, free, roles, climate.station)):
        usual["station"] = (station.header,)
    return roles


def find_rain(table: Table, roles: ColumnRoles) -> Column:
    """Return the column that gives the rain. Of several that have no usual header, ask which."""
    for role in ("running_total", "rain"):
        if roles.is_named(role):
            return roles.require(table, role)
    usual = roles.find(table, "rain")
    # "P" may as well be the pressure, which is never 0.
    doubtful = usual and usual.name == "p" and not (guesses.amounts(usual) < 500).any()
    if usual and not doubtful and not usual.missing().all():
        return usual
    found = [] if "rain" in roles.named else rain_columns(roles.ignored(table))
    if not found:
        return roles.require(table, "rain")
    best = [column for column in found if _rank(column) == _rank(found[0])]
    if any(not same_rain(best[0], other) for other in best[1:]):
        raise ShrublandError(
            f"{table.path.name} has several columns of rain, which differ: "
            f"{listing([column.header for column in best])}. Choose one, as with "
            f"{roles.how_to_name('rain', best[0].header)}."
        )
    return best[0]


def rain_columns(columns: list[Column]) -> list[Column]:
    """Return those columns that name rain and hold numbers, with the best to read first."""
    named = [column for column in columns if guesses.names_rain(column.header)]
    return sorted((c for c in named if np.isfinite(guesses.amounts(c)).any()), key=_rank)


def same_rain(first: Column, second: Column) -> bool:
    """Tell whether two columns hold the same rain, if in other units or rounded otherwise."""
    one, other = (np.nan_to_num(guesses.amounts(column)) for column in (first, second))
    if not (one.sum() > 0 and other.sum() > 0):
        return bool(one.sum() == other.sum())
    ratio = max(one.sum(), other.sum()) / min(one.sum(), other.sum())
    # Gauges side by side rise and fall together too, but their totals differ by no unit's size.
    converted = abs(ratio - 1) < 0.002 or np.isclose(ratio, _UNIT_RATIOS, rtol=0.03).any()
    return bool(converted and np.abs(one / one.sum() - other / other.sum()).sum() < 0.05)


def is_derived(column: Column) -> bool:
    """Tell whether a column of rain is a rate or a running total, and not each row's depth."""
    unit = unit_in_header(column.header)
    return guesses.names_running_total(column.header) or bool(unit and 0 < unit.seconds < 86_400)


def _rank(column: Column) -> tuple[bool, ...]:
    """Return a key that puts depths first, and precipitation before the rain that is part of it."""
    header = column.header
    rate = is_derived(column) and not guesses.names_running_total(header)
    part = bool(re.search("(?i)convect|large.?scale|liquid|solid|snow", header))
    kind = part, guesses.names_tips(header), not guesses.names_precipitation(header)
    return rate, is_derived(column), *kind


def _stations(
    table: Table, free: list[Column], roles: ColumnRoles, wanted: str | None
) -> Column | None:
    """Return the column that has the `wanted` station, or that tells rows of one date apart."""
    usual = roles.find(table, "station")
    likely = [usual, *(column for column in free if guesses.names_station(column.header))]
    candidates = [column for column in likely if column and not guesses.names_rain(column.header)]
    for column in candidates if wanted else ():
        if column.is_one_of([str(wanted)]).any():
            return column
    when = [part for role in _WHEN if (part := roles.find(table, role))]
    if not (when and candidates) or (usual and len(usual.coded()[1]) > 1):
        return None
    moments = pd.DataFrame({number: part.coded()[0] for number, part in enumerate(when)})
    distinct = (~moments.duplicated()).sum()
    for column in candidates if distinct < len(table) / 1.2 else ():
        codes, labels = column.coded()
        apart = (~moments.assign(label=codes).duplicated()).sum()
        if len(labels) <= len(table) / 2 and apart > 1.2 * distinct:
            return column
    return None


def of_rain_alone(table: Table, roles: ColumnRoles) -> Table:
    """Return the rows that are of rain, where a column says which variable each row has."""
    if not (variable := roles.take(table, "variable")):
        return table
    mean = variable.matches("(?i)^prectot(corr)?$")
    labels = [label for label in variable.coded()[1] if guesses.names_rain(label)]
    rain = (variable.is_one_of([*headers.RAIN, *labels]) | variable.missing()) & ~mean
    if not rain.any():
        variable.refuse(
            mean, "is NASA POWER's mean in mm/day. Download daily values, or PRECTOTCORR_SUM."
        )
        variable.refuse(~rain, "is not rain. Use a table of total precipitation.")
    if len(kinds := set(variable.labels()[rain & ~variable.missing()])) > 1:
        raise ShrublandError(
            f"{table.path.name} has rows for several kinds of rain: {listing(sorted(kinds))}. "
            "Keep only those of total precipitation."
        )
    if not rain.all():
        notices.warn(
            f"{table.path.name}: only the rows of rain are read, and not the {(~rain).sum():,} of "
            f'other variables in "{variable.header}". Temperatures need columns of their own.'
        )
    return table.select(rain)
