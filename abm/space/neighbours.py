"""Who stands near a point."""

import numpy as np

from abm.arrays import Floats, Ints
from abm.compiled import kernel, subroutine
from abm.errors import ShrublandError
from abm.space.plot import Plot
from abm.space.tiles import Tiles
from abm.space.tree import (
    STACK_SIZE,
    Tree,
    build_tree,
    distance_squared,
    image_shift,
    is_leaf,
    push_children,
)
from abm.threads import over_rows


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
        search = self._tiles, self._tree, x, y, radius
        first = np.zeros(len(x) + 1, np.int64)
        over_rows(len(x), _find_within, *search, first, np.empty(0, np.int64))
        first = np.cumsum(first)
        rows = np.empty(first[-1], np.int64)
        if len(rows):
            over_rows(len(x), _find_within, *search, first, rows)
        return first, rows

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
    first: Ints,
    rows: Ints,
) -> None:
    """Fill `rows`; if it is empty, count each place's points into `first` instead."""
    stack = np.empty(STACK_SIZE, np.int64)
    for place in range(start, stop):
        found, limit = 0, radius[place] ** 2
        for image in range(9 if tiles.torus else 1):
            shift_x, shift_y = image_shift(image, tiles.width, tiles.height)
            from_x, from_y = x[place] - shift_x, y[place] - shift_y
            stack[0], depth = 1, 1
            while depth:
                depth -= 1
                node = stack[depth]
                if distance_squared(tree, node, from_x, from_y) > limit:
                    continue
                if not is_leaf(tree, node):
                    depth = push_children(tree, node, from_x, from_y, stack, depth)
                    continue
                for point in range(tree.spans[node, 0], tree.spans[node, 1]):
                    if (tree.x[point] - from_x) ** 2 + (tree.y[point] - from_y) ** 2 > limit:
                        continue
                    if tiles.torus and not (
                        shift_x == _shortest_way(tree.x[point] - x[place], tiles.width)
                        and shift_y == _shortest_way(tree.y[point] - y[place], tiles.height)
                    ):
                        continue
                    if len(rows):
                        rows[first[place] + found] = tree.order[point]
                    found += 1
        if len(rows) == 0:
            first[place + 1] = found


@subroutine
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
