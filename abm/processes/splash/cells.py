"""The compiled loops of rain splash: the shelter of canopies, and the soil that crosses cells."""

import math

import numpy as np

from abm.core.arrays import Floats
from abm.numerics.compiling import kernel


@kernel
def shelter(
    activity: Floats, xs: Floats, ys: Floats, x: Floats, y: Floats, radius: Floats, least: float
) -> None:
    """Lower the `activity` of the cells under each canopy. `xs` and `ys` are their centres."""
    for shrub in range(len(x)):
        east, north, reach = x[shrub], y[shrub], radius[shrub]
        first, last = np.searchsorted(xs, east - reach), np.searchsorted(xs, east + reach)
        for row in range(np.searchsorted(ys, north - reach), np.searchsorted(ys, north + reach)):
            for column in range(first, last):
                outwards = ((xs[column] - east) ** 2 + (ys[row] - north) ** 2) / reach**2
                activity[row, column] = min(activity[row, column], least + (1 - least) * outwards)


@kernel
def move_soil(
    mound: Floats,
    dip: Floats,
    activity: Floats,
    fall: Floats,
    size: tuple[float, float],
    wraps: tuple[bool, bool],
    diffusivity: float,
) -> tuple[float, float]:
    """Change `mound` by one explicit step, for which K is `diffusivity`, in m² a step.

    `dip` is H ln a, and `fall` the base slope's fall over run along x and along y. A cell that is
    NaN is no ground. Return two sums over the cells: of the downhill flux, in m², and of the depth
    lost across edges, in m.
    """
    rows, columns = mound.shape
    level, downhill, lost = mound + dip, 0.0, 0.0
    for row in range(rows):
        for column in range(columns):
            here = row, column
            if math.isnan(level[here]):
                continue
            steepness = math.sqrt(fall[0][here] ** 2 + fall[1][here] ** 2)
            # Both cells work out the face between them from the same numbers, so none is lost.
            for axis, way in (0, -1), (0, 1), (1, -1), (1, 1):
                i, j = (row + way, column) if axis else (row, column + way)
                if wraps[axis]:
                    i, j = i % rows, j % columns
                edge = not (0 <= i < rows and 0 <= j < columns) or math.isnan(level[i, j])
                there = here if edge else (i, j)  # beyond an edge lies the cell's mirror image
                base = way * (fall[axis][here] + fall[axis][there]) / 2
                drop = base + (level[here] - level[there]) / size[axis]
                leaving = diffusivity * (activity[here] + activity[there]) / 2 * drop
                mound[here] -= leaving / size[axis]
                lost += edge * leaving / size[axis]
                if steepness:
                    downhill += way * leaving / 2 * fall[axis][here] / steepness
    return downhill, lost
