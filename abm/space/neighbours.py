"""Finding the points within a distance of a place, and each point's nearest neighbour."""

import numpy as np

from abm.core.arrays import Floats, Ints
from abm.core.errors import ShrublandError
from abm.core.limits import most_pairs
from abm.numerics.compiling import inlined, kernel, subroutine
from abm.numerics.threads import over_rows
from abm.space.plot import Plot
from abm.space.tree import STACK_SIZE, Tree, build_tree, distance_squared, is_leaf, push_children
from abm.space.triangulation import TiledPlot, image_shift


class Neighbours:
    """An index of points. On a torus, distance is the shortest way round."""

    def __init__(self, plot: Plot, x: Floats, y: Floats) -> None:
        self._plot, self._x, self._y = plot.tiled, x, y
        self._tree = build_tree(x, y, np.zeros(len(x)))

    def within(self, x: Floats, y: Floats, radius: Floats | float) -> tuple[Ints, Ints]:
        """Return the points no further than `radius` from each place, each once, in no set order.

        The result is `first` and `rows`: place i has the points `rows[first[i]:first[i + 1]]`.
        """
        discs = np.array(np.broadcast_arrays(x, y, radius), np.float64)
        x, y, radius = discs
        if not (np.isfinite(x + y) & (radius >= 0)).all():
            raise ShrublandError("A search needs a finite position, and a radius of 0 or more.")
        first, most = np.zeros(len(x) + 1, np.int64), most_pairs()
        found: dict[int, Ints] = {}

        def search(start: int, stop: int) -> None:
            room = most - sum(map(len, list(found.values())))
            found[start] = _find_within(start, stop, self._plot, self._tree, discs, room, first)

        over_rows(len(x), search)
        if first.sum() > most:
            raise ShrublandError(
                f"The plants are so crowded that over {most:,} pairs of them are neighbours, which "
                "is the limit on this machine. Lower their recruitment or density, or "
                "search less far."
            )
        return np.cumsum(first), np.concatenate([found[start] for start in sorted(found)])

    def pairs(self, x: Floats, y: Floats, radius: Floats | float) -> tuple[Ints, Ints, Floats]:
        """Return what `within` finds as pairs: the place, the point and their squared distance."""
        first, rows = self.within(x, y, radius)
        places = np.repeat(np.arange(len(x)), np.diff(first))
        dx, dy = np.abs(self._x[rows] - x[places]), np.abs(self._y[rows] - y[places])
        if self._plot.torus:
            dx, dy = np.minimum(dx, self._plot.width - dx), np.minimum(dy, self._plot.height - dy)
        return places, rows, dx * dx + dy * dy

    def nearest(self) -> tuple[Ints, Floats]:
        """Return each point's nearest other point and its distance; -1 and infinity if alone."""
        count = len(self._tree.x)
        rows, distances = np.empty(count, np.int64), np.empty(count)
        over_rows(count, _find_nearest, self._plot, self._tree, rows, distances)
        return rows, distances


@kernel
def _find_within(
    start: int, stop: int, plot: TiledPlot, tree: Tree, discs: Floats, room: int, counts: Ints
) -> Ints:
    """Return the points in one disc after another, and put disc i's number in `counts[i + 1]`.

    `discs` has rows of x, y and radius. The search gives up once it has found more than `room`.
    """
    stack, rows, found = np.empty(STACK_SIZE, np.int64), np.empty(0, np.int64), 0
    for place in range(start, stop):
        if found > room:
            break
        # There is always room for every point. Memory that is never touched costs nothing.
        if len(rows) <= found + len(tree.x):
            rows, earlier = np.empty(2 * (found + len(tree.x) + 1), np.int64), rows
            for row in range(found):
                rows[row] = earlier[row]
        x, y, radius = discs[0, place], discs[1, place], discs[2, place]
        counts[place + 1] = _list_around(plot, tree, x, y, radius, stack, rows[found:])
        found += counts[place + 1]
    return rows[:found]


@subroutine
def _list_around(
    plot: TiledPlot, tree: Tree, x: float, y: float, radius: float, stack: Ints, rows: Ints
) -> int:
    """Write the points within `radius` of (x, y) to `rows`, and return their number."""
    found, limit = 0, radius * radius
    for image in range(9 if plot.torus else 1):
        shift_x, shift_y = image_shift(plot, image)
        from_x, from_y = x - shift_x, y - shift_y
        stack[0], depth = 1, int(distance_squared(tree, 1, from_x, from_y) <= limit)
        while depth:
            depth -= 1
            node = stack[depth]
            # Writing every candidate and counting only the wanted ones avoids branches.
            if not is_leaf(tree, node):
                for child in (2 * node, 2 * node + 1):
                    stack[depth] = child
                    depth += distance_squared(tree, child, from_x, from_y) <= limit
                continue
            for point in range(np.uint64(tree.spans[node, 0]), np.uint64(tree.spans[node, 1])):
                near = (tree.x[point] - from_x) ** 2 + (tree.y[point] - from_y) ** 2 <= limit
                if plot.torus:  # count a point only in its nearest image
                    near &= shift_x == _nearest_shift(tree.x[point] - x, plot.width)
                    near &= shift_y == _nearest_shift(tree.y[point] - y, plot.height)
                rows[np.uint64(found)] = tree.order[point]
                found += near
    return found


@inlined
def _nearest_shift(offset: float, length: float) -> float:
    """Return the shift along one axis of a torus that brings a point at `offset` nearest."""
    if offset > 0.5 * length:
        return -length
    return length if offset < -0.5 * length else 0.0


@kernel
def _find_nearest(
    start: int, stop: int, plot: TiledPlot, tree: Tree, rows: Ints, distances: Floats
) -> None:
    """Fill `rows` and `distances` with the nearest neighbours of a span of the tree's points."""
    stack = np.empty(STACK_SIZE, np.int64)
    for point in range(start, stop):
        best, best_row = np.inf, -1
        for image in range(9 if plot.torus else 1):
            shift_x, shift_y = image_shift(plot, image)
            from_x, from_y = tree.x[point] - shift_x, tree.y[point] - shift_y
            stack[0], depth = 1, 1
            while depth:
                depth -= 1
                node = stack[depth]
                if distance_squared(tree, node, from_x, from_y) >= best:
                    continue
                if not is_leaf(tree, node):
                    depth = push_children(tree, node, from_x, from_y, stack, depth)
                    continue
                for other in range(tree.spans[node, 0], tree.spans[node, 1]):
                    squared = (tree.x[other] - from_x) ** 2 + (tree.y[other] - from_y) ** 2
                    if squared < best and other != point:
                        best, best_row = squared, tree.order[other]
        rows[tree.order[point]], distances[tree.order[point]] = best_row, np.sqrt(best)
