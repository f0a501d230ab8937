"""The columns of a mapped census, and each plant's size from whatever was measured."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from abm.core import notices
from abm.core.arrays import Floats, Mask
from abm.core.errors import ShrublandError
from abm.core.limits import MAX_RADIUS
from abm.core.wording import listing
from abm.io.maps.headers import HEADERS, METRES_IN, QUADRAT, YEAR
from abm.io.maps.options import MapOptions, checked_flags
from abm.io.maps.plants.sizes import SIZE_ROLES, measures, read_canopies, size_values, stated_unit
from abm.io.tables import Column, Table

ROLES = {
    "plot": QUADRAT,
    "year": (*YEAR, "census", "date", "census_date"),
    **{role: HEADERS[role] for role in ("id", "x", "y", "species", *SIZE_ROLES)},
    "height": ("height", "ht", "h", "plant_height", "canopy_height", "max_height"),
    "flowering": ("flowering", "flowered", "flowers", "flower", "reproductive"),
}


@dataclass(frozen=True)
class CensusOptions(MapOptions):
    takes_crs = False

    @classmethod
    def parse(cls, columns: Sequence[str], map_units: str | None, size_units: str | None) -> Self:
        """From the command line, where each of `columns` is ROLE=HEADER."""
        headers = checked_flags(columns, ROLES, map_units, size_units)
        return cls(map_units, size_units, map_columns=headers)

    def option(self, key: str, value: str) -> str:
        return f"--column {key.removeprefix('map_columns.')}={value}"

    def column(self, table: Table, role: str) -> Column | None:
        if role not in self.map_columns:
            return table.find(*ROLES[role])
        return self.required(table, role) if self.names_column(role) else None

    def headers(self, role: str) -> Sequence[str]:
        return [self.map_columns[role]] if role in self.map_columns else ROLES[role]

    def required(self, table: Table, role: str) -> Column:
        names = self.headers(role)
        if column := table.find(*names):
            return column
        raise ShrublandError(
            f'{table.path.name} has no column "{names[0]}". Choose one with --column '
            f"{role}=HEADER, from {listing(table.headers)}."
        )


def spheroid(height: Floats, mean_width: Floats) -> tuple[Floats, Floats]:
    """The volume (Miriti et al. 2001) and surface (ours) for axes p, p and q, where p ≤ q."""
    p, q = np.minimum(height, mean_width), np.maximum(height, mean_width)
    eccentricity = np.sqrt(1 - (p / np.maximum(q, 1e-300)) ** 2)
    stretch = 1 / np.sinc(np.arcsin(eccentricity) / np.pi)  # arcsin(e) / e, even for a sphere
    return np.pi * p**2 * q / 6, np.pi * p * (p + q * stretch) / 2


def read_sizes(
    table: Table, options: CensusOptions, position_unit: str | None
) -> tuple[dict[str, Floats], str]:
    """Radius in metres, size and surface; and the size's unit. Without heights, size is area."""
    height = options.column(table, "height")
    height = height if height and not height.missing().all() else None
    height_unit = stated_unit(height, options) if height else None
    major, minor, unit = read_canopies(
        table, options, position_unit, in_census=True, unit_beside=height_unit
    )
    if height:
        height_unit = height_unit or unit or "m"
        heights = size_values(height) * METRES_IN[height_unit]
        height.refuse(heights > 2 * MAX_RADIUS, "is too large. Check it and --size-units.")
        size, surface = spheroid(100 * heights, 100 * (major + minor))
        reading = f'volume in cm³, with "{height.header}" in {height_unit}'
    else:
        size = surface = np.pi * (100 * major) * (100 * minor)
        reading = "area in cm²"
    reading = f"{table.path.name}: size is canopy {reading}."
    if position_unit is None and unit not in (None, "m"):
        notices.warn(f"{reading} Positions are taken as metres: if not, add --map-units {unit}.")
    else:
        notices.note(reading)
    return {"radius": major, "size": size, "surface": surface}, "cm³" if height else "cm²"


def canopy_columns(table: Table, options: CensusOptions) -> list[tuple[Mask, list[Column]]]:
    """The rows and columns of each measure."""
    if found := [(rows, own) for rows, _, own in measures(table, options, in_census=True)]:
        return found
    raise ShrublandError(
        f"{table.path.name} has no canopy sizes. Name them with --column diameter=HEADER, or "
        "likewise for radius, area, or width1 and width2. Its columns are "
        f"{listing(table.headers)}."
    )
