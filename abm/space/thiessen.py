"""Thiessen cells, and the part of each within a disc around its plant.

A point belongs to the plant with the least distance² − weight. Weights of zero give ordinary
cells, and canopy radii squared give power (Laguerre) cells. Plants of equal weight at one spot
share their cell equally.

Each cell is a box clipped by its neighbours, one plant at a time. Most need only a short search
of the grid. Those that it cannot settle (in clumps, beside bare ground, near a giant) use a tree.
"""

import math
from typing import NamedTuple

import numpy as np

from abm.arrays import Floats, Ints
from abm.compiled import inlined, kernel, over_rows, subroutine
from abm.space.convex import Polygons, clip, cuts, furthest_squared, new_polygons, set_box
from abm.space.edges import DX, DY, LIMIT, MOST_RIVALS, WORKSPACE, fan_of_edges, find_edges
from abm.space.grid import Grid, bin_of, build_grid
from abm.space.plot import Plot
from abm.space.tiles import Tiles, area_on_plot, is_interior
from abm.space.tree import (
    HEAVIEST,
    STACK_SIZE,
    Tree,
    build_tree,
    distance_squared,
    image_shift,
    is_leaf,
    push_children,
)

_UNSETTLED = -1.0
_LONGEST_GRID_SEARCH = 3.5  # in mean spacings
_NO_INNER = np.empty(0)


class _Sites(NamedTuple):
    """Plants in the grid's order."""

    x: Floats
    y: Floats
    weight: Floats


class _Discs(NamedTuple):
    """By plant: two radii, and the areas to find within them. The inner pair may be empty."""

    reach: Floats
    inner: Floats
    area: Floats
    inner_area: Floats


def cell_areas(plot: Plot, x: Floats, y: Floats, weight: Floats, reach: Floats) -> Floats:
    """Area of each plant's cell inside the plot and within its `reach`, which may be infinite."""
    return nested_areas(plot, x, y, weight, reach, _NO_INNER)[0]


def nested_areas(
    plot: Plot, x: Floats, y: Floats, weight: Floats, reach: Floats, inner: Floats
) -> tuple[Floats, Floats]:
    """`cell_areas` for `reach` and for a radius no larger, at little more than the cost of one."""
    discs = _Discs(reach, inner, np.empty(len(x)), np.empty(len(inner)))
    if len(x) == 0:
        return discs.area, discs.inner_area
    grid = build_grid(x, y, plot.width, plot.height)
    sites = _Sites(np.empty(len(x)), np.empty(len(x)), np.empty(len(x)))
    over_rows(len(x), _arrange, grid, x, y, weight, sites)
    longest = _LONGEST_GRID_SEARCH * math.sqrt(plot.area / len(x))
    over_rows(len(x), _areas_by_grid, plot.tiles, grid, sites, discs, weight.max(), longest)
    if discs.area.min() == _UNSETTLED:
        tree = build_tree(x, y, weight)
        unsettled = np.flatnonzero(discs.area[tree.order] == _UNSETTLED)
        over_rows(len(unsettled), _areas_by_tree, plot.tiles, tree, unsettled, discs)
    return discs.area, discs.inner_area


def lone_areas(plot: Plot, x: Floats, y: Floats, reach: Floats) -> Floats:
    """`cell_areas` for plants whose discs are known to touch no other."""
    areas = np.empty(len(x))
    _fill_lone_areas(plot.tiles, x, y, reach, areas)
    return areas


def cell_corners(plot: Plot, x: Floats, y: Floats, weight: Floats) -> tuple[Floats, Ints]:
    """The corners of every cell, and the plant that each corner belongs to, in order of plants.

    Cells are clipped to the plot's rectangle only. On a torus they run on past its edges.
    """
    tree = build_tree(x, y, weight)
    first = np.zeros(len(x) + 1, np.int64)
    over_rows(len(x), _trace_cells, plot.tiles, tree, first, np.empty((0, 2)))
    owners = np.repeat(np.arange(len(x)), first[1:])
    corners = np.empty((len(owners), 2))
    over_rows(len(x), _trace_cells, plot.tiles, tree, np.cumsum(first), corners)
    return corners, owners


@kernel
def _arrange(
    start: int, stop: int, grid: Grid, x: Floats, y: Floats, weight: Floats, sites: _Sites
) -> None:
    for site in range(start, stop):
        plant = grid.order[site]
        sites.x[site], sites.y[site], sites.weight[site] = x[plant], y[plant], weight[plant]


@inlined
def _room(tiles: Tiles, x: float, y: float) -> tuple[float, float, float, float]:
    """How far a lone plant's cell would run to the west, south, east and north."""
    if tiles.torus:
        return 0.5 * tiles.width, 0.5 * tiles.height, 0.5 * tiles.width, 0.5 * tiles.height
    return x, y, tiles.width - x, tiles.height - y


