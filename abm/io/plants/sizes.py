"""Reading canopy sizes, in a map or a census, from a radius, a diameter, two widths or an area.

`size_units` is always the unit that the user gave for sizes, if any.
"""

import re
from collections.abc import Iterator

import numpy as np

from abm.core import notices
from abm.core.arrays import Floats, Mask
from abm.core.errors import ShrublandError, option
from abm.core.limits import MAX_RADIUS
from abm.core.wording import counted, listing
from abm.io.plants import units
from abm.io.plants.plant_roles import SIZE_ROLES, from_shapefile, is_shrubland_output
from abm.io.plants.size_columns import WIDTH, size_columns
from abm.io.plants.units import METRES_IN
from abm.io.tables import Column, Table
from abm.io.tables.headers import lookup_key
from abm.io.tables.roles import ColumnRoles

# Quantiles of the radius, in metres, that no stand of shrubs reaches. One giant is no evidence.
_TOO_LARGE = {0.5: 3.0, 0.9: 8.0}
_LARGEST_TREES = 10.0  # m; a median radius that not even a woodland has
_LIKE_A_SIZE = re.compile(r"radi|diam|width|area|crown|canopy|size")
_AROUND = re.compile(r"circumf|circ[ou]nfer|girth|perimet|umfang")
# The ways to measure a canopy, the most direct first. Each but "widths" is the role of one column.
_MEASURES = ("radius", "diameter", "widths", "area")
# Codes for a missing value, each with how many times the largest true size it must be.
_CODES = {99: 10, 99.9: 10, 99.99: 10, 999: 3, 999.9: 3, 999.99: 3, 9999: 3, 9999.9: 3, 99999: 3}
_NEGATIVE_CODES = (-9, -9.9, -9.99, *(-code for code in _CODES))


def read_radii(
    table: Table, roles: ColumnRoles, size_units: str | None, position_unit: str | None
) -> Floats:
    """Return each row's radius in metres, that of a disc with its canopy's area, or else NaN."""
    major, minor, _ = read_canopies(table, roles, size_units, position_unit)
    if np.isnan(major).all() and roles.named.keys().isdisjoint(SIZE_ROLES):
        _point_out_unread_sizes(table, roles)
    return np.sqrt(major * minor)


def read_canopies(
    table: Table,
    roles: ColumnRoles,
    size_units: str | None,
    position_unit: str | None,
    *,
    in_census: bool = False,
    unit_beside: str | None = None,
) -> tuple[Floats, Floats, str | None]:
    """Return each row's longest and shortest radius in metres, and the first unit stated.

    A row with no size gets NaN. `unit_beside` is the unit of another length of the plants, such as
    their height, which sizes that state no unit then take.
    """
    major, minor = np.full((2, len(table)), np.nan)
    first_unit = None
    for rows, measure, columns in measures(table, roles, in_census=in_census):
        stated = [stated_unit(column, size_units) for column in columns]
        factor: Floats | float = 1.0
        usual = next(filter(None, stated), None)  # one header often speaks for all
        if usual is None:
            usual, factor, _ = units.unit_elsewhere(columns[0].table, roles, "sizes")
        usual = usual or unit_beside
        radii = []
        for column, unit, width in zip(columns, stated, ("width1", "width2"), strict=False):
            unit = unit or usual or "m"
            if measure == "widths":
                roles.use(width, column, unit)
            else:
                roles.use_all(measure, columns, unit + "²" * (measure == "area"))
            radii.append(_radii(column, measure) * METRES_IN[unit] * factor)
        _check_radii(columns, measure, radii, usual, position_unit)
        major[rows], minor[rows] = np.fmax.reduce(radii), np.fmin.reduce(radii)
        first_unit = first_unit or usual
    return major, minor, first_unit


