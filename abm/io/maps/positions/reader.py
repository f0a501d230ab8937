"""Reading a file's positions, and settling their coordinate system or unit."""

from dataclasses import replace

import numpy as np
import shapely

from abm.core import notices
from abm.core.errors import ShrublandError, option
from abm.core.wording import listing
from abm.io.maps.coordinates import WGS84, is_geographic, metres_per_unit, short_name, standard_name
from abm.io.maps.formats.features import Features
from abm.io.maps.formats.reader import GEOJSON_SUFFIXES
from abm.io.maps.map_roles import GLOBE, GRID, POLAR
from abm.io.maps.options import MapOptions
from abm.io.maps.positions import columns, polar
from abm.io.maps.positions.columns import coordinates
from abm.io.maps.positions.evidence import by_other_evidence
from abm.io.maps.positions.positions import Positions
from abm.io.plants.plant_roles import is_shrubland_output
from abm.io.plants.units import DEGREES, METRES_IN, header_unit, stated_or_given
from abm.io.tables import Column, Table
from abm.scenario.plot import MAX_COORDINATE

_WIDEST_PLOT = 1.0  # degrees; about the longest side that a plot may have
_WIDEST_USUAL_PLOT = 0.2  # degrees


def read_positions(
    source: Features | Table, options: MapOptions, plot_crs: str | None
) -> Positions:
    """Find the positions in a file, and settle their coordinate system or unit.

    What the file states wins over `options`. `plot_crs` is the plot's system, if one is set.
    """
    if isinstance(source, Table):
        found, used = _from_table(source, options)
    else:
        found, used = _from_features(source, options), {}
    positions = _settled(found, plot_crs, from_grid="x" in used)
    unit = short_name(positions.crs) if positions.crs else positions.unit
    unit = unit or (short_name(plot_crs) if plot_crs and not is_geographic(plot_crs) else "m")
    for role, column in used.items():
        options.roles.use(role, column, unit)
    if isinstance(source, Features):
        written = options.roles.find(source.table, "geometry")
        options.roles.use_part("geometry", written.header if written else "geometry", unit)
    return positions


def _settled(found: Positions, plot_crs: str | None, from_grid: bool) -> Positions:
    """Return positions with their system or unit: the file's, the user's or an evident one."""
    options = found.options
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
    found = replace(found, crs=crs, unit=unit)
    # A projected system that the user gave has its own unit.
    if crs or (plot_crs and not plot_degrees) or is_shrubland_output(found.table):
        return found
    return by_other_evidence(found, from_grid)


def _from_table(table: Table, options: MapOptions) -> tuple[Positions, dict[str, Column]]:
    """Take positions from a table's columns, and return those too, by role."""
    roles = columns.position_roles(table, options)
    pair = roles and options.pair(table, roles)
    if not (roles and pair):
        name = options.roles.how_to_name
        raise ShrublandError(
            f"{table.path.name} has no columns for positions. Its columns are "
            f"{listing(table.headers)}. Name them with {name('x', 'HEADER')} and "
            f"{name('y', 'HEADER')}. Other roles are longitude and latitude, distance and bearing, "
            "and geometry."
        )
    used = dict(zip(roles, pair, strict=True))
    if roles == POLAR:
        return polar.from_stake(*pair, options), {"distance": pair[0]}
    degrees = options.pair(table, GLOBE)
    positions = _from_columns(*pair, options, in_degrees=pair == degrees)
    if degrees and roles == GRID and is_shrubland_output(table) and "x" not in options.map_columns:
        on_globe = _from_columns(*degrees, options, in_degrees=True)
        used = dict(zip(GLOBE, degrees, strict=True))
        return replace(on_globe, projected=(positions.x, positions.y)), used
    return positions, used


def _from_columns(x: Column, y: Column, options: MapOptions, in_degrees: bool) -> Positions:
    table = x.table
    units = {header_unit(x), header_unit(y)} - {None}
    if in_degrees:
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
        return Positions(table, options, coordinates(x, "EW"), coordinates(y, "NS"), unit=unit)
    return Positions(table, options, coordinates(x), coordinates(y), unit=unit)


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
        if_degrees = [option("crs", WGS84)]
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
    system = f" and state their system with {option('crs')}"
    swap = "exchange the order of the coordinates"
    if positions.geometries is None:
        roles = columns.position_roles(positions.table, positions.options) or GRID
        headers = [c.header for c in columns.position_columns(positions.table, positions.options)]
        swap = "add " + " ".join(map(positions.options.roles.how_to_name, roles, headers[::-1]))
    remedy = (
        f"They look swapped: {swap}."
        if abs(x) <= 90 and abs(y) <= 180
        else f"Give decimal degrees; or, if these are lengths, call them x and y{system}."
    )
    raise ShrublandError(
        f"{positions.table.place(row)}: longitude {x:.10g} and latitude {y:.10g} are not on Earth. "
        + remedy
    )
