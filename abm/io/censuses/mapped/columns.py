"""The options for reading a mapped census, and each plant's size from whatever was measured."""

import re
from dataclasses import dataclass
from typing import ClassVar

import numpy as np
import pandas as pd

from abm.core import notices
from abm.core.arrays import Floats, Mask
from abm.core.errors import ShrublandError, option
from abm.core.limits import MAX_RADIUS
from abm.core.wording import listing
from abm.io.censuses.checks import check_shapes
from abm.io.censuses.headers import MAPPED_CENSUS
from abm.io.maps.options import MapOptions
from abm.io.plants.plant_roles import SIZE_ROLES
from abm.io.plants.size_columns import size_columns
from abm.io.plants.sizes import measures, read_canopies, size_values, stated_unit
from abm.io.plants.units import METRES_IN, unit_elsewhere
from abm.io.tables import Column, Table
from abm.io.tables.headers import lookup_key
from abm.processes.allometry import spheroid_surface, spheroid_volume

_ZEROS = ("0", *(f"0{mark}{'0' * places}" for mark in ".," for places in range(1, 7)))
_LIKE_A_HEIGHT = re.compile(
    r"(max|maximum|total|plant|shrub|crown|canopy)*(height|hgt|ht|altura|hauteur|hohe)(max)?"
)


@dataclass(frozen=True)
class CensusOptions(MapOptions):
    """What the user says about a mapped census.

    `crs` is the coordinate system of a file that states none. With `trust`, a reading that cannot
    be true is only warned of.
    """

    crs: str | None = None
    trust: bool = False

    usual = MAPPED_CENSUS
    if_plots_were_empty: ClassVar[str] = f"add {option('surveys', 'FILE')}"

    def how_to_choose(self, species: Column) -> str:
        """Return the setting that picks one from a column of species."""
        return option("species")


def read_sizes(
    table: Table, options: CensusOptions, seen: pd.DataFrame, position_unit: str | None
) -> tuple[dict[str, Floats], str]:
    """Return the columns of `MappedCensus.plants` that describe canopies, and the size's unit.

    Size is the canopy's volume as a spheroid, or without heights its area. Lengths that state no
    unit are metres. `seen` says which rows are known to be `living`, and gives any `crown`.
    """
    roles, living = options.roles, seen["living"].to_numpy()
    height = roles.find(table.select(living), "height")
    height = height if height and not height.missing().all() else None
    factor: Floats | float = 1.0
    height_unit = stated_unit(height, options.size_units) if height else None
    if height and not height_unit:
        height_unit, factor, _ = unit_elsewhere(height.table, roles, "heights")
    major, unit = crown_radii(table, options, seen), None
    minor, heights = major.copy(), np.full(len(table), np.nan)
    if (measured := living & np.isnan(major)).any():
        part = table.select(measured)
        major[measured], minor[measured], unit = read_canopies(
            part, roles, options.size_units, position_unit, in_census=True, unit_beside=height_unit
        )
    if position_unit is None and unit not in (None, "m"):
        notices.warn(
            f"{table.path.name}: sizes are in {unit}, but positions are taken as metres. If they "
            f"are not, add {option('map_units', unit)} or the like."
        )
    if height:
        height_unit = height_unit or unit or "m"
        metres = size_values(roles.use("height", height, height_unit)) * METRES_IN[height_unit]
        heights[living] = metres = metres * factor
        height.refuse(metres > 2 * MAX_RADIUS, "is too large. Check it, and its header's unit.")
        check_shapes(height, heights, major + minor)  # the two radii add up to the mean width
        axes = 100 * heights, 100 * (major + minor)
        size, surface = spheroid_volume(*axes), spheroid_surface(*axes)
    else:
        size = surface = np.pi * (100 * major) * (100 * minor)
        _point_out_heights(table, options)
    notices.note(
        f"{table.path.name}: size is canopy {'volume in cm³' if height else 'area in cm²'}."
    )
    lengths = {"radius": major, "minor_radius": minor, "height": heights}
    return lengths | {"size": size, "surface": surface}, "cm³" if height else "cm²"


def unsized_rows(table: Table, options: CensusOptions, seen: pd.DataFrame) -> tuple[Mask, Mask]:
    """Return which rows leave their canopy empty, and which leave it empty or give it as 0."""
    empty, unsized = np.tile(np.isnan(crown_radii(table, options, seen)), (2, 1))
    measured = np.flatnonzero(empty & seen["living"].to_numpy())
    if seen["crown"].isna().all():
        canopy_columns(table, options)
    part = table.select(np.isin(np.arange(len(table)), measured))
    for rows, _, canopy in measures(part, options.roles, in_census=True):
        empty[measured[rows]] = np.all([column.missing() for column in canopy], axis=0)
        nothing = [column.missing() | column.is_one_of(_ZEROS) for column in canopy]
        unsized[measured[rows]] = np.all(nothing, axis=0)
    return empty, unsized


def canopy_columns(table: Table, options: CensusOptions) -> list[Column]:
    """Return the columns of the first way in which canopies were measured, or refuse the table."""
    for _, _, columns in measures(table, options.roles, in_census=True):
        return columns
    raise ShrublandError(
        f"{table.path.name} has no canopy sizes. Name them with "
        f"{option('column', {'diameter': 'HEADER'})}, or likewise for radius, area, or width1 and "
        f"width2. Its columns are {listing(table.headers)}."
    )


def crown_radii(table: Table, options: CensusOptions, seen: pd.DataFrame) -> Floats:
    """Return the radius of each row's crown polygon, or NaN where a column is to give the size.

    As in a map, polygons win unless the user names a column. They also give way if they were drawn
    only once, and merely copied to each year's row.
    """
    crown = np.where(seen["living"], seen["crown"], np.nan)
    if np.isnan(crown).all() or not size_columns(table, options.roles):
        return crown
    drawn = seen.dropna(subset="crown")
    copies = drawn.duplicated(["plot", "x", "y", "crown"], keep=False).mean() > 0.5
    if copies or drawn["year"].nunique() == 1 or any(map(options.roles.is_named, SIZE_ROLES)):
        return np.full(len(table), np.nan)
    return crown


def _point_out_heights(table: Table, options: CensusOptions) -> None:
    """Warn of a column that seems to hold heights, in a census from which none were read."""
    for column in [] if "height" in options.roles.named else options.roles.ignored(table):
        if _LIKE_A_HEIGHT.fullmatch(lookup_key(column.name)) and not column.missing().all():
            notices.warn(
                f'{table.path.name}: "{column.header}" was ignored, so size is area. For volumes, '
                f"add {option('column', {'height': column.header})}; for areas, "
                f"{option('column', {'height': 'none'})}."
            )
            return