def measures(
    table: Table, roles: ColumnRoles, *, in_census: bool
) -> Iterator[tuple[Mask, str, list[Column]]]:
    """Yield each measure that the table has, as (rows not yet sized, measure, its columns).

    The most direct measure comes first, and the columns hold only those rows. In a census widths
    come first, as only they give the major axis. And there an area that stands beside other sizes
    is not used: it may be the quadrat's, and would revive the plants left blank.
    """
    found, pending = size_columns(table, roles), np.ones(len(table), bool)
    for measure in ("widths", "radius", "diameter", "area") if in_census else _MEASURES:
        filled = [c for c in found.get(measure, []) if not c.missing()[pending].all()]
        if not filled:
            continue
        if in_census and measure == "area" and not filled[0].missing()[~pending].all():
            continue
        if from_shapefile(table) and not any(map(roles.is_named, SIZE_ROLES)):
            _refuse_cut_headers(filled, roles)
        part = table.select(pending)
        columns = [part.columns[table.columns.index(column)] for column in filled]
        yield pending.copy(), measure, columns
        pending[pending] = np.all([one.missing() | _saved_as_zero(one) for one in columns], axis=0)


def stated_unit(column: Column, size_units: str | None) -> str | None:
    """Return a size's unit: that of its header, or else the user's setting, or else None."""
    table = column.table
    # A shapefile's diameter_m may be what is left of diameter_mm.
    cut = from_shapefile(table) and re.fullmatch(r".{8}_[mM]", column.header)
    unit = None if cut else units.header_unit(column)
    if unit == units.DEGREES:
        raise ShrublandError(
            f'{table.path.name} gives sizes in degrees. Measure "{column.header}" as a length, in '
            "a projected system."
        )
    stated = "m" if is_shrubland_output(table) else unit
    return units.stated_or_given(table, stated, size_units, "size_units")


def size_values(column: Column) -> Floats:
    """Return the numbers in a column of sizes, with NaN for a code such as 999 or -9.

    They are capped so that their products stay finite.
    """
    values = without_missing_codes(column, column.numbers())
    column.refuse(values < 0, "is negative. Correct it, or leave the cell empty if it is unknown.")
    return np.minimum(values, 1e100)


def without_missing_codes(column: Column, values: Floats) -> Floats:
    """Return a column's sizes, with NaN for nines that are negative or far above the rest."""
    coded = np.isin(values, _NEGATIVE_CODES)
    largest = values[np.isfinite(values) & ~np.isin(values, [*_CODES])].max(initial=0)
    for code, times in _CODES.items():
        coded |= (values == code) & (code / times > largest > 0)
    doubtful = ~coded & (values >= 999) & (values > largest) & np.isin(values, [*_CODES])
    for rows, reading, remedy in (
        (coded, "not measured", "If it is a true size, change its last digit."),
        (doubtful, "a true size", "If it stands for a missing one, leave the cell empty."),
    ):
        if rows.any():
            row = int(rows.argmax())
            text = (
                f'{column.table.place(row)}: {values[row]:g} in "{column.header}" was read as '
                f"{reading} ({counted(rows.sum(), 'row')} in all)."
            )
            notices.note(text) if values[row] < 0 else notices.warn(f"{text} {remedy}")
    return np.where(coded, np.nan, values)


def too_large_for_shrubs(radius: Floats) -> bool:
    """Return whether these radii, in metres, are more likely to be in a wrong unit."""
    known = radius[~np.isnan(radius)]
    return bool(known.size) and any(
        np.quantile(known, share, method="lower") > limit for share, limit in _TOO_LARGE.items()
    )


def _refuse_cut_headers(columns: list[Column], roles: ColumnRoles) -> None:
    """Refuse two headers that a shapefile cut alike, such as canopy_dia and canopy_d_1."""
    for column in columns:
        if len(column.header) == 10 and (twin := column.table.find(f"{column.header[:8]}_1")):
            first, second = column.header, twin.header
            raise ShrublandError(
                f'{column.table.path.name}: the headers "{first}" and "{second}" were cut short. '
                f"If they are two widths, add {roles.how_to_name('width1', first)} and "
                f"{roles.how_to_name('width2', second)}; or name one of them likewise "
                "as the radius, diameter or area."
            )


