"""The shapes in a GeoParquet file, which a table holds as WKT."""

import json
from typing import Any

import numpy as np
import pyarrow as pa
import shapely

_SHAPES = "geometry"
_DEFAULT_SYSTEM = "OGC:CRS84"  # of a file that leaves out "crs"; a null means that it is unknown


def with_shapes_as_text(columns: pa.Table) -> tuple[pa.Table, str | None]:
    """Return Parquet's columns with the main one of shapes as WKT, and their coordinate system.

    Raises a ValueError if the shapes cannot be read.
    """
    name, about = _SHAPES, dict[str, Any](crs=None)  # some writers add no metadata
    match json.loads((columns.schema.metadata or {}).get(b"geo", "null")):
        case {"primary_column": str(primary), "columns": dict(described)}:
            name, about = primary, dict(described.get(primary) or {})
    if name not in columns.column_names:
        return columns, None
    values = columns[name].combine_chunks()
    values = getattr(values, "storage", values)  # of a GeoArrow extension type
    if pa.types.is_binary(values.type) or pa.types.is_large_binary(values.type):
        try:
            shapes = shapely.from_wkb(values.to_numpy(zero_copy_only=False))
        except shapely.errors.ShapelyError as error:
            raise ValueError(f"a shape is malformed: {error}") from error
    elif about.get("encoding") == "point" and pa.types.is_struct(values.type):
        x, y = (axis.to_numpy(zero_copy_only=False) for axis in values.flatten()[:2])
        shapes = np.where(np.isnan(x), None, shapely.points(np.nan_to_num(x), np.nan_to_num(y)))
    elif "encoding" in about:
        raise ValueError("its shapes are not encoded as WKB")
    else:
        return columns, None
    text = pa.array(shapely.to_wkt(shapes, rounding_precision=-1), pa.large_string())
    header = name if _SHAPES in columns.column_names else _SHAPES
    crs = about.get("crs", _DEFAULT_SYSTEM)
    columns = columns.set_column(columns.column_names.index(name), header, text)
    return columns, json.dumps(crs) if isinstance(crs, dict) else crs and str(crs)
