"""Who stands near a point."""

import numpy as np

from abm.core.arrays import Floats, Ints
from abm.core.errors import ShrublandError
from abm.core.limits import most_pairs
from abm.numerics.compiling import inlined, kernel, subroutine
from abm.numerics.threads import over_rows
from abm.space.plot import Plot
from abm.space.tree import (
    STACK_SIZE,
    Tree,
    build_tree,
    distance_squared,
    image_shift,
    is_leaf,
    push_children,
)
from abm.space.triangulation import Tiles


class Neighbours:
    """An index of points. On a torus, distance is the shortest way round."""

    def __init__(self, plot: Plot, x: Floats, y: Floats) -> None:
        self._tiles, self._x, self._y = plot.tiles, x, y
        self._tree = build_tree(x, y, np.zeros(len(x)))

    def within(self, x: Floats, y: Floats, radius: Floats | float) -> tuple[Ints, Ints]:
        """The points no further than `radius` from each place, each once, in no set order.

        Returns `first` and `rows`: place i has the points `rows[first[i]:first[i + 1]]`.
        """
        x, y, radius = (np.array(v, np.float64) for v in np.broadcast_arrays(x, y, radius))
        if not (np.isfinite(x + y) & (radius >= 0)).all():
            raise ShrublandError("A search needs a finite position, and a radius of 0 or more.")
        first, most = np.zeros(len(x) + 1, np.int64), most_pairs()
        found: dict[int, Ints] = {}

        def search(start: int, stop: int) -> None:
            room = most - sum(map(len, list(found.values())))
            found[start] = _find_within(
                start, stop, self._tiles, self._tree, x, y, radius, room, first
            )

        over_rows(len(x), search)
        if first.sum() > most:
            raise ShrublandError(
                f"The plants are so crowded that over {most:,} pairs of them are neighbours, which "
                "is the limit on this machine. Lower their recruitment or density, or "
                "search less far."
            )
        return np.cumsum(first), np.concatenate([found[start] for start in sorted(found)])

    def pairs(self, x: Floats, y: Floats, radius: Floats | float) -> tuple[Ints, Ints, Floats]:
        """`within`, as the place, the point and the squared distance of each pair."""
        first, rows = self.within(x, y, radius)
        places = np.repeat(np.arange(len(x)), np.diff(first))
        dx, dy = np.abs(self._x[rows] - x[places]), np.abs(self._y[rows] - y[places])
        if self._tiles.torus:
            dx, dy = np.minimum(dx, self._tiles.width - dx), np.minimum(dy, self._tiles.height - dy)
        return places, rows, dx * dx + dy * dy

    def nearest(self) -> tuple[Ints, Floats]:
        """Each point's nearest other point and its distance; -1 and infinity for one alone."""
        count = len(self._tree.x)
        rows, distances = np.empty(count, np.int64), np.empty(count)
        over_rows(count, _find_nearest, self._tiles, self._tree, rows, distances)
        return rows, distances


@kernel
def _find_within(
    start: int,
    stop: int,
    tiles: Tiles,
    tree: Tree,
    x: Floats,
    y: Floats,
    radius: Floats,
    room: int,
    counts: Ints,
) -> Ints:
    """The points of one place after another, with the number for place i in `counts[i + 1]`."""
    stack, rows, found = np.empty(STACK_SIZE, np.int64), np.empty(0, np.int64), 0
    for place in range(start, stop):
        if found > room:
            break
        # There is always room for every point. Memory that is never touched costs nothing.
        if len(rows) <= found + len(tree.x):
            rows, earlier = np.empty(2 * (found + len(tree.x) + 1), np.int64), rows
            for row in range(found):
                rows[row] = earlier[row]
        counts[place + 1] = _list_around(
            tiles, tree, x[place], y[place], radius[place], stack, rows[found:]
        )
        found += counts[place + 1]
    return rows[:found]


@subroutine
def _list_around(
    tiles: Tiles, tree: Tree, x: float, y: float, radius: float, stack: Ints, rows: Ints
) -> int:
    found, limit = 0, radius * radius
    for image in range(9 if tiles.torus else 1):
        shift_x, shift_y = image_shift(image, tiles.width, tiles.height)
        from_x, from_y = x - shift_x, y - shift_y
        stack[0], depth = 1, int(distance_squared(tree, 1, from_x, from_y) <= limit)
        while depth:
            depth -= 1
            node = stack[depth]
            # Writing every candidate and counting only the wanted ones spares branches.
            if not is_leaf(tree, node):
                for child in (2 * node, 2 * node + 1):
                    stack[depth] = child
                    depth += distance_squared(tree, child, from_x, from_y) <= limit
                continue
            for point in range(np.uint64(tree.spans[node, 0]), np.uint64(tree.spans[node, 1])):
                near = (tree.x[point] - from_x) ** 2 + (tree.y[point] - from_y) ** 2 <= limit
                if tiles.torus:
                    near &= shift_x == _shortest_way(tree.x[point] - x, tiles.width)
                    near &= shift_y == _shortest_way(tree.y[point] - y, tiles.height)
                rows[np.uint64(found)] = tree.order[point]
                found += near
    return found


@inlined
def _shortest_way(offset: float, length: float) -> float:
    """The shift of the image in which a point at `offset` is nearest."""
    if offset > 0.5 * length:
        return -length
    return length if offset < -0.5 * length else 0.0


@kernel
def _find_nearest(
    start: int, stop: int, tiles: Tiles, tree: Tree, rows: Ints, distances: Floats
) -> None:
    stack = np.empty(STACK_SIZE, np.int64)
    for own in range(start, stop):
        best, best_row = np.inf, -1
        for image in range(9 if tiles.torus else 1):
            shift_x, shift_y = image_shift(image, tiles.width, tiles.height)
            from_x, from_y = tree.x[own] - shift_x, tree.y[own] - shift_y
            stack[0], depth = 1, 1
            while depth:
                depth -= 1
                node = stack[depth]
                if distance_squared(tree, node, from_x, from_y) >= best:
                    continue
                if not is_leaf(tree, node):
                    depth = push_children(tree, node, from_x, from_y, stack, depth)
                    continue
                for point in range(tree.spans[node, 0], tree.spans[node, 1]):
                    squared = (tree.x[point] - from_x) ** 2 + (tree.y[point] - from_y) ** 2
                    if squared < best and point != own:
                        best, best_row = squared, tree.order[point]
        rows[tree.order[own]], distances[tree.order[own]] = best_row, np.sqrt(best)
