"""Cell areas from a short search of the grid, which serves nearly every plant. See README.md."""

import math
from typing import NamedTuple

import numpy as np

from abm.core.arrays import Floats, Indices, Ints, Mask
from abm.numerics.compiling import inlined, kernel, subroutine
from abm.numerics.simd import BYTE, LANES, if_less, load, store
from abm.numerics.threads import over_rows
from abm.space.cells.fast import candidates
from abm.space.cells.fast.candidates import INNER, REACH, WEIGHT, X, Y
from abm.space.cells.fast.edges import DX, DY, LIMIT, SLOT, areas_and_arcs, find_edges
from abm.space.grid import Grid, bins_around, build_grid, span_in_row
from abm.space.plot import Plot
from abm.space.triangulation import TiledPlot, image_shift

# Each pass takes the plants that are left: its longest search, in mean spacings, and the most
# plants that a search may meet. Past that many, the tree is quicker.
_PASSES = (2.4, 96), (6.0, 400)
_SOLVED = -1.0  # replaces a site's reach once its areas are found
_MOST_BORDERS = 40

# A batch's first slot holds its plants' two radii, which their areas then replace, and the angle of
# arc from which a result is not to be trusted.
_RADIUS, _INNER_RADIUS, _MOST_ARCS = DX, DY, LIMIT


class Discs(NamedTuple):
    """For each plant: the radii of two discs around it, and its cell's area within each."""

    reach: Floats
    inner: Floats
    area: Floats
    inner_area: Floats


class _Pass(NamedTuple):
    """The limits on how far one pass searches for a plant's neighbours."""

    max_weight: float  # of any plant
    longest: float  # m
    budget: int  # plants that it may meet; 0 for any number


class _Scratch(NamedTuple):
    """One thread's working memory."""

    planes: Floats  # these two are laid out in `candidates`
    listed: Ints
    batches: Floats  # one for each number of borders
    bounds: Floats  # for `find_edges`
    members: Ints  # the site in each lane of each batch
    waiting: Ints  # by batch: the lanes in use


def areas_by_grid(plot: Plot, x: Floats, y: Floats, weight: Floats, discs: Discs) -> Ints | None:
    """Fill in the areas of `discs`, with NaN in `area` for the plants that need the tree.

    Returns None if there are none. Otherwise it returns their indices, together with those of every
    plant that may border them.
    """
    grid, spacing = build_grid(x, y, plot.width, plot.height), math.sqrt(plot.area / len(x))
    sites = np.empty((5, len(x) + BYTE))
    columns = x, y, weight, discs.reach, discs.inner
    over_rows(len(x), _copy_in_grid_order, grid.order, columns, sites)
    max_weight = weight[weight.argmax()]
    for is_second_pass, (spacings, budget) in enumerate(_PASSES):
        may_be_crowded = is_second_pass or grid.clumped  # if not, counting is a waste of time
        limits = _Pass(max_weight, spacings * spacing, budget if may_be_crowded else 0)
        over_rows(len(x), _fill_areas, plot.tiled, grid, sites, limits, discs)
        if not math.isnan(discs.area[discs.area.argmax()]):  # which finds the first NaN
            return None
    wanted = np.zeros(len(x), np.bool_)
    if _mark_surroundings(plot.tiled, grid, sites, max_weight, wanted):
        return grid.order[wanted].astype(np.int64)
    return np.arange(len(x))


@kernel
def _copy_in_grid_order(
    start: int, stop: int, order: Indices, columns: tuple[Floats, ...], sites: Floats
) -> None:
    """Copy each column to a row of `sites`, so that neighbours lie side by side in memory."""
    for row, column in enumerate(columns):
        for site in range(np.uint64(start), np.uint64(stop)):
            sites[row, site] = column[np.uint32(order[site])]


@kernel
def _mark_surroundings(
    plot: TiledPlot, grid: Grid, sites: Floats, max_weight: float, wanted: Mask
) -> bool:
    """Mark the sites near unsolved ones in `wanted`; return False if it is quicker to take all."""
    budget = 4 * len(wanted)
    for site in range(len(wanted)):
        reach = sites[REACH, site]
        if reach == _SOLVED:
            continue
        search = reach + math.sqrt(reach * reach + max_weight - sites[WEIGHT, site])
        if budget < 0 or search == math.inf:
            return False
        for image in range(9 if plot.torus else 1):
            shift_x, shift_y = image_shift(plot, image)
            from_x, from_y = sites[X, site] - shift_x, sites[Y, site] - shift_y
            west, south, east, north = bins_around(grid, from_x, from_y, search)
            for row in range(south, north + 1):
                first, last = span_in_row(grid, row, west, east)
                budget -= 1 + last - first
                for other in range(first, last):
                    wanted[other] = True
    return True


