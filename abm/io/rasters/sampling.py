"""A raster's values on the plot's grid. Only the window that holds the plot is read."""

from itertools import product
from typing import Any

import numpy as np

from abm.core.arrays import Floats, Ints
from abm.io.rasters.placing import PlacedRaster
from abm.space.plot import Plot
from abm.space.raster import RasterGrid

_MARGIN = 3  # pixels around a window, into which its slopes are continued


def sample(raster: PlacedRaster, plot: Plot, grid: RasterGrid, smooth: bool) -> Floats:
    """Return the value at each cell's centre, or NaN where the raster has none.

    It is that of the pixel there or, if `smooth`, bilinear between pixels. Where two or more
    pixels fit along a cell's side, they are first averaged in blocks of about a cell's size.
    """
    from scipy.ndimage import map_coordinates

    pixels = raster.pixels_at(plot, *np.meshgrid(grid.x, grid.y))  # (row or column, y, x)
    first_cell = raster.pixels_at(plot, *np.diag(grid.size)).T - raster.pixels_at(plot, 0, 0)
    step = np.hypot(*first_cell)  # a cell's side, in rows and in columns
    size = np.array(raster.dataset.shape)
    block = np.clip(step + 0.01, 1, size).astype(int)
    start = np.round(pixels.min(axis=(1, 2)) - 1.5 * block).astype(int)  # with a block to spare
    start = np.minimum(np.maximum(start, start % block), size - block)
    stop = np.minimum(pixels.max(axis=(1, 2)) + 2.5 * block, size)
    shape = np.maximum((stop - start) // block, 1).astype(int)
    window = _read_blocks(raster.dataset, start, block, shape)

    beyond = ((pixels.T < 0) | (size < pixels.T)).T.any(axis=0) & ~grid.on_plot(plot)
    at = ((pixels.T - start) / block - 0.5).clip(-1, shape).T  # from the first block's centre
    values = map_coordinates(window, at, order=0, mode="nearest")
    missing = beyond | np.isnan(values)
    if smooth:
        values = map_coordinates(_continued(window), at + _MARGIN, order=1)
    return np.where(missing, np.nan, values)


def _read_blocks(dataset: Any, start: Ints, block: Ints, shape: Ints) -> Floats:
    """Return the first band's mean in each block of pixels, with its scale and offset applied."""
    means, columns = np.empty(shape), (start[1], start[1] + shape[1] * block[1])
    for row, top in enumerate(start[0] + block[0] * np.arange(shape[0])):  # to spare memory
        strip = dataset.read(1, window=((top, top + block[0]), columns), masked=True)
        strip = np.ma.masked_invalid(strip.astype(float)).reshape(block[0], -1, block[1])
        means[row] = strip.mean(axis=(0, 2)).filled(np.nan)
    return means * dataset.scales[0] + dataset.offsets[0]


def _continued(heights: Floats) -> Floats:
    """Return heights with a margin, and with their slopes continued past edges and into holes."""
    heights = np.pad(heights, _MARGIN, constant_values=np.nan)
    for has_slope, axis, way in product((True, False), (0, 1), (1, -1)):  # a lone pixel has none
        near = np.roll(heights, way, axis)
        guess = 2 * near - np.roll(near, way, axis) if has_slope else near
        heights = np.where(np.isnan(heights), guess, heights)
    return np.nan_to_num(heights)
