"""Writing a table of points, or a whole map, in the format that a file's extension names."""

from pathlib import Path

import pandas as pd

from abm.io.tables.spreadsheet import write_csv
from abm.scenario.schema import Scenario
from abm.space.plot import Plot
from abm.storage import gis


def write_map(
    plants: pd.DataFrame, seeds: pd.DataFrame, scenario: Scenario, plot: Plot, path: Path
) -> None:
    """Write every layer to a GeoPackage. Other formats hold the shrubs, or else annuals' seeds."""
    if path.suffix.lower() != ".gpkg":
        write_points(plants if scenario.shrubs else seeds, plot, path)
        return
    layers = gis.stand_layers(plants, plot, scenario.weighted_cells)
    if scenario.seed_ages:
        layers["seeds"] = gis.point_layer(seeds, plot)
    gis.write_geopackage(layers, plot, path)


def write_points(points: pd.DataFrame, plot: Plot, path: Path, layer: str = "points") -> None:
    """Write one table that has an `x` and a `y`. `layer` is its name in a GeoPackage."""
    match path.suffix.lower():
        case ".csv":
            write_csv(points, path)
        case ".parquet":
            points.to_parquet(path, index=False)
        case ".geojson":
            gis.write_geojson(gis.point_layer(points, plot), plot, path)
        case ".gpkg":
            gis.write_geopackage({layer: gis.point_layer(points, plot)}, plot, path)
