"""What a user says about a map that its file leaves open: units, system, layer and headers."""

import re
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field
from typing import ClassVar

from abm.core import notices
from abm.core.arrays import Floats
from abm.core.errors import ShrublandError
from abm.core.options import option
from abm.core.wording import listing
from abm.io.tables import Column, Table

METRES_IN = {"m": 1.0, "cm": 0.01, "mm": 0.001, "ft": 0.3048, "in": 0.0254, "km": 1000.0}
DEGREES = "degrees"
NO_COLUMN = "none"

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
_OTHER_UNITS = r"dm|decimet(er|re)s?|[uµμ]m|yds?|yards?|mi|miles?|px|pixels?|ha|hectares?|acres?|%"

LONGITUDE = ("longitude", "long", "lon", "lng", "decimallongitude")
LATITUDE = ("latitude", "lat", "decimallatitude")
QUADRAT = ("quadrat", "quad", "quadrat_id", "subplot", "plot", "plot_id", "transect", "site")
YEAR = ("year", "census_year", "yr")
LENGTH = ("length", "crown_length", "canopy_length", "crown_leng", "canopy_len")


def _of_crown(*names: str) -> tuple[str, ...]:
    return tuple(prefix + name for prefix in ("", "crown_", "canopy_") for name in names)


def _of_axis(axis: str, bearing: str) -> tuple[str, ...]:
    in_utm = (f"utm_{name}" for name in (axis, bearing[0], f"{bearing}ing"))
    return axis, f"{bearing}ing", bearing, *in_utm, f"{axis}_coord", f"point_{axis}", f"pos_{axis}"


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


@dataclass(frozen=True)
class MapOptions:
    """The reading settings of a species' `start`. `species` serves only to word remedies."""

    map_units: str | None = None
    size_units: str | None = None
    map_crs: str | None = None
    map_layer: str | None = None
    map_columns: Mapping[str, str] = field(default_factory=dict)
    species: str = field(default="NAME", compare=False)

    # A remedy names only what the user can set for this kind of file.
    takes_crs: ClassVar[bool] = True
    takes_settings: ClassVar[bool] = True

    def option(self, key: str, value: str) -> str:
        """Return the mark that tells the user how to set `key`, such as "map_columns.x"."""
        return option("set", {f"species.{self.species}.start.{key}": value})

    def names_column(self, role: str) -> bool:
        return self.map_columns.get(role, "").lower() not in ("", NO_COLUMN)

    def option_to_ignore(self, role: str) -> str:
        return self.option(f"map_columns.{role}", NO_COLUMN)

    def column(self, table: Table, role: str) -> Column | None:
        """The column that plays `role`: the user's choice (or "none"), or by its header."""
        if role not in self.map_columns:
            return table.find(*HEADERS[role])
        header = self.map_columns[role]
        column = table.find(header)
        if column is None and self.names_column(role):
            raise ShrublandError(
                f'{table.path.name} has no column "{header}", which map_columns gives for {role}. '
                f"Choose from: {listing([column.header for column in table.columns])}."
            )
        return column


class BoundaryOptions(MapOptions):
    """A boundary has no settings of its own."""

    takes_settings = False


def checked_flags(
    columns: Sequence[str], roles: Collection[str], map_units: str | None, size_units: str | None
) -> dict[str, str]:
    """Refuse units that a command does not know, and give each ROLE=HEADER's header by role."""
    for flag, unit, known in (
        ("--map-units", map_units, [*METRES_IN, DEGREES]),
        ("--size-units", size_units, [*METRES_IN]),
    ):
        if unit is not None and unit not in known:
            raise ShrublandError(f"{flag} {unit}: choose from {', '.join(known)}.")
    headers = {}
    for text in columns:
        role, _, header = (part.strip() for part in text.partition("="))
        if role not in roles or not header:
            raise ShrublandError(
                f"--column {text}: write ROLE=HEADER, with one of {', '.join(roles)}."
            )
        headers[role] = header
    return headers


def is_own_output(table: Table) -> bool:
    """Whether Shrubland wrote this table, whose lengths are then known to be metres."""
    return bool(table.find("effective_area") and table.find("thiessen_area"))


def header_unit(column: Column) -> str | None:
    """The unit of length (or its square) or of angle that a header states."""
    unit = re.sub(r"^sq(uare)?[ .]*|\s*\^?[2²]$|\.$", "", column.unit or "")
    if re.fullmatch(_OTHER_UNITS, unit):
        raise ShrublandError(
            f'{column.table.path.name}: "{column.header}" is in a unit that is not read. '
            f"Convert the column to one of these, and change its header: {', '.join(METRES_IN)}."
        )
    return next((name for name, spelt in _SPELLINGS.items() if re.fullmatch(spelt, unit)), None)


def lengths_in_metres(column: Column) -> Floats:
    """By the unit in the header. With none they are metres; an unknown one is refused."""
    unit = header_unit(column) if column.unit else "m"
    if unit not in METRES_IN:
        raise ShrublandError(
            f'{column.table.path.name}: "{column.header}" is not in a unit of length that is '
            f"read. Give one of these in its header: {', '.join(METRES_IN)}."
        )
    return column.numbers() * METRES_IN[unit]


def prevailing(table: Table, in_file: str | None, given: str | None, key: str) -> str | None:
    """What the file states, or else what the setting `key` does."""
    if in_file and given and in_file != given:
        notices.warn(
            f'{table.path.name} states "{in_file[:80]}", so {key} = "{given}" was not used.'
        )
    return in_file or given
