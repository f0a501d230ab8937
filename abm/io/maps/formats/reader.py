"""Which reader a map or boundary file goes to, and which of its layers is meant."""

import re
from collections.abc import Iterable
from contextlib import suppress
from itertools import chain
from pathlib import Path, PurePosixPath

import numpy as np
import pyarrow.compute as pc
import shapely

from abm.core import notices
from abm.core.errors import ShrublandError
from abm.core.wording import listing
from abm.io.files import SHAPEFILE_PARTS, check_file, read_text
from abm.io.maps.formats.features import Features, LayerChoice
from abm.io.maps.formats.gdal import read_geopackage, read_shapefile, read_zipped_shapefile
from abm.io.maps.formats.geojson import read_geojson
from abm.io.maps.formats.placemarks import read_gpx, read_kml
from abm.io.maps.map_roles import GLOBE, GRID
from abm.io.maps.options import MapOptions
from abm.io.tables import Column, Table, first_of, read_table, read_tables, table_of_records
from abm.io.tables.numerals import matches
from abm.io.tables.workbooks import YearOf

GEOJSON_SUFFIXES = (".geojson", ".json")

_OTHER_GIS_SUFFIXES = (".vrt", ".gml", ".xml", ".dxf", ".fgb", ".tif")
_SRID = r"(?i)^srid *= *(-?\d{1,9}) *;\s*"  # what PostGIS's extended WKT puts first
_BARE_SHAPE = re.compile(r"(?i)srid *=|[a-z ]+\(")
_PLANT_LAYERS = ("points", "plants", "shrubs")
_BOUNDARY_LAYERS = ("plot", "boundary", "outline")


def read_source(path: Path, options: MapOptions, *, boundary: bool) -> Features | Table:
    """Read a GIS file's features, or a table's rows.

    `boundary` says whether to look among its layers for the plot's outline or for the plants.
    """

    def choose(layers: dict[str, str]) -> str:
        return _boundary_layer(layers, path) if boundary else _plant_layer(layers, path, options)

    if (features := _gis_features(path, options, choose)) is not None:
        unwanted = "geometry" in options.map_columns and not options.roles.is_named("geometry")
        return features.table if unwanted and isinstance(features, Features) else features
    table = read_table(path, expected=_expected(options), sheet=options.map_layer)
    return _with_shapes(table, options)


def read_series(path: Path, options: MapOptions, year_of: YearOf) -> dict[str, Features | Table]:
    """Read the layers or sheets of plants whose names hold different years, by those names.

    If there are not several, or the user chose one, it is read as by `read_source`, and named "".
    """
    picked: list[str] = []

    def series_in(names: list[str]) -> list[str]:
        dated = list(filter(year_of, names))
        if len(set(map(year_of, dated))) < max(len(dated), 2):
            return []
        notices.note(f"{path.name}: read {listing(dated)}, one to a census.")
        if left := [name for name in names if name not in (*dated, *_BOUNDARY_LAYERS)]:
            notices.warn(f"{path.name}: left out {listing(left)}, with no year in the name.")
        return dated

    def choose(layers: dict[str, str]) -> str:
        picked.extend([] if options.map_layer else series_in(list(layers)))
        return picked[0] if picked else _plant_layer(layers, path, options)

    def layer(name: str) -> Features | Table:
        features = _gis_features(path, options, lambda _: name)
        assert features is not None
        return features

    if (first := _gis_features(path, options, choose)) is not None:
        return {name: layer(name) if at else first for at, name in enumerate(picked or [""])}
    sheets = read_tables(
        path, expected=_expected(options), sheet=options.map_layer, year_of=year_of
    )
    tables = {name: sheets[name]() for name in series_in(list(sheets))} or {"": first_of(sheets)}
    return {name: _with_shapes(table, options) for name, table in tables.items()}


def _gis_features(path: Path, options: MapOptions, choose: LayerChoice) -> Features | Table | None:
    """Read the chosen layer of a GIS file. Return None for any other file."""
    check_file(path)
    suffix = path.suffix.lower()
    if suffix in GEOJSON_SUFFIXES:
        return read_geojson(path)
    if suffix == ".gpkg":
        return read_geopackage(path, choose)
    if suffix == ".shp":
        return read_shapefile(path)
    if suffix == ".zip":
        return read_zipped_shapefile(path, choose)
    if suffix in (".kml", ".kmz"):
        return read_kml(path, choose)
    if suffix == ".gpx":
        return read_gpx(path)
    if suffix in (".wkt", ".ewkt") and _BARE_SHAPE.match(text := read_text(path).strip()):
        shapes = [{"WKT": shape} for shape in re.split(r"(?<=\))\s+(?=\w)", text)]
        return _with_shapes(table_of_records(shapes, path, "shape"), options)
    if suffix in SHAPEFILE_PARTS:
        raise ShrublandError(f"{path} is only part of a shapefile. Name the .shp file instead.")
    if suffix in _OTHER_GIS_SUFFIXES:
        raise ShrublandError(
            f"{path} is in a format that is not read. "
            "Export it as GeoPackage, GeoJSON, shapefile or CSV."
        )
    return None


