"""The ground as runoff meets it: which cells take part, and how they drain."""

import math
from functools import partial

import numpy as np
import shapely
from numpy.typing import ArrayLike

from abm.core.arrays import Floats, Ints
from abm.environment.terrain import Terrain
from abm.space.drainage import Drainage, fill_pits
from abm.space.patches import Patches
from abm.space.plot import Plot
from abm.space.raster import RasterGrid

_FLAT = 0.001  # the slope of an elevation model's flats and filled pits (assumed)


class Hillslope:
    """What stays the same through a run with runoff. `window` is the side of a square, in metres.

    `ground` marks the cells that lie at least partly in the plot and have a height. `drainage` is
    None if they are level.
    """

    def __init__(self, plot: Plot, terrain: Terrain, elevation: ArrayLike, window: float) -> None:
        self._grid = grid = RasterGrid.over(plot, terrain.cell)
        elevation = np.broadcast_to(elevation, grid.shape)
        self._torus, self._window = plot.torus, window
        inside = np.ones(grid.shape)
        if plot.polygon is not None:
            inside = Patches(plot, grid.columns, grid.rows).share_inside.reshape(grid.shape)
        self._window_area = np.where(inside > 0, self._in_window(inside) * grid.cell_area, np.nan)
        self.ground = (inside > 0) & ~np.isnan(elevation)
        self.drainage: Drainage | None = None
        outward = None if plot.polygon is None else partial(_outward_normals, plot, grid)
        if terrain.elevation is None:
            if terrain.slope and self.ground.any():
                heights = terrain.plane(grid.with_rim())
                self.drainage = Drainage(
                    heights, self.ground, grid.size, plot.torus, terrain.slope, outward
                )
        elif self.ground.any() and np.ptp(elevation[self.ground]):
            heights = np.pad(np.where(self.ground, elevation, np.nan), 1, constant_values=np.nan)
            fill_pits(heights)
            self.drainage = Drainage(heights, self.ground, grid.size, False, _FLAT, outward)

    def cover(self, canopy_area: Floats) -> Floats:
        """Return the cover around each cell, at most 1, from the m² of canopy centred in each.

        At an edge it is that of the part of the window which is in the plot. Outside, it is NaN.
        """
        return np.minimum(self._in_window(canopy_area) / self._window_area, 1.0)

    def _in_window(self, values: Floats) -> Floats:
        """Return the sum over the window around each cell. A cell partly in it counts in part."""
        from scipy.ndimage import correlate1d  # here, since it is slow to load

        for axis, side in enumerate(self._grid.size[::-1]):
            half = self._window / side / 2
            steps = np.arange(-math.ceil(half - 0.5), math.ceil(half - 0.5) + 1)
            weights = np.minimum(half + 0.5 - abs(steps), 1.0)
            values = correlate1d(values, weights, axis, mode="wrap" if self._torus else "constant")
        return values


def _outward_normals(plot: Plot, grid: RasterGrid, cells: Ints) -> Floats:
    """Return the outward unit normal of the plot's nearest side, or 0 for a cell far from any."""
    rings = shapely.get_rings(shapely.get_parts(shapely.orient_polygons(plot.outline)))
    corners = [shapely.get_coordinates(shapely.remove_repeated_points(ring)) for ring in rings]
    sides = np.concatenate([np.stack([ring[:-1], ring[1:]], axis=1) for ring in corners])
    centres = shapely.points(grid.x[cells % grid.columns], grid.y[cells // grid.columns])
    near, side = shapely.STRtree(shapely.linestrings(sides)).query_nearest(
        centres, max_distance=2 * max(grid.size), all_matches=False
    )
    along, normals = sides[side, 1] - sides[side, 0], np.zeros((len(cells), 2))
    normals[near] = along[:, ::-1] * [1, -1] / np.hypot(*along.T)[:, None]
    return normals
