"""Google Earth's KML and KMZ, and the waypoints of GPX. All are in WGS 84 degrees.

They are read without GDAL, of which only some builds give a placemark's data.
"""

import re
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from xml.etree.ElementTree import Element, ParseError, fromstring

import numpy as np
import shapely

from abm.core import notices
from abm.core.decoding import decode
from abm.core.errors import ShrublandError
from abm.core.wording import listing
from abm.io.maps.coordinates import WGS84
from abm.io.maps.formats import archives
from abm.io.maps.formats.features import Features, LayerChoice, malformed_geometry
from abm.io.tables import table_of_records

Record = dict[str, str]

_KINDS = ("Point", "LineString", "Polygon")  # by their dimensions
_LAYER_NAMES = ("points", "lines", "polygons")


def read_kml(path: Path, choose: LayerChoice) -> Features:
    """Read the chosen layer of a KML or KMZ file.

    Each folder is a layer, or one layer for each kind of shape if it holds several kinds.
    """
    root = _parsed(_document_in(path) if path.suffix.lower() == ".kmz" else path.read_bytes(), path)
    if root.find(".//NetworkLink") is not None:
        notices.warn(f"{path.name} links to other files, which were not read.")
    folders: dict[str, dict[int, list[tuple[int, Element, shapely.Geometry]]]] = defaultdict(dict)
    for number, (folder, mark) in enumerate(_placemarks(root), 1):
        shape = _shape(mark, f"{path.name}, placemark {number}")
        kind = max(int(shapely.get_dimensions(shape)), 0)
        folders[folder].setdefault(kind, []).append((number, mark, shape))
    layers = {
        f"{folder}/{_LAYER_NAMES[kind]}" if len(kinds) > 1 else folder: (_KINDS[kind], marks)
        for folder, kinds in folders.items()
        for kind, marks in kinds.items()
    }
    _, chosen = layers[choose({name: kind for name, (kind, _) in layers.items()})]
    numbers, marks, shapes = zip(*chosen, strict=True)
    features = _features([_attributes(mark) for mark in marks], list(shapes), path, "placemark")
    return replace(features, table=replace(features.table, lines=np.array(numbers)))


def read_gpx(path: Path) -> Features:
    """Read the waypoints of a GPX file."""
    marks = _parsed(path.read_bytes(), path).findall("wpt")
    if not marks:
        raise ShrublandError(
            f"{path} has no waypoints, and tracks are not read. Mark each plant or corner, or "
            "turn the track into a polygon in a GIS."
        )
    points = []
    for number, mark in enumerate(marks, 1):
        try:
            points.append(shapely.Point(float(mark.attrib["lon"]), float(mark.attrib["lat"])))
        except (KeyError, ValueError) as error:
            raise ShrublandError(
                f"{path.name}, waypoint {number} has no position ({error}). Export it again."
            ) from error
    return _features([_attributes(mark) for mark in marks], points, path, "waypoint")


def _features(
    records: list[Record], shapes: list[shapely.Geometry], path: Path, row_word: str
) -> Features:
    # Names serve as ids only if they tell all apart: many stay "Untitled Placemark".
    if len({record["name"] for record in records} - {""}) == len(records):
        records = [{"label": record["name"]} | record for record in records]
    return Features(table_of_records(records, path, row_word), np.array(shapes, object), WGS84)


def _document_in(path: Path) -> bytes:
    """Return the main KML document of a KMZ: the first that is nearest the archive's top."""
    with archives.opened(path, ".kml") as archive:
        members = archives.members(archive, ".kml")
        if not members:
            raise ShrublandError(f"{path} holds no KML file. Save it again from Google Earth.")
        main, *others = sorted(members, key=lambda member: member.filename.count("/"))
        if others:
            notices.warn(
                f'{path.name}: "{main.filename}" was read, but not '
                f"{listing([other.filename for other in others])}. To read another, unzip it."
            )
        return archives.unpacked(archive, main, path)


def _parsed(content: bytes, path: Path) -> Element:
    """Parse XML and drop its namespaces, since each version of the formats has another."""
    text = decode(content, path).lstrip()
    if "<!ENTITY" in text:  # which can swell to any size
        raise ShrublandError(f"{path} defines XML entities, which are not read. Export it again.")
    try:
        root = fromstring(text)
    except ParseError as error:
        raise ShrublandError(f"{path} is not valid XML ({error}). Export it again.") from error
    for element in root.iter():
        element.tag = element.tag.rpartition("}")[2]
    return root


def _placemarks(root: Element) -> Iterator[tuple[str, Element]]:
    """Yield the placemarks in the file's order, as (name of its folder, placemark)."""
    folder_of: dict[Element, str] = {}
    for parent in root.iter():
        if marks := parent.findall("Placemark"):
            folder_of |= dict.fromkeys(marks, parent.findtext("name", "").strip() or "placemarks")
    return ((folder_of[mark], mark) for mark in root.iterfind(".//Placemark"))


def _shape(mark: Element, place: str) -> shapely.Geometry:
    """Return a placemark's polygons, or else its lines, or else its points.

    A pin beside a polygon or a line only places its label.
    """
    try:
        polygons = [_polygon(element) for element in mark.iter("Polygon")]
        lines = (line for line in mark.iter() if line.tag in ("LineString", "LinearRing"))
        parts = (
            polygons
            or [shapely.LineString(_positions(line)) for line in lines]
            or [shapely.Point(at) for pin in mark.iter("Point") for at in _positions(pin)]
        )
        return parts[0] if len(parts) == 1 else _multipart(parts)
    except (ValueError, shapely.errors.ShapelyError) as error:
        raise malformed_geometry(place, error) from error


def _polygon(element: Element) -> shapely.Polygon:
    outer = element.findall("outerBoundaryIs/LinearRing")
    if len(outer) != 1:
        raise ValueError("a polygon needs exactly one outer boundary")
    holes = element.iterfind("innerBoundaryIs/LinearRing")
    return shapely.Polygon(_positions(outer[0]), [_positions(ring) for ring in holes])


def _multipart(parts: list[shapely.Geometry]) -> shapely.Geometry:
    kinds = (shapely.MultiPoint, shapely.MultiLineString, shapely.MultiPolygon)
    return kinds[shapely.get_dimensions(parts[0]) if parts else 0](parts)


def _positions(element: Element) -> list[tuple[float, float]]:
    """Read "longitude,latitude,height" triples between spaces. The height is optional."""
    text = element.findtext("coordinates", "")
    triples = (one.split(",") for one in re.sub(" ?, ?", ",", " ".join(text.split())).split())
    positions = []
    for longitude, latitude, *height in triples:
        position = float(longitude), float(latitude)
        if len(height) > 1 or not np.isfinite(position).all():
            raise ValueError("a position is not a longitude, a latitude and a height")
        positions.append(position)
    return positions


def _attributes(mark: Element) -> Record:
    """Return the name and the data of a placemark or a waypoint."""
    typed = {item.get("name", ""): item.text or "" for item in mark.iter("SimpleData")}
    untyped = {item.get("name", ""): item.findtext("value", "") for item in mark.iter("Data")}
    # A GIS saves a waypoint's attributes as extensions.
    leaves = (item for item in mark.iterfind("extensions/*") if not len(item))
    extensions = {item.tag: item.text or "" for item in leaves}
    return {"name": mark.findtext("name", "").strip()} | typed | untyped | extensions
