"""Positions as a file gives them, with all that is known of their system and unit."""

from dataclasses import dataclass, field, replace

import numpy as np
import shapely

from abm.core import notices
from abm.core.arrays import Floats
from abm.core.errors import ShrublandError
from abm.core.options import option
from abm.core.wording import listing
from abm.io.maps.coordinates import WGS84, is_geographic, metres_per_unit, standard_name
from abm.io.maps.formats.features import Features, Geometries
from abm.io.maps.formats.reader import GEOJSON_SUFFIXES
from abm.io.maps.headers import (
    DEGREES,
    HEADERS,
    LATITUDE,
    LONGITUDE,
    METRES_IN,
    header_unit,
    is_own_output,
    prevailing,
)
from abm.io.maps.options import MapOptions
from abm.io.maps.positions.angles import decimal_degrees
from abm.io.tables import Column, Table
from abm.scenario.plot import MAX_COORDINATE

_WIDEST_PLOT = 1.0  # degrees, about the longest side allowed
_WIDEST_USUAL_PLOT = 0.2  # degrees


@dataclass(frozen=True)
class Positions:
    """One position for each row of `table`, in the file's own coordinates.

    For a GIS file, `geometries` holds the shapes and `x`, `y` their centres. `crs` and `unit`
    are None where nothing states them. `projected` holds the metres that Shrubland's own maps
    give beside longitude and latitude.
    """

    table: Table
    x: Floats
    y: Floats
    geometries: Geometries | None = None
    crs: str | None = None
    unit: str | None = None
    projected: tuple[Floats, Floats] | None = None
    options: MapOptions = field(default_factory=MapOptions)


def read_positions(
    source: Features | Table, options: MapOptions, plot_crs: str | None
) -> Positions:
    """Find the positions in a file, and settle whether they are degrees."""
    layer = _from_table(source, options) if isinstance(source, Table) else _from_features(source)
    table = layer.table
    given_crs = options.map_crs and standard_name(options.map_crs, "map_crs")
    if layer.unit == DEGREES and given_crs and not is_geographic(given_crs):
        raise ShrublandError(
            f"{table.path.name} gives degrees, but map_crs is a projected system. "
            f"Remove map_crs; {option('crs')} sets the system to project to."
        )
    crs = prevailing(table, layer.crs, given_crs, "map_crs")
    if layer.crs:
        stated = DEGREES if is_geographic(layer.crs) else _unit_of(layer.crs)
        prevailing(table, stated, options.map_units, "map_units")
        unit = None
    else:
        unit = prevailing(table, layer.unit, options.map_units, "map_units")
    layer = replace(layer, crs=crs, unit=unit, options=options)

    plot_degrees = plot_crs if plot_crs and is_geographic(plot_crs) else None
    if crs is None and (unit == DEGREES or (unit is None and _are_degrees(layer, plot_degrees))):
        layer = replace(layer, crs=plot_degrees or WGS84)
    if layer.crs and (layer.unit == DEGREES or is_geographic(layer.crs)):
        _check_degrees(layer)
        return replace(layer, crs=layer.crs if is_geographic(layer.crs) else WGS84, unit=None)
    return layer


def _from_table(table: Table, options: MapOptions) -> Positions:
    x, y = options.column(table, "x"), options.column(table, "y")
    longitude, latitude = table.find(*LONGITUDE), table.find(*LATITUDE)
    if longitude and latitude and not {"x", "y"} & options.map_columns.keys():
        if x and y and is_own_output(table):
            projected = _coordinates(x), _coordinates(y)
            return replace(_from_columns(longitude, latitude), projected=projected)
        if not (x and y) or options.map_units == DEGREES:
            return _from_columns(longitude, latitude)
        remedy = "remove those columns"
        if options.takes_settings:
            remedy = f"add {option('map_units', DEGREES)}"
        notices.note(
            f'{table.path.name}: positions are from "{x.header}" and "{y.header}". '
            f"For longitude and latitude instead, {remedy}."
        )
    if not (x and y):
        naming = (
            f"; or name them with {options.option('map_columns.x', 'HEADER')} and likewise for y"
        )
        raise ShrublandError(
            f"{table.path.name} has no columns for positions. Its columns are "
            f"{listing([column.header for column in table.columns])}. Head them x and y, "
            f"{HEADERS['x'][1]} and {HEADERS['y'][1]}, or longitude and latitude"
            f"{naming * options.takes_settings}."
        )
    return _from_columns(x, y)


def _from_columns(x: Column, y: Column) -> Positions:
    table = x.table
    units = {header_unit(x), header_unit(y)} - {None}
    if x is table.find(*LONGITUDE) and y is table.find(*LATITUDE):
        units = units or {DEGREES}
    elif is_own_output(table):
        units = {"m"}
    if len(units) > 1:
        raise ShrublandError(
            f'{table.path.name}: "{x.header}" and "{y.header}" are in different units. '
            "Convert one of them."
        )
    unit = next(iter(units), None)
    east_west, north_south = ("EW", "NS") if unit == DEGREES else (None, None)
    return Positions(table, _coordinates(x, east_west), _coordinates(y, north_south), unit=unit)


