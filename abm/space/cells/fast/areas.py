"""Cell areas from a short search of the grid, which settles nearly every plant."""

import math
from typing import NamedTuple

import numpy as np

from abm.core.arrays import Floats, Indices, Ints, Mask
from abm.numerics.compiling import inlined, kernel, subroutine
from abm.numerics.simd import BYTE, LANES, if_less, load, store
from abm.numerics.threads import over_rows
from abm.space.cells.fast.candidates import (
    INNER,
    LIST_SIZE,
    REACH,
    SEEN_SIZE,
    WEIGHT,
    X,
    Y,
    half_plane,
    list_rivals,
    search_within,
)
from abm.space.cells.fast.edges import DX, DY, LIMIT, SLOT, areas_and_arcs, find_edges
from abm.space.grid import Grid, bins_around, build_grid, sites_in_row
from abm.space.plot import Plot
from abm.space.tree import image_shift
from abm.space.triangulation import Tiles

# Each pass takes the plants that are left: its longest search, in mean spacings, and the most
# plants that a search may meet. Past that many, the tree is quicker.
_PASSES = (2.4, 96), (6.0, 400)
_SETTLED = -1.0  # in place of a plant's reach
_MOST_RIVALS = 40

# A batch's first slot is for its plants' own radii.
_RADIUS, _INNER_RADIUS, _MOST_ARCS = DX, DY, LIMIT


class Discs(NamedTuple):
    """By plant: two radii, and the areas to find within them."""

    reach: Floats
    inner: Floats
    area: Floats
    inner_area: Floats


class _Search(NamedTuple):
    heaviest: float  # weight of any plant
    longest: float  # m
    budget: int  # plants that it may meet; 0 for any number


class _Scratch(NamedTuple):
    """One thread's working memory."""

    seen: Floats
    listed: Ints
    batches: Floats  # one for each number of rivals
    bounds: Floats
    members: Ints  # the site in each lane of each batch
    waiting: Ints  # by batch: the lanes in use


def areas_by_grid(plot: Plot, x: Floats, y: Floats, weight: Floats, discs: Discs) -> Ints | None:
    """Fill in the areas, with NaN in `area` for the plants that need a longer search.

    If there are any, returns them together with every plant that may border them.
    """
    grid, spacing = build_grid(x, y, plot.width, plot.height), math.sqrt(plot.area / len(x))
    sites = np.empty((5, len(x) + BYTE))
    over_rows(len(x), _arrange, grid.order, x, y, weight, discs.reach, discs.inner, sites)
    heaviest = weight[weight.argmax()]
    for again, (spacings, budget) in enumerate(_PASSES):
        # An even stand is spared the counting.
        search = _Search(heaviest, spacings * spacing, budget if again or grid.clumped else 0)
        over_rows(len(x), _fill_areas, plot.tiles, grid, sites, search, discs)
        if not math.isnan(discs.area[discs.area.argmax()]):  # which finds the first NaN
            return None
    wanted = np.zeros(len(x), np.bool_)
    if _mark_surroundings(plot.tiles, grid, sites, heaviest, wanted):
        return grid.order[wanted].astype(np.int64)
    return np.arange(len(x))


@kernel
def _arrange(
    start: int,
    stop: int,
    order: Indices,
    x: Floats,
    y: Floats,
    weight: Floats,
    reach: Floats,
    inner: Floats,
    sites: Floats,
) -> None:
    for row, column in enumerate((x, y, weight, reach, inner)):
        for site in range(np.uint64(start), np.uint64(stop)):
            sites[row, site] = column[np.uint32(order[site])]


@kernel
def _mark_surroundings(
    tiles: Tiles, grid: Grid, sites: Floats, heaviest: float, wanted: Mask
) -> bool:
    """Mark the sites near unsettled ones, unless that proves to be more work than it saves."""
    budget = 4 * len(wanted)
    for site in range(len(wanted)):
        reach = sites[REACH, site]
        if reach == _SETTLED:
            continue
        search = reach + math.sqrt(reach * reach + heaviest - sites[WEIGHT, site])
        if budget < 0 or search == math.inf:
            return False
        for image in range(9 if tiles.torus else 1):
            shift_x, shift_y = image_shift(image, tiles.width, tiles.height)
            west, south, east, north = bins_around(
                grid, sites[X, site] - shift_x, sites[Y, site] - shift_y, search
            )
            for row in range(south, north + 1):
                first, last = sites_in_row(grid, row, west, east)
                budget -= 1 + last - first
                for other in range(first, last):
                    wanted[other] = True
    return True


