"""A k-d tree: slower to build than the grid, but as quick for clumps as for an even stand."""

from typing import NamedTuple

import numpy as np

from abm.core.arrays import Floats, Ints
from abm.numerics.compiling import inlined, kernel, subroutine

_LEAF_SIZE = 16
WEST, SOUTH, EAST, NORTH, MAX_WEIGHT = range(5)  # the columns of `Tree.boxes`
STACK_SIZE = 128  # far above the depth of any tree that fits in memory


class Tree(NamedTuple):
    """Weighted points in nested boxes. Node 1 is the root, and k has children 2k and 2k + 1."""

    x: Floats  # in the tree's order, as are y and weight
    y: Floats
    weight: Floats
    order: Ints  # each point's index in the arrays that the tree was built from
    spans: Ints  # by node: its first point, and one past its last
    boxes: Floats  # by node: its bounds, and its largest weight


def build_tree(x: Floats, y: Floats, weight: Floats) -> Tree:
    """Return a tree of copies of the points, with at most 16 to a leaf."""
    leaves = 1 << (max(len(x) - 1, 0) // _LEAF_SIZE).bit_length()
    tree = Tree(
        x=np.array(x, np.float64),
        y=np.array(y, np.float64),
        weight=np.array(weight, np.float64),
        order=np.arange(len(x), dtype=np.int64),
        spans=np.empty((2 * leaves, 2), np.int64),
        boxes=np.empty((2 * leaves, 5)),
    )
    _split_nodes(tree)
    return tree


@kernel
def _split_nodes(tree: Tree) -> None:
    """Fill in each node's box, and halve its points across the longer side for its children."""
    tree.spans[1, 0], tree.spans[1, 1] = 0, len(tree.x)
    for node in range(1, len(tree.spans)):
        start, stop = tree.spans[node, 0], tree.spans[node, 1]
        west, south, east, north, max_weight = np.inf, np.inf, -np.inf, -np.inf, 0.0
        for point in range(start, stop):
            west, east = min(west, tree.x[point]), max(east, tree.x[point])
            south, north = min(south, tree.y[point]), max(north, tree.y[point])
            max_weight = max(max_weight, tree.weight[point])
        for side, bound in enumerate((west, south, east, north, max_weight)):
            tree.boxes[node, side] = bound
        if not is_leaf(tree, node):
            middle = (start + stop) // 2
            _partition(tree, tree.x if east - west > north - south else tree.y, start, stop, middle)
            tree.spans[2 * node, 0], tree.spans[2 * node, 1] = start, middle
            tree.spans[2 * node + 1, 0], tree.spans[2 * node + 1, 1] = middle, stop


@subroutine
def _partition(tree: Tree, coordinate: Floats, start: int, stop: int, middle: int) -> None:
    """Reorder a span so that the lowest coordinates come before `middle` (Hoare's selection)."""
    low, high, scramble = start, stop - 1, stop
    while low < high:
        # A scrambled pivot, since planted rows and rings defeat any fixed choice.
        scramble = (scramble * 48271) % 2147483647
        pivot = coordinate[low + scramble % (high - low + 1)]
        left, right = low, high
        while left <= right:
            while coordinate[left] < pivot:
                left += 1
            while coordinate[right] > pivot:
                right -= 1
            if left <= right:
                for column in (tree.x, tree.y, tree.weight):
                    column[left], column[right] = column[right], column[left]
                tree.order[left], tree.order[right] = tree.order[right], tree.order[left]
                left, right = left + 1, right - 1
        if right < middle:
            low = left
        if middle < left:
            high = right


@inlined
def is_leaf(tree: Tree, node: int) -> bool:
    return 2 * node >= len(tree.spans)


@inlined
def distance_squared(tree: Tree, node: int, x: float, y: float) -> float:
    """Return the squared distance from a point to a node's box; 0 inside it."""
    dx = max(tree.boxes[node, WEST] - x, x - tree.boxes[node, EAST], 0.0)
    dy = max(tree.boxes[node, SOUTH] - y, y - tree.boxes[node, NORTH], 0.0)
    return dx * dx + dy * dy


@inlined
def push_children(tree: Tree, node: int, x: float, y: float, stack: Ints, depth: int) -> int:
    """Push a node's children on the stack, the nearer to (x, y) on top; return the new depth."""
    left, right = 2 * node, 2 * node + 1
    nearer = left + (distance_squared(tree, right, x, y) < distance_squared(tree, left, x, y))
    stack[depth], stack[depth + 1] = nearer ^ 1, nearer
    return depth + 2