@kernel
def _fill_areas(
    start: int, stop: int, plot: TiledPlot, grid: Grid, sites: Floats, limits: _Pass, discs: Discs
) -> None:
    """Allocate one thread's working memory, and find the areas of a span of sites."""
    scratch = _Scratch(
        np.empty(candidates.PLANES_SIZE),
        np.empty(candidates.LIST_SIZE, np.int64),
        np.empty(_batch_start(_MOST_BORDERS + 1)),
        np.empty(_MOST_BORDERS * SLOT),
        np.empty((_MOST_BORDERS + 1) * LANES, np.int64),
        np.zeros(_MOST_BORDERS + 1, np.int64),
    )
    _solve_in_batches(start, stop, plot, grid, sites, limits, discs, scratch)


@subroutine
def _solve_in_batches(
    start: int,
    stop: int,
    plot: TiledPlot,
    grid: Grid,
    sites: Floats,
    limits: _Pass,
    discs: Discs,
    scratch: _Scratch,
) -> None:
    """Put each unsolved site in the batch for its number of borders; solve a batch when full.

    Kept separate from `_fill_areas` because numba counts references in any function that allocates.
    """
    planes, listed, batches, _, members, waiting = scratch
    max_weight, longest, budget = limits
    for site in range(start, stop):
        reach, surplus = sites[REACH, site], max_weight - sites[WEIGHT, site]
        if reach == _SOLVED:
            continue
        # Even the heaviest plant takes nothing within `reach` if it is further away than this.
        needed = reach + math.sqrt(reach * reach + surplus)
        search = min(needed, longest)
        if budget:
            search = candidates.shorten_search(grid, sites[X, site], sites[Y, site], search, budget)
        # No plant beyond the search can take ground within this radius.
        radius = reach if search == needed else (search * search - surplus) * (0.5 / search)
        borders = candidates.list_borders(plot, grid, sites, site, radius, search, planes, listed)
        if not 0 <= borders <= _MOST_BORDERS:
            discs.area[grid.order[site]] = math.nan
            continue
        lane = waiting[borders]
        at = np.uint64(_batch_start(borders) + lane)
        batches[at + np.uint64(_RADIUS)] = radius
        batches[at + np.uint64(_INNER_RADIUS)] = min(sites[INNER, site], radius)
        # A shrunken disc gives the true area only if the cell lies wholly inside it.
        batches[at + np.uint64(_MOST_ARCS)] = 1e-12 if search < needed else math.inf
        for border in range(borders):
            at += np.uint64(SLOT)
            dx, dy, limit = candidates.half_plane(planes, listed[border])
            batches[at + np.uint64(DX)], batches[at + np.uint64(DY)] = dx, dy
            batches[at + np.uint64(LIMIT)] = limit
        members[borders * LANES + lane], waiting[borders] = site, (lane + 1) % LANES
        if lane + 1 == LANES:
            _solve_batch(scratch, borders, LANES, grid.order, sites, discs)
    for borders in range(len(waiting)):
        lanes = waiting[borders]
        if lanes:
            _solve_batch(scratch, borders, lanes, grid.order, sites, discs)


@inlined
def _batch_start(borders: int) -> int:
    """Return where the batch for this many borders begins. That for n borders has n + 1 slots."""
    return borders * (borders + 1) // 2 * SLOT


@inlined
def _solve_batch(
    scratch: _Scratch, borders: int, lanes: int, order: Indices, sites: Floats, discs: Discs
) -> None:
    """Find the areas of one batch, write them to `discs`, and mark the sites that are solved.

    Only the first `lanes` lanes are in use. The others hold old values, whose results are ignored.
    """
    _, listed, batches, bounds, members, _ = scratch
    head, area, inner_area = _batch_start(borders), discs.area, discs.inner_area
    inside, empty = find_edges(batches, head + SLOT, borders, bounds)
    inner, radius = load(batches, head + _INNER_RADIUS), load(batches, head + _RADIUS)
    within_inner, within, arcs = areas_and_arcs(
        batches, head + SLOT, borders, bounds, listed, inside, inner, radius
    )
    store(batches, head + _INNER_RADIUS, within_inner)
    most_arcs = load(batches, head + _MOST_ARCS)
    within = if_less(arcs, most_arcs, within, math.nan)
    # An area of 0 in a shrunken disc is no answer, unless the cell is known to be empty.
    within = if_less(0.0, within + empty, within, if_less(1.0, most_arcs, within, math.nan))
    store(batches, head + _RADIUS, within)
    for lane in range(lanes):
        site = members[borders * LANES + lane]
        whole, inner = batches[head + _RADIUS + lane], batches[head + _INNER_RADIUS + lane]
        area[order[site]], inner_area[order[site]] = whole + 0.0 * inner, inner  # NaN if either is
        if not math.isnan(whole + inner):
            sites[REACH, site] = _SOLVED
