"""Cells and canopies as shapely polygons, for figures and GIS files."""

import math
from functools import partial

import numpy as np
import shapely

from abm.core.arrays import Floats
from abm.space.cells.thiessen import cell_corners
from abm.space.plot import Plot


def cell_outlines(plot: Plot, x: Floats, y: Floats, weight: Floats) -> np.ndarray:
    """Return each plant's cell inside the plot, which may be empty or in several pieces."""
    return on_plot(plot, uncut_cells(plot, x, y, weight))


def uncut_cells(plot: Plot, x: Floats, y: Floats, weight: Floats) -> np.ndarray:
    """Return each plant's convex cell, before a polygon plot cuts it or a torus wraps it."""
    cells = np.full(len(x), shapely.Polygon(), dtype=object)
    if len(x):
        corners, owners = cell_corners(plot, x, y, weight)
        has_area = np.bincount(owners)[owners] >= 3
        shapely.linestrings(corners[has_area], indices=owners[has_area], out=cells)
        # A hull is valid even where rounding has swapped two nearly equal corners.
        cells = shapely.convex_hull(cells)
        cells[shapely.area(cells) == 0] = shapely.Polygon()
    return cells


def disc_outlines(x: Floats, y: Floats, radius: Floats, sides: int = 32) -> np.ndarray:
    """Return a regular polygon for each disc, with the same centre and area."""
    step = 2 * math.pi / sides
    angles, length = step * np.arange(sides), radius[:, None] * math.sqrt(step / math.sin(step))
    corners = x[:, None] + length * np.cos(angles), y[:, None] + length * np.sin(angles)
    return np.asarray(shapely.polygons(np.stack(corners, axis=-1)), dtype=object)


def on_plot(plot: Plot, shapes: np.ndarray) -> np.ndarray:
    """Return the part of each shape inside the plot. A torus brings the rest in opposite."""
    shapely.prepare(plot.outline)
    crossing = np.flatnonzero(~shapely.covers(plot.outline, shapes) & ~shapely.is_empty(shapes))
    turns = (-1, 0, 1) if plot.torus else (0,)
    shifts = [(across * plot.width, up * plot.height) for across in turns for up in turns]
    images = [shapely.transform(shapes[crossing], partial(np.add, shift)) for shift in shifts]
    cut = shapely.intersection(np.stack(images, axis=1), plot.outline)
    inside = shapes.copy()
    for row, pieces in zip(crossing, cut, strict=True):
        parts = shapely.get_parts(pieces)
        parts = parts[shapely.area(parts) > 0]
        inside[row] = shapely.union_all(parts) if len(parts) else shapely.Polygon()
    return inside
