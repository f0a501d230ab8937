"""Coordinate reference systems, named by strings. The first coordinate is x or longitude.

pyproj is imported late, because a local plot has no use for it.
"""

from collections.abc import Sequence
from functools import lru_cache
from typing import TYPE_CHECKING

import numpy as np
import shapely
from numpy.typing import ArrayLike

from abm.core.arrays import Floats
from abm.core.errors import ShrublandError

if TYPE_CHECKING:
    from pyproj import CRS, Transformer

WGS84 = "EPSG:4326"

# UTM is within 0.1% of true scale inside its zone, and within this share a good way beyond.
MAX_SCALE_ERROR = 0.005
_STEP = 100.0  # m; the length on the ground by which scale is tested
_MAX_BEND = 1e-6  # per m; more than a straight line bends between two maps, short of the poles
_SHORTEST_PIECE, _MOST_PIECES = 10.0, 256  # m, and in all, of an outline that is converted
_TURNED_GRID = "a local grid with y at bearing"


def transform(
    x: ArrayLike, y: ArrayLike, source_crs: str | None, target_crs: str | None
) -> tuple[Floats, Floats]:
    """Convert points from one system to another, or leave them if either system is None.

    A point that has no place in the target system becomes infinite.
    """
    x, y = np.array(x, np.float64), np.array(y, np.float64)
    if source_crs and target_crs and source_crs != target_crs:
        transformer = _transformer(source_crs, target_crs)
        if x.size == 1:  # pyproj takes an array of one for a scalar, which numpy deprecates
            x[...], y[...] = transformer.transform(x.item(), y.item())
        else:
            x, y = transformer.transform(x, y)
    return x, y


def transform_points(points: Floats, source_crs: str | None, target_crs: str | None) -> Floats:
    """Convert an array of shape (n, 2), as `transform` does."""
    return np.column_stack(transform(points[:, 0], points[:, 1], source_crs, target_crs))


def transform_polygon(
    polygon: shapely.Geometry, source_crs: str | None, target_crs: str | None
) -> shapely.Geometry:
    """Convert a polygon so that it still holds every point that it held, even on an edge.

    Straight edges bend, so they are converted in pieces, and then moved out by the most that a
    piece could bulge: 0.01 mm for a hectare. The result is empty if part has no place on the map.
    """
    from pyproj import Geod

    corners = transform_points(shapely.get_coordinates(polygon), source_crs, WGS84)
    metres = Geod(ellps="WGS84").line_length(*corners.T) if polygon.area else 0.0
    if not 0 < metres < np.inf:
        return shapely.Polygon()
    piece = max(_SHORTEST_PIECE, metres / _MOST_PIECES)
    divided = polygon.segmentize(polygon.length * piece / metres)
    points = transform_points(shapely.get_coordinates(divided), source_crs, target_crs)
    if not np.isfinite(points).all():
        return shapely.Polygon()
    converted = shapely.set_coordinates(divided, points)
    bulge = _MAX_BEND * piece**2 / 8 * converted.length / metres  # in the target's unit
    return converted.buffer(bulge, join_style="mitre")


def standard_name(crs: str, source: str) -> str | None:
    """Return a system's code, or else its WKT; None for a local grid that is not tied to Earth.

    `source` says where the system was given, for messages.
    """
    from pyproj.exceptions import CRSError

    try:
        system = _parsed(crs)
    except (CRSError, UnicodeError) as error:
        raise ShrublandError(
            f'{source}: "{crs[:80]}" is not a known coordinate system. '
            'Give its code, such as "EPSG:32613".'
        ) from error
    if system.is_engineering or system.name.lower().startswith("undefined"):
        return None
    if not (system.is_geographic or system.is_projected) or not _is_on_earth(system):
        raise ShrublandError(
            f'{source}: "{system.name}" is not a system for maps. '
            'Give a geographic or projected one, such as "EPSG:32613".'
        )
    code = system.to_authority(min_confidence=90)
    if code == ("OGC", "CRS84"):
        return WGS84
    return ":".join(code) if code else system.to_wkt()


def short_name(crs: str) -> str:
    """Return a system's name for people, such as "WGS 84 / UTM zone 13N"."""
    system = _parsed(crs)
    if system.name == "unknown" and system.coordinate_operation:
        return f"local {system.coordinate_operation.method_name}"
    return system.name


