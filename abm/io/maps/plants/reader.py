"""A map of plants: where they stand, how large and how old they are."""

import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import shapely

from abm.core import notices
from abm.core.arrays import Floats, Ints
from abm.core.errors import ShrublandError
from abm.core.limits import MAX_AGE, MAX_PLANTS, MAX_RADIUS
from abm.core.options import option
from abm.core.wording import counted
from abm.io.maps.formats.features import Features, Geometries
from abm.io.maps.formats.reader import read_source
from abm.io.maps.headers import is_own_output
from abm.io.maps.options import MapOptions
from abm.io.maps.plants.rows import check_one_census, check_one_origin, living_rows, read_ids
from abm.io.maps.plants.sizes import SIZE_ROLES, beyond_shrubs, read_radii
from abm.io.maps.positions.projection import CoordinateSystems, choose_systems, in_metres
from abm.io.maps.positions.reader import Positions, read_positions
from abm.io.tables import Table, Texts

_NO_OPTIONS = MapOptions()


@dataclass(frozen=True)
class OpenMap:
    """The living plants of a file, before the system to measure them in is chosen."""

    layer: Positions
    row_numbers: Ints
    options: MapOptions


@dataclass(frozen=True)
class PlantMap:
    """Plants in the file's order, row for row with `table`.

    Positions are metres in `systems.metric`, and infinite for a point too far away to project.
    Radii (m) and ages are NaN where the file gives none.
    """

    table: Table
    systems: CoordinateSystems
    id: Ints
    label: Texts | None
    x: Floats
    y: Floats
    radius: Floats
    age: Floats


def read_map(
    path: Path | str, options: MapOptions = _NO_OPTIONS, systems: CoordinateSystems | None = None
) -> PlantMap:
    """Read a map on its own, or into the `systems` of a plot."""
    opened = open_map(Path(path), options, systems.assumed if systems else None)
    if systems is None or systems.metric is None:
        systems = choose_systems([opened.layer])
    return measure_plants(opened, systems)


def open_map(path: Path, options: MapOptions, plot_crs: str | None) -> OpenMap:
    source = read_source(path, options, boundary=False)
    table = source if isinstance(source, Table) else source.table
    if len(table) > MAX_PLANTS:
        raise ShrublandError(f"{path} has more than {MAX_PLANTS:,} plants. Map a smaller plot.")
    living = living_rows(table)
    table = table.select(living)
    if isinstance(source, Features):
        layer = read_positions(
            Features(table, source.geometries[living], source.crs), options, plot_crs
        )
    else:
        layer = read_positions(table, options, plot_crs)
    if not len(table):
        notices.warn(f"{path.name} holds no living plants.")
    check_one_census(table)
    check_one_origin(layer)
    return OpenMap(layer, np.flatnonzero(living) + 1, options)


def measure_plants(opened: OpenMap, systems: CoordinateSystems) -> PlantMap:
    layer, options = in_metres(opened.layer, systems), opened.options
    table, x, y = layer.table, layer.x, layer.y
    ids, labels = read_ids(table, options, opened.row_numbers)
    radius = np.full(len(table), np.nan)
    if layer.geometries is not None:
        x, y, radius = _centres_and_radii(layer.geometries, table)
    sizes_named = any(options.names_column(role) for role in SIZE_ROLES)
    if sizes_named or is_own_output(table):
        radius = read_radii(table, options, layer.unit)
    elif (points := np.isnan(radius)).any():
        radius[points] = read_radii(table.select(points), options, layer.unit)
    return PlantMap(table, systems, ids, labels, x, y, radius, _ages(table, options))


def _centres_and_radii(geometries: Geometries, table: Table) -> tuple[Floats, Floats, Floats]:
    """Points as they are, and crowns as discs of the same centroid and area."""
    dimensions = shapely.get_dimensions(geometries)
    crown = dimensions == 2
    unfit = ~crown & (shapely.get_num_coordinates(geometries) != 1)
    if unfit.any():
        row = int(unfit.argmax())
        raise ShrublandError(
            f"{table.place(row)} is a {geometries[row].geom_type}. "
            "Give each plant as one point, or as the polygon of its crown."
        )
    invalid = ~shapely.is_valid(geometries)
    geometries = geometries.copy()
    geometries[invalid] = shapely.make_valid(geometries[invalid], method="structure")
    radius = np.where(crown, np.sqrt(shapely.area(geometries) / np.pi), np.nan)
    unfit = (radius > MAX_RADIUS) | shapely.is_empty(geometries)
    if unfit.any():
        raise ShrublandError(
            f"{table.place(int(unfit.argmax()))} is no crown: it is empty, or its radius is over "
            f"{MAX_RADIUS:g} m. Remove it, or check the file's unit and coordinate system."
        )
    if crown.any():
        repairs = f" Repaired {counted(invalid.sum(), 'invalid outline')}." if invalid.any() else ""
        notices.note(
            f"{table.path.name}: read {counted(crown.sum(), 'crown polygon')} as discs of the "
            f"same centre and area.{repairs}"
        )
    if beyond_shrubs(radius):
        notices.warn(
            f"{table.path.name} has crowns up to {2 * np.nanmax(radius):,.0f} m across. Check that "
            f"it is a map of plants and not a boundary, and check its unit ({option('map_units')})."
        )
    centres = shapely.centroid(geometries)
    return shapely.get_x(centres), shapely.get_y(centres), radius


def _ages(table: Table, options: MapOptions) -> Floats:
    column = options.column(table, "age")
    if column is None:
        return np.full(len(table), np.nan)
    remedy = f"or ignore the column with {options.option_to_ignore('age')}"
    if re.match(r"mo|w(ee)?k|d(ays?)?$|class", column.unit or ""):
        raise ShrublandError(
            f'{table.path.name}: "{column.header}" is not in years. Convert it, {remedy}.'
        )
    ages = column.numbers(remedy=f"Give the age in years, {remedy}.")
    column.refuse((ages < 0) | (ages > MAX_AGE), f"is no age in years. Correct it, {remedy}.")
    return ages
