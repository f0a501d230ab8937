"""GeoJSON, read without GDAL, which would fetch a linked coordinate system over the network."""

import json
from pathlib import Path
from typing import Any

import numpy as np
import shapely

from abm.core.errors import ShrublandError, option
from abm.io.files import read_text
from abm.io.maps.formats.features import Features, malformed_geometry
from abm.io.tables import table_of_records


def read_geojson(path: Path) -> Features:
    """Read a collection of features, or a lone feature or geometry."""
    text = read_text(path)
    try:
        document = json.loads(text)
    except (ValueError, RecursionError) as error:
        raise ShrublandError(f"{path} is not valid JSON ({error}). Export it again.") from error
    features = _features(document, path)
    geometries = np.empty(len(features), object)
    for row, feature in enumerate(features):
        geometries[row] = _geometry(feature.get("geometry"), f"{path.name}, feature {row + 1}")
    table = table_of_records([_attributes(feature) for feature in features], path, "feature")
    return Features(table, shapely.force_2d(geometries), _crs(document.get("crs"), path))


def _features(document: Any, path: Path) -> list[dict[str, Any]]:
    match document:
        case {"features": list(features), "type": _} if all(isinstance(f, dict) for f in features):
            return features
        case {"geometry": _, "type": _}:
            return [document]
        case {"coordinates": _, "type": _}:
            return [{"geometry": document}]
    raise ShrublandError(f"{path} is JSON but not GeoJSON. Export it as a FeatureCollection.")


def _geometry(geometry: Any, place: str) -> shapely.Geometry | None:
    if geometry is None:
        return None
    try:
        with np.errstate(invalid="ignore"):
            return shapely.geometry.shape(geometry)
    except (
        *(shapely.errors.ShapelyError, ValueError, TypeError),
        *(LookupError, AttributeError, OverflowError, RecursionError),
    ) as error:
        raise malformed_geometry(place, error) from error


def _attributes(feature: dict[str, Any]) -> dict[str, Any]:
    """Return a feature's properties, with its "id" if they have none."""
    properties = feature.get("properties")
    properties = properties if isinstance(properties, dict) else {}
    if "id" in feature and "id" not in map(str.lower, properties):
        return {"id": feature["id"], **properties}
    return properties


def _crs(member: Any, path: Path) -> str | None:
    """Return the coordinate system that the "crs" member of older GeoJSON names, if any."""
    match member:
        case None:
            return None
        case str(name) | {"properties": {"name": str(name)}}:
            return name
        case {"properties": {"code": code}}:
            return f"EPSG:{code}"
    raise ShrublandError(
        f'{path.name}: its "crs" does not name a coordinate system, and links are not followed. '
        f"Remove it, and give the system with {option('crs')}."
    )
