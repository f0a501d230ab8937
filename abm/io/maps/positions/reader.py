"""Positions as a file gives them, with all that is known of their system and unit."""

from dataclasses import dataclass, replace

import numpy as np
import shapely

from abm.core import notices
from abm.core.arrays import Floats
from abm.core.errors import ShrublandError, option
from abm.core.wording import listing
from abm.io.maps import headers
from abm.io.maps.coordinates import WGS84, is_geographic, metres_per_unit, standard_name
from abm.io.maps.formats.features import Features, Geometries
from abm.io.maps.formats.reader import GEOJSON_SUFFIXES
from abm.io.maps.options import MapOptions
from abm.io.maps.positions.angles import decimal_degrees
from abm.io.plants.headers import is_shrubland_output
from abm.io.plants.units import DEGREES, METRES_IN, header_unit, stated_or_given
from abm.io.tables import Column, Table
from abm.scenario.plot import MAX_COORDINATE

_WIDEST_PLOT = 1.0  # degrees; about the longest side that a plot may have
_WIDEST_USUAL_PLOT = 0.2  # degrees


@dataclass(frozen=True)
class Positions:
    """One position for each row of `table`, in the file's own coordinates.

    For a GIS file, `geometries` holds the shapes and `x`, `y` their centres. `crs` and `unit` are
    None where nothing states them. `projected` holds the metres that Shrubland's own maps give
    beside longitude and latitude.
    """

    table: Table
    options: MapOptions
    x: Floats
    y: Floats
    geometries: Geometries | None = None
    crs: str | None = None
    unit: str | None = None
    projected: tuple[Floats, Floats] | None = None

    @property
    def name(self) -> str:
        """The file's name, for messages."""
        return self.table.path.name

    @property
    def vertices(self) -> Floats:
        """Every point and every corner of a shape, as an array of shape (n, 2)."""
        if self.geometries is None:
            return np.column_stack((self.x, self.y))
        return shapely.get_coordinates(self.geometries)


def read_positions(
    source: Features | Table, options: MapOptions, plot_crs: str | None
) -> Positions:
    """Find the positions in a file, and settle their coordinate system or unit.

    What the file states wins over `options`. `plot_crs` is the plot's system, if one is set.
    """
    if isinstance(source, Table):
        found = _from_table(source, options)
    else:
        found = _from_features(source, options)
    given_crs = options.map_crs and standard_name(options.map_crs, "map_crs")
    if found.unit == DEGREES and given_crs and not is_geographic(given_crs):
        raise ShrublandError(
            f"{found.name} gives degrees, but map_crs is a projected system. "
            f"Remove map_crs; {option('crs')} sets the system to project to."
        )
    crs = stated_or_given(found.table, found.crs, given_crs, "map_crs")
    stated_unit = found.unit
    if found.crs:
        stated_unit = DEGREES if is_geographic(found.crs) else _length_unit(found.crs)
    unit = stated_or_given(found.table, stated_unit, options.map_units, "map_units")
    if crs and is_geographic(crs):
        return _in_degrees(found, crs)
    if found.crs:
        return found
    plot_degrees = plot_crs if not crs and plot_crs and is_geographic(plot_crs) else None
    if unit == DEGREES or (not (crs or unit) and _are_degrees(found, plot_degrees)):
        return _in_degrees(found, plot_degrees or WGS84)
    return replace(found, crs=crs, unit=unit)


def _from_table(table: Table, options: MapOptions) -> Positions:
    """Take positions from a table's x and y, or from its longitude and latitude."""
    x, y = options.column(table, "x"), options.column(table, "y")
    longitude, latitude = table.find(*headers.LONGITUDE), table.find(*headers.LATITUDE)
    if longitude and latitude and not {"x", "y"} & options.map_columns.keys():
        if x and y and is_shrubland_output(table):
            projected = _coordinates(x), _coordinates(y)
            return replace(_from_columns(longitude, latitude, options), projected=projected)
        if not (x and y) or options.map_units == DEGREES:
            return _from_columns(longitude, latitude, options)
        remedy = "remove those columns"
        if options.takes_units:
            remedy = f"add {option('map_units', DEGREES)}"
        notices.note(
            f'{table.path.name}: positions are from "{x.header}" and "{y.header}". '
            f"For longitude and latitude instead, {remedy}."
        )
    if not (x and y):
        naming = f"or name them with {options.roles.how_to_name('x', 'HEADER')} and likewise for y"
        raise ShrublandError(
            f"{table.path.name} has no columns for positions. Its columns are "
            f"{listing(table.headers)}. Head them x and y, easting and northing, or longitude and "
            f"latitude; {naming}."
        )
    return _from_columns(x, y, options)


