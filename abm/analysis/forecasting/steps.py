"""Successive maps of a plot, paired: who survived and grew, and who arrived."""

from dataclasses import dataclass

import pandas as pd

from abm.core.errors import ShrublandError, option
from abm.io.censuses.repeated.maps import RepeatedMaps


@dataclass(frozen=True)
class CensusSteps:
    """The pairs of maps that are one `interval` apart. Each table's `year` is the opening one.

    Attributes
    ----------
    plants : DataFrame
        The rows of the opening maps, by plot, year and species, with the `next_area` of survivors.
    recruits : DataFrame
        The plants of a closing map that the opening one lacks, and whether each has `returned`.
    cases : DataFrame
        A row for each step of a `plot` and each `species` seen there by then, with its `recruits`.
    left_out : int
        The pairs of successive maps that are no step.
    """

    interval: int
    plants: pd.DataFrame
    recruits: pd.DataFrame
    cases: pd.DataFrame
    left_out: int


def usual_interval(maps: RepeatedMaps) -> int:
    """Return the commonest number of years between a plot's surveys; of several, the least."""
    if (gaps := _with_gaps(maps)["gap"]).empty:
        raise ShrublandError(
            "No plot was mapped twice in the years to fit. Give more censuses, or a later "
            f"{option('fit_until')}."
        )
    return int(gaps.mode().min())


def census_steps(maps: RepeatedMaps) -> CensusSteps:
    """Pair the maps. A plant that returns after an absence is a death, and then a recruit."""
    interval, pairs = usual_interval(maps), _with_gaps(maps)
    closing = pairs[(pairs["gap"] == interval) & pairs["follows"]][["plot", "year"]]
    opening = closing.assign(year=closing["year"] - interval)
    # In an order that does not depend on the files', since sums do in their last digits.
    plants = maps.plants.sort_values(["plot", "year", "species", "x", "y", "area"])
    plants["returned"] = plants.groupby("plant")["year"].transform("min") < plants["year"]
    before, after = plants.merge(opening), plants.merge(closing)
    after["year"] -= interval
    keys = ["plant", "year"]
    grown = after[[*keys, "area"]].rename(columns={"area": "next_area"})
    is_new = after.merge(before[keys], how="left", indicator=True)["_merge"] == "left_only"

    first_seen = plants.groupby(["plot", "species"], as_index=False)["year"].agg(first="min")
    cases = opening.merge(first_seen).query("year >= first").drop(columns="first")
    recruits = after[is_new.to_numpy()].merge(cases)
    counts = recruits.groupby(list(cases), as_index=False)["plant"].agg(recruits="size")
    cases = cases.merge(counts, how="left").fillna({"recruits": 0})
    return CensusSteps(
        interval,
        before.drop(columns="returned").merge(grown, how="left", on=keys),
        recruits,
        cases.sort_values(["plot", "year", "species"], ignore_index=True),
        len(pairs) - len(closing),
    )


def _with_gaps(maps: RepeatedMaps) -> pd.DataFrame:
    """Return every survey but each plot's first, with the `gap` in years since the one before."""
    surveys = maps.surveys.sort_values(["plot", "year"])
    return surveys.assign(gap=surveys.groupby("plot")["year"].diff()).dropna(subset="gap")
