"""The exact share of each cell of a raster that lies under canopies, overlaps counted once.

Where two canopies overlap, the line through their crossing points divides the ground between them
(a power diagram). Each canopy's own part is then cut along the sides of the cells.
"""

import functools

import numpy as np

from abm.core.arrays import Floats
from abm.numerics.compiling import inlined, kernel
from abm.space.convex import Polygons, bounds, clip, new_polygons, set_box
from abm.space.grid import Grid, bin_of, bins_around, build_grid, span_in_row
from abm.space.plot import Plot
from abm.space.raster import RasterGrid
from abm.space.triangulation import TiledPlot, area_on_plot

_SLIVER = 1e-6  # of a cell; less ground than this is rounding


def squares_over(plot: Plot, side: float) -> RasterGrid:
    """Return cells of exactly `side` metres from the plot's corner. The last may overhang it."""
    columns, rows = (max(int(np.ceil(m / side - _SLIVER)), 1) for m in (plot.width, plot.height))
    return RasterGrid((0.0, 0.0, columns * side, rows * side), columns, rows)


@functools.lru_cache(maxsize=1)
def ground_in_cells(plot: Plot, side: float) -> Floats:
    """Return the m² of each of `squares_over` that are inside the plot; NaN where none are."""
    over_all = np.array([[0.0], [0.0], [plot.width + plot.height]])  # as one canopy
    ground = _shaded_areas(plot, side, over_all)
    return np.where(ground > _SLIVER * min(side * side, plot.area), ground, np.nan)


def cover_in_cells(plot: Plot, side: float, x: Floats, y: Floats, radius: Floats) -> Floats:
    """Return the share of `ground_in_cells` that lies under any of these canopies."""
    discs = np.array([x, y, radius], np.float64)
    if plot.torus:  # a canopy that crosses an edge also stands beyond the opposite one
        for axis, length in enumerate((plot.width, plot.height)):
            shift = length * np.eye(3)[:, [axis]]
            before, beyond = discs[axis] < discs[2], discs[axis] + discs[2] > length
            discs = np.hstack([discs, discs[:, before] + shift, discs[:, beyond] - shift])
    return np.minimum(_shaded_areas(plot, side, discs) / ground_in_cells(plot, side), 1.0)


def _shaded_areas(plot: Plot, side: float, discs: Floats) -> Floats:
    """Return each cell's m² under the discs, which are given as rows of x, y and radius."""
    areas = np.zeros(squares_over(plot, side).shape)
    if discs.size:
        bins = build_grid(discs[0].copy(), discs[1].copy(), plot.width, plot.height)
        _add_discs(plot.tiled, bins, discs.take(bins.order, axis=1), float(side), areas)
    return areas


@kernel
def _add_discs(plot: TiledPlot, bins: Grid, discs: Floats, side: float, areas: Floats) -> None:
    """Add each disc's own ground to the cells' `areas`. The discs are in the order of the bins."""
    (rows, columns), widest = areas.shape, discs[2].max()
    own, piece = new_polygons(discs.shape[1]), new_polygons(discs.shape[1])
    for disc in range(discs.shape[1]):
        x, y, radius = discs[0, disc], discs[1, disc], discs[2, disc]
        at, corners = _own_ground(plot, bins, discs, disc, widest, own)
        if not corners:
            continue
        west, south, east, north = bounds(own, at, corners)
        first_column = bin_of(x + west, 1 / side, columns)
        for row in range(bin_of(y + south, 1 / side, rows), bin_of(y + north, 1 / side, rows) + 1):
            for column in range(first_column, bin_of(x + east, 1 / side, columns) + 1):
                for corner in range(corners + 1):
                    piece[0, corner], piece[1, corner] = own[at, corner], own[at + 1, corner]
                left, below, to, kept = column * side - x, row * side - y, 0, corners
                if west < left:
                    to, kept = clip(piece, to, kept, -1.0, 0.0, -left)
                if east > left + side:
                    to, kept = clip(piece, to, kept, 1.0, 0.0, left + side)
                if south < below:
                    to, kept = clip(piece, to, kept, 0.0, -1.0, -below)
                if north > below + side:
                    to, kept = clip(piece, to, kept, 0.0, 1.0, below + side)
                areas[row, column] += area_on_plot(plot, x, y, piece, to, kept, radius)


@inlined
def _own_ground(
    plot: TiledPlot, bins: Grid, discs: Floats, disc: int, widest: float, polygons: Polygons
) -> tuple[int, int]:
    """Write the box round a disc, less what others take of it; return its row and corners."""
    x, y, radius = discs[0, disc], discs[1, disc], discs[2, disc]
    right, top = min(plot.width - x, radius), min(plot.height - y, radius)
    at, corners = 0, set_box(polygons, 0, -min(x, radius), -min(y, radius), right, top)
    west, south, east, north = bins_around(bins, x, y, radius + widest)
    for row in range(south, north + 1):
        start, stop = span_in_row(bins, row, west, east)
        for other in range(start, stop):
            dx, dy, its_radius = discs[0, other] - x, discs[1, other] - y, discs[2, other]
            apart, touching = dx * dx + dy * dy, radius + its_radius
            if apart < touching * touching and other != disc:
                limit = 0.5 * (apart + touching * (radius - its_radius))
                if apart == 0.0 and limit == 0.0 and other < disc:  # of twins, the first counts
                    return at, 0
                at, corners = clip(polygons, at, corners, dx, dy, limit)
    return at, corners
