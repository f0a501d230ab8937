"""The areas and corners of Thiessen cells, and the part of each within a disc around its plant.

A point belongs to the plant with the least distance² − weight. Weights of zero give ordinary cells,
and canopy radii squared give power (Laguerre) cells. Plants of equal weight at one spot share their
cell equally.

Most areas come from a short search of a grid (see fast/README.md). The rest, as beside wide bare
ground, a polygon's outline or a very large plant, are found here: a box around the plant is clipped
by each neighbour that a k-d tree finds.
"""

import numpy as np

from abm.core.arrays import Floats, Ints
from abm.numerics.compiling import inlined, kernel, subroutine
from abm.numerics.threads import over_rows
from abm.space.cells.fast.areas import Discs, areas_by_grid
from abm.space.convex import Polygons, clip, cuts, new_polygons, set_box
from abm.space.plot import Plot
from abm.space.tree import (
    MAX_WEIGHT,
    STACK_SIZE,
    Tree,
    build_tree,
    distance_squared,
    is_leaf,
    push_children,
)
from abm.space.triangulation import TiledPlot, area_on_plot, distances_to_sides, image_shift

_Plant = tuple[float, float, float]  # x, y and weight


def cell_areas(plot: Plot, x: Floats, y: Floats, weight: Floats, reach: Floats) -> Floats:
    """Return the area of each cell inside the plot and within `reach`, which may be infinite."""
    return nested_areas(plot, x, y, weight, reach, reach)[0]


def nested_areas(
    plot: Plot, x: Floats, y: Floats, weight: Floats, reach: Floats, inner: Floats
) -> tuple[Floats, Floats]:
    """Return `cell_areas` for `reach`, and for `inner` ≤ `reach`, at about the cost of one."""
    discs = Discs(reach, inner, np.empty(len(x)), np.empty(len(x)))
    if len(x) and (near := areas_by_grid(plot, x, y, weight, discs)) is not None:
        tree = build_tree(x[near], y[near], weight[near])
        tree = tree._replace(order=near[tree.order])
        unsolved = np.flatnonzero(np.isnan(discs.area[tree.order]))
        over_rows(len(unsolved), _areas_by_tree, plot.tiled, tree, unsolved, discs)
    return discs.area, discs.inner_area


def lone_area(plot: Plot, x: Floats, y: Floats, reach: Floats) -> float:
    """Return the total area inside the plot of discs that are known to touch no other."""
    return _sum_lone_areas(plot.tiled, x, y, reach)


def cell_corners(plot: Plot, x: Floats, y: Floats, weight: Floats) -> tuple[Floats, Ints]:
    """Return the corners of every cell, and the plant that each belongs to, in order of plants.

    Cells are clipped to the plot's rectangle only. On a torus they run on past its edges.
    """
    tree = build_tree(x, y, weight)
    first = np.zeros(len(x) + 1, np.int64)
    over_rows(len(x), _trace_cells, plot.tiled, tree, first, np.empty((0, 2)))
    owners = np.repeat(np.arange(len(x)), first[1:])
    corners = np.empty((len(owners), 2))
    over_rows(len(x), _trace_cells, plot.tiled, tree, np.cumsum(first), corners)
    return corners, owners


@inlined
def _start_cell(plot: TiledPlot, x: float, y: float, reach: float, polygons: Polygons) -> int:
    """Write the box round a plant's disc, cut to the plot's rectangle; return its corner count."""
    west, south, east, north = distances_to_sides(plot, x, y)
    box = -min(west, reach), -min(south, reach), min(east, reach), min(north, reach)
    return set_box(polygons, 0, *box)


@kernel
def _sum_lone_areas(plot: TiledPlot, x: Floats, y: Floats, reach: Floats) -> float:
    polygons, total = new_polygons(4), 0.0
    for plant in range(len(x)):
        corners = _start_cell(plot, x[plant], y[plant], reach[plant], polygons)
        total += area_on_plot(plot, x[plant], y[plant], polygons, 0, corners, reach[plant])
    return total


