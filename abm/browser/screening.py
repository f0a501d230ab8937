"""Refusing uploads that would swell far past their size, or lead a reader to other files."""

import re
import sqlite3
import zipfile
import zlib
from contextlib import closing, suppress
from pathlib import Path
from typing import IO
from xml.parsers import expat

from abm.browser.limits import MAX_RASTER_PIXELS, MAX_STORED_BYTES, MAX_WORKBOOK_CELLS
from abm.core import notices
from abm.core.errors import ShrublandError
from abm.io.maps.formats.geojson import read_geojson
from abm.io.maps.formats.reader import GEOJSON_SUFFIXES
from abm.io.rasters.opening import opened

TIFF_SUFFIXES = ".tif", ".tiff"
_ZIP, _OLD_EXCEL, _PARQUET = b"PK\x03\x04", b"\xd0\xcf\x11\xe0", b"PAR1"
_NETCDF = re.compile(rb"\ACDF[\1\2\5]|\A\x0e\x03\x13\x01|\x89HDF\r\n\x1a\n")  # classic, or HDF
_TIFF_LABEL = re.compile(r"(ESRI PE String|[GP]CS Name|Datum|Ellipsoid|Primem|[AL]Units) = ")
_LONGEST_DEFAULT = 100  # characters, of a GeoPackage column
_MOST_CHARACTERS = 500_000_000  # if every cell of a workbook repeated its longest text

# PROJ is told of files only in JSON, in these elements of WKT, and in settings written key=value.
_ELEMENT_FOR_A_FILE = re.compile(
    r'\{|(parameterfile|geoidmodel)\s*[\[(]|extension\s*[\[(](?!"(proj4|center_long)")'
)
_SETTING = re.compile(r"\b(\w+)\s*=(?!@null[\s\"])")
_HARMLESS_SETTING = re.compile(
    r"proj|type|datum|ellps|towgs84|pm|axis|v?units|to_meter|zone"
    r"|[abefkr]|rf|es|[kxy]_0|lat_\w+|lon_\w+|lonc|alpha|gamma"
)


def screen(path: Path, content: bytes) -> None:
    """Refuse an upload that is unsafe to hand to the readers."""
    suffix, systems = path.suffix.lower(), []
    if content.startswith((_OLD_EXCEL, _PARQUET)):
        raise _not_read(path)
    if _NETCDF.search(content) or path.name.lower().endswith(".aux.xml"):
        raise ShrublandError(
            f"{path.name} is of a kind that can refer to other files, so the page does not take "
            "it. Leave it out, or name it in a scenario and start `shrubland serve` with that."
        )
    if content.startswith(_ZIP) or suffix in (".zip", ".kmz"):
        systems = _screen_archive(path)
    elif suffix == ".gpkg":
        systems = _screen_geopackage(path)
    elif suffix in GEOJSON_SUFFIXES:
        systems = [read_geojson(path).crs or ""]
    elif suffix == ".prj":
        text = content.decode("latin-1")
        systems = [text, re.sub(r"[\r\n]", "", text)]  # GDAL joins the lines of a grid's
    elif suffix in TIFF_SUFFIXES:  # a GeoTIFF spells a system out only under ESRI's label
        texts = re.findall(r"[^\0]{17,}", content.decode("latin-1"))
        systems = [_TIFF_LABEL.sub("_", text) for text in texts if "ESRI PE String" in text]
    if any(map(could_name_a_file, systems)):
        raise ShrublandError(
            f"{path.name} has a coordinate system that names another file. "
            "Export it in a system with an EPSG code."
        )


def require_few_pixels(path: Path) -> None:
    """Refuse a GeoTIFF that unpacks to too much. It and its sidecars must have passed `screen`."""
    with notices.silenced(), opened(path) as raster:
        rows, columns = map(max, raster.shape, raster.block_shapes[0])
        if raster.count * rows * columns > MAX_RASTER_PIXELS:
            raise ShrublandError(
                f"{path.name} has over {MAX_RASTER_PIXELS:,} pixels. Crop it to the plot."
            )


def could_name_a_file(crs: str) -> bool:
    """Return whether a coordinate system's definition might name a file.

    It is judged from the text alone, since PROJ opens some files as soon as it reads their names.
    """
    text = crs.lower()
    settings = _SETTING.findall(text)
    return bool(_ELEMENT_FOR_A_FILE.search(text)) or not all(
        map(_HARMLESS_SETTING.fullmatch, settings)
    )


