"""A yearly series of counts, densities or cover, as a calibration takes it."""

import re
import unicodedata
from collections.abc import Callable, Mapping
from pathlib import Path

import numpy as np
import pandas as pd

from abm.core import notices
from abm.core.arrays import Floats
from abm.core.errors import ShrublandError
from abm.core.wording import counted, listing
from abm.io.maps.map_roles import HEADERS, YEAR
from abm.io.tables import Column, Table, read_table
from abm.io.tables.headers import lookup_key
from abm.io.tables.percentages import headed_as_percent, without_percent_signs
from abm.io.tables.roles import ColumnRoles

_COUNT = "count", "counts", "plants", "abundance", "individuals", "number", "n"
_COVER_UNITS = "percent", "pct", "share", "fraction", "proportion"
_SHARE = "(?i)share|fraction|proportion"
_ROLES = {
    "year": YEAR,
    "species": HEADERS["species"],
    "count": _COUNT,
    "density": (
        "density",
        "density_ha",
        *(f"{name}_per{ha}" for name in ("density", *_COUNT) for ha in ("", "_ha")),
    ),
    "cover": (
        "cover",
        "canopy_cover",
        *(name for unit in _COVER_UNITS for name in (f"cover_{unit}", f"{unit}_cover")),
    ),
    "area": ("area", "area_ha", "area_searched", "area_sampled", "plot_area", "quadrat_area"),
}
_SQUARE_METRES = {"m2": 1.0, "cm2": 1e-4, "km2": 1e6, "ft2": 0.3048**2, "ha": 1e4}
# As in "area_m2", "per 100 m²" and "plants m-2".
_AREA = re.compile(r"(?<![a-z\d.,])(\d+(?:\.\d+)?)?[ _]?(ha|(?:[ck]?m|ft)[-−^]*2)(?![a-z\d])")


def read_yearly_series(
    path: Path, named: Mapping[str, str], area_of_a_count: Callable[[], float]
) -> tuple[str, pd.DataFrame]:
    """Return what was observed, "plants" per m² or "cover" as a share, and a table of it.

    The table has `species` ("" if the file names none), `year` and `observed`, and no row for a
    missing value. `named` has the headers that the user chose, by role. `area_of_a_count` gives the
    m² searched, and is called only if the file does not state them.
    """
    expected = [*named.values(), *(header for usual in _ROLES.values() for header in usual)]
    table = read_table(path, expected=expected, dated_by=YEAR)
    roles = ColumnRoles(_ROLES, named, lambda role, header: f'columns.{role} = "{header}"')
    year = roles.use("year", roles.require(table, "year"))
    role, column = _observed_column(table, roles)
    values = _shares(column, roles) if role == "cover" else column.numbers()
    column.refuse(values < 0, "is negative. Leave a missing value empty.")
    counted_rows, area = ~np.isnan(values), np.ones(len(table))
    if searched := roles.find(table, "area"):
        area = searched.numbers() * (_stated_area(searched) or 1.0)
        searched.refuse(counted_rows & ~(area > 0), "is no area. Give the area that was searched.")
        roles.use("area", searched, None if _stated_area(searched) else "m²")
    if role != "cover":
        per = _stated_area(column) or (1.0 if role == "density" else None)
        values = values / (per or (area if searched else area_of_a_count()))
        roles.use(role, column, f"plants per {per:,g} m²" if per else None)
    remedy = "Write it in full, such as 2016 for a count in the spring of the winter 2015-16."
    years = year.numbers(remedy=remedy)
    year.refuse(
        counted_rows & ~((years % 1 == 0) & (years >= 0) & (years < 1e6)), f"is no year. {remedy}"
    )
    if species := roles.take(table, "species"):
        species.refuse(counted_rows & species.missing(), "names no species. Fill it in.")
    roles.report(table)
    rows = pd.DataFrame({"species": species.text() if species else "", "year": years})
    spellings = rows["species"].groupby(rows["species"].map(lookup_key))
    rows["species"] = spellings.transform("first")
    rows = rows.assign(total=values * area, area=area)[counted_rows].astype({"year": int})
    if rows.empty:
        raise ShrublandError(f'{path.name} has no value under "{column.header}". Fill some in.')
    pooled = rows.groupby(["species", "year"], as_index=False).sum()
    if repeats := len(rows) - len(pooled):
        notices.warn(
            f"{path.name} repeats a species' year in {counted(repeats, 'row')}. Such rows are "
            "averaged, as samples of one site. If they are of other sites or seasons, remove them."
        )
    pooled["observed"] = pooled.pop("total") / pooled.pop("area")
    return "cover" if role == "cover" else "plants", pooled


def _observed_column(table: Table, roles: ColumnRoles) -> tuple[str, Column]:
    """Return the one column of counts, densities or cover, with its role."""
    kinds = "count", "density", "cover"
    wanted = [role for role in kinds if roles.is_named(role)] or kinds
    found = [(role, column) for role in wanted if (column := roles.find(table, role))]
    if len(found) != 1:
        raise ShrublandError(
            f"{table.path.name} has {'more than one' if found else 'no'} column of counts, "
            f"densities or cover. Name one of {listing(table.headers)}, with "
            f"{', '.join(roles.how_to_name(role, 'HEADER') for role in kinds[:2])} or "
            f"{roles.how_to_name('cover', 'HEADER')}."
        )
    return found[0]


def _stated_area(column: Column) -> float | None:
    """Return the m² in the unit of area that a header states, or None if it states no unit."""
    header = re.sub(
        r"sq(?:uare)?[ _.]*([ck]?m|ft)\b",
        r"\g<1>2",
        unicodedata.normalize("NFKC", column.header).lower(),
    )
    if found := _AREA.search(header):
        return float(found[1] or 1) * _SQUARE_METRES[re.sub(r"\W", "", found[2])]
    if column.unit not in (None, *_COUNT) or re.search(r"[/%]|(?<![a-z])per(?![a-z])", header):
        raise ShrublandError(
            f'{column.table.path.name}: "{column.header}" is in a unit that is not read. Convert '
            f"it, and state one of these areas in its header: {', '.join(_SQUARE_METRES)}."
        )
    return None


def _shares(column: Column, roles: ColumnRoles) -> Floats:
    """Return cover as shares. Percentages must be marked, since small ones look like shares."""
    remedy = 'Give it under the header "cover (%)" or "cover (share)".'
    if column.unit and not (headed_as_percent(column) or re.search(_SHARE, column.unit)):
        raise ShrublandError(
            f'{column.table.path.name}: "{column.header}" is in a unit that is not read. {remedy}'
        )
    bare, signed = without_percent_signs(column)
    values = bare.numbers()
    is_percent = headed_as_percent(column) or signed.any()
    if not headed_as_percent(column):
        column.refuse(is_percent & ~signed & (values > 0), f"lacks the others' % sign. {remedy}")
    shares = values / 100 if is_percent else values
    column.refuse(shares > 1, f"is more than full cover. {'Correct it.' if is_percent else remedy}")
    if not (is_percent or re.search(_SHARE, column.header)):
        notices.warn(
            f'{column.table.path.name}: "{column.header}" is read as shares, so 0.5 is half of '
            f"the ground. {remedy}"
        )
    roles.use("cover", column, "percent" if is_percent else "shares")
    return shares
