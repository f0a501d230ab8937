"""What became of each plant of a mapped census, from one visit to the next."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd
import shapely

from abm.analysis.demography.class_limits import ClassLimits
from abm.core import notices
from abm.core.arrays import Ints, Mask
from abm.core.errors import ShrublandError
from abm.core.wording import counted
from abm.io.censuses.mapped.reader import MappedCensus
from abm.processes.neighbour_status import NeighbourRule, has_neighbour
from abm.space.plot import Plot

_ROUNDING = 1e-9  # m: a plant on a canopy's edge stays inside it after a change of units


@dataclass(frozen=True)
class Links:
    """The rows of `census.plants` that begin and end each interval of `years`.

    A plant that starts at row `starts[i]` ends at row `ends[i]`, or -1 if it died.
    `present` are all rows at the ends of intervals, and `recruits` the new plants among them.
    """

    years: int
    first_years: Ints
    starts: Ints
    ends: Ints
    recruits: Ints
    present: Ints
    set_aside: dict[str, int]


def link_censuses(census: MappedCensus, years: int | None) -> Links:
    """Follow the studied plants over intervals of one length; by default, the commonest."""
    plants = census.plants
    years, intervals, unused = _intervals(census, years)
    plant, year = plants["plant"].to_numpy(), plants["year"].to_numpy()
    studied, measured = plants["studied"].to_numpy(), plants["size"].notna().to_numpy()
    lives = plants.groupby("plant")["year"]
    first_seen, last_seen = (lives.transform(end).to_numpy() for end in ("min", "max"))

    chosen = pd.MultiIndex.from_frame(intervals)
    begins, finishes = (
        studied & pd.MultiIndex.from_arrays([plants["plot"], year - back]).isin(chosen)
        for back in (0, years)
    )
    key = plant * (int(year.max(initial=0)) + years + 1) + year
    later = pd.Index(key).get_indexer(pd.Index(key + years))
    vanished = begins & (later < 0) & (last_seen > year + years)
    unmeasured = begins & ~vanished & ~(measured & ((later < 0) | measured[later]))
    starts = np.flatnonzero(begins & ~vanished & ~unmeasured)
    if not len(starts):
        raise ShrublandError(
            f"No measured plant begins an interval of {counted(years, 'year')}. Check the "
            "years and sizes, or choose another --interval."
        )
    followed = np.zeros(len(plants), bool)
    followed[later[later >= 0]] = True
    new = finishes & (first_seen > year - years)
    set_aside = {
        "surveys_at_other_intervals": unused,
        "plants_that_returned": _returners(census),
        "plant_intervals_at_gaps": int(vanished.sum() + (finishes & ~new & ~followed).sum()),
        "plant_intervals_without_size": int(unmeasured.sum() + (new & ~measured).sum()),
    }
    _report(set_aside, years)
    recruits, present = np.flatnonzero(new & measured), np.flatnonzero(finishes & measured)
    first_years = np.unique(intervals["year"])
    return Links(years, first_years, starts, later[starts], recruits, present, set_aside)


def neighbour_status(
    census: MappedCensus, limits: ClassLimits, rule: NeighbourRule, any_species: bool
) -> tuple[Mask, Mask]:
    """Which rows have a neighbour, and which of the others might have one outside the plot."""
    plants, ground = census.plants, census.ground or Plot(1, 1)
    x, y, size = (plants[name].to_numpy() for name in ("x", "y", "size"))
    radius = np.nan_to_num(plants["radius"].to_numpy()) + _ROUNDING
    grown = (limits.of(size) >= limits.first_adult) & ~np.isnan(size)
    adult = grown & (plants["studied"].to_numpy() | any_species)
    found = np.zeros(len(plants), bool)
    for rows in plants.groupby(["plot", "year"], observed=True).indices.values():
        # Plants that stand together are searched together, which keeps a large map in the cache.
        rows = rows[np.argsort(y[rows])]
        found[rows] = has_neighbour(ground, x[rows], y[rows], radius[rows], adult[rows], rule)
    if ground.torus:
        return found, np.zeros(len(plants), bool)

    widest = radius[adult].max(initial=0)
    reach = radius + widest if rule == "overlap" else np.where(adult, radius, widest)
    if ground.polygon is not None:
        to_edge = shapely.distance(ground.outline.boundary, shapely.points(x, y))
    elif census.ground:
        to_edge = np.min([x, y, ground.width - x, ground.height - y], axis=0)
    else:
        by_plot = plants.groupby("plot", observed=True)[["x", "y"]]
        sides = (np.abs(by_plot.transform(end).to_numpy().T - (x, y)) for end in ("min", "max"))
        to_edge = np.vstack(list(sides)).min(axis=0)
    return found, ~found & (to_edge < reach)


def _intervals(census: MappedCensus, years: int | None) -> tuple[int, pd.DataFrame, int]:
    """Their length; the plot and first year of each; and how many surveys lead to none."""
    surveys = census.surveys.sort_values(["plot", "year"])
    gaps = surveys.groupby("plot")["year"].diff().dropna().astype(np.int64)
    if gaps.empty:
        raise ShrublandError("No plot was surveyed twice. Give at least two censuses of a plot.")
    years = years or int(gaps.mode().min())
    chosen = [
        (plot, year)
        for plot, visits in surveys.groupby("plot")["year"]
        for year in _chained(visits.tolist(), years)
    ]
    if not chosen:
        raise ShrublandError(
            f"No plot has two censuses {counted(years, 'year')} apart. Try --interval "
            f"{gaps.mode().min()}."
        )
    return years, pd.DataFrame(chosen, columns=["plot", "year"]), len(gaps) - len(chosen)


def _chained(visits: list[int], years: int) -> Iterator[int]:
    """The first years of intervals that do not overlap."""
    surveyed, free_from = set(visits), visits[0]
    for year in visits:
        if year >= free_from and year + years in surveyed:
            free_from = year + years
            yield year


def _returners(census: MappedCensus) -> int:
    """How many plants are absent from a survey of their plot between two sightings."""
    surveys = census.surveys.sort_values("year")
    numbered = surveys.assign(visit=surveys.groupby("plot").cumcount())
    studied = census.plants.loc[census.plants["studied"], ["plot", "year", "plant"]]
    visits = studied.merge(numbered).groupby("plant")["visit"]
    return int((visits.max() - visits.min() >= visits.size()).sum())


def _report(set_aside: dict[str, int], years: int) -> None:
    if surveys := set_aside["surveys_at_other_intervals"]:
        notices.note(
            f"Only intervals of {counted(years, 'year')} are used, which sets aside "
            f"{counted(surveys, 'survey')} as starting points. --interval sets another length."
        )
    if plants := set_aside["plants_that_returned"]:
        notices.warn(
            f"{counted(plants, 'plant')} vanished and returned. A gap is neither a death nor a "
            f"birth: set aside {counted(set_aside['plant_intervals_at_gaps'], 'plant-interval')}."
        )
    if unmeasured := set_aside["plant_intervals_without_size"]:
        notices.warn(f"Set aside {counted(unmeasured, 'plant-interval')} for want of a size.")
