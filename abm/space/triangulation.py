"""A polygon plot cut into square tiles of triangles, the form that kernels can use."""

import math
from typing import NamedTuple

import numpy as np
import shapely

from abm.core.arrays import Floats, Ints, Mask
from abm.numerics.compiling import inlined, subroutine
from abm.space.convex import SPARE, Polygons, area_within, bounds, clip

_MOST_TILES_ACROSS = 256
_SMALLEST_TILE = 1.0  # m


class Tiles(NamedTuple):
    """The plot, for kernels. A rectangle needs no tiles, and has none."""

    width: float
    height: float
    torus: bool
    side: float
    whole: Mask  # by row and column: is all of the tile inside the plot?
    first: Ints  # where each tile's triangles start
    triangles: Floats  # by triangle, corner (counter-clockwise) and axis
    area_up_to: Floats  # cumulative area of the triangles


def cut_into_tiles(
    width: float, height: float, torus: bool, polygon: shapely.Geometry | None
) -> Tiles:
    if polygon is None:
        nothing = (
            np.zeros((0, 0), np.bool_),
            np.zeros(1, np.int64),
            np.zeros((0, 3, 2)),
            np.zeros(0),
        )
        return Tiles(float(width), float(height), torus, 1.0, *nothing)
    side = max(max(width, height) / _MOST_TILES_ACROSS, _SMALLEST_TILE)
    west = side * np.arange(math.ceil(width / side))
    whole, pieces = [], []
    for south in side * np.arange(math.ceil(height / side)):
        # A strip has few of a long outline's corners, so its tiles are cheap to cut.
        strip = _areal(polygon.intersection(shapely.box(0, south, width, south + side)))
        shapely.prepare(strip)
        boxes = shapely.box(west, south, west + side, south + side)
        whole.append(shapely.covers(strip, boxes))
        boxes[~whole[-1]] = shapely.intersection(strip, boxes[~whole[-1]])
        pieces.append(boxes)
    parts, tile = shapely.get_parts(np.concatenate(pieces), return_index=True)
    areal = shapely.area(parts) > 0
    shapes, part = shapely.get_parts(
        shapely.constrained_delaunay_triangles(parts[areal]), return_index=True
    )
    corners = shapely.get_coordinates(shapely.orient_polygons(shapes)).reshape(-1, 4, 2)[:, :3]
    first = np.searchsorted(tile[areal][part], np.arange(len(whole) * len(west) + 1))
    tables = np.array(whole), first, corners.copy(), np.cumsum(shapely.area(shapes))
    return Tiles(float(width), float(height), torus, float(side), *tables)


def _areal(geometry: shapely.Geometry) -> shapely.Geometry:
    """Without the lines and points left where two shapes merely touch."""
    parts = shapely.get_parts(geometry)
    return shapely.MultiPolygon(list(parts[shapely.area(parts) > 0]))


@inlined
def room_around(tiles: Tiles, x: float, y: float) -> tuple[float, float, float, float]:
    """How far a lone plant's cell would run to the west, south, east and north."""
    if tiles.torus:
        return 0.5 * tiles.width, 0.5 * tiles.height, 0.5 * tiles.width, 0.5 * tiles.height
    return x, y, tiles.width - x, tiles.height - y


@inlined
def random_point(tiles: Tiles, u: float, v: float, w: float) -> tuple[float, float]:
    """A point spread evenly over the plot, from three uniform numbers."""
    if len(tiles.triangles) == 0:
        return u * tiles.width, v * tiles.height
    low, high = 0, len(tiles.area_up_to) - 1
    target = w * tiles.area_up_to[high]
    while low < high:
        middle = (low + high) // 2
        if tiles.area_up_to[middle] < target:
            low = middle + 1
        else:
            high = middle
    if u + v > 1.0:
        u, v = 1.0 - u, 1.0 - v
    rest, at = 1.0 - u - v, tiles.triangles
    return (
        rest * at[low, 0, 0] + u * at[low, 1, 0] + v * at[low, 2, 0],
        rest * at[low, 0, 1] + u * at[low, 1, 1] + v * at[low, 2, 1],
    )


@inlined
def _spanned(tiles: Tiles, low: float, high: float, axis: int) -> tuple[int, int]:
    """The rows (axis 0) or columns (axis 1) of tiles between two positions."""
    count = tiles.whole.shape[axis]
    return min(max(int(low / tiles.side), 0), count - 1), min(int(high / tiles.side) + 1, count)


@subroutine
def is_interior(tiles: Tiles, west: float, south: float, east: float, north: float) -> bool:
    """Whether a box is surely clear of a polygon plot's outline."""
    first_row, last_row = _spanned(tiles, south, north, 0)
    first_column, last_column = _spanned(tiles, west, east, 1)
    for row in range(first_row, last_row):
        for column in range(first_column, last_column):
            if not tiles.whole[row, column]:
                return False
    return True


@subroutine
def area_on_plot(
    tiles: Tiles, x: float, y: float, polygons: Polygons, row: int, corners: int, radius: float
) -> float:
    """`area_within` for the plant at (x, y), counting only ground inside the plot."""
    if corners == 0:
        return 0.0
    west, south, east, north = bounds(polygons, row, corners)
    if len(tiles.triangles) == 0 or is_interior(tiles, x + west, y + south, x + east, y + north):
        return area_within(polygons, row, corners, radius)
    first_row, last_row = _spanned(tiles, y + south, y + north, 0)
    first_column, last_column = _spanned(tiles, x + west, x + east, 1)
    area = 0.0
    for tile_row in range(first_row, last_row):
        start = tile_row * tiles.whole.shape[1]
        for triangle in range(tiles.first[start + first_column], tiles.first[start + last_column]):
            for corner in range(corners + 1):
                polygons[SPARE, corner] = polygons[row, corner]
                polygons[SPARE + 1, corner] = polygons[row + 1, corner]
            piece, left = SPARE, corners
            for edge in range(3):
                x0, y0 = tiles.triangles[triangle, edge, 0], tiles.triangles[triangle, edge, 1]
                dx = tiles.triangles[triangle, (edge + 1) % 3, 1] - y0
                dy = x0 - tiles.triangles[triangle, (edge + 1) % 3, 0]
                piece, left = clip(polygons, piece, left, dx, dy, dx * (x0 - x) + dy * (y0 - y))
            if left:
                area += area_within(polygons, piece, left, radius)
    return area