@kernel
def _fill_areas(
    start: int, stop: int, tiles: Tiles, grid: Grid, sites: Floats, search: _Search, discs: Discs
) -> None:
    scratch = _Scratch(
        np.empty(SEEN_SIZE),
        np.empty(LIST_SIZE, np.int64),
        np.empty(_batch_start(_MOST_RIVALS + 1)),
        np.empty(_MOST_RIVALS * SLOT),
        np.empty((_MOST_RIVALS + 1) * LANES, np.int64),
        np.zeros(_MOST_RIVALS + 1, np.int64),
    )
    _batch_and_settle(start, stop, tiles, grid, sites, search, discs, scratch)


@subroutine
def _batch_and_settle(
    start: int,
    stop: int,
    tiles: Tiles,
    grid: Grid,
    sites: Floats,
    limits: _Search,
    discs: Discs,
    scratch: _Scratch,
) -> None:
    """Apart from the kernel that allocates, which would count references at every call."""
    seen, listed, batches, _, members, waiting = scratch
    heaviest, longest, budget = limits
    for site in range(start, stop):
        reach, surplus = sites[REACH, site], heaviest - sites[WEIGHT, site]
        if reach == _SETTLED:
            continue
        needed = reach + math.sqrt(reach * reach + surplus)
        search = min(needed, longest)
        if budget:
            search = search_within(grid, sites[X, site], sites[Y, site], search, budget)
        # No plant beyond the search can take ground within this radius.
        radius = reach if search == needed else (search * search - surplus) * (0.5 / search)
        rivals = list_rivals(tiles, grid, sites, site, radius, search, seen, listed)
        if not 0 <= rivals <= _MOST_RIVALS:
            discs.area[grid.order[site]] = math.nan
            continue
        lane = waiting[rivals]
        at = np.uint64(_batch_start(rivals) + lane)
        batches[at + np.uint64(_RADIUS)] = radius
        batches[at + np.uint64(_INNER_RADIUS)] = min(sites[INNER, site], radius)
        # A disc that was cut short settles the cell only if the cell never touches it.
        batches[at + np.uint64(_MOST_ARCS)] = 1e-12 if search < needed else math.inf
        for rival in range(rivals):
            at += np.uint64(SLOT)
            dx, dy, limit = half_plane(seen, listed[rival])
            batches[at + np.uint64(DX)], batches[at + np.uint64(DY)] = dx, dy
            batches[at + np.uint64(LIMIT)] = limit
        members[rivals * LANES + lane], waiting[rivals] = site, (lane + 1) % LANES
        if lane + 1 == LANES:
            _settle(scratch, rivals, LANES, grid.order, sites, discs)
    for rivals in range(len(waiting)):
        lanes = waiting[rivals]
        if lanes:
            _settle(scratch, rivals, lanes, grid.order, sites, discs)


@inlined
def _batch_start(rivals: int) -> int:
    return rivals * (rivals + 1) // 2 * SLOT


@inlined
def _settle(
    scratch: _Scratch, rivals: int, lanes: int, order: Indices, sites: Floats, discs: Discs
) -> None:
    """Find the areas of a batch. Unused lanes hold whatever was there, which is never read out."""
    _, listed, batches, bounds, members, _ = scratch
    own, area, inner_area = _batch_start(rivals), discs.area, discs.inner_area
    inside, empty = find_edges(batches, own + SLOT, rivals, bounds)
    inner, radius = load(batches, own + _INNER_RADIUS), load(batches, own + _RADIUS)
    within_inner, within, arcs = areas_and_arcs(
        batches, own + SLOT, rivals, bounds, listed, inside, inner, radius
    )
    store(batches, own + _INNER_RADIUS, within_inner)
    most_arcs = load(batches, own + _MOST_ARCS)
    within = if_less(arcs, most_arcs, within, math.nan)
    # Nothing within a disc that was cut short says nothing of the ground beyond it.
    within = if_less(0.0, within + empty, within, if_less(1.0, most_arcs, within, math.nan))
    store(batches, own + _RADIUS, within)
    for lane in range(lanes):
        site = members[rivals * LANES + lane]
        whole, inner = batches[own + _RADIUS + lane], batches[own + _INNER_RADIUS + lane]
        area[order[site]], inner_area[order[site]] = whole + 0.0 * inner, inner  # NaN if either is
        if not math.isnan(whole + inner):
            sites[REACH, site] = _SETTLED
