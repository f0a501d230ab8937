"""Where each cell of a raster sends its runoff, and how much soaks in on the way down."""

import heapq
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from abm.core.arrays import Floats, Indices, Ints, Mask
from abm.numerics.compiling import kernel

# The steps in row and column to the eight neighbours, clockwise from north.
_RING = (1, 0), (1, 1), (0, 1), (-1, 1), (-1, 0), (-1, -1), (0, -1), (1, -1)
_NORTH, _EAST, _SOUTH, _WEST = 0, 2, 4, 6
_SPREADING = 1.1  # the power of slope by which lower neighbours share water (Freeman 1991)
_ROUNDING, _SLIGHT_FALL = 1e-10, 1e-8  # m: a drop that is none, and that across a filled cell
_TRICKLE = 1e-20  # of a cell's rain, which is not worth following
_SWEEPS, _RESTARTS = 100, 3  # at most, in the search for a torus's steady flow


class _Links(NamedTuple):
    """The cell at place i gives `shares` of its outflow to `targets[starts[i]:starts[i + 1]]`.

    Target 0 to n − 1 is a place among the n cells, n is off the plot, and n + 1 + j is the jth cell
    on the seam of a torus.
    """

    starts: Ints
    targets: Indices
    shares: Floats


class Drainage:
    """The paths of water over a grid, worked out once for a run.

    `heights` has a rim of one cell all round, and no pits. It may be NaN except on `ground`, the
    cells that take part. `size` is a cell's width and height. All are in metres. For a
    polygon, `outward` gives the outward normal of its nearest side, for each of some cells.

    `cells` numbers the ground's cells from high to low. In that order, `slope` is each one's fall
    over run, at least `least_slope`, and `crossing` the metres that water runs to cross it.
    """

    def __init__(
        self,
        heights: Floats,
        ground: Mask,
        size: tuple[float, float],
        torus: bool,
        least_slope: float,
        outward: Callable[[Ints], Floats] | None = None,
    ) -> None:
        cells = np.flatnonzero(ground)
        self.cells = cells[np.argsort(-heights[1:-1, 1:-1][ground], kind="stable")]
        count = len(cells)
        place = np.full(ground.shape, count, np.int32)
        place.flat[self.cells] = np.arange(count)
        place = np.pad(place, 1, "wrap") if torus else np.pad(place, 1, constant_values=count)
        neighbours = self._around(place)

        slopes = _drops(heights[1:-1, 1:-1].take(self.cells), self._around(heights))
        slopes /= np.hypot(*(np.array(_RING) * size[::-1]).T)
        along_x, along_y = (slopes[:, [side, side + 4]].max(axis=1) for side in (_EAST, _NORTH))
        self.slope = np.hypot(along_x, along_y).clip(slopes.max(axis=1)).clip(least_slope)
        angle = np.arctan2(along_y, along_x)
        self.crossing = np.hypot(size[0] * np.cos(angle), size[1] * np.sin(angle))

        edge = np.flatnonzero((neighbours == count).any(axis=1))
        downhill = slopes[edge][:, [_EAST, _NORTH]] - slopes[edge][:, [_WEST, _SOUTH]]
        shares = np.power(slopes, _SPREADING, out=slopes)
        outlet = ~shares.any(axis=1)  # a hollow at the edge, from which everything leaves
        shares[outlet, 0], neighbours[outlet, 0] = 1.0, count
        shares /= shares.sum(axis=1, keepdims=True)
        spread, off_plot = shares[edge], neighbours[edge] == count
        turned = _turned_along_edges(spread, off_plot)
        if outward is not None:
            crossing = _share_crossing(spread, downhill, outward(self.cells[edge]))
            turned = _with_at_most_leaving(
                turned, off_plot, crossing * (spread * off_plot).sum(axis=1)
            )
        shares[edge] = turned

        flowing = shares > 0
        targets, links = neighbours[flowing], flowing.sum(axis=1)
        wraps = targets <= np.repeat(np.arange(count), links)  # to a cell that is already passed
        self._seam, on_seam = np.unique(targets[wraps], return_inverse=True)
        targets[wraps] = count + 1 + on_seam
        self._links = _Links(np.append(0, links.cumsum()), targets, shares[flowing])

    def _around(self, rimmed: np.ndarray) -> np.ndarray:
        """Return the values of each cell's eight neighbours, from a grid that has a rim."""
        rolled = (np.roll(rimmed, (-row, -column), (0, 1)) for row, column in _RING)
        return np.column_stack([values[1:-1, 1:-1].take(self.cells) for values in rolled])

    def route(self, soaking: Floats) -> tuple[Floats, float]:
        """Return the water that each of `cells` keeps, and the share of all rain that leaves.

        Water is in units of one cell's rain. `soaking` is z, the length of each cell over the mean
        distance that water runs there. With f = 1 − exp(−z), a cell keeps f of its inflow, and
        1 − f/z of its own rain, which on average has less far to go.
        """
        count, caught = len(self.cells), -np.expm1(-soaking)
        kept = np.empty(count)

        def sweep(rain: float, entering: Floats | float) -> Floats:
            """Fill `kept`, and return what leaves the plot and then what reaches the seam."""
            inflow = np.zeros(count + 1 + len(self._seam))
            inflow[self._seam] = entering
            _sweep(self._links, soaking, caught, rain, inflow, kept)
            return inflow[count:]

        left = sweep(1.0, 0.0)
        if len(self._seam):
            from scipy.sparse.linalg import LinearOperator, gmres  # here, since it is slow to load

            # What runs off the foot of a torus enters at its head, again and again. Where little
            # soaks in, plain repeats would take for ever; GMRES finds their sum from a few.
            lap = LinearOperator(
                (len(self._seam),) * 2, lambda q: q - sweep(0.0, q)[1:], dtype=float
            )
            entering, _ = gmres(lap, left[1:], rtol=1e-11, restart=_SWEEPS, maxiter=_RESTARTS)
            sweep(1.0, np.maximum(entering, 0.0))
            kept *= count / kept.sum()  # whatever is still running must soak in too
        return kept, float(left[0]) / count


