"""Reading canopy sizes, in a map or a census, from a radius, a diameter, two widths or an area."""

import re
from collections.abc import Iterator

import numpy as np

from abm.core import notices
from abm.core.arrays import Floats, Mask
from abm.core.errors import ShrublandError, option
from abm.core.limits import MAX_RADIUS
from abm.core.wording import counted, listing
from abm.io.maps import headers
from abm.io.maps.formats.features import from_shapefile
from abm.io.maps.headers import METRES_IN, is_shrubland_output
from abm.io.maps.options import MapOptions
from abm.io.tables import Column, Table

SIZE_ROLES = ("radius", "diameter", "width1", "width2", "area")

# Quantiles of the radius, in metres, that no stand of shrubs reaches. One giant is no evidence.
_TOO_LARGE = {0.5: 3.0, 0.9: 8.0}
_LIKE_A_SIZE = re.compile(r"radius|diam|width|area|crown|canopy|size")
# The ways to measure a canopy, the most direct first. Each but "widths" is the role of one column.
_MEASURES = ("radius", "diameter", "widths", "area")


def read_radii(table: Table, options: MapOptions, position_unit: str | None) -> Floats:
    """Return each row's radius in metres, that of a disc with its canopy's area, or else NaN."""
    major, minor, _ = read_canopies(table, options, position_unit)
    if np.isnan(major).all() and not options.map_columns.keys() & SIZE_ROLES:
        _point_out_unread_sizes(table, options)
    return np.sqrt(major * minor)


