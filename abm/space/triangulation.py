"""The plot as arrays, which kernels can use where they cannot use shapely.

A polygon plot is cut into square tiles, and the ground in each tile into triangles. A kernel can
then see at once that a cell is far from the outline, and otherwise clips it to a few triangles.
"""

import math
from typing import NamedTuple

import numpy as np
import shapely

from abm.core.arrays import Floats, Ints, Mask
from abm.numerics.compiling import inlined, subroutine
from abm.space.convex import SPARE, Polygons, area_within, bounds, clip

_MOST_TILES_ACROSS = 256
_SMALLEST_TILE = 1.0  # m


class TiledPlot(NamedTuple):
    """A plot's size, and the tiles and triangles of its polygon. A rectangle has none."""

    width: float
    height: float
    torus: bool
    side: float = _SMALLEST_TILE
    whole: Mask = np.zeros((0, 0), np.bool_)  # by row and column: is all of the tile in the plot?
    first: Ints = np.zeros(1, np.int64)  # where each tile's triangles start
    triangles: Floats = np.zeros((0, 3, 2))  # by triangle, corner (counter-clockwise) and axis
    area_up_to: Floats = np.zeros(0)  # cumulative area of the triangles


def cut_into_tiles(
    width: float, height: float, torus: bool, polygon: shapely.Geometry | None
) -> TiledPlot:
    """Return the arrays for a rectangle, or for a polygon that lies inside it."""
    if polygon is None:
        return TiledPlot(float(width), float(height), torus)
    side = max(max(width, height) / _MOST_TILES_ACROSS, _SMALLEST_TILE)
    west = side * np.arange(math.ceil(width / side))
    whole, pieces = [], []
    for south in side * np.arange(math.ceil(height / side)):
        # A strip has few of a long outline's corners, so its tiles are cheap to cut.
        strip = _polygons_only(polygon.intersection(shapely.box(0, south, width, south + side)))
        shapely.prepare(strip)
        boxes = shapely.box(west, south, west + side, south + side)
        whole.append(shapely.covers(strip, boxes))
        boxes[~whole[-1]] = shapely.intersection(strip, boxes[~whole[-1]])
        pieces.append(boxes)
    parts, tile = shapely.get_parts(np.concatenate(pieces), return_index=True)
    has_area = shapely.area(parts) > 0
    shapes, part = shapely.get_parts(
        shapely.constrained_delaunay_triangles(parts[has_area]), return_index=True
    )
    corners = shapely.get_coordinates(shapely.orient_polygons(shapes)).reshape(-1, 4, 2)[:, :3]
    first = np.searchsorted(tile[has_area][part], np.arange(len(whole) * len(west) + 1))
    tables = np.array(whole), first, corners.copy(), np.cumsum(shapely.area(shapes))
    return TiledPlot(float(width), float(height), torus, float(side), *tables)


def _polygons_only(geometry: shapely.Geometry) -> shapely.Geometry:
    """Return a geometry without the lines and points left where two shapes merely touch."""
    parts = shapely.get_parts(geometry)
    return shapely.MultiPolygon(list(parts[shapely.area(parts) > 0]))


@inlined
def distances_to_sides(plot: TiledPlot, x: float, y: float) -> tuple[float, float, float, float]:
    """Return the distances from a point to the west, south, east and north sides.

    On a torus they are half the plot's size, where a plant's cell meets that of its own image.
    """
    if plot.torus:
        return 0.5 * plot.width, 0.5 * plot.height, 0.5 * plot.width, 0.5 * plot.height
    return x, y, plot.width - x, plot.height - y


@inlined
def image_shift(plot: TiledPlot, image: int) -> tuple[float, float]:
    """Return how far one of a torus's nine images lies from the plot, in x and y.

    The images are the plot itself, which is number 0, and the eight copies that surround it.
    """
    return ((image + 1) % 3 - 1) * plot.width, ((image // 3 + 1) % 3 - 1) * plot.height


@inlined
def _tiles_between(plot: TiledPlot, low: float, high: float, axis: int) -> tuple[int, int]:
    """Return the start and stop of the rows (axis 0) or columns (1) between two positions."""
    count = plot.whole.shape[axis]
    return min(max(int(low / plot.side), 0), count - 1), min(int(high / plot.side) + 1, count)


@subroutine
def is_interior(plot: TiledPlot, west: float, south: float, east: float, north: float) -> bool:
    """Return whether a box touches only tiles that lie wholly inside a polygon plot."""
    first_row, last_row = _tiles_between(plot, south, north, 0)
    first_column, last_column = _tiles_between(plot, west, east, 1)
    for row in range(first_row, last_row):
        for column in range(first_column, last_column):
            if not plot.whole[row, column]:
                return False
    return True


@subroutine
def area_on_plot(
    plot: TiledPlot, x: float, y: float, polygons: Polygons, row: int, corners: int, radius: float
) -> float:
    """Return the area of a plant's cell that is within `radius` of it and inside the plot.

    The plant is at (x, y). `polygons`, `row` and `corners` give the cell, as `convex` describes.
    """
    if corners == 0:
        return 0.0
    west, south, east, north = bounds(polygons, row, corners)
    if len(plot.triangles) == 0 or is_interior(plot, x + west, y + south, x + east, y + north):
        return area_within(polygons, row, corners, radius)
    first_row, last_row = _tiles_between(plot, y + south, y + north, 0)
    first_column, last_column = _tiles_between(plot, x + west, x + east, 1)
    area = 0.0
    for tile_row in range(first_row, last_row):
        start = tile_row * plot.whole.shape[1]
        for triangle in range(plot.first[start + first_column], plot.first[start + last_column]):
            for corner in range(corners + 1):
                polygons[SPARE, corner] = polygons[row, corner]
                polygons[SPARE + 1, corner] = polygons[row + 1, corner]
            piece, kept = SPARE, corners
            for edge in range(3):
                x0, y0 = plot.triangles[triangle, edge, 0], plot.triangles[triangle, edge, 1]
                dx = plot.triangles[triangle, (edge + 1) % 3, 1] - y0
                dy = x0 - plot.triangles[triangle, (edge + 1) % 3, 0]
                piece, kept = clip(polygons, piece, kept, dx, dy, dx * (x0 - x) + dy * (y0 - y))
            if kept:
                area += area_within(polygons, piece, kept, radius)
    return area