def _drops(height: Floats, around: Floats) -> Floats:
    """Return the drop from each cell to its eight neighbours, or 0 to those that are no lower.

    Where a neighbour's height is unknown, the ground is taken to go on as it slopes at the cell.
    """
    drops = np.subtract(height[:, None], around, out=around)
    for side in _NORTH, _EAST, _SOUTH, _WEST:
        unknown = np.isnan(drops[:, side])
        drops[unknown, side] = np.nan_to_num(-drops[unknown, side - 4])
    for corner in 1, 3, 5, 7:
        unknown = np.isnan(drops[:, corner])
        drops[unknown, corner] = drops[unknown, corner - 1] + drops[unknown, (corner + 1) % 8]
    drops[drops < _ROUNDING] = 0.0
    return drops


def _turned_along_edges(shares: Floats, off_plot: Mask) -> Floats:
    """Keep on the plot the water that only spreads over an edge, and does not run towards it.

    The ground beyond the edge would spread as much back. So of a share that crosses the edge, the
    part that is matched by its mirror image runs along the edge instead.
    """
    shares = shares.copy()
    for out in range(8):
        for turn in -1, 1:
            beyond, along, mirror = (out - turn) % 8, (out + turn) % 8, (out + 2 * turn) % 8
            edge = off_plot[:, out] & off_plot[:, beyond] & ~off_plot[:, along]
            edge &= shares[:, along] > 0
            turned = np.minimum(shares[edge, out], shares[edge, mirror])
            shares[edge, out] -= turned
            shares[edge, along] += turned
    return shares


def _share_crossing(shares: Floats, downhill: Floats, normal: Floats) -> Floats:
    """Return the part of the water spreading over a straight side that the slope carries across it.

    An oblique side has no mirror image on the grid. This is the net flow through the side, which
    follows the fall line, over the flow that the eight directions send outwards.
    """
    steps = np.array(_RING)[:, ::-1]  # as x and y
    sent = (shares * np.maximum(normal @ steps.T, 0)).sum(axis=1)
    facing = (normal * downhill).sum(axis=1) / np.hypot(*downhill.T).clip(_ROUNDING)
    net = np.maximum(facing, 0) * np.hypot(*(shares @ steps).T)
    return np.divide(net, sent, out=np.ones(len(net)), where=sent > 0).clip(max=1)


def _with_at_most_leaving(shares: Floats, off_plot: Mask, most: Floats) -> Floats:
    """Return the shares, with what would leave beyond `most` given to lower cells on the plot."""
    leaving, staying = (shares * off_plot).sum(axis=1), (shares * ~off_plot).sum(axis=1)
    held = np.where(staying > 0, np.maximum(leaving - most, 0), 0)
    cut, raised = 1 - held / leaving.clip(_TRICKLE), 1 + held / staying.clip(_TRICKLE)
    return shares * np.where(off_plot, cut[:, None], raised[:, None])


@kernel
def _sweep(
    links: _Links, soaking: Floats, caught: Floats, rain: float, inflow: Floats, kept: Floats
) -> None:
    """Visit the cells from high to low, and pass on what each does not keep."""
    starts, targets, shares = links
    for cell in range(len(kept)):
        arriving = inflow[cell]
        if rain + abs(arriving) < _TRICKLE:
            continue
        kept[cell] = arriving * caught[cell] + rain * (1 - caught[cell] / soaking[cell])
        outflow = arriving + rain - kept[cell]
        # Unsigned indices spare numba the test for negative ones.
        for link in range(np.uint64(starts[cell]), np.uint64(starts[cell + 1])):
            inflow[np.uint32(targets[link])] += outflow * shares[link]


@kernel
def fill_pits(heights: Floats) -> None:
    """Raise pits and flats until every cell has a way down to a missing one, which is NaN.

    The grid's rim must be missing. This is the priority flood of Barnes, Lehman and Mulla (2014):
    it works inwards from the lowest outlet, and leaves each new cell a little above the last.
    """
    reached, shore = np.isnan(heights), [(0.0, 0, 0) for _ in range(0)]
    for row in range(1, heights.shape[0] - 1):
        for column in range(1, heights.shape[1] - 1):
            block = heights[row - 1 : row + 2, column - 1 : column + 2]
            if not reached[row, column] and np.isnan(block.sum()):
                reached[row, column] = True
                heapq.heappush(shore, (heights[row, column], row, column))
    while shore:
        level, from_row, from_column = heapq.heappop(shore)
        for up, across in _RING:
            row, column = from_row + up, from_column + across
            if not reached[row, column]:
                reached[row, column] = True
                heights[row, column] = max(heights[row, column], level + _SLIGHT_FALL)
                heapq.heappush(shore, (heights[row, column], row, column))
