"""The columns of a mapped census, and each plant's size from whatever was measured."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from abm.core import notices
from abm.core.arrays import Floats, Mask
from abm.core.errors import ShrublandError, option
from abm.core.limits import MAX_RADIUS
from abm.core.wording import listing
from abm.io.censuses.headers import MAPPED_CENSUS
from abm.io.maps.options import MapOptions
from abm.io.plants.sizes import measures, read_canopies, size_values, stated_unit
from abm.io.plants.units import METRES_IN
from abm.io.tables import Column, Table
from abm.processes.allometry import spheroid_surface, spheroid_volume


@dataclass(frozen=True)
class CensusOptions(MapOptions):
    """The units and headers that the user gives for a mapped census."""

    usual = MAPPED_CENSUS
    takes_crs = False

    def headers(self, role: str) -> Sequence[str]:
        """Return the headers to look for: the user's choice, or else the usual ones."""
        return [self.map_columns[role]] if role in self.map_columns else MAPPED_CENSUS[role]

    def column(self, table: Table, role: str) -> Column | None:
        if role not in self.map_columns:
            return table.find(*MAPPED_CENSUS[role])
        return self.required(table, role) if self.roles.is_named(role) else None

    def required(self, table: Table, role: str) -> Column:
        """Return the column that plays `role`, or refuse the table."""
        names = self.headers(role)
        if column := table.find(*names):
            return column
        raise ShrublandError(
            f'{table.path.name} has no column "{names[0]}". Choose one with '
            f"{option('column', {role: 'HEADER'})}, from {listing(table.headers)}."
        )


def read_sizes(
    table: Table, options: CensusOptions, position_unit: str | None
) -> tuple[dict[str, Floats], str]:
    """Return the columns radius, size and surface of `MappedCensus.plants`, and the size's unit.

    Size is the canopy's volume as a spheroid, or without heights its area. Lengths that state no
    unit are metres.
    """
    height = options.column(table, "height")
    height = height if height and not height.missing().all() else None
    height_unit = stated_unit(height, options.size_units) if height else None
    major, minor, unit = read_canopies(
        table,
        options.roles,
        options.size_units,
        position_unit,
        in_census=True,
        unit_beside=height_unit,
    )
    if height:
        height_unit = height_unit or unit or "m"
        heights = size_values(height) * METRES_IN[height_unit]
        height.refuse(
            heights > 2 * MAX_RADIUS, f"is too large. Check it and {option('size_units')}."
        )
        axes = 100 * heights, 100 * (major + minor)  # the two radii add up to the mean width
        size, surface = spheroid_volume(*axes), spheroid_surface(*axes)
        reading = f'volume in cm³, with "{height.header}" in {height_unit}'
    else:
        size = surface = np.pi * (100 * major) * (100 * minor)
        reading = "area in cm²"
    reading = f"{table.path.name}: size is canopy {reading}."
    if position_unit is None and unit not in (None, "m"):
        remedy = option("map_units", unit)
        notices.warn(f"{reading} Positions are taken as metres: if not, add {remedy}.")
    else:
        notices.note(reading)
    return {"radius": major, "size": size, "surface": surface}, "cm³" if height else "cm²"


def canopy_columns(table: Table, options: CensusOptions) -> list[tuple[Mask, list[Column]]]:
    """Return, for each way in which canopies were measured, its rows and its columns."""
    if found := [
        (rows, columns) for rows, _, columns in measures(table, options.roles, in_census=True)
    ]:
        return found
    raise ShrublandError(
        f"{table.path.name} has no canopy sizes. Name them with "
        f"{option('column', {'diameter': 'HEADER'})}, or likewise for radius, area, or width1 and "
        f"width2. Its columns are {listing(table.headers)}."
    )