def _coordinates(column: Column, hemispheres: str | None = None) -> Floats:
    if hemispheres:
        values = decimal_degrees(column, hemispheres)
    else:
        values = column.numbers(
            remedy="Give a plain number, or remove the row. Degrees with minutes or a hemisphere "
            "need the headers longitude and latitude."
        )
    column.refuse(np.isnan(values), "gives no position. Fill it in, or remove the row.")
    column.refuse(np.abs(values) > MAX_COORDINATE, "is too large for a position. Correct it.")
    return values


def _from_features(features: Features) -> Positions:
    table, geometries = features.table, features.geometries
    points, owners = shapely.get_coordinates(geometries, return_index=True)
    unusable = shapely.get_num_coordinates(geometries) == 0
    unusable[owners[~(np.abs(points) <= MAX_COORDINATE).all(axis=1)]] = True
    if unusable.any():
        raise ShrublandError(
            f"{table.place(int(unusable.argmax()))} has no usable geometry. Draw it, or remove it."
        )
    west, south, east, north = shapely.bounds(geometries).T
    layer = Positions(table, (west + east) / 2, (south + north) / 2, geometries)
    if features.crs is None:
        # GeoJSON that names no system is in degrees, whoever wrote it.
        return replace(layer, unit="m" if is_own_output(table) and not _is_geojson(table) else None)
    if crs := standard_name(features.crs, table.path.name):
        return replace(layer, crs=crs)
    # GeoJSON that declares a local system must never fall back on degrees.
    usual = "m" if _is_geojson(table) or is_own_output(table) else None
    return replace(layer, unit=_unit_of(features.crs) or usual)


def _is_geojson(table: Table) -> bool:
    return table.path.suffix.lower() in GEOJSON_SUFFIXES


def _unit_of(crs: str) -> str | None:
    length = metres_per_unit(crs) or 0.0
    return next((unit for unit, m in METRES_IN.items() if np.isclose(m, length, rtol=1e-4)), None)


def _are_degrees(layer: Positions, plot_degrees: str | None) -> bool:
    """Whether coordinates that nothing describes are degrees. Where in doubt, ask."""
    name = layer.table.path.name
    if layer.geometries is None:
        points = np.column_stack((layer.x, layer.y))
    else:
        points = shapely.get_coordinates(layer.geometries)
    if not points.size:
        return False
    sizes, span = np.sort(np.abs(points).max(axis=0)), np.ptp(points, axis=0).max()
    in_range = sizes[0] <= 90 and sizes[1] <= 180
    if plot_degrees and in_range and span < _WIDEST_PLOT:
        return True
    # Within two degrees of (0, 0) there is only sea, but many a quadrat in metres.
    possible = in_range and sizes[1] > 2
    if _is_geojson(layer.table):
        # The quartiles, since one stray fix must not turn a map in degrees into metres.
        spread = np.ptp(np.quantile(points, [0.25, 0.75], axis=0), axis=0).max()
        if possible and (span < _WIDEST_PLOT or (spread < 0.01 and len(points) > 4)):
            return True
        notices.note(f"{name}: its coordinates cannot be the degrees that GeoJSON usually holds.")
        return False
    finely_given = not np.array_equal(points, points.round(3))
    if possible and finely_given and 1e-6 < span < _WIDEST_USUAL_PLOT:
        if_degrees = [option("crs", WGS84)] if layer.options.takes_crs else []
        if_metres = ["head the columns x_m and y_m"]
        if layer.options.takes_settings:
            if_degrees.append(option("map_units", DEGREES))
            if_metres.append(f"add {option('map_units', 'm')}")
        raise ShrublandError(
            f"{name}: positions such as ({points[0, 0]:.6f}, {points[0, 1]:.6f}) look like "
            f"degrees, but the file does not say. If x is longitude, add "
            f"{' or '.join(if_degrees)}. If they are metres, {' or '.join(if_metres)}."
        )
    return False


def _check_degrees(layer: Positions) -> None:
    wrong = (np.abs(layer.y) > 90) | (layer.x < -180) | (layer.x > 360)
    if not wrong.any():
        return
    row = int(wrong.argmax())
    x, y = layer.x[row], layer.y[row]
    system = f" and state their system with {option('crs')}" if layer.options.takes_crs else ""
    remedy = (
        "They look swapped: exchange the two columns' headers, or the order of the coordinates."
        if abs(x) <= 90 and abs(y) <= 180
        else f"Give decimal degrees; or, if these are lengths, call them x and y{system}."
    )
    raise ShrublandError(
        f"{layer.table.place(row)}: longitude {x:.10g} and latitude {y:.10g} are not on Earth. "
        + remedy
    )
