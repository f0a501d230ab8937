"""What else a table shows about its x and y, when their headers give no coordinate system."""

import re
from dataclasses import replace

import numpy as np

from abm.core import notices
from abm.core.errors import ShrublandError, option
from abm.io.maps import coordinates
from abm.io.maps.coordinates import WGS84, transform
from abm.io.maps.map_roles import GLOBE
from abm.io.maps.positions.angles import decimal_degrees
from abm.io.maps.positions.positions import Positions
from abm.io.plants.plots import share_one_origin
from abm.io.plants.units import METRES_IN, unit_elsewhere

WEB_MERCATOR = "EPSG:3857"

_UNREAD_UNIT = re.compile(r"(?i)(?:\bin|[:=(]) ?(yards|paces|decimet(?:er|re)s|chains)\b")
_ENOUGH = 2000  # rows to compare
_ROUNDING = 150.0  # m; of degrees with three decimals, and far less than Mercator is from any grid
_TOLERANCE = 0.02  # of a scale; map projections and GPS fixes stay within it


def by_other_evidence(positions: Positions, from_grid: bool) -> Positions:
    """Return positions with any system or unit that the rest of their table shows."""
    if from_grid:
        positions = _compared_with_degrees(positions)
    if not (positions.crs or positions.unit) and positions.geometries is None:
        positions = _with_unit_from_elsewhere(positions)
    if not (positions.crs or positions.unit):
        _warn_of_web_mercator(positions)
    return positions


def _compared_with_degrees(positions: Positions) -> Positions:
    """Return x and y with the system or unit that longitudes and latitudes beside them show."""
    table, options = positions.table, positions.options
    if (pair := options.pair(table, GLOBE)) is None:
        return positions
    try:
        with notices.silenced():
            longitude, latitude = decimal_degrees(pair[0], "EW"), decimal_degrees(pair[1], "NS")
    except ShrublandError:  # they serve only as a check
        return positions
    known = np.flatnonzero((np.abs(longitude) <= 180) & (np.abs(latitude) < 89) & (longitude != 0))
    if not known.size:
        return positions
    known = known[:: len(known) // _ENOUGH + 1]
    longitude, latitude = longitude[known], latitude[known]
    given = (positions.x + 1j * positions.y)[known]
    east, north = transform(longitude, latitude, WGS84, WEB_MERCATOR)
    subject = f'{positions.name}: "{pair[0].header}" and "{pair[1].header}" show that x and y are'
    if np.median(np.abs(east + 1j * north - given)) < _ROUNDING:
        notices.note(f"{subject} Web Mercator.")
        return replace(positions, crs=WEB_MERCATOR, unit=None)

    zone = coordinates.utm_zone(np.median(longitude), np.median(latitude))
    east, north = transform(longitude, latitude, WGS84, zone)
    metres = _metres_per_unit(given, east + 1j * north)
    stated = positions.unit
    if metres is None or abs(metres / METRES_IN[stated or "m"] - 1) < _TOLERANCE:
        return positions
    unit = next((u for u, m in METRES_IN.items() if abs(metres / m - 1) < _TOLERANCE), None)
    if unit and not stated:
        notices.note(f"{subject} in {unit}.")
        return replace(positions, unit=unit)
    notices.warn(
        f"{subject} not in {stated or 'm'}: one unit is {metres:.3g} m on the ground. To use the "
        f"degrees instead, add {options.roles.how_to_name('x', 'none')}; to trust x and y, add "
        f"{options.roles.how_to_name('longitude', 'none')}."
    )
    return positions


def _with_unit_from_elsewhere(positions: Positions) -> Positions:
    """Return positions in the unit that the table's title, or its column of units, gives."""
    options, x, y = positions.options, positions.x, positions.y
    unit, factor, sure = unit_elsewhere(positions.table, options.roles, "positions")
    if unit is None:
        if unread := _UNREAD_UNIT.search(positions.table.preamble):
            notices.warn(
                f"{positions.name}: its title speaks of {unread[1]}, which are not converted. "
                "Give the positions in metres, and head them x_m and y_m."
            )
        return positions
    national = share_one_origin(x, y)
    if national and unit not in ("m", "ft"):
        return positions
    if sure:
        return replace(positions, x=x * factor, y=y * factor, unit=unit)
    # Whoever measures plants in cm often maps them in m, but a title's feet serve for both.
    in_title = "unit" not in map(options.roles.role_of, positions.table.columns)
    if unit == "m" or (unit == "ft" and in_title and not national):
        return replace(positions, unit=unit)
    if options.takes_units:
        notices.warn(
            f"{positions.name} gives the unit {unit}, which was not taken for its positions. If "
            f"they are in {unit} too, add {option('map_units', unit)}; if not, "
            f"{option('map_units', 'm')}."
        )
    return positions


def _warn_of_web_mercator(positions: Positions) -> None:
    """Warn of an x that is beyond national grids, but which web maps give in much of the world."""
    x, y = (np.median(values) if values.size else 0 for values in (positions.x, positions.y))
    if (-2.004e7 < x < -3e6 or 1e7 < x < 2.004e7) and 5e5 < abs(y) < 1e7:
        options = positions.options
        remedy = f"add {option('crs', WEB_MERCATOR)}"
        if_not = f"add {option('map_units', 'm')}" if options.takes_units else "head them x_m, y_m"
        notices.warn(
            f"{positions.name}: positions such as ({x:.0f}, {y:.0f}) look like Web Mercator, which "
            f"stretches distances. If they came from a web map, {remedy}; if they are true metres, "
            f"{if_not}."
        )


def _metres_per_unit(given: np.ndarray, ground: np.ndarray) -> float | None:
    """Return the scale between two sets of points, as complex numbers, if they have one shape."""
    given, ground = given - given.mean(), ground - ground.mean()
    if len(np.unique(ground)) < 4 or not (given.any() and np.isfinite(ground).all()):
        return None
    for points in given, given.conj():  # x and y may be either way round
        turn = np.vdot(points, ground) / np.vdot(points, points)
        scatter = np.linalg.norm(ground - turn * points) / np.linalg.norm(ground)
        if scatter < _TOLERANCE:
            return float(abs(turn))
    return None