@kernel
def _areas_by_tree(
    start: int, stop: int, plot: TiledPlot, tree: Tree, points: Ints, discs: Discs
) -> None:
    """Fill in both areas of `discs` for a span of `points`, which are places in the tree."""
    polygons, stack = _buffer_for_any_cell(tree), np.empty(STACK_SIZE, np.int64)
    for place in range(start, stop):
        point = points[place]
        plant, x, y = tree.order[point], tree.x[point], tree.y[point]
        reach, inner = discs.reach[plant], discs.inner[plant]
        row, corners, sharers = _cell_by_tree(plot, tree, point, reach, polygons, stack)
        area = area_on_plot(plot, x, y, polygons, row, corners, reach) / sharers
        discs.area[plant] = area
        if inner < reach:
            area = area_on_plot(plot, x, y, polygons, row, corners, inner) / sharers
        discs.inner_area[plant] = area


@kernel
def _trace_cells(
    start: int, stop: int, plot: TiledPlot, tree: Tree, first: Ints, out: Floats
) -> None:
    """Write cells' corners to `out`, each from row `first[plant]`.

    If `out` is empty, only count each cell's corners into `first[plant + 1]`.
    """
    polygons, stack = _buffer_for_any_cell(tree), np.empty(STACK_SIZE, np.int64)
    for point in range(start, stop):
        plant = tree.order[point]
        row, corners, _ = _cell_by_tree(plot, tree, point, np.inf, polygons, stack)
        if len(out) == 0:
            first[plant + 1] = corners
            continue
        for corner in range(corners):
            out[first[plant] + corner, 0] = tree.x[point] + polygons[row, corner]
            out[first[plant] + corner, 1] = tree.y[point] + polygons[row + 1, corner]


@kernel
def _buffer_for_any_cell(tree: Tree) -> Polygons:
    """Return a buffer for the worst case: a plant inside a ring, which borders all the others.

    Memory that is never touched costs nothing.
    """
    return new_polygons(min(len(tree.x), 1_000_000) + 32)


@subroutine
def _cell_by_tree(
    plot: TiledPlot, tree: Tree, point: int, reach: float, polygons: Polygons, stack: Ints
) -> tuple[int, int, int]:
    """Clip one cell, and return its row, its number of corners and how many plants share it."""
    x, y, weight = tree.x[point], tree.y[point], tree.weight[point]
    row, corners, sharers = 0, _start_cell(plot, x, y, reach, polygons), 1
    for image in range(9 if plot.torus else 1):
        shift_x, shift_y = image_shift(plot, image)
        from_x, from_y = x - shift_x, y - shift_y
        stack[0], depth = 1, 1
        while depth and corners:
            depth -= 1
            node = stack[depth]
            if not _may_cut(tree, node, (from_x, from_y, weight), polygons, row, corners):
                continue
            if not is_leaf(tree, node):
                depth = push_children(tree, node, from_x, from_y, stack, depth)
                continue
            for other in range(tree.spans[node, 0], tree.spans[node, 1]):
                dx, dy = tree.x[other] - x + shift_x, tree.y[other] - y + shift_y
                limit = 0.5 * (dx * dx + dy * dy + (weight - tree.weight[other]))
                if other != point and cuts(polygons, row, corners, dx, dy, limit):
                    row, corners = clip(polygons, row, corners, dx, dy, limit)
                sharers += other != point and dx == 0.0 and dy == 0.0 and limit == 0.0
    return row, corners, sharers


@inlined
def _may_cut(
    tree: Tree, node: int, plant: _Plant, polygons: Polygons, row: int, corners: int
) -> bool:
    """Return whether any plant in a node's box could take ground from the cell so far.

    A plant that takes any of a convex cell takes one of its corners, so only those are tested.
    """
    x, y, weight = plant
    if distance_squared(tree, node, x, y) == 0.0:
        return True
    surplus = tree.boxes[node, MAX_WEIGHT] - weight
    for corner in range(corners):
        dx, dy = polygons[row, corner], polygons[row + 1, corner]
        if distance_squared(tree, node, x + dx, y + dy) < dx * dx + dy * dy + surplus:
            return True
    return False