def _not_read(path: Path) -> ShrublandError:
    return ShrublandError(
        f"{path.name} is in a format that the page does not read. Save it as CSV or .xlsx."
    )


def _screen_archive(path: Path) -> list[str]:
    """Check a zipped shapefile, a KMZ or a workbook, and return the coordinate systems in it."""
    try:
        with zipfile.ZipFile(path) as archive:
            members = archive.infolist()
            if sum(member.file_size for member in members) > MAX_STORED_BYTES:
                raise ShrublandError(
                    f"{path.name} unpacks to over {MAX_STORED_BYTES // 10**6} MB. "
                    "Keep only the part needed."
                )
            names = [member.filename.lower() for member in members]
            if any(name.endswith(("workbook.bin", "content.xml")) for name in names):
                raise _not_read(path)  # .xlsb and .ods, whose cells are not counted here
            systems, workbook = [], _Workbook()
            for name, member in zip(names, members, strict=True):
                if name.endswith(".prj"):
                    systems.append(archive.read(member).decode("latin-1"))
                elif name.startswith("xl/") and name.endswith(".xml"):
                    workbook.measure(archive.open(member))
    except (
        *(zipfile.BadZipFile, zlib.error, RuntimeError, EOFError, OSError),
        *(expat.ExpatError, ValueError, LookupError),
    ) as error:
        raise ShrublandError(f"{path.name} cannot be unpacked ({error}). Save it again.") from error
    if workbook.cells > MAX_WORKBOOK_CELLS or workbook.cells * workbook.longest > _MOST_CHARACTERS:
        raise ShrublandError(
            f"{path.name} spans {workbook.cells:,} cells of up to {workbook.longest:,} characters, "
            "which is too much for the page. Save the sheet that is needed as CSV."
        )
    return systems


class _Workbook:
    """The cells that an .xlsx spans and its longest text, found without holding either."""

    def __init__(self) -> None:
        self.cells = self.longest = 0

    def measure(self, part: IO[bytes]) -> None:
        self._row = self._column = self._rows = self._columns = self._length = 0
        parser = expat.ParserCreate()
        parser.StartElementHandler, parser.CharacterDataHandler = self._start, self._text
        with part:
            parser.ParseFile(part)
        self.cells += self._rows * self._columns

    def _start(self, tag: str, attributes: dict[str, str]) -> None:
        tag = tag.rpartition(":")[2]
        if tag in ("c", "si"):  # a cell, or a text that cells share
            self._length = 0
        if tag == "row":
            self._row, self._column = int(attributes.get("r", self._row + 1)), 0
        elif tag == "c":
            self._column += 1
            if place := re.fullmatch(r"([A-Z]+)(\d+)", attributes.get("r", "")[:20].upper()):
                self._row, self._column = int(place[2]), 0
                for letter in place[1]:
                    self._column = 26 * self._column + ord(letter) - ord("A") + 1
        elif tag in ("v", "is"):  # cells that are only formatted take no room
            self._rows, self._columns = max(self._rows, self._row), max(self._columns, self._column)

    def _text(self, text: str) -> None:
        self._length += len(text)
        self.longest = max(self.longest, self._length)


def _screen_geopackage(path: Path) -> list[str]:
    """Refuse a GeoPackage that computes its rows, and return the coordinate systems in it."""
    computed = """
        SELECT 1 FROM sqlite_master WHERE type = 'view' UNION ALL
        SELECT 1 FROM sqlite_master AS t, pragma_table_xinfo(t.name) AS c
        WHERE t.type = 'table' AND t.rootpage > 0 AND (c.hidden > 1 OR length(c.dflt_value) > ?)
    """
    with suppress(sqlite3.Error, UnicodeError), closing(sqlite3.connect(path)) as database:
        database.text_factory = lambda text: text.decode("latin-1")
        if database.execute(computed, (_LONGEST_DEFAULT,)).fetchone():
            raise ShrublandError(
                f"{path.name} has views or computed columns. Export the layer to a GeoPackage of "
                "its own."
            )
        rows = database.execute("SELECT * FROM gpkg_spatial_ref_sys")
        defining = [n for n, about in enumerate(rows.description) if "defin" in about[0].lower()]
        return [str(row[n]) for row in rows for n in defining]
    return []  # the map's reader says what is wrong with it