@inlined
def _start_cell(tiles: Tiles, x: float, y: float, reach: float, polygons: Polygons) -> int:
    west, south, east, north = _room(tiles, x, y)
    return set_box(
        polygons, 0, -min(west, reach), -min(south, reach), min(east, reach), min(north, reach)
    )


@kernel
def _fill_lone_areas(tiles: Tiles, x: Floats, y: Floats, reach: Floats, areas: Floats) -> None:
    polygons = new_polygons(4)
    for plant in range(len(x)):
        corners = _start_cell(tiles, x[plant], y[plant], reach[plant], polygons)
        areas[plant] = area_on_plot(tiles, x[plant], y[plant], polygons, 0, corners, reach[plant])


@subroutine
def _measure(
    tiles: Tiles,
    x: float,
    y: float,
    polygons: Polygons,
    cell: tuple[int, int, int],
    discs: _Discs,
    plant: int,
) -> None:
    row, corners, sharers = cell
    discs.area[plant] = (
        area_on_plot(tiles, x, y, polygons, row, corners, discs.reach[plant]) / sharers
    )
    if len(discs.inner):
        area = area_on_plot(tiles, x, y, polygons, row, corners, discs.inner[plant])
        discs.inner_area[plant] = area / sharers


@kernel
def _areas_by_grid(
    start: int,
    stop: int,
    tiles: Tiles,
    grid: Grid,
    sites: _Sites,
    discs: _Discs,
    heaviest: float,
    longest: float,
) -> None:
    polygons, work = new_polygons(MOST_RIVALS), np.empty(WORKSPACE)
    for site in range(start, stop):
        _area_by_grid(tiles, grid, sites, site, discs, heaviest, longest, work, polygons)


@inlined
def _area_by_grid(
    tiles: Tiles,
    grid: Grid,
    sites: _Sites,
    site: int,
    discs: _Discs,
    heaviest: float,
    longest: float,
    work: Floats,
    polygons: Polygons,
) -> None:
    plant = grid.order[site]
    reach, discs.area[plant] = discs.reach[plant], _UNSETTLED
    x, y, surplus = sites.x[site], sites.y[site], heaviest - sites.weight[site]
    # No plant beyond the longest search can take ground within this radius.
    radius = min(reach, (longest * longest - surplus) / (2.0 * longest))
    if radius <= 0.0:
        return
    search = radius + math.sqrt(radius * radius + surplus)
    count = _gather_rivals(tiles, grid, sites, site, radius, search, work)
    if count < 0:
        return
    edges = -1
    if len(tiles.triangles) == 0 or is_interior(
        tiles, x - radius, y - radius, x + radius, y + radius
    ):
        edges = find_edges(work, _add_borders(tiles, x, y, radius, work, count))
    if edges >= 0:
        triangles, arcs = fan_of_edges(work, edges, radius)
        if radius < reach and arcs > 1e-12:
            return
        if not math.isnan(arcs):
            discs.area[plant] = triangles + 0.5 * arcs * radius * radius
            if len(discs.inner):
                inner = min(discs.inner[plant], radius)
                triangles, arcs = fan_of_edges(work, edges, inner)
                discs.inner_area[plant] = triangles + 0.5 * arcs * inner * inner
            return
    cell = _cell_by_clipping(tiles, x, y, reach, work, count, polygons)
    if radius == reach or furthest_squared(polygons, cell[0], cell[1]) <= radius * radius:
        _measure(tiles, x, y, polygons, cell, discs, np.int64(plant))


@inlined
def _add_borders(tiles: Tiles, x: float, y: float, radius: float, work: Floats, count: int) -> int:
    """Add the sides of the plant's box that cut its disc to the list of half-planes."""
    west, south, east, north = _room(tiles, x, y)
    if min(west, south, east, north) < radius:
        for dx, dy, limit in (
            (-1.0, 0.0, west),
            (0.0, -1.0, south),
            (1.0, 0.0, east),
            (0.0, 1.0, north),
        ):
            at = np.uint64(count)
            work[DX + at], work[DY + at], work[LIMIT + at] = dx, dy, limit
            count += limit < radius
    return count


@subroutine
def _cell_by_clipping(
    tiles: Tiles, x: float, y: float, reach: float, work: Floats, count: int, polygons: Polygons
) -> tuple[int, int, int]:
    row, corners, sharers = 0, _start_cell(tiles, x, y, reach, polygons), 1
    for rival in range(np.uint64(count)):
        dx, dy, limit = work[DX + rival], work[DY + rival], work[LIMIT + rival]
        if cuts(polygons, row, corners, dx, dy, limit):
            row, corners = clip(polygons, row, corners, dx, dy, limit)
        sharers += (dx == 0.0) & (dy == 0.0)
    return row, corners, sharers


