"""Values on a regular grid over the plot, or over part of it."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import shapely
from numpy.typing import ArrayLike

from abm.core.arrays import Floats, Ints, Mask
from abm.core.errors import ShrublandError
from abm.space.plot import Plot

Bounds = tuple[float, float, float, float]  # west, south, east and north


@dataclass(frozen=True)
class RasterGrid:
    """Equal cells within `bounds`, in metres from the plot's corner. Row 0 has the least y."""

    bounds: Bounds
    columns: int
    rows: int

    @classmethod
    def over(cls, plot: Plot, side: float, bounds: Bounds | None = None) -> "RasterGrid":
        """Return the grid whose cells are as near to `side` as divides the plot, or `bounds`."""
        west, south, east, north = bounds = bounds or (0.0, 0.0, plot.width, plot.height)
        columns, rows = (max(round(length / side), 1) for length in (east - west, north - south))
        return cls(bounds, columns, rows)

    @property
    def shape(self) -> tuple[int, int]:
        return self.rows, self.columns

    @property
    def cells(self) -> int:
        return self.rows * self.columns

    @cached_property
    def size(self) -> tuple[float, float]:
        """The width and height of a cell, in metres."""
        west, south, east, north = self.bounds
        return (east - west) / self.columns, (north - south) / self.rows

    @property
    def cell_area(self) -> float:
        return math.prod(self.size)

    @property
    def x(self) -> Floats:
        """The x of each column's centre."""
        return self.bounds[0] + (np.arange(self.columns) + 0.5) * self.size[0]

    @property
    def y(self) -> Floats:
        """The y of each row's centre."""
        return self.bounds[1] + (np.arange(self.rows) + 0.5) * self.size[1]

    def with_rim(self) -> "RasterGrid":
        """Return this grid with one more cell on every side."""
        (west, south, east, north), (width, height) = self.bounds, self.size
        bounds = west - width, south - height, east + width, north + height
        return RasterGrid(bounds, self.columns + 2, self.rows + 2)

    def cell_of(self, x: Floats, y: Floats) -> Ints:
        """Return the number of the cell at each point, counted row by row; -1 off the grid."""
        (west, south, east, north), (width, height) = self.bounds, self.size
        column = np.minimum(((x - west) / width).astype(np.int64), self.columns - 1)
        row = np.minimum(((y - south) / height).astype(np.int64), self.rows - 1)
        # Rounding can put a plant a hair outside the plot.
        inside = (x > west - 1e-5) & (x < east + 1e-5) & (y > south - 1e-5) & (y < north + 1e-5)
        return np.where(inside, row * self.columns + column, -1)

    def on_plot(self, plot: Plot) -> Mask:
        """Return whether each cell's centre is in the plot, or so near that it may hold a plant."""
        if plot.polygon is None:
            return np.ones(self.shape, np.bool_)
        reach = plot.outline.buffer(math.hypot(*self.size) / 2, quad_segs=2)
        shapely.prepare(reach)
        return shapely.intersects_xy(reach, self.x[None, :], self.y[:, None])


class Raster:
    """One field of a run, as a process receives it.

    Attributes
    ----------
    values : ndarray of float, shape (rows, columns)
        May be changed. Row 0 has the least y.
    grid : RasterGrid
        With the cells' centres as `x` and `y`, in metres from the plot's corner, and `cell_area`.
    """

    __slots__ = "_period", "_values", "grid"

    def __init__(self, grid: RasterGrid, values: ArrayLike, plot: Plot | None = None) -> None:
        self.grid, self._values = grid, np.empty(grid.shape)
        self._period = (plot.width, plot.height) if plot and plot.torus else None
        self.values = values

    @property
    def values(self) -> Floats:
        return self._values

    @values.setter
    def values(self, values: ArrayLike) -> None:
        if np.ndim(values) and np.shape(values) != self.grid.shape:
            raise ShrublandError(
                f"This field takes one value, or an array of shape {self.grid.shape}, which is "
                f"(rows, columns); not {np.shape(values)}."
            )
        self._values[:] = values

    def at(self, x: ArrayLike, y: ArrayLike, missing: float = math.nan) -> Floats:
        """Return the value of the cell at each point, or `missing` where there is none."""
        cell = self._cell_of(np.asarray(x, np.float64), np.asarray(y, np.float64))
        found = self._values.take(cell)
        return np.where((cell < 0) | np.isnan(found), missing, found)

    def add(self, x: ArrayLike, y: ArrayLike, amounts: ArrayLike) -> None:
        """Add an amount to the cell at each point. Points off the grid add nothing."""
        x, y, amounts = np.broadcast_arrays(*np.atleast_1d(x, y, amounts))
        cell = self._cell_of(x, y)
        self._values += np.bincount(cell + 1, amounts, self.grid.cells + 1)[1:].reshape(
            self.grid.shape
        )

    def _cell_of(self, x: Floats, y: Floats) -> Ints:
        """Return the cell at each point. On a torus, a point beyond an edge comes round."""
        if self._period and x.size and y.size:
            (width, height), least = self._period, min(x.min(), y.min())
            if least < 0 or x.max() > width or y.max() > height:
                x, y = x % width, y % height
        return self.grid.cell_of(x, y)
