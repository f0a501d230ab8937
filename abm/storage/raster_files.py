"""Writing a field for GIS, north up and in the user's coordinates: GeoTIFF, NetCDF or ASCII."""

import math
import re
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
import shapely

from abm.core import notices
from abm.io.maps.coordinates import describe, transform, transform_points
from abm.io.rasters.opening import require_rasterio
from abm.space.plot import Plot
from abm.space.raster import Raster, RasterGrid
from abm.storage.gis import LOCAL_SYSTEM

if TYPE_CHECKING:
    import xarray

_NO_DATA = -9999  # in an ASCII grid, where ArcGIS cannot read NaN


def write_field(field: "xarray.DataArray", grid: RasterGrid, plot: Plot, path: Path) -> None:
    """Write what `Run.field` gave, whose grid is `grid`. An ASCII grid gets a .prj beside it."""
    crs, suffix = plot.user_crs or plot.crs, path.suffix.lower()
    if crs != plot.crs or (suffix == ".asc" and not math.isclose(*grid.size)):
        raster = _on_square_cells(Raster(grid, field.values), plot, crs)
        notices.note(
            f"{field.name} is resampled to square cells{f' in {describe(crs)}' if crs else ''}. "
            "Each is half as wide as the run's, and has the value at its centre."
        )
    else:
        bounds = np.add(grid.bounds, plot.origin * 2).tolist()
        raster = Raster(RasterGrid(tuple(bounds), grid.columns, grid.rows), field.values)
    about = {key: text for key, text in field.attrs.items() if key != "crs"}
    if suffix == ".asc":
        _write_ascii(raster, crs, path)
    elif suffix == ".nc":
        _write_netcdf(raster, str(field.name), about, crs, path)
    else:
        _write_geotiff(raster, about, crs, path)


def _on_square_cells(field: Raster, plot: Plot, crs: str | None) -> Raster:
    """Return a field on square cells along the axes of `crs`, so small that none is skipped."""
    grid = field.grid
    edge = shapely.box(*grid.bounds).segmentize(grid.size[0])
    outline = transform_points(shapely.get_coordinates(edge) + plot.origin, plot.crs, crs)
    cell = np.array([[0, 0], *np.diag(grid.size)]) + plot.origin
    corner, *others = transform_points(cell, plot.crs, crs)
    side = min(math.dist(corner, other) for other in others) / 2
    west, south = outline.min(axis=0).tolist()
    columns, rows = np.ceil(np.ptp(outline, axis=0) / side - 1e-6).astype(int).tolist()
    square = RasterGrid((west, south, west + columns * side, south + rows * side), columns, rows)
    x, y = transform(*np.meshgrid(square.x, square.y), crs, plot.crs)
    return Raster(square, field.at(x - plot.origin[0], y - plot.origin[1]))


def _geotransform(grid: RasterGrid) -> tuple[float, ...]:
    """Return GDAL's six numbers for a grid whose first row is north."""
    return grid.bounds[0], grid.size[0], 0, grid.bounds[3], 0, -grid.size[1]


def _write_geotiff(raster: Raster, about: dict[str, str], crs: str | None, path: Path) -> None:
    rasterio, grid = require_rasterio(f"Writing {path.name}"), raster.grid
    place = rasterio.Affine.from_gdal(*_geotransform(grid))
    with rasterio.MemoryFile() as memory:  # since GDAL may pass over a full disk in silence
        layout = "GTiff", grid.columns, grid.rows, 1, crs, place, "float64"
        with memory.open(*layout, nodata=np.nan, compress="deflate") as file:
            file.write(raster.values[::-1], 1)
            file.descriptions, file.units = [about["long_name"]], [about.get("units", "")]
        path.write_bytes(memory.read())


def _write_netcdf(
    raster: Raster, name: str, about: dict[str, str], crs: str | None, path: Path
) -> None:
    """Write by the CF conventions, with the grid mapping in a variable called crs."""
    import xarray
    from pyproj import CRS

    system, grid = CRS(crs or LOCAL_SYSTEM), raster.grid
    axes = {
        axis: {"standard_name": f"projection_{axis.lower()}_coordinate", "units": "m", "axis": axis}
        for axis in "XY"
    } | {axis["axis"]: axis for axis in system.cs_to_cf() if crs}
    mapping = system.to_cf() | {"GeoTransform": " ".join(map(str, _geotransform(grid)))}
    name = re.sub(r"\W", "_", f"{name}_field" if name in ("x", "y", "crs") else name)
    content = {
        name: (("y", "x"), raster.values[::-1], about | {"grid_mapping": "crs"}),
        "x": ("x", grid.x, axes["X"], {"_FillValue": None}),
        "y": ("y", grid.y[::-1], axes["Y"], {"_FillValue": None}),
    }
    dataset = xarray.Dataset(content, {"crs": ((), 0, mapping)}, {"Conventions": "CF-1.8"})
    try:
        dataset.to_netcdf(path, engine="netcdf4", encoding={name: {"zlib": True}})
    except RuntimeError as error:
        raise OSError(str(error)) from error  # which `writing` explains


def _write_ascii(raster: Raster, crs: str | None, path: Path) -> None:
    from pyproj import CRS

    grid = raster.grid
    header = (
        f"ncols {grid.columns}\nnrows {grid.rows}\nxllcorner {grid.bounds[0]}\n"
        f"yllcorner {grid.bounds[1]}\ncellsize {grid.size[0]}\nNODATA_value {_NO_DATA}"
    )
    values = np.nan_to_num(raster.values[::-1], nan=_NO_DATA)
    np.savetxt(path, values, "%.10g", header=header, comments="")
    system = CRS(crs).to_wkt("WKT1_ESRI") if crs else LOCAL_SYSTEM
    path.with_suffix(".prj").write_text(system, "utf-8")