def read_canopies(
    table: Table,
    options: MapOptions,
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
    for rows, measure, columns in measures(table, options, in_census=in_census):
        stated = [stated_unit(column, options) for column in columns]
        usual = next(filter(None, stated), unit_beside)  # one header often speaks for all
        units = [unit or usual for unit in stated]
        radii = _checked_radii(columns, measure, units, position_unit)
        major[rows], minor[rows] = np.fmax.reduce(radii), np.fmin.reduce(radii)
        first_unit = first_unit or usual
    return major, minor, first_unit


def measures(
    table: Table, options: MapOptions, *, in_census: bool
) -> Iterator[tuple[Mask, str, list[Column]]]:
    """Yield each measure that the table has, as (rows not yet sized, measure, its columns).

    The most direct measure comes first, and the columns hold only those rows. In a census widths
    come first, as only they give the major axis. And there an area that stands beside other sizes
    is not used: it may be the quadrat's, and would revive the plants left blank.
    """
    named = {role for role in SIZE_ROLES if options.names_column(role)}
    pending = np.ones(len(table), bool)
    for measure in ("widths", "radius", "diameter", "area") if in_census else _MEASURES:
        if not pending.any() or (named and named.isdisjoint(_roles(measure))):
            continue
        if not (columns := _size_columns(table.select(pending), measure, options)):
            continue
        census_area = in_census and measure == "area"
        if census_area and _size_columns(table.select(~pending), measure, options):
            continue
        if not named and from_shapefile(table):
            _refuse_cut_headers(columns, options)
        yield pending.copy(), measure, columns
        pending[pending] = np.all([one.missing() | _saved_as_zero(one) for one in columns], axis=0)


def _roles(measure: str) -> list[str]:
    return ["width1", "width2"] if measure == "widths" else [measure]


def _size_columns(table: Table, measure: str, options: MapOptions) -> list[Column]:
    """Return the columns of one measure that are not empty."""
    found = [options.column(table, role) for role in _roles(measure)]
    # "Length" alone might be anything, but beside a width it is the crown's other axis.
    if measure == "widths" and found[0] and not found[1] and "width2" not in options.map_columns:
        found[1] = table.find(*headers.LENGTH)
    return [column for column in found if column and not column.missing().all()]


def _refuse_cut_headers(columns: list[Column], options: MapOptions) -> None:
    """Refuse two headers that a shapefile cut alike, such as canopy_dia and canopy_d_1."""
    for column in columns:
        if len(column.header) == 10 and (twin := column.table.find(f"{column.header[:8]}_1")):
            first, second = column.header, twin.header
            raise ShrublandError(
                f'{column.table.path.name}: the headers "{first}" and "{second}" were cut short. '
                f"If they are two widths, add {options.option('map_columns.width1', first)} and "
                f"{options.option('map_columns.width2', second)}; or name one of them likewise "
                "as the radius, diameter or area."
            )


def _point_out_unread_sizes(table: Table, options: MapOptions) -> None:
    """Warn of columns whose headers suggest a size, for a map from which none was read."""
    likely = [c for c in table.columns if _LIKE_A_SIZE.search(c.name) and not c.missing().all()]
    if likely and not is_shrubland_output(table):
        notices.warn(
            f"{table.path.name}: no size was read from {listing([c.header for c in likely])}. To "
            f"use a column, add {options.option('map_columns.diameter', 'HEADER')}, or likewise "
            "for radius, width1 and width2, or area."
        )


def _checked_radii(
    columns: list[Column], measure: str, units: list[str | None], position_unit: str | None
) -> list[Floats]:
    """Return the radii that each column gives, and say how they were read."""
    table = columns[0].table
    radii = [_radii(one, measure, unit or "m") for one, unit in zip(columns, units, strict=True)]
    if (lone := np.isnan(radii[0]) != np.isnan(radii[-1])).any():
        notices.note(
            f"{table.place(int(lone.argmax()))}: a lone width was read as the diameter "
            f"({counted(lone.sum(), 'plant')} in all)."
        )
    quoted = " and ".join(f'"{column.header}"' for column in columns)
    if None in units and too_large_for_shrubs(longest := np.fmax.reduce(radii)):
        raise ShrublandError(
            f"{table.path.name}: the sizes in {quoted} state no unit, and as metres they would "
            f"make shrubs up to {2 * np.nanmax(longest):,.0f} m across. Add "
            f"{option('size_units', 'cm')} (or mm, in, ft), or {option('size_units', 'm')} if they "
            "really are metres."
        )
    for column, values in zip(columns, radii, strict=True):
        remedy = f"Correct it, or check {option('size_units')}."
        column.refuse(values > MAX_RADIUS, f"makes a radius of over {MAX_RADIUS:g} m. {remedy}")
    meaning = "two widths" if columns[1:] else f"the {measure.replace('widths', 'diameter')}"
    squared = "²" if measure == "area" else ""
    unit_names = " and ".join(dict.fromkeys(f"{unit or 'm'}{squared}" for unit in units))
    reading = f"{table.path.name}: read {quoted} as {meaning}, in {unit_names}."
    if None in units:
        tell = notices.note if position_unit in (None, "m") else notices.warn
        tell(f"{reading} The file states no unit for sizes; {option('size_units')} sets another.")
    elif not is_shrubland_output(table):
        notices.note(reading)
    return radii


def stated_unit(column: Column, options: MapOptions) -> str | None:
    """Return a size's unit: that of its header, or else the user's setting, or else None."""
    table = column.table
    # A shapefile's diameter_m may be what is left of diameter_mm.
    cut = from_shapefile(table) and re.fullmatch(r".{8}_[mM]", column.header)
    unit = None if cut else headers.header_unit(column)
    if unit == headers.DEGREES:
        raise ShrublandError(
            f'{table.path.name} gives sizes in degrees. Measure "{column.header}" as a length, in '
            "a projected system."
        )
    stated = "m" if is_shrubland_output(table) else unit
    return headers.stated_or_given(table, stated, options.size_units, "size_units")


def size_values(column: Column) -> Floats:
    """Return the numbers in a column of sizes, capped so that their products stay finite."""
    values = column.numbers()
    column.refuse(values < 0, "is negative. Correct it, or leave the cell empty if it is unknown.")
    return np.minimum(values, 1e100)


def _saved_as_zero(column: Column) -> Mask:
    """Return which cells hold the 0 that ArcGIS saves in a shapefile for an empty cell."""
    table = column.table
    return column.numbers() == 0 if from_shapefile(table) else np.zeros(len(table), bool)


def _radii(column: Column, measure: str, unit: str) -> Floats:
    """Convert one column of a measure to radii in metres."""
    values = size_values(column)
    if (zero := _saved_as_zero(column)).any():
        values[zero] = np.nan
        notices.warn(
            f'{column.table.place(int(zero.argmax()))}: 0 in "{column.header}" was read as not '
            f"measured, since that is how ArcGIS saves it ({counted(zero.sum(), 'plant')} in all)."
        )
    if measure == "area":
        return np.sqrt(values / np.pi) * METRES_IN[unit]
    return (values if measure == "radius" else values / 2) * METRES_IN[unit]


def too_large_for_shrubs(radius: Floats) -> bool:
    """Return whether these radii, in metres, are more likely to be in a wrong unit."""
    known = radius[~np.isnan(radius)]
    return bool(known.size) and any(
        np.quantile(known, share, method="lower") > limit for share, limit in _TOO_LARGE.items()
    )