def describe(crs: str) -> str:
    """Return a system's code and name, or the name alone if it is known only by its WKT."""
    return short_name(crs) if "[" in crs else f"{crs} ({short_name(crs)})"


def is_geographic(crs: str) -> bool:
    """Return whether a system's coordinates are longitude and latitude."""
    return _parsed(crs).is_geographic


def metres_per_unit(crs: str) -> float | None:
    """Return the length of a system's unit; None for degrees, or if the system does not say."""
    system = _parsed(crs)
    if system.is_geographic or system.name.lower().startswith("undefined"):
        return None
    return system.axis_info[0].unit_conversion_factor or None


def is_true_to_scale(crs: str, longitude: float, latitude: float) -> bool:
    """Return whether a unit of `crs` is a metre on the ground at this place, in every direction."""
    from pyproj import Geod

    if metres_per_unit(crs) != 1:
        return False
    bearings, ones = np.arange(0.0, 180.0, 45.0), np.ones(4)
    ends = Geod(ellps="WGS84").fwd(longitude * ones, latitude * ones, bearings, _STEP * ones)
    x, y = transform(np.append(ends[0], longitude), np.append(ends[1], latitude), WGS84, crs)
    if not np.isfinite([x, y]).all():
        return False
    scale = np.hypot(x[:-1] - x[-1], y[:-1] - y[-1]) / _STEP
    return bool(np.abs(scale - 1).max() <= MAX_SCALE_ERROR)


def utm_zone(longitude: float, latitude: float) -> str:
    """Return the code of the WGS 84 UTM zone that holds a place."""
    zone = int((longitude + 180) // 6) % 60 + 1
    return f"EPSG:{(32600 if latitude >= 0 else 32700) + zone}"


def midway(start: Floats, end: Floats) -> tuple[tuple[float, float], float]:
    """Return the longitude and latitude halfway between two places, and the bearing there."""
    from pyproj import Geod

    earth = Geod(ellps="WGS84")
    bearing, _, length = earth.inv(start[0], start[1], end[0], end[1])
    longitude, latitude, backwards = earth.fwd(start[0], start[1], bearing, length / 2)
    return (longitude, latitude), backwards + 180


def turned_grid(centre: tuple[float, float], bearing: float, zero: Sequence[float]) -> str:
    """Return a system in true metres around a longitude and latitude, with y along a bearing.

    `zero` is where its coordinates start, in metres along its axes from `centre`.
    """
    from pyproj.crs import CRS, ProjectedCRS

    latitude = min(max(centre[1], -89.999), 89.999)  # a pole has no bearings
    place = {"lonc": centre[0], "lat_0": latitude, "x_0": -zero[0], "y_0": -zero[1]}
    oblique_mercator = CRS(proj="omerc", alpha=bearing, gamma=0, datum="WGS84", **place)
    name = f"{_TURNED_GRID} {round(bearing, 1) % 360:.1f}°"
    projection = oblique_mercator.coordinate_operation
    return ProjectedCRS(projection, name, geodetic_crs=_parsed(WGS84)).to_wkt()


def is_turned_grid(crs: str) -> bool:
    """Return whether `turned_grid` made this system."""
    return short_name(crs).startswith(_TURNED_GRID)


def _is_on_earth(system: "CRS") -> bool:
    """Return whether a system's ellipsoid has the Earth's size. PROJ knows other planets too."""
    return bool(system.ellipsoid and abs(system.ellipsoid.semi_major_metre - 6.375e6) < 3e4)


@lru_cache(maxsize=32)
def _parsed(crs: str) -> "CRS":
    from pyproj import CRS

    system = CRS.from_user_input(crs)
    return system.to_2d() if len(system.axis_info) > 2 and not system.is_geocentric else system


@lru_cache(maxsize=32)
def _transformer(source_crs: str, target_crs: str) -> "Transformer":
    from pyproj import Transformer
    from pyproj.exceptions import ProjError

    try:
        return Transformer.from_crs(_parsed(source_crs), _parsed(target_crs), always_xy=True)
    except ProjError as error:
        raise ShrublandError(
            f"{describe(source_crs)} cannot be converted to {describe(target_crs)}. "
            "Save the files in a common system, such as UTM."
        ) from error