@inlined
def _gather_rivals(
    tiles: Tiles, grid: Grid, sites: _Sites, site: int, reach: float, search: float, work: Floats
) -> int:
    """List the half-planes that cut the plant's disc; -1 if there are too many to look through."""
    x, y, weight = sites.x[site], sites.y[site], sites.weight[site]
    wraps = tiles.torus and min(x, y, tiles.width - x, tiles.height - y) < search
    count = seen = 0
    for image in range(9 if wraps else 1):
        shift_x, shift_y = image_shift(image, tiles.width, tiles.height) if image else (0.0, 0.0)
        from_x, from_y = x - shift_x, y - shift_y
        if max(-from_x, -from_y, from_x - tiles.width, from_y - tiles.height) > search:
            continue
        west = bin_of(from_x - search, grid.columns_per_metre, grid.columns)
        east = bin_of(from_x + search, grid.columns_per_metre, grid.columns)
        south = bin_of(from_y - search, grid.rows_per_metre, grid.rows)
        north = bin_of(from_y + search, grid.rows_per_metre, grid.rows)
        for row in range(south, north + 1):
            first = grid.first[row * grid.columns + west]
            last = grid.first[row * grid.columns + east + 1]
            seen += last - first
            if seen > MOST_RIVALS:
                return -1
            for other in range(np.uint64(first), np.uint64(last)):
                dx, dy = sites.x[other] - x + shift_x, sites.y[other] - y + shift_y
                apart = dx * dx + dy * dy
                limit = 0.5 * (apart + (weight - sites.weight[other]))
                at = np.uint64(count)
                work[DX + at], work[DY + at], work[LIMIT + at] = dx, dy, limit
                matters = (limit <= 0.0) | (limit * limit < reach * reach * apart)
                count += matters & (np.int64(other) != site)
    return count


@kernel
def _areas_by_tree(
    start: int, stop: int, tiles: Tiles, tree: Tree, points: Ints, discs: _Discs
) -> None:
    polygons, stack = _room_for_any_cell(tree), np.empty(STACK_SIZE, np.int64)
    for place in range(start, stop):
        point = points[place]
        plant = tree.order[point]
        cell = _cell_by_tree(tiles, tree, point, discs.reach[plant], polygons, stack)
        _measure(tiles, tree.x[point], tree.y[point], polygons, cell, discs, plant)


@kernel
def _trace_cells(start: int, stop: int, tiles: Tiles, tree: Tree, first: Ints, out: Floats) -> None:
    """Fill `out`; if it is empty, count each cell's corners into `first` instead."""
    polygons, stack = _room_for_any_cell(tree), np.empty(STACK_SIZE, np.int64)
    for point in range(start, stop):
        plant = tree.order[point]
        row, corners, _ = _cell_by_tree(tiles, tree, point, np.inf, polygons, stack)
        if len(out) == 0:
            first[plant + 1] = corners
            continue
        for corner in range(corners):
            out[first[plant] + corner, 0] = tree.x[point] + polygons[row, corner]
            out[first[plant] + corner, 1] = tree.y[point] + polygons[row + 1, corner]


@kernel
def _room_for_any_cell(tree: Tree) -> Polygons:
    """A plant inside a ring borders all the others. Memory that is never touched costs nothing."""
    return new_polygons(min(len(tree.x), 1_000_000) + MOST_RIVALS)


@subroutine
def _cell_by_tree(
    tiles: Tiles, tree: Tree, point: int, reach: float, polygons: Polygons, stack: Ints
) -> tuple[int, int, int]:
    """The polygon of one cell, and how many plants share it."""
    x, y, weight = tree.x[point], tree.y[point], tree.weight[point]
    row, corners, sharers = 0, _start_cell(tiles, x, y, reach, polygons), 1
    for image in range(9 if tiles.torus else 1):
        shift_x, shift_y = image_shift(image, tiles.width, tiles.height)
        from_x, from_y = x - shift_x, y - shift_y
        stack[0], depth = 1, 1
        while depth and corners:
            depth -= 1
            node = stack[depth]
            if not _may_cut(tree, node, from_x, from_y, weight, polygons, row, corners):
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
    tree: Tree,
    node: int,
    x: float,
    y: float,
    weight: float,
    polygons: Polygons,
    row: int,
    corners: int,
) -> bool:
    """A plant that takes any of a convex cell takes one of its corners."""
    if distance_squared(tree, node, x, y) == 0.0:
        return True
    surplus = tree.boxes[node, HEAVIEST] - weight
    for corner in range(corners):
        dx, dy = polygons[row, corner], polygons[row + 1, corner]
        if distance_squared(tree, node, x + dx, y + dy) < dx * dx + dy * dy + surplus:
            return True
    return False
