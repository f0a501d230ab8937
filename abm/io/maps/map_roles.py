"""The usual headers of a map's columns."""

from typing import Literal

from abm.io.plants.plant_roles import PLANT_ROLES
from abm.io.plants.units import SizeUnit

MapUnit = Literal[SizeUnit, "degrees"]


# The pairs of roles that can give a position.
GRID, GLOBE, POLAR = ("x", "y"), ("longitude", "latitude"), ("distance", "bearing")

LONGITUDE = ("longitude", "long", "lon", "lng", "decimallongitude", "longitud")
LATITUDE = ("latitude", "lat", "decimallatitude", "latitud")
YEAR = ("year", "census_year", "yr")


def _of_axis(axis: str, bearing: str) -> tuple[str, ...]:
    """Return the usual headers of an axis, such as "x" with the bearing "east"."""
    in_utm = (f"utm_{name}" for name in (axis, bearing[0], f"{bearing}ing"))
    return axis, f"{bearing}ing", bearing, *in_utm, f"{axis}_coord", f"point_{axis}", f"pos_{axis}"


def _from_stake(*names: str) -> tuple[str, ...]:
    """Return the names as they are, and with an ending such as "_from_stake" or "_gon"."""
    stakes = (
        f"_{way}_{stake}" for way in ("from", "to") for stake in ("stake", "center", "centre")
    )
    return tuple(name + end for end in ("", "_gon", "_rad", *stakes) for name in names)


# By role. Each is found in any letter case, and with or without a unit after it.
POSITION_ROLES = {
    "x": _of_axis("x", "east"),
    "y": _of_axis("y", "north"),
    "longitude": LONGITUDE,
    "latitude": LATITUDE,
    "geometry": ("wkt", "wkt_geom", "geometry", "geom", "the_geom", "wkb_geometry"),
    "distance": _from_stake("distance", "dist", "horizontal_distance", "distancia", "entfernung"),
    "bearing": _from_stake(
        "azimuth", "bearing", "azimut", "azm", "az", "compass", "rumbo", "angle"
    ),
    "unit": PLANT_ROLES["unit"],
}
HEADERS = {
    "id": ("id", "plant_id", "shrub_id", "track_id", "tag", "plant", "shrub", "point", "label"),
    **POSITION_ROLES,
    **PLANT_ROLES,
    "age": ("age", "age_yr"),
    "species": ("species", "taxon", "sp", "spp"),
    "stage": ("stage",),
    "year": YEAR,
}
