"""What became of each plant of a mapped census, from one visit to the next."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd

from abm.core import notices
from abm.core.arrays import Ints
from abm.core.errors import ShrublandError, option
from abm.core.wording import counted
from abm.io.censuses.checks import check_growth, check_mortality, check_plot_sizes
from abm.io.censuses.mapped.reader import MappedCensus
from abm.io.censuses.mapped.tag_checks import Origin, check_tags
from abm.io.tables.roles import NO_COLUMN


@dataclass(frozen=True)
class Fates:
    """What became of the plants in each interval, as row numbers of `MappedCensus.plants`."""

    years: int  # the length of every interval
    first_years: Ints  # the years in which intervals begin
    starts: Ints  # the plants at the start of an interval
    ends: Ints  # each of those at the interval's end, or -1 if it died
    recruits: Ints  # the plants that are new at the end of an interval
    present: Ints  # all plants at the end of an interval
    set_aside: dict[str, int]  # counts of what could not be used, by the reason


def follow_plants(census: MappedCensus, years: int | None, *, may_differ: bool = True) -> Fates:
    """Follow the studied plants over intervals of `years`; by default, the commonest length.

    A plant that is missing at an interval's end has died, unless it is seen again later. For a
    census from a file, it is then checked that these fates could be true. `may_differ` says
    whether the user could choose another interval.
    """
    plants = census.plants
    other_length = f" {option('interval')} sets another length." * may_differ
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
    # One number for each plant and year, to look up the same plant's row an interval later.
    key = plant * (int(year.max(initial=0)) + years + 1) + year
    later = pd.Index(key).get_indexer(pd.Index(key + years))
    vanished = begins & (later < 0) & (last_seen > year + years)
    unmeasured = begins & ~vanished & ~(measured & ((later < 0) | measured[later]))
    starts = np.flatnonzero(begins & ~vanished & ~unmeasured)
    if not len(starts):
        raise ShrublandError(
            f"No measured plant begins an interval of {counted(years, 'year')}. Check the "
            f"years and sizes.{other_length}"
        )
    followed = np.zeros(len(plants), bool)
    followed[later[later >= 0]] = True
    new = finishes & (first_seen > year - years)
    set_aside = {
        "surveys_at_other_intervals": unused,
        "plants_that_returned": _count_returned(census),
        "plant_intervals_at_gaps": int(vanished.sum() + (finishes & ~new & ~followed).sum()),
        "plant_intervals_without_size": int(unmeasured.sum() + (new & ~measured).sum()),
    }
    recruits, present = np.flatnonzero(new & measured), np.flatnonzero(finishes & measured)
    first_years = np.unique(intervals["year"])
    fates = Fates(years, first_years, starts, later[starts], recruits, present, set_aside)
    if census.origin:
        _check_could_be_true(census, census.origin, fates)
    _announce(set_aside, years, other_length)
    return fates


def _check_could_be_true(census: MappedCensus, origin: Origin, fates: Fates) -> None:
    """Refuse ids that do not follow the plants, and warn of deaths or growth past belief."""
    plants, name, roles = census.plants, origin.table.path.name, origin.roles
    newcomers = fates.present[~np.isin(fates.present, fates.ends)]
    check_tags(origin, plants, fates.starts, fates.ends, newcomers, fates.years)
    years, died = plants["year"].to_numpy()[fates.starts], fates.ends < 0
    if_none = f"If a column marks the dead, name it with {roles.how_to_name('status', 'HEADER')}."
    if_all = "Check that ids, plots and species are written alike in every survey."
    if status := [c.header for c in origin.table.columns if roles.role_of(c) == "status"]:
        ignore = roles.how_to_name("status", NO_COLUMN)
        if_none = f'If "{status[0]}" tells what became of a plant only later, add {ignore}.'
        if_all += f' Check too how "{status[0]}" was read.'
    if_none += " If the dead were removed from all years, survival is too high."
    check_mortality(name, died, years, if_none, if_all)
    check_plot_sizes(name, plants["radius"], plants["plot"])
    across = plants["size"].to_numpy() ** (1 / 3 if census.unit == "cm³" else 1 / 2)
    check_growth(name, across[fates.starts[~died]], across[fates.ends[~died]], years[~died])


def _intervals(census: MappedCensus, years: int | None) -> tuple[int, pd.DataFrame, int]:
    """Return the intervals' length, the plot and first year of each, and the surveys left over."""
    surveys = census.surveys.sort_values(["plot", "year"])
    gaps = surveys.groupby("plot")["year"].diff().dropna().astype(np.int64)
    commonest = int(gaps.mode().min())
    years = years or commonest
    chosen = [
        (plot, year)
        for plot, visits in surveys.groupby("plot")["year"]
        for year in _first_years(visits.tolist(), years)
    ]
    if not chosen:
        raise ShrublandError(
            f"No plot has two censuses {counted(years, 'year')} apart. Try "
            f"{option('interval', commonest)}."
        )
    return years, pd.DataFrame(chosen, columns=["plot", "year"]), len(gaps) - len(chosen)


def _first_years(visits: list[int], years: int) -> Iterator[int]:
    """Yield the first year of each interval between a plot's visits, with no two overlapping."""
    surveyed, free_from = set(visits), visits[0]
    for year in visits:
        if year >= free_from and year + years in surveyed:
            free_from = year + years
            yield year


def _count_returned(census: MappedCensus) -> int:
    """Count the plants that are absent from a survey of their plot between two sightings."""
    surveys = census.surveys.sort_values("year")
    numbered = surveys.assign(visit=surveys.groupby("plot").cumcount())
    studied = census.plants.loc[census.plants["studied"], ["plot", "year", "plant"]]
    visits = studied.merge(numbered).groupby("plant")["visit"]
    return int((visits.max() - visits.min() >= visits.size()).sum())


def _announce(set_aside: dict[str, int], years: int, other_length: str) -> None:
    if surveys := set_aside["surveys_at_other_intervals"]:
        notices.note(
            f"Only intervals of {counted(years, 'year')} are used, which sets aside "
            f"{counted(surveys, 'survey')} as starting points.{other_length}"
        )
    if plants := set_aside["plants_that_returned"]:
        notices.warn(
            f"{counted(plants, 'plant')} vanished and returned. A gap is neither a death nor a "
            f"birth: set aside {counted(set_aside['plant_intervals_at_gaps'], 'plant-interval')}."
        )
    if unmeasured := set_aside["plant_intervals_without_size"]:
        notices.warn(f"Set aside {counted(unmeasured, 'plant-interval')} for want of a size.")
