"""Finding a site's cell in a climate model's grid, or in its list of places."""

from __future__ import annotations

import re
from typing import TYPE_CHECKING, Any

import numpy as np

from abm.core import notices
from abm.core.arrays import Floats
from abm.core.errors import ShrublandError

if TYPE_CHECKING:
    from xarray import DataArray, Dataset

Site = tuple[float, float]  # degrees north, and degrees east in either convention

_EARTH_RADIUS_KM = 6371.0
_WIDEST_CELL_KM = 250.0  # a list of places does not show how wide the model's cells were


def site_cell(
    data: Dataset, rain: str, site: tuple[float | None, float | None], name: str, setting: str
) -> Dataset:
    """Return the nearest cell that has rain, and say which it is. No other cell's values are read.

    `name` is the file's, and `setting` is what messages call the way to give the site.
    """
    north, east = (_coordinate(data, rain, axis) for axis in ("latitude", "longitude"))
    if north is None or east is None:
        notices.note(f"{name} gives no latitude and longitude, so its place is not checked.")
        return data
    if site[0] is None or site[1] is None:
        if north.size * east.size > 1:
            raise ShrublandError(f"{name} holds many places. Give the site's with {setting}.")
        place = f"{name} holds one place, {_worded((north.item(), east.item()))}"
        if site[0] is None:
            notices.note(f"{place}.")
        else:
            notices.warn(f"{place}, which is not checked against the site. Give both {setting}.")
        return data
    return _nearest_cell(data, rain, (north, east), (site[0], site[1]), name, setting)


def _nearest_cell(
    data: Dataset, rain: str, axes: tuple[DataArray, DataArray], site: Site, name: str, setting: str
) -> Dataset:
    north, east = axes
    cells = _cells_near(north, east, site)
    if not cells:
        swapped = _cells_near(north, east, site[::-1])
        raise ShrublandError(
            f"{name} does not reach {_worded(site)}: it spans latitudes {north.min():g} to "
            f"{north.max():g} and longitudes {east.min():g} to {east.max():g}. "
            f"{'Latitude and longitude look swapped. ' * bool(swapped)}"
            f"Check {setting}; south and west are negative."
        )
    for passed, (km, index) in enumerate(cells):
        cell = data.isel(index)
        # A cell with further dimensions is refused later, and may be too large to read.
        if cell[rain].squeeze().ndim > 1 or cell[rain].notnull().any():
            centre = _worded((cell[north.name].item(), cell[east.name].item()))
            nearer = " Nearer cells have no values, as over the sea." * bool(passed)
            notices.note(f"{name}: reading the cell at {centre}, {km:,.0f} km away.{nearer}")
            return cell
    return cell  # which is refused for having no values


def _coordinate(data: Dataset, rain: str, axis: str) -> DataArray | None:
    """Return the rain's "latitude" or "longitude", known by its name or its standard name."""
    for key in data.variables:
        names = f"{key} {data[key].attrs.get('standard_name')}".lower().split()
        named = any(re.fullmatch(f"(nav_)?{axis[:3]}|{axis}", name) for name in names)
        if named and set(data[key].dims) <= set(data[rain].dims):
            return data[key].astype(float)
    return None


def _cells_near(north: DataArray, east: DataArray, site: Site) -> list[tuple[float, Any]]:
    """Return the distance and index of each cell within a cell's width, the nearest first."""
    # On a plain grid only the nearest rows and columns count; all its cells might fill memory.
    kept = {dim: np.arange(size) for dim, size in {**north.sizes, **east.sizes}.items()}
    if north.ndim == east.ndim == 1 and north.dims != east.dims:
        for axis, degrees in zip((north, east), site, strict=True):
            kept[axis.dims[0]] = np.argsort(abs((axis.values - degrees + 180) % 360 - 180))[:3]
        north, east = (axis.isel(kept, missing_dims="ignore") for axis in (north, east))
    north, east = north.broadcast_like(east), east.broadcast_like(north)
    points = np.reshape([north, east.transpose(*north.dims)], (2, -1))
    km = _distances_km(points, site)
    order, reach = np.argsort(km)[:9], _WIDEST_CELL_KM
    if sum(size > 1 for size in north.shape) > 1:
        # Four cells surround any point of a grid, and their diagonal sets the cells' width.
        reach = _distances_km(points[:, order[:4]], points[:, order[0]]).max()
    indexes = (zip(north.dims, np.unravel_index(at, north.shape), strict=True) for at in order)
    return [
        (km[at], {dim: kept[dim][position] for dim, position in index})
        for at, index in zip(order, indexes, strict=True)
        if km[at] <= reach
    ]


def _distances_km(points: Floats, site: Site | Floats) -> Floats:
    """Return the great-circle distances from a site to (latitudes, longitudes), by haversines."""
    (north, east), (site_north, site_east) = np.radians(points), np.radians(site)
    across = np.cos(north) * np.cos(site_north) * np.sin((east - site_east) / 2) ** 2
    haversine = np.sin((north - site_north) / 2) ** 2 + across
    return 2 * _EARTH_RADIUS_KM * np.arcsin(np.sqrt(haversine.clip(0, 1)))


def _worded(site: Site) -> str:
    north, east = site[0], (site[1] + 180) % 360 - 180
    return f"{abs(north):g}° {'S' if north < 0 else 'N'}, {abs(east):g}° {'W' if east < 0 else 'E'}"
