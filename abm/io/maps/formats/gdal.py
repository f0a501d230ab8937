"""GeoPackages and shapefiles, read through GDAL.

GDAL picks a driver by content, and some drivers follow references to other files and hosts.
So it is only ever shown a private copy, under a plain name, whose format has been checked.
"""

import re
import shutil
import sqlite3
import struct
import warnings
import zipfile
from contextlib import closing
from pathlib import Path, PurePosixPath
from tempfile import TemporaryDirectory

import shapely

from abm.core import notices
from abm.core.errors import ShrublandError
from abm.io.files import SHAPEFILE_PARTS, check_file, input_files, making_a_copy
from abm.io.maps.formats import archives
from abm.io.maps.formats.features import Features, LayerChoice
from abm.io.tables import typed_table

_SQLITE_SIGNATURE = b"SQLite format 3\0"
_SHAPEFILE_SIGNATURE = b"\x00\x00\x27\x0a"
# SQL by which a GeoPackage's tables or views would make GDAL open other files.
_REACHES_OUTSIDE = re.compile(r"virtual(ogr|text|shape|dbf|xl|geojson)|load_layers|gdal_get_pixel")


def read_geopackage(path: Path, choose: LayerChoice) -> Features:
    """Read the chosen layer of a GeoPackage, with any edits still in its journal."""
    with making_a_copy(path), TemporaryDirectory() as folder:
        copy = Path(folder, "copy.gpkg")
        for source, name in zip(input_files(path), (copy.name, f"{copy.name}-wal"), strict=False):
            shutil.copyfile(source, copy.with_name(name))
        _check_signature(copy, _SQLITE_SIGNATURE, path, "GeoPackage")
        _check_self_contained(copy, path)
        return _read_copy(copy, path, choose)


def read_shapefile(path: Path) -> Features:
    """Read a shapefile, with the parts that lie beside it."""
    with making_a_copy(path), TemporaryDirectory() as folder:
        for part in input_files(path):
            if part.stat().st_size:
                check_file(part)
                shutil.copyfile(part, Path(folder, f"copy{part.suffix.lower()}"))
        return _read_shapefile_copy(Path(folder, "copy.shp"), path)


def read_zipped_shapefile(path: Path, choose: LayerChoice) -> Features:
    """Read a shapefile in a zip archive. Several of them count as the archive's layers."""
    with making_a_copy(path), TemporaryDirectory() as folder:
        with archives.opened(path, ".shp") as archive:
            parts = _shapefile_parts(archive, path, choose)
        for suffix, content in parts.items():
            Path(folder, f"copy{suffix}").write_bytes(content)
        return _read_shapefile_copy(Path(folder, "copy.shp"), path)


def _shapefile_parts(archive: zipfile.ZipFile, path: Path, choose: LayerChoice) -> dict[str, bytes]:
    """Return the content of each of the chosen shapefile's parts, by its extension."""
    shapefiles = [PurePosixPath(member.filename) for member in archives.members(archive, ".shp")]
    if not shapefiles:
        raise ShrublandError(f"{path} holds no shapefile. Unpack it, and name the file to read.")
    chosen = choose({str(name.with_suffix("")): "" for name in shapefiles})
    members = {PurePosixPath(member.filename): member for member in archive.infolist()}
    return {
        name.suffix.lower(): archives.unpacked(archive, member, path)
        for name, member in members.items()
        if name.suffix.lower() in SHAPEFILE_PARTS and str(name.with_suffix("")) == chosen
    }


def _read_shapefile_copy(copy: Path, path: Path) -> Features:
    _check_signature(copy, _SHAPEFILE_SIGNATURE, path, "shapefile")
    if not copy.with_suffix(".shx").exists():
        raise ShrublandError(f"{path} lacks its .shx file. Keep a shapefile's parts together.")
    _check_parts_agree(copy, path)
    if (system := copy.with_suffix(".prj")).exists():
        # pyogrio fails on names with accents in a Windows code page.
        system.write_text(system.read_text("utf-8-sig", errors="replace"), "utf-8")
    features = _read_copy(copy, path, lambda layers: next(iter(layers)))
    if not features.table.columns:
        notices.warn(f"{path.name} has no readable .dbf file, so it gives only the shapes.")
    if features.crs is None and copy.with_suffix(".prj").exists():
        notices.warn(f"{path.name}: the coordinate system in its .prj file is not understood.")
    return features


