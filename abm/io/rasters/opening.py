"""Opening a raster through GDAL.

Some of GDAL's drivers follow references to other files and hosts. So it is told which to use, and
is shown a private folder that holds just the file and the sidecars that travel with it.
"""

import re
import shutil
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from abm.core import notices
from abm.core.errors import ShrublandError
from abm.io.files import check_file, input_files, making_a_copy, read_text

_DRIVERS = {".tif": "GTiff", ".tiff": "GTiff", ".asc": "AAIGrid", ".nc": "netCDF"}
_AXES = {
    "X": {"x", "lon", "longitude", "easting", "projection_x_coordinate"},
    "Y": {"y", "lat", "latitude", "northing", "projection_y_coordinate"},
}
_DEGREES = dict.fromkeys(("lon", "longitude"), "degrees_east")
_DEGREES |= dict.fromkeys(("lat", "latitude"), "degrees_north")
_ASCII_HEADER = re.compile(r"(?:\s*(?!nan)[a-z_]+[ \t]+(?:[-+]?[.\d]\S*|nan))+")
_NOT_A_NUMBER = re.compile(r"(?<!\S)(?!(?:[-+]?(?:\d+[.,]?\d*|\.\d+)(?:e[-+]?\d+)?|nan)(?!\S))\S+")


def require_rasterio(subject: object) -> Any:
    """Return the optional package rasterio, or say that `subject` needs it."""
    try:
        import rasterio
    except ImportError:
        raise ShrublandError(
            f'{subject} needs rasterio. Install it with: pip install "shrubland[raster]"'
        ) from None
    return rasterio


@contextmanager
def opened(path: Path) -> Iterator[Any]:
    """Yield a raster as rasterio's dataset. GDAL's errors within the block become plain ones."""
    check_file(path)
    if not (driver := _DRIVERS.get(path.suffix.lower())):
        raise ShrublandError(f"{path}: a raster's name must end in one of {', '.join(_DRIVERS)}.")
    rasterio = require_rasterio(f"Reading {path.name}")
    with making_a_copy(path), TemporaryDirectory() as folder, warnings.catch_warnings():
        warnings.simplefilter("ignore", rasterio.errors.NotGeoreferencedWarning)  # refused below
        copy = _shown_in(Path(folder), path)
        try:
            with (
                rasterio.Env(AAIGRID_DATATYPE="Float64"),
                rasterio.open(copy, driver=driver) as raster,
            ):
                _check_layout(raster, path)
                yield raster
        except (rasterio.errors.RasterioError, rasterio.errors.CRSError, UnicodeError) as error:
            raise ShrublandError(
                f"{path} is damaged, or is not in the format that its name says. Export it again."
            ) from error


def _shown_in(folder: Path, path: Path) -> Path:
    """Put a raster and its sidecars in `folder` under a plain name, and return its path there."""
    for part in input_files(path):
        copy = folder / f"copy{part.name.removeprefix(path.stem).lower()}"
        if part.suffix.lower() == ".asc":
            copy.write_text(_checked_ascii(part), "utf-8")
            continue
        if part.suffix.lower() == ".nc" and _saved_with_marked_axes(part, copy):
            continue
        try:
            copy.symlink_to(part.absolute())
        except OSError:  # Windows may forbid links
            shutil.copyfile(part, copy)
    return folder / f"copy{path.suffix.lower()}"


def _saved_with_marked_axes(path: Path, copy: Path) -> bool:
    """Copy a NetCDF grid with y before x and both marked, unless it is so; return whether it was.

    GDAL takes the last dimension for x, whatever it is called, and ignores unmarked coordinates.
    """
    import xarray

    with (
        suppress(OSError, ValueError),
        xarray.open_dataset(path, engine="netcdf4", decode_cf=False) as data,
    ):
        axes: dict[str, Any] = {}
        for dim in data.indexes:
            words = {
                str(dim),
                *(str(data[dim].attrs.get(key)) for key in ("axis", "standard_name")),
            }
            axes |= {
                axis: dim for axis, names in _AXES.items() if names & set(map(str.lower, words))
            }
        if len(axes) < 2:
            return False
        order = axes["Y"], axes["X"]
        in_order = all(
            one.dims[-2:] == order for one in data.values() if set(order) <= set(one.dims)
        )
        if in_order and all(data[dim].attrs.keys() & {"axis", "standard_name"} for dim in order):
            return False
        for axis, dim in axes.items():
            data[dim].attrs["axis"] = axis
            if str(dim).lower() in _DEGREES:
                data[dim].attrs.setdefault("units", _DEGREES[str(dim).lower()])
        data.transpose(..., *order).drop_encoding().to_netcdf(copy, engine="netcdf4")
        return True
    return False  # GDAL will say what is wrong with it


def _checked_ascii(path: Path) -> str:
    """Return an ASCII grid's text. GDAL would read a word as 0, and ignore surplus numbers."""
    text = read_text(path).lower()
    header = _ASCII_HEADER.match(text)
    sides = re.findall(r"\bn(?:cols|rows)\s+(\d+)", header[0]) if header else []
    if not header or len(sides) != 2:
        problem = "it does not begin with ncols and nrows"
    elif word := _NOT_A_NUMBER.search(text, header.end()):
        line = text.count("\n", 0, word.start()) + 1
        problem = f'line {line:,} has "{word[0][:20]}" for a number'
    elif (count := len(text[header.end() :].split())) != int(sides[0]) * int(sides[1]):
        problem = f"it has {count:,} values for {' × '.join(sides)} cells"
    else:  # GDAL takes an indented line of the header for values
        return re.sub(r"(?m)^\s+", "", header[0]) + "\n" + text[header.end() :]
    raise ShrublandError(f"{path} is not a whole ESRI ASCII grid: {problem}. Export it again.")


def _check_layout(raster: Any, path: Path) -> None:
    """Refuse a file that is not one self-contained grid with a position."""
    if "OVERVIEW_FILE" in map(str.upper, raster.tags(ns="OVERVIEWS")):
        raise ShrublandError(f"{path} draws data from another file. Export it as a plain GeoTIFF.")
    if not raster.count:
        names = ", ".join(name.rpartition(":")[2] for name in raster.subdatasets)
        raise ShrublandError(f"{path} holds several grids ({names}). Save one in a file by itself.")
    if raster.transform.is_identity or not abs(raster.transform.determinant) > 0:
        raise ShrublandError(
            f"{path} gives no position and size for its cells. Keep any world file (.tfw) beside "
            "it, or export it from a GIS as a regular grid."
        )
    if raster.count > 1:
        notices.warn(f"{path.name} has {raster.count:,} bands, and only the first is read.")