def _from_columns(x: Column, y: Column, options: MapOptions) -> Positions:
    table = x.table
    units = {header_unit(x), header_unit(y)} - {None}
    if x is table.find(*headers.LONGITUDE) and y is table.find(*headers.LATITUDE):
        units = units or {DEGREES}
    elif is_shrubland_output(table):
        units = {"m"}
    if len(units) > 1:
        raise ShrublandError(
            f'{table.path.name}: "{x.header}" and "{y.header}" are in different units. '
            "Convert one of them."
        )
    unit = next(iter(units), None)
    if unit == DEGREES:
        return Positions(table, options, _coordinates(x, "EW"), _coordinates(y, "NS"), unit=unit)
    return Positions(table, options, _coordinates(x), _coordinates(y), unit=unit)


def _coordinates(column: Column, hemispheres: str | None = None) -> Floats:
    """Read one coordinate of every row. `hemispheres` is "EW" or "NS" if it is an angle."""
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


def _from_features(features: Features, options: MapOptions) -> Positions:
    """Take positions from the middle of each shape's bounding box."""
    table, geometries = features.table, features.geometries
    points, owners = shapely.get_coordinates(geometries, return_index=True)
    unusable = shapely.get_num_coordinates(geometries) == 0
    unusable[owners[~(np.abs(points) <= MAX_COORDINATE).all(axis=1)]] = True
    if unusable.any():
        raise ShrublandError(
            f"{table.place(int(unusable.argmax()))} has no usable geometry. Draw it, or remove it."
        )
    west, south, east, north = shapely.bounds(geometries).T
    positions = Positions(table, options, (west + east) / 2, (south + north) / 2, geometries)
    if features.crs is None:
        # GeoJSON that names no system is in degrees, whoever wrote it.
        in_metres = is_shrubland_output(table) and not _is_geojson(table)
        return replace(positions, unit="m" if in_metres else None)
    if crs := standard_name(features.crs, table.path.name):
        return replace(positions, crs=crs)
    # GeoJSON that declares a local system must never fall back on degrees.
    usual = "m" if _is_geojson(table) or is_shrubland_output(table) else None
    return replace(positions, unit=_length_unit(features.crs) or usual)


def _is_geojson(table: Table) -> bool:
    return table.path.suffix.lower() in GEOJSON_SUFFIXES


def _length_unit(crs: str) -> str | None:
    """Return the name of a system's unit of length, such as "ft", if it is one that is read."""
    length = metres_per_unit(crs) or 0.0
    return next((unit for unit, m in METRES_IN.items() if np.isclose(m, length, rtol=1e-4)), None)


def _are_degrees(positions: Positions, plot_degrees: str | None) -> bool:
    """Return whether coordinates that state no unit or system are degrees.

    They are if they could be, and either the plot's system is in degrees or the file is GeoJSON.
    Any others that look like degrees are refused, so that the user says which they are.
    """
    name, points = positions.name, positions.vertices
    if not points.size:
        return False
    sizes, span = np.sort(np.abs(points).max(axis=0)), np.ptp(points, axis=0).max()
    in_range = sizes[0] <= 90 and sizes[1] <= 180
    if plot_degrees and in_range and span < _WIDEST_PLOT:
        return True
    # Within two degrees of (0, 0) there is only sea, but many a quadrat in metres.
    possible = in_range and sizes[1] > 2
    if _is_geojson(positions.table):
        # The quartiles, since one stray fix must not turn a map in degrees into metres.
        spread = np.ptp(np.quantile(points, [0.25, 0.75], axis=0), axis=0).max()
        if possible and (span < _WIDEST_PLOT or (spread < 0.01 and len(points) > 4)):
            return True
        notices.note(f"{name}: its coordinates cannot be the degrees that GeoJSON usually holds.")
        return False
    finely_given = not np.array_equal(points, points.round(3))
    if possible and finely_given and 1e-6 < span < _WIDEST_USUAL_PLOT:
        if_degrees = [option("crs", WGS84)] if positions.options.takes_crs else []
        if_metres = ["head the columns x_m and y_m"]
        if positions.options.takes_units:
            if_degrees.append(option("map_units", DEGREES))
            if_metres.append(f"add {option('map_units', 'm')}")
        raise ShrublandError(
            f"{name}: positions such as ({points[0, 0]:.6f}, {points[0, 1]:.6f}) look like "
            f"degrees, but the file does not say. If x is longitude, add "
            f"{' or '.join(if_degrees)}. If they are metres, {' or '.join(if_metres)}."
        )
    return False


def _in_degrees(positions: Positions, crs: str) -> Positions:
    """Return positions as longitude and latitude in `crs`, unless any is out of range."""
    wrong = (np.abs(positions.y) > 90) | (positions.x < -180) | (positions.x > 360)
    if not wrong.any():
        return replace(positions, crs=crs, unit=None)
    row = int(wrong.argmax())
    x, y = positions.x[row], positions.y[row]
    system = f" and state their system with {option('crs')}" if positions.options.takes_crs else ""
    remedy = (
        "They look swapped: exchange the two columns' headers, or the order of the coordinates."
        if abs(x) <= 90 and abs(y) <= 180
        else f"Give decimal degrees; or, if these are lengths, call them x and y{system}."
    )
    raise ShrublandError(
        f"{positions.table.place(row)}: longitude {x:.10g} and latitude {y:.10g} are not on Earth. "
        + remedy
    )
