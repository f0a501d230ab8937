"""Writing point maps for GIS: GeoPackage and GeoJSON."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import shapely

from abm.core import notices
from abm.io.maps.coordinates import WGS84, transform
from abm.space.cells.outlines import cell_outlines, disc_outlines
from abm.space.plot import Plot

# The GeoPackage standard's system -1. With none at all, some programs assume degrees.
LOCAL_SYSTEM = 'LOCAL_CS["Undefined Cartesian SRS",UNIT["metre",1]]'
_GEOMETRY_TYPES = {"canopies": "Polygon", "cells": "MultiPolygon", "plot": "MultiPolygon"}

Layer = tuple[pd.DataFrame, np.ndarray]  # attributes, and shapes measured from the plot's corner


def local_positions(plants: pd.DataFrame, plot: Plot) -> tuple[np.ndarray, np.ndarray]:
    """Return a table's x and y in metres from the plot's corner, as the engine has them."""
    return plants["x"].to_numpy() - plot.origin[0], plants["y"].to_numpy() - plot.origin[1]


def cell_weights(plants: pd.DataFrame, weighted: bool) -> np.ndarray:
    """Return the weights of a power diagram, radius², or zeros for plain Thiessen cells."""
    return plants["radius"].to_numpy() ** 2 * weighted


def point_layer(plants: pd.DataFrame, plot: Plot) -> Layer:
    return plants, shapely.points(*local_positions(plants, plot))


def stand_layers(plants: pd.DataFrame, plot: Plot, weighted: bool) -> dict[str, Layer]:
    """Return the stems, canopies and Thiessen cells of a map, and the plot's outline."""
    x, y = local_positions(plants, plot)
    return {
        "points": point_layer(plants, plot),
        "canopies": (plants, disc_outlines(x, y, plants["radius"].to_numpy())),
        "cells": (plants, cell_outlines(plot, x, y, cell_weights(plants, weighted))),
        "plot": (pd.DataFrame({"area": [plot.area]}), np.array([plot.outline], object)),
    }


def write_geopackage(layers: dict[str, Layer], plot: Plot, path: Path) -> None:
    """Write layers in the coordinate system of the user's map, or else in the plot's."""
    from pyogrio import errors, raw

    crs = plot.user_crs or plot.crs
    for name, (table, shapes) in layers.items():
        kind = _GEOMETRY_TYPES.get(name, "Point")
        missing = [column.isna().to_numpy() for _, column in table.items()]
        values = [
            column.to_numpy(column.dtype.type, na_value=0)
            if column.dtype in ("Int64", "boolean")
            else column.to_numpy()
            for _, column in table.items()
        ]
        try:
            raw.write(
                str(path),
                shapely.to_wkb(_placed(shapes, plot, crs)),
                values,
                list(table),
                field_mask=missing,
                layer=name,
                driver="GPKG",
                geometry_type=kind,
                promote_to_multi=kind == "MultiPolygon",
                crs=crs or LOCAL_SYSTEM,
                dataset_options={"VERSION": "1.3"},  # older GIS programs warn of 1.4
            )
        except (errors.DataSourceError, errors.DataLayerError) as error:
            raise OSError(str(error)) from error  # which `writing` explains


def write_geojson(layer: Layer, plot: Plot, path: Path) -> None:
    """Write points in longitude and latitude, as RFC 7946 requires, if the plot has a system."""
    table, shapes = layer
    head: dict[str, object] = {"type": "FeatureCollection"}
    if plot.crs is None:
        head["crs"] = {"type": "name", "properties": {"name": LOCAL_SYSTEM}}
        notices.warn(
            "This plot has no coordinate system, so the GeoJSON holds local metres and says so. "
            "Web maps assume longitude and latitude: set plot.crs and plot.origin, or use .gpkg."
        )
    positions = shapely.get_coordinates(_placed(shapes, plot, WGS84)).tolist()
    held = table.notna() & ~table.isin([np.inf, -np.inf])  # JSON has no infinity
    rows = table.astype(object).where(held, None).itertuples(index=False)
    with path.open("w", encoding="utf-8") as file:
        file.write(json.dumps(head)[:-1] + ', "features": [')
        for number, (position, row) in enumerate(zip(positions, rows, strict=True)):
            feature = {
                "type": "Feature",
                "geometry": {"type": "Point", "coordinates": position},
                "properties": dict(zip(table, row, strict=True)),
            }
            file.write((",\n" if number else "\n") + json.dumps(feature, ensure_ascii=False))
        file.write("\n]}\n")


def _placed(shapes: np.ndarray, plot: Plot, crs: str | None) -> np.ndarray:
    """Return shapes that were measured from the plot's corner in the coordinate system `crs`."""

    def place(points: np.ndarray) -> np.ndarray:
        x, y = (points + plot.origin).T
        return np.column_stack(transform(x, y, plot.crs, crs))

    return shapely.transform(shapes, place)
