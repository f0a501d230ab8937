"""Where a census's plants stand, and telling them apart by that.

Most of the functions take a table of sightings, with each row's plot, and its x and y in metres.
"""

import numpy as np
import pandas as pd
import shapely
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components
from scipy.spatial import KDTree

from abm.core import notices
from abm.core.arrays import Floats, Ints, Mask
from abm.core.errors import ShrublandError, option
from abm.core.wording import counted
from abm.io.censuses.mapped.columns import CensusOptions
from abm.io.censuses.mapped.layouts import Source
from abm.io.maps.coordinates import standard_name
from abm.io.maps.plant_map import centres_and_radii
from abm.io.maps.positions.columns import position_columns
from abm.io.maps.positions.positions import Positions
from abm.io.maps.positions.projection import CoordinateSystems, choose_systems, in_metres
from abm.io.maps.positions.reader import read_positions
from abm.io.tables import Table

# A place is plainly a plant's if the next plant is this many times as far. Among plants scattered
# at random, that holds for one place in 16.
_PLAINLY_NEARER = 4
_APART = 1e12  # m; keeps the plants of different surveys from being neighbours
_ROUNDS = 4  # of matching; each settles one more of the plants that share a spot


def read_places(source: Source, options: CensusOptions) -> tuple[dict[str, Floats], str | None]:
    """Return each row's x, y and `crown`, the radius of a polygon, and the unit that was stated.

    All are in metres, and NaN for a row that has none.
    """
    crs = standard_name(options.crs, option("crs")) if options.crs else None
    layer, mapped = mapped_positions(source, options, crs)
    return places_in(choose_systems([layer], crs), layer, mapped)


def mapped_positions(
    source: Source, options: CensusOptions, crs: str | None
) -> tuple[Positions, Mask]:
    """Return the positions as the file gives them, and which of its rows have one."""
    if isinstance(source, Table):
        blank = [column.missing() for column in position_columns(source, options)]
        mapped = ~np.all(blank, axis=0) if blank else np.ones(len(source), bool)
    else:
        mapped = shapely.get_num_coordinates(source.geometries) > 0
    # With no position at all, the reader of maps says what is wrong.
    return read_positions(source.select(mapped) if mapped.any() else source, options, crs), mapped


def places_in(
    systems: CoordinateSystems, layer: Positions, mapped: Mask
) -> tuple[dict[str, Floats], str | None]:
    """Return what `read_places` does, from the result of `mapped_positions`."""
    metric = in_metres(layer, systems)
    x, y, crown = np.full((3, len(mapped)), np.nan)
    if metric.geometries is None:
        x[mapped], y[mapped] = metric.x, metric.y
    else:
        x[mapped], y[mapped], crown[mapped] = centres_and_radii(metric.geometries, layer.table)
    if (lost := np.isinf(x) | np.isinf(y)).any():
        place = layer.table.place(int(lost[mapped].argmax()))
        raise ShrublandError(f"{place} lies too far from the other plants. Correct its position.")
    return {"x": x, "y": y, "crown": crown}, "m" if metric.crs else layer.unit


def leeway(seen: pd.DataFrame) -> float:
    """Return how far a plant's mapped centre may drift: a metre, or less in small quadrats."""
    by_plot = seen.groupby("plot", observed=True)[["x", "y"]]
    widest = (by_plot.max() - by_plot.min()).max().max()
    return float(np.clip(np.nan_to_num(widest) / 5, 0.2, 1.0))


def distances(seen: pd.DataFrame, rows: Ints, others: Ints) -> Floats:
    """Return the distance from each of `rows` to the same one of `others`; NaN if not known."""
    x, y = seen["x"].to_numpy(), seen["y"].to_numpy()
    return np.hypot(x[rows] - x[others], y[rows] - y[others])


def nearest(
    seen: pd.DataFrame, rows: Ints, surveys: Ints, among: Ints, their_surveys: Ints
) -> tuple[Ints, Mask]:
    """Return the nearest of the rows `among` to each of `rows`, and whether it is plainly so.

    Only those with the same number for their survey are searched. With none, the result is -1.
    """
    if not (len(rows) and len(among)):
        return np.full(len(rows), -1), np.zeros(len(rows), bool)
    places = seen[["x", "y"]].to_numpy()
    known = np.column_stack((places[among], _APART * their_surveys))
    tree = KDTree(known, leafsize=32, balanced_tree=False)
    wanted = np.column_stack((places[rows], _APART * surveys))
    apart, found = tree.query(wanted, k=2, distance_upper_bound=_APART / 2)
    plain = apart[:, 0] < np.minimum(apart[:, 1] / _PLAINLY_NEARER, leeway(seen))
    return np.append(among, -1)[found[:, 0]], plain


def match_by_position(seen: pd.DataFrame, visits: pd.DataFrame, radius: Floats, name: str) -> Ints:
    """Return a number for each row's plant, taking those in one place at successive visits as one.

    `visits` lists the plot and year of each. Two rows match if each is the other's nearest of
    its species, and they lie within the error of mapping, or each within the other's canopy.
    """
    counting = visits.assign(visit=visits.sort_values("year").groupby("plot").cumcount())
    visit = seen[["plot", "year"]].merge(counting, how="left")["visit"].to_numpy()
    stand = seen.groupby(["plot", "species"], observed=True).ngroup().to_numpy()
    survey = stand * (visit.max() + 2) + visit
    earlier = later = np.arange(len(seen))
    links, error, unsure = [], None, 0
    for _ in range(_ROUNDS):
        back, plain = nearest(seen, later, survey[later] - 1, earlier, survey[earlier])
        forward = np.full(len(seen) + 1, -1)
        forward[earlier], _ = nearest(seen, earlier, survey[earlier] + 1, later, survey[later])
        mutual = forward[back] == later
        before, after, plain = back[mutual], later[mutual], plain[mutual]
        apart = distances(seen, before, after)
        error = _mapping_error(apart[plain]) if error is None else error
        same = apart <= np.fmax(error, np.minimum(radius[before], radius[after]))
        links.append((before[same], after[same]))
        unsure += int((same & ~plain).sum())
        earlier, later = np.setdiff1d(earlier, before[same]), np.setdiff1d(later, after[same])
    before, after = np.hstack(links)
    if seen.assign(survey=survey).duplicated(["survey", "x", "y"]).mean() > 0.25:
        notices.warn(
            f"{name}: many plants of one year share their position. If they are the same plants at "
            "several visits, keep one visit in each year."
        )
    notices.note(
        f"{name}: plants were matched by position, to within {error:.2g} m or their canopies. One "
        "that a survey overlooked counts as a death, and then as a recruit."
    )
    if unsure > len(before) / 5:
        notices.warn(
            f"{name}: {unsure:,} of {counted(len(before), 'survivor')} had another plant almost as "
            "near as the one that they were matched with, so their growth and deaths are uncertain."
        )
    graph = coo_array((np.ones(len(before)), (before, after)), shape=(len(seen), len(seen)))
    return connected_components(graph, directed=False)[1].astype(np.int64)


def _mapping_error(apart: Floats) -> float:
    """Return the furthest that two mappings of a plant lie apart, judging by the plain matches."""
    usual, large = np.quantile(apart, [0.5, 0.8]) if len(apart) else (0, 0)
    return max(4 * usual, 2 * large, 0.001)
