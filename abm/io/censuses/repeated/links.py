"""Telling untagged plants apart, by linking each map to the one before."""

import numpy as np
import pandas as pd
import shapely
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components, min_weight_full_bipartite_matching

from abm.core.arrays import Floats, Ints
from abm.core.errors import ShrublandError, option

MOST_CHAINED = 100_000  # plants of one map that compete for partners through one another
MOST_PAIRS = 2_000_000  # of plants that are near enough to be linked, between two maps
_SIZE_WEIGHT = 0.15
# The cost of a death. It is more than a link's, but too little to shift a whole row of seedlings
# along so as to link one more.
_NO_LINK = 2.5
_AT_ONCE = 200  # plants whose neighbours are sought together, or clumps that are linked together


def linked_ids(plants: pd.DataFrame, surveys: pd.DataFrame, tolerance: float) -> pd.Series:
    """Return an id for each row: from 1 within its plot and species, in order of appearance.

    `surveys` is in order of years. A plant is only sought on the map of its plot's next survey.
    """
    visits = surveys.assign(visit=surveys.groupby("plot").cumcount())
    plants = plants.sort_values(["year", "x", "y", "area"])
    visit = plants[["plot", "year"]].merge(visits, how="left")["visit"].to_numpy()
    discs, ids = plants[["x", "y", "area"]].to_numpy(), np.zeros(len(plants), np.int64)
    for stand in plants.groupby(["plot", "species"]).indices.values():
        last, count = stand[:0], 0
        for rows in np.split(stand, np.flatnonzero(np.diff(visit[stand])) + 1):
            if len(last) and visit[last[0]] + 1 == visit[rows[0]]:
                before, after = link(discs[last], discs[rows], tolerance)
                ids[rows[after]] = ids[last[before]]
            new = rows[ids[rows] == 0]
            ids[new] = count + 1 + np.arange(len(new))
            last, count = rows, count + len(new)
    return pd.Series(ids.astype(str), plants.index, object)


def link(before: Floats, after: Floats, tolerance: float) -> tuple[Ints, Ints]:
    """Return the rows of two maps that are one plant, each map being x and y in m and area in cm².

    They are linked one to one, at the least total cost. A link costs its length over the reach,
    plus 0.15 times the absolute change in ln(area), and a death costs 2.5. The reach is both radii
    plus the `tolerance`, and no link is longer.
    """
    reaches = [np.sqrt(one[:, 2] / np.pi) / 100 + tolerance / 2 for one in (before, after)]
    old, new = (
        shapely.box(*(one[:, :2].T - reach), *(one[:, :2].T + reach))
        for one, reach in zip((before, after), reaches, strict=True)
    )
    tree, found, count = shapely.STRtree(new), [], 0
    for start in range(0, len(old), _AT_ONCE):
        found.append(tree.query(old[start : start + _AT_ONCE]) + np.array([[start], [0]]))
        if (count := count + found[-1].shape[1]) > MOST_PAIRS:
            raise _too_crowded(f"{MOST_PAIRS:,} pairs of plants")
    i, j = np.hstack(found)
    length = np.hypot(*(before[i, :2] - after[j, :2]).T) / (reaches[0][i] + reaches[1][j])
    cost = length + _SIZE_WEIGHT * np.abs(np.log(before[i, 2]) - np.log(after[j, 2]))
    i, j, cost = i[length <= 1], j[length <= 1], cost[length <= 1]
    # The solver's time grows with the square of its plants, so separate clumps go in batches.
    graph = coo_array((np.ones(len(i)), (i, len(old) + j)), shape=(len(old) + len(new),) * 2)
    batch = connected_components(graph, directed=False)[1][i] // _AT_ONCE
    chosen = [
        _cheapest(i[own], j[own], cost[own]) for own in (batch == n for n in np.unique(batch))
    ]
    rows, partners = np.hstack([np.zeros((2, 0), np.int64), *chosen])
    return rows, partners


def _cheapest(before: Ints, after: Ints, cost: Floats) -> tuple[Ints, Ints]:
    """Return the set of these possible links that costs least, with no plant in two."""
    (i, old), (j, new) = pd.factorize(before), pd.factorize(after)
    if len(old) > MOST_CHAINED:
        raise _too_crowded(f"{MOST_CHAINED:,} plants in one clump")
    # Each old plant has a spare partner, for its death. The solver needs costs above 0, and whole
    # ones spare it trouble with rounding.
    each = np.arange(len(old))
    costs = 1 + np.round(1e6 * np.append(cost, np.full(len(old), _NO_LINK)))
    pairs = np.array([np.append(i, each), np.append(j, len(new) + each)], np.int32)
    rows, partners = min_weight_full_bipartite_matching(coo_array((costs, pairs)).tocsr())
    lived = partners < len(new)
    return old[rows[lived]], new[partners[lived]]


def _too_crowded(limit: str) -> ShrublandError:
    return ShrublandError(
        f"Over {limit} are near enough to be linked between two maps. Lower "
        f"{option('tolerance')}, check {option('size_units')}, or give the plants ids."
    )
