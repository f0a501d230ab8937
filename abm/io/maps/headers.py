"""The usual headers of a map's columns, and the units that they state."""

import re
from typing import Literal

from abm.core import notices
from abm.core.arrays import Floats
from abm.core.errors import ShrublandError
from abm.io.tables import Column, Table

SizeUnit = Literal["m", "cm", "mm", "ft", "in", "km"]
MapUnit = Literal[SizeUnit, "degrees"]

METRES_IN = {"m": 1.0, "cm": 0.01, "mm": 0.001, "ft": 0.3048, "in": 0.0254, "km": 1000.0}
DEGREES = "degrees"
NO_COLUMN = "none"  # given in the place of a header, to leave a role unfilled

_SPELLINGS = {
    "m": r"m|met(er|re)s?",
    "cm": r"cm|centimet(er|re)s?",
    "mm": r"mm|millimet(er|re)s?",
    "ft": r"ft|feet|foot",
    "in": r"in|inch|inches",
    "km": r"km|kilomet(er|re)s?",
    DEGREES: r"(decimal )?deg(rees?)?|dd|°",
}
# Brackets also hold remarks, such as "x (UTM)", so only what is plainly a unit is refused.
_UNREAD_UNITS = r"dm|decimet(er|re)s?|[uµμ]m|yds?|yards?|mi|miles?|px|pixels?|ha|hectares?|acres?|%"

LONGITUDE = ("longitude", "long", "lon", "lng", "decimallongitude")
LATITUDE = ("latitude", "lat", "decimallatitude")
QUADRAT = ("quadrat", "quad", "quadrat_id", "subplot", "plot", "plot_id", "transect", "site")
YEAR = ("year", "census_year", "yr")
LENGTH = ("length", "crown_length", "canopy_length", "crown_leng", "canopy_len")


def _of_crown(*names: str) -> tuple[str, ...]:
    """Return the names as they are, and with "crown_" or "canopy_" before them."""
    return tuple(prefix + name for prefix in ("", "crown_", "canopy_") for name in names)


def _of_axis(axis: str, bearing: str) -> tuple[str, ...]:
    """Return the usual headers of an axis, such as "x" with the bearing "east"."""
    in_utm = (f"utm_{name}" for name in (axis, bearing[0], f"{bearing}ing"))
    return axis, f"{bearing}ing", bearing, *in_utm, f"{axis}_coord", f"point_{axis}", f"pos_{axis}"


# By role. Each is found in any letter case, and with or without a unit after it.
HEADERS = {
    "id": ("id", "plant_id", "shrub_id", "track_id", "tag", "plant", "shrub", "point", "label"),
    "x": _of_axis("x", "east"),
    "y": _of_axis("y", "north"),
    # Some are as a shapefile cuts them, to 10 characters.
    "radius": (*_of_crown("radius"), "r", "crown_radi", "canopy_rad"),
    "diameter": (*_of_crown("diameter", "diam"), "canopy_dia"),
    "width1": (
        *("major", "major_axis", "major_diameter", "canopy_major"),
        *_of_crown("width1", "diameter1", "diam1", "width_ns", "diameter_ns", "diam_ns"),
        *_of_crown("ns_width", "ns_diameter", "ns_diam", "width"),
        *("d1", "w1", "max_width", "max_w", "crown_widt", "canopy_wid"),
    ),
    "width2": (
        *("minor", "minor_axis", "minor_diameter", "canopy_minor"),
        *_of_crown("width2", "diameter2", "diam2", "width_ew", "diameter_ew", "diam_ew"),
        *_of_crown("ew_width", "ew_diameter", "ew_diam"),
        *("d2", "w2", "perp_width", "perp_w"),
    ),
    "area": (*_of_crown("area"), "canopy_are"),
    "age": ("age", "age_yr"),
    "species": ("species", "taxon", "sp", "spp"),
}


def is_shrubland_output(table: Table) -> bool:
    """Return whether Shrubland wrote this table, whose lengths are then known to be metres."""
    return bool(table.find("effective_area") and table.find("thiessen_area"))


def header_unit(column: Column) -> str | None:
    """Return the unit of length or angle that a header states, or None. For cm² it is cm."""
    unit = re.sub(r"^sq(uare)?[ .]*|\s*\^?[2²]$|\.$", "", column.unit or "")
    if re.fullmatch(_UNREAD_UNITS, unit):
        raise ShrublandError(
            f'{column.table.path.name}: "{column.header}" is in a unit that is not read. '
            f"Convert the column to one of these, and change its header: {', '.join(METRES_IN)}."
        )
    return next((name for name, spelt in _SPELLINGS.items() if re.fullmatch(spelt, unit)), None)


def lengths_in_metres(column: Column) -> Floats:
    """Return a column's lengths in metres, by its header's unit. With no unit they are metres."""
    unit = header_unit(column) if column.unit else "m"
    if unit not in METRES_IN:
        raise ShrublandError(
            f'{column.table.path.name}: "{column.header}" is not in a unit of length that is '
            f"read. Give one of these in its header: {', '.join(METRES_IN)}."
        )
    return column.numbers() * METRES_IN[unit]


def stated_or_given(table: Table, in_file: str | None, given: str | None, key: str) -> str | None:
    """Return what the file states, or else the value `given` for the setting `key`.

    Warn if the two disagree.
    """
    if in_file and given and in_file != given:
        notices.warn(
            f'{table.path.name} states "{in_file[:80]}", so {key} = "{given}" was not used.'
        )
    return in_file or given
