"""Cell areas from a short search of the grid, which settles nearly every plant of an even stand."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from abm.arrays import Floats, Indices, Ints, Mask
from abm.compiled import inlined, kernel, subroutine
from abm.space.edges import DX, DY, LIMIT, SLOT, area_and_arcs, find_edges
from abm.space.grid import Grid, bins_around, build_grid, sites_in_row
from abm.space.lanes import LANES, if_less, load, store
from abm.space.plot import Plot
from abm.space.tiles import Tiles, is_interior, room_around
from abm.space.tree import image_shift
from abm.threads import over_rows

# In spacings. The work grows as the fourth power of a search, so a short one comes first.
_SHORTEST, _LONGER_BY, _LONGEST = 2.6, 1.55, 4.1
_SETTLED = -1.0  # in place of a plant's reach
_MOST_SEEN = 200
_MOST_RIVALS = 60

# Rows of the plants in the grid's order, and of the half-planes that one plant has seen.
_X, _Y, _WEIGHT, _REACH, _INNER = range(5)
_SEEN_DX, _SEEN_DY, _SEEN_LIMIT, _CUTS, _SEEN_END = range(0, 5 * 224, 224)
# A batch's first slot is for its plants' own radii.
_RADIUS, _INNER_RADIUS, _MOST_ARCS = DX, DY, LIMIT


class Discs(NamedTuple):
    """By plant: two radii, and the areas to find within them."""

    reach: Floats
    inner: Floats
    area: Floats
    inner_area: Floats


def areas_by_grid(plot: Plot, x: Floats, y: Floats, weight: Floats, discs: Discs) -> Ints | None:
    """Fill in the areas, with NaN in `area` for the plants that need a longer search.

    If there are any, returns them together with every plant that may border them.
    """
    grid, spacing = build_grid(x, y, plot.width, plot.height)
    sites = np.empty((5, len(x) + LANES))
    over_rows(len(x), _arrange, grid.order, x, y, weight, discs.reach, discs.inner, sites)
    heaviest = weight[weight.argmax()]
    for search in _searches(spacing, math.sqrt(plot.area / len(x))):
        over_rows(
            len(x),
            _fill_areas,
            plot.tiles,
            grid,
            sites,
            heaviest,
            search,
            discs.area,
            discs.inner_area,
        )
        if not math.isnan(discs.area[discs.area.argmax()]):  # which finds the first NaN
            return None
    wanted = np.zeros(len(x), np.bool_)
    if _mark_surroundings(plot.tiles, grid, sites, heaviest, wanted):
        return grid.order[wanted].astype(np.int64)
    return np.arange(len(x))


def _searches(nearby_spacing: float, mean_spacing: float) -> Iterator[float]:
    """From what suits the heart of a clump, to what suits the plot as a whole."""
    search = _SHORTEST * nearby_spacing
    for _ in range(6):
        yield search
        if (search := search * _LONGER_BY) > _LONGEST * max(mean_spacing, nearby_spacing):
            return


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
        reach = sites[_REACH, site]
        if reach == _SETTLED:
            continue
        search = reach + math.sqrt(reach * reach + heaviest - sites[_WEIGHT, site])
        if budget < 0 or search == math.inf:
            return False
        for image in range(9 if tiles.torus else 1):
            shift_x, shift_y = image_shift(image, tiles.width, tiles.height)
            west, south, east, north = bins_around(
                grid, sites[_X, site] - shift_x, sites[_Y, site] - shift_y, search
            )
            for row in range(south, north + 1):
                first, last = sites_in_row(grid, row, west, east)
                budget -= 1 + last - first
                for other in range(first, last):
                    wanted[other] = True
    return True


@kernel
def _fill_areas(
    start: int,
    stop: int,
    tiles: Tiles,
    grid: Grid,
    sites: Floats,
    heaviest: float,
    longest: float,
    area: Floats,
    inner_area: Floats,
) -> None:
    seen, cutting = np.empty(_SEEN_END), np.empty(_SEEN_DY, np.int64)
    # One batch for each number of rivals, and the plants waiting in it.
    batches, bounds = np.empty(_batch_start(_MOST_RIVALS + 1)), np.empty(_MOST_RIVALS * SLOT)
    members = np.empty((_MOST_RIVALS + 1) * LANES, np.int64)
    waiting = np.empty(_MOST_RIVALS + 1, np.int64)
    for rivals in range(len(waiting)):
        waiting[rivals] = 0
    for site in range(start, stop):
        reach, surplus = sites[_REACH, site], heaviest - sites[_WEIGHT, site]
        if reach == _SETTLED:
            continue
        # No plant beyond the longest search can take ground within this radius.
        radius = min(reach, (longest * longest - surplus) * (0.5 / longest))
        rivals = _find_rivals(tiles, grid, sites, site, radius, surplus, seen, cutting)
        if not 0 <= rivals <= _MOST_RIVALS:
            area[grid.order[site]] = math.nan
            continue
        lane = waiting[rivals]
        at = np.uint64(_batch_start(rivals) + lane)
        batches[at + np.uint64(_RADIUS)] = radius
        batches[at + np.uint64(_INNER_RADIUS)] = min(sites[_INNER, site], radius)
        # A disc that was cut short settles the cell only if the cell never touches it.
        batches[at + np.uint64(_MOST_ARCS)] = 1e-12 if radius < reach else math.inf
        for rival in range(rivals):
            at, source = at + np.uint64(SLOT), np.uint64(cutting[rival])
            batches[at + np.uint64(DX)] = seen[source + np.uint64(_SEEN_DX)]
            batches[at + np.uint64(DY)] = seen[source + np.uint64(_SEEN_DY)]
            batches[at + np.uint64(LIMIT)] = seen[source + np.uint64(_SEEN_LIMIT)]
        members[rivals * LANES + lane], waiting[rivals] = site, (lane + 1) % LANES
        if lane + 1 == LANES:
            _settle(batches, rivals, lane + 1, members, bounds, grid.order, sites, area, inner_area)
    for rivals in range(len(waiting)):
        if waiting[rivals]:
            _settle(
                batches,
                rivals,
                waiting[rivals],
                members,
                bounds,
                grid.order,
                sites,
                area,
                inner_area,
            )


@inlined
def _batch_start(rivals: int) -> int:
    return rivals * (rivals + 1) // 2 * SLOT


@subroutine
def _settle(
    batches: Floats,
    rivals: int,
    lanes: int,
    members: Ints,
    bounds: Floats,
    order: Indices,
    sites: Floats,
    area: Floats,
    inner_area: Floats,
) -> None:
    """Find the areas of a batch. Unused lanes hold whatever was there, which is never read out."""
    own = _batch_start(rivals)
    inside, empty = find_edges(batches, own + SLOT, rivals, bounds)
    most_arcs = load(batches, own + _MOST_ARCS)
    for row in (_INNER_RADIUS, _RADIUS):
        within, arcs = area_and_arcs(
            batches, own + SLOT, rivals, bounds, inside, load(batches, own + row)
        )
        store(batches, own + row, if_less(arcs, most_arcs, within, math.nan))
    # Nothing within a disc that was cut short says nothing of the ground beyond it.
    within = load(batches, own + _RADIUS)
    store(
        batches,
        own + _RADIUS,
        if_less(0.0, within + empty, within, if_less(1.0, most_arcs, within, math.nan)),
    )
    for lane in range(lanes):
        site = members[rivals * LANES + lane]
        whole, inner = batches[own + _RADIUS + lane], batches[own + _INNER_RADIUS + lane]
        area[order[site]], inner_area[order[site]] = whole + 0.0 * inner, inner  # NaN if either is
        if not math.isnan(whole + inner):
            sites[_REACH, site] = _SETTLED


@inlined
def _find_rivals(
    tiles: Tiles,
    grid: Grid,
    sites: Floats,
    site: int,
    radius: float,
    surplus: float,
    seen: Floats,
    cutting: Ints,
) -> int:
    """List the half-planes that cut the plant's disc; -1 if the grid is the wrong tool."""
    x, y, weight, stride = sites[_X, site], sites[_Y, site], sites[_WEIGHT, site], sites.shape[1]
    if radius <= 0.0 or (
        len(tiles.triangles)
        and not is_interior(tiles, x - radius, y - radius, x + radius, y + radius)
    ):
        return -1
    search = radius + math.sqrt(radius * radius + surplus)
    near_edge = min(min(x, y), min(tiles.width - x, tiles.height - y)) < search
    count = 0
    for image in range(9 if near_edge and tiles.torus else 1):
        shift_x, shift_y = image_shift(image, tiles.width, tiles.height) if image else (0.0, 0.0)
        from_x, from_y = x - shift_x, y - shift_y
        if (
            image
            and max(max(-from_x, -from_y), max(from_x - tiles.width, from_y - tiles.height))
            > search
        ):
            continue
        west, south, east, north = bins_around(grid, from_x, from_y, search)
        for row in range(south, north + 1):
            first, last = sites_in_row(grid, row, west, east)
            if count + last - first > _MOST_SEEN:
                return -1
            for other in range(first, last, LANES):
                dx = load(sites, _X * stride + other) - x + shift_x
                dy = load(sites, _Y * stride + other) - y + shift_y
                apart = dx * dx + dy * dy
                limit = 0.5 * (apart + (weight - load(sites, _WEIGHT * stride + other)))
                cuts = if_less(
                    0.0, limit, if_less(limit * limit, radius * radius * apart, 1.0, 0.0), 1.0
                )
                at = count + other - first
                store(seen, _SEEN_DX + at, dx)
                store(seen, _SEEN_DY + at, dy)
                store(seen, _SEEN_LIMIT + at, limit)
                store(seen, _CUTS + at, cuts)
            if first <= site < last:
                seen[_CUTS + count + site - first] = 0.0
            count += last - first
    if near_edge:
        for side, room in enumerate(room_around(tiles, x, y)):
            outward = -1.0 if side < 2 else 1.0
            seen[_SEEN_DX + count], seen[_SEEN_DY + count] = (
                outward * (1 - side % 2),
                outward * (side % 2),
            )
            seen[_SEEN_LIMIT + count], seen[_CUTS + count] = room, room < radius
            count += 1
    rivals = np.uint64(0)
    for at in range(np.uint64(count)):
        cutting[rivals] = at
        rivals += np.uint64(seen[np.uint64(_CUTS) + at] > 0.0)
    return np.int64(rivals)  # type: ignore[return-value]