def _check_parts_agree(copy: Path, path: Path) -> None:
    """Refuse a shapefile whose parts are cut short, or differ in their number of features.

    GDAL would read as many features as every part has, and drop the rest without a word.
    """
    counts = {}
    for part in filter(Path.exists, map(copy.with_suffix, (".shp", ".shx", ".dbf"))):
        with part.open("rb") as file:
            header = file.read(32).ljust(32, b"\xff")
        if part.suffix == ".dbf":
            counts[".dbf"], header_bytes, record_bytes = struct.unpack_from("<IHH", header, 4)
            size = header_bytes + counts[".dbf"] * record_bytes
        else:
            size = 2 * struct.unpack_from(">I", header, 24)[0]  # given in 16-bit words
        if part.suffix == ".shx":
            counts[".shx"] = (size - 100) // 8
        if part.stat().st_size < size:
            raise ShrublandError(
                f"{path}: its {part.suffix} file is cut short. Copy or export it again."
            )
    if len(set(counts.values())) > 1:
        raise ShrublandError(
            f"{path} has {counts['.shx']:,} shapes, but its .dbf file has {counts['.dbf']:,} "
            "rows. Export it again, and edit its attributes only in a GIS."
        )


def _check_signature(copy: Path, signature: bytes, path: Path, kind: str) -> None:
    with copy.open("rb") as file:
        if file.read(len(signature)) != signature:
            raise ShrublandError(f"{path} is not a {kind}, despite its name. Export it again.")


def _check_self_contained(copy: Path, path: Path) -> None:
    """Refuse a GeoPackage whose tables or views refer to other files."""
    try:
        with closing(sqlite3.connect(copy)) as database:
            definitions = database.execute("SELECT lower(sql) FROM sqlite_master").fetchall()
    except (sqlite3.Error, UnicodeError) as error:
        # SQLite writes beside the copy, to merge its journal.
        if getattr(error, "sqlite_errorname", "").startswith(("SQLITE_FULL", "SQLITE_IOERR")):
            raise OSError(str(error)) from error
        raise _damaged(path, error) from error
    if any(_REACHES_OUTSIDE.search(str(definition)) for (definition,) in definitions):
        raise ShrublandError(
            f"{path} draws data from other files. Export the layer to a GeoPackage of its own."
        )


def _read_copy(copy: Path, path: Path, choose: LayerChoice) -> Features:
    """Read a checked copy through GDAL. Its errors and first warnings name `path` instead."""
    import pyarrow as pa
    import pyogrio
    from pyogrio.errors import DataLayerError, DataSourceError

    try:
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            layer = choose({name: kind for name, kind in pyogrio.list_layers(copy) if kind})
            about, columns = pyogrio.read_arrow(copy, layer=layer, return_fids=True)
            columns.validate(full=True)
            geometry_name = about["geometry_name"] or "wkb_geometry"
            wkb = columns[geometry_name].to_numpy(zero_copy_only=False)
            geometries = shapely.force_2d(shapely.from_wkb(wkb, on_invalid="fix"))
            # The key of a GeoPackage's table is an attribute only if it is named as one.
            key = ["id"] if str(about.get("fid_column")).lower() == "id" else []
            kept = [n for n in columns.column_names if n in about["fields"] or n.lower() in key]
            table = typed_table(columns.select(kept), path, "feature")
    except ShrublandError:
        raise
    except (
        *(DataSourceError, DataLayerError, shapely.errors.ShapelyError, pa.ArrowException),
        *(ValueError, KeyError, OSError, OverflowError, NotImplementedError),
        UnboundLocalError,  # pyogrio's, for a coordinate system that is not UTF-8
    ) as error:
        raise _damaged(path, str(error).replace(str(copy), path.name)) from error
    texts = {str(one.message) for one in caught if issubclass(one.category, RuntimeWarning)}
    for text in sorted(texts)[:3]:
        notices.warn(f"{path.name}: {text.replace(str(copy), path.name)}")
    return Features(table, geometries, about["crs"])


def _damaged(path: Path, reason: object) -> ShrublandError:
    return ShrublandError(
        f"{path} cannot be read ({reason}). Export it again, as plain points or polygons."
    )