def _expected(options: MapOptions) -> list[str]:
    """Return the likely headers, by which a table is found among titles and other sheets."""
    return [*chain(*options.roles.usual.values()), *options.map_columns.values()]


def _with_shapes(table: Table, options: MapOptions) -> Features | Table:
    """Return features for a table that has a column of shapes, and any other table as it is.

    Columns of positions win, unless they only repeat points whose coordinate system is stated.
    """
    roles = options.roles
    if (column := roles.find(table, "geometry")) is None:
        return table
    grid, globe = (options.pair(table, pair) for pair in (GRID, GLOBE))
    if roles.is_named("geometry") or not (grid or globe):
        return _features_in(column)
    if grid and not roles.is_named("x") and (table.crs or column.matches(_SRID).any()):
        with suppress(ShrublandError):
            features = _features_in(column)
            points = shapely.get_x(features.geometries), shapely.get_y(features.geometries)
            if np.allclose(points, [one.numbers() for one in grid], rtol=0, atol=0.01):
                return features
    return table


def _features_in(column: Column) -> Features:
    """Return the shapes that a column holds as WKT, with the rest of its table."""
    text = pc.replace_substring_regex(column.cells.text, _SRID, "", max_replacements=1)
    # Collections are left out, since nesting them deeply enough would crash GEOS.
    plain = matches(text, r"(?i)^(multi)?(point|linestring|polygon)")
    with np.errstate(all="ignore"):
        shapes = shapely.from_wkt(
            np.where(plain, text.to_numpy(zero_copy_only=False), ""), on_invalid="ignore"
        )
    column.refuse(
        shapely.is_missing(shapes) & ~column.missing(),
        "is no point or polygon in WKT. Correct it, or remove the row.",
    )
    table = column.table
    return Features(table, shapely.force_2d(shapes), _stated_system(column) or table.crs)


def _stated_system(column: Column) -> str | None:
    """Return the coordinate system that the shapes' SRID prefixes state, if any.

    An SRID is an EPSG code, but PostGIS writes 0 or less for an unknown system.
    """
    if not column.matches(_SRID).any():
        return None
    prefixes = (re.match(_SRID, cell) for cell in column.text())
    codes = np.array([max(int(prefix[1]), 0) if prefix else 0 for prefix in prefixes])
    filled = ~column.missing()
    code = codes[filled.argmax()]
    column.refuse(
        filled & (codes != code), "differs from the first shape in its SRID. Give all the same one."
    )
    return f"EPSG:{code}" if code else None


def _plant_layer(layers: dict[str, str], path: Path, options: MapOptions) -> str:
    if options.map_layer:
        guesses = [_named(layers, [options.map_layer])]
    else:
        outlines = _named(layers, _BOUNDARY_LAYERS)
        points = [name for name, kind in layers.items() if "Point" in kind]
        others = [name for name in layers if name not in outlines]
        guesses = [list(layers), _named(layers, _PLANT_LAYERS), points, others]
    remedy = f"Name the layer of plants with {options.layer_option('LAYER')}."
    return _first_sure_guess(guesses, layers, path, remedy)


def _boundary_layer(layers: dict[str, str], path: Path) -> str:
    polygons = [name for name, kind in layers.items() if "Polygon" in kind]
    guesses = [list(layers), _named(layers, _BOUNDARY_LAYERS), polygons]
    remedy = 'Name the layer of the boundary "plot", or save it in a file of its own.'
    return _first_sure_guess(guesses, layers, path, remedy)


def _named(layers: Iterable[str], names: Iterable[str]) -> list[str]:
    """Return the layers with one of `names`, whatever their case or their folder in an archive."""
    wanted = {name.casefold() for name in names}
    return [n for n in layers if wanted & {n.casefold(), PurePosixPath(n).name.casefold()}]


def _first_sure_guess(
    guesses: list[list[str]], layers: dict[str, str], path: Path, remedy: str
) -> str:
    """Return the layer of the first guess that picks out exactly one."""
    if not layers:
        raise ShrublandError(f"{path} has no layer of points or polygons. Export it again.")
    for names in guesses:
        if len(names) == 1:
            if len(layers) > 1:
                notices.note(f'{path.name}: the layer "{names[0]}" was read.')
            return names[0]
    raise ShrublandError(f"{path.name} has the layers {listing(list(layers))}. {remedy}")