def _point_out_unread_sizes(table: Table, roles: ColumnRoles) -> None:
    """Warn of columns whose headers suggest a size, for a map from which none was read."""
    likely = [c for c in roles.ignored(table) if _LIKE_A_SIZE.search(c.name)]
    likely = [column for column in likely if not (column.missing().all() or column.is_worded())]
    if likely and not is_shrubland_output(table):
        name = likely[0].name
        role = "radius" if "radi" in name else "area" if "area" in name else "diameter"
        notices.warn(
            f"{table.path.name}: no size was read from {listing([c.header for c in likely])}. If "
            f"one is the canopy's {role}, add {roles.how_to_name(role, likely[0].header)} or the "
            "like. The roles of sizes are radius, diameter, width1 with width2, and area; of more "
            "than two measurements, give the mean."
        )


def _saved_as_zero(column: Column) -> Mask:
    """Return which cells hold the 0 that ArcGIS saves in a shapefile for an empty cell."""
    table = column.table
    return column.numbers() == 0 if from_shapefile(table) else np.zeros(len(table), bool)


def _radii(column: Column, measure: str) -> Floats:
    """Convert one column of a measure to radii, in the column's unit of length."""
    values = size_values(column)
    if (zero := _saved_as_zero(column)).any():
        values[zero] = np.nan
        notices.warn(
            f'{column.table.place(int(zero.argmax()))}: 0 in "{column.header}" was read as not '
            f"measured, since that is how ArcGIS saves it ({counted(zero.sum(), 'plant')} in all)."
        )
    if measure == "area":
        return np.sqrt(values / np.pi)
    key = lookup_key(column.header)
    if _AROUND.search(key) and not re.search(f"radi|{WIDTH}", key):
        notices.note(f'{column.table.path.name}: "{column.header}" was read as a circumference.')
        return values / (2 * np.pi)
    return values if measure == "radius" else values / 2


def _check_radii(
    columns: list[Column],
    measure: str,
    radii: list[Floats],
    unit: str | None,
    position_unit: str | None,
) -> None:
    """Refuse radii, in metres, that cannot be true, and say what had to be assumed."""
    table, longest = columns[0].table, np.fmax.reduce(radii)
    if (lone := np.isnan(radii[0]) != np.isnan(radii[-1])).any():
        notices.note(
            f"{table.place(int(lone.argmax()))}: a lone width was read as the diameter "
            f"({counted(lone.sum(), 'plant')} in all)."
        )
    subject = f"{table.path.name}: the sizes in {listing([column.header for column in columns])}"
    if unit is None and too_large_for_shrubs(longest):
        raise ShrublandError(
            f"{subject} state no unit, and as metres they would "
            f"make shrubs up to {2 * np.nanmax(longest):,.0f} m across. Add "
            f"{option('size_units', 'cm')} (or mm, in, ft), or {option('size_units', 'm')} if they "
            "really are metres."
        )
    headed = any(map(units.header_unit, columns))  # and then the header wins over the option
    check = "the unit in its header" if headed else option("size_units")
    for column, values in zip(columns, radii, strict=True):
        complaint = f"makes a radius of over {MAX_RADIUS:g} m. Correct it, or check {check}."
        column.refuse(values > MAX_RADIUS, complaint)
    if unit is None:
        tell = notices.note if position_unit in (None, "m") else notices.warn
        tell(
            f"{subject} state no unit, so they are read in m. {option('size_units')} sets another."
        )
    if not is_shrubland_output(table):
        _warn_of_unlikely(longest, table, None if measure == "area" else unit, subject, check)


def _warn_of_unlikely(
    radius: Floats, table: Table, unit: str | None, subject: str, check: str
) -> None:
    """Warn of a stand of giants or of specks, and of one giant far above all the rest."""
    across = 2 * np.sort(radius[radius > 0])
    if across.size < 3:
        return
    typical = np.median(across)
    # Nobody writes down widths in a unit that most plants do not reach. Areas can be so small.
    specks = unit in ("cm", "mm") and across[-1] < 5 * METRES_IN[unit] and typical < METRES_IN[unit]
    if specks or typical > 2 * _LARGEST_TREES:
        notices.warn(f"{subject} make a typical plant {typical:.2g} m across. Check {check}.")
    elif across[-1] > max(8, 5 * across[-2]):
        notices.warn(
            f"{table.place(int(np.nanargmax(radius)))}: this plant is {across[-1]:.3g} m across, "
            f"and the next largest {across[-2]:.3g} m. If that is a slip of the unit or a code for "
            "a missing size, correct it or leave the cell empty."
        )
