"""Transects whose cover was recorded in two or more years."""

import re
from collections.abc import Mapping
from itertools import chain
from pathlib import Path

import numpy as np
import pandas as pd

from abm.core import notices
from abm.core.arrays import Floats
from abm.core.errors import ShrublandError, option
from abm.core.limits import MAX_YEARS
from abm.core.wording import counted
from abm.io.censuses.lengths import read_lengths
from abm.io.censuses.series import series_names
from abm.io.censuses.years import with_centuries
from abm.io.plants.units import METRES_IN
from abm.io.tables import Column, read_table
from abm.io.tables.percentages import without_percent_signs
from abm.io.tables.roles import ColumnRoles

ROLES = {
    "year": ("year", "yr", "survey_year", "date"),
    "transect": ("transect", "line"),
    "position": ("position", "distance", "quad", "metres", "meters"),
    "cover": ("cover", "shrub_cover", "percent_cover"),
    "unit": (),  # of the positions
}

_SHARED_ROLES = ("year", "unit")
_PREFIX = "resurvey."  # before a role, it tells the resurvey's column from another file's
_PRESENT = dict.fromkeys(("+", "r", "t", "tr", "trace", "<1", "<5", "x", "yes", "present"), 0.5)
_COVER_WORDS = _PRESENT | {"no": 0, "absent": 0}
_MISSING_CODES = (-9999, -999, -99, 999, 9999)
_FASTEST = 50.0  # m a year; shrubs' fronts move some centimetres to a few metres


def split_roles(named: Mapping[str, str], alone: bool) -> tuple[dict[str, str], dict[str, str]]:
    """Return the user's headers for a resurvey, and the rest, by role.

    Unless it is read `alone`, "year" and "unit" are another file's, and "resurvey.year" is its.
    """
    ours = [
        key
        for key in named
        if key.startswith(_PREFIX) or (key in ROLES and (alone or key not in _SHARED_ROLES))
    ]
    rest = {key: header for key, header in named.items() if key not in ours}
    return {key.removeprefix(_PREFIX): named[key] for key in ours}, rest


def read_advances(path: Path, named: Mapping[str, str] | None = None) -> pd.DataFrame:
    """Read how far the shrubs' front moved along each transect, a row for each.

    The front is the furthest quadrat with any cover. The columns are transect; years, between the
    first and last surveys; and first_front, last_front, advance and the quadrats' spacing, in m.
    `named` holds the user's headers, by role.
    """
    roles = ColumnRoles(ROLES, named or {}, _how_to_name)
    table = read_table(path, expected=[*roles.named.values(), *chain(*ROLES.values())])
    year, position, cover = (
        roles.use(role, roles.require(table, role)) for role in ("year", "position", "cover")
    )
    (metres,) = read_lengths([position], roles, "position")
    position.refuse(np.abs(metres) > 1e8, "is too far along a transect. Correct it.")
    rows = pd.DataFrame({"year": _years(year), "position": metres, "cover": _covers(cover)})
    names = series_names(table, roles, "transect", rows)
    rows["transect"] = "1" if names is None else names
    roles.report(table)
    _warn_of_ignored_distance(position, roles, metres)
    if blank := int(rows.isna().any(axis=1).sum()):
        notices.note(f"{path.name}: left out {counted(blank, 'row')} with an empty cell.")
    if blank == len(rows):
        raise ShrublandError(f"{path.name} has no complete rows. Give one for each quadrat.")
    by_transect = rows.dropna().groupby("transect", sort=False)
    found = pd.DataFrame([_advance(str(name), quadrats, path) for name, quadrats in by_transect])
    if (fastest := (found["advance"].abs() / found["years"]).max()) > _FASTEST:
        notices.warn(
            f"{path.name}: a front moved {fastest:,.0f} m a year, which is hardly possible. If "
            f'"{position.header}" is not in metres, put its unit in the header, as "position (cm)".'
        )
    return found


def _how_to_name(role: str, header: str) -> str:
    return option("column", {_PREFIX * (role in _SHARED_ROLES) + role: header})


def _years(column: Column) -> Floats:
    """Read years with their centuries, so that 99 comes before 13. They may have fractions."""
    if (column.matches(r"\d[-/]|[A-Za-z]|\..*\.|^\d{8}$") & ~column.missing()).any():
        # Of a date or a season, such as 2015-16, only the year counts.
        found = pd.Series(column.text()).str.extract(r"(?<!\d)((?:18|19|20)\d\d)")[0]
        column.refuse(found.isna().to_numpy() & ~column.missing(), "has no year. Write it in full.")
        return found.to_numpy(float, copy=True)
    years = column.numbers()
    column.refuse((years < 0) | (years > MAX_YEARS), "is no year. Correct it.")
    if (known := ~np.isnan(years)).any():
        years[known] = with_centuries(years[known].astype(np.int64)) + years[known] % 1
    return years


def _covers(column: Column) -> Floats:
    """Read covers, of which only the difference between none and some matters."""
    covers = without_percent_signs(column)[0].numbers(_COVER_WORDS)
    coded = np.isin(covers, _MISSING_CODES)
    if coded.any() and not (covers[~coded] > 100).any():
        covers[coded] = np.nan
    column.refuse(covers < 0, "is negative. Correct it, or leave the cell empty.")
    return covers


def _warn_of_ignored_distance(position: Column, roles: ColumnRoles, metres: Floats) -> None:
    """Warn if the positions only number the quadrats, and another column may say where they are."""
    distinct = np.unique(metres[~np.isnan(metres)])
    if position.unit or roles.is_named("position") or (np.diff(distinct) != 1).any():
        return
    for column in roles.ignored(position.table):
        is_length = column.unit in METRES_IN or re.search("dist|pos|met(er|re)|^m$", column.name)
        if is_length and not column.is_worded() and len(column.coded()[1]) == len(distinct):
            notices.warn(
                f'{position.table.path.name}: "{position.header}" was read as metres, but may only '
                f"number the quadrats. If so, add {roles.how_to_name('position', column.header)}."
            )


def _advance(name: str, rows: pd.DataFrame, path: Path) -> dict[str, object]:
    furthest = rows[rows["cover"] > 0].groupby("year")["position"].max()
    positions = np.unique(rows["position"])
    if len(furthest) < 2 or len(positions) < 2:
        raise ShrublandError(
            f'{path.name}: transect "{name}" needs several quadrats, and shrubs in at least two '
            "years. Add them, or remove its rows."
        )
    ends = rows.groupby("year")["position"].max()
    # A survey that lists only the quadrats with shrubs does not show where it ended.
    lists_bare_ground = (rows["cover"] == 0).groupby(rows["year"]).any()
    stopped_short = (furthest.reindex(ends.index) == ends) & lists_bare_ground
    if furthest.max() == positions[-1] or stopped_short[furthest.index[[0, -1]]].any():
        notices.warn(
            f'{path.name}: shrubs reach the far end of transect "{name}", so its front may lie '
            "beyond. Positions must rise from the shrubs towards open ground."
        )
    if ends.index[-1] > furthest.index[-1]:
        notices.warn(
            f'{path.name}: transect "{name}" has no shrubs in {ends.index[-1]:g}, so its advance '
            f"is measured only to {furthest.index[-1]:g}."
        )
    return {
        "transect": name,
        "years": float(furthest.index[-1] - furthest.index[0]),
        "first_front": float(furthest.iloc[0]),
        "last_front": float(furthest.iloc[-1]),
        "advance": float(furthest.iloc[-1] - furthest.iloc[0]),
        "spacing": float(np.median(np.diff(positions))),
    }
