"""Which plots of a site were surveyed in which years, and where their ids begin afresh."""

from collections.abc import Mapping
from pathlib import Path

import pandas as pd

from abm.core import notices
from abm.core.errors import option
from abm.core.wording import counted
from abm.space.plot import Plot

# A map with this many plants, or this share covered, seldom loses them all at once.
_MANY_PLANTS, _WELL_COVERED = 20, 0.01


def with_follows(surveys: pd.DataFrame, plants: pd.DataFrame, *, tagged: bool) -> pd.DataFrame:
    """Return the surveys, which are in order of plot and year, with whether each `follows`.

    Ids have begun afresh where two maps have plants but share none, after a gap longer than any
    that an id has crossed so far in any plot. They also have between two full maps, after more
    than the shortest gap so far. Otherwise the plants have died.
    """
    keys = ["plot", "year"]
    steps = surveys.assign(before=surveys.groupby("plot")["year"].shift())
    rows = plants.sort_values("year").merge(steps, on=keys)
    rows["carried"] = rows.groupby("plant")["year"].shift() == rows["before"]
    counts = rows.groupby(keys)["carried"].agg(plants="size", carried="any")
    steps = steps.join(counts.astype(float), on=keys).fillna({"plants": 0, "carried": 0})
    year, gap, carried = steps["year"], steps["year"] - steps["before"], steps["carried"] > 0
    fewer = steps["plants"].clip(upper=steps.groupby("plot")["plants"].shift(fill_value=0))
    crossed = year.map(gap.where(carried, 1).groupby(year).max().cummax())
    shortest = year.map(gap.groupby(year).min().cummin())
    unlinked, full = tagged & ~carried & (fewer > 0), fewer >= _MANY_PLANTS
    afresh = unlinked & ((gap > crossed) | (full & (gap > shortest)))
    if afresh.any():
        notices.note(
            f"No id carries across {counted(afresh.sum(), 'gap')} of {gap[afresh].min():.0f} years "
            f"or more, such as that before {_first(steps[afresh])}. No plant is followed there."
        )
    if (replaced := unlinked & full & ~afresh).any():
        notices.warn(
            f"Every plant is new in {_first(steps[replaced])} "
            f"({counted(replaced.sum(), 'such survey')} in all), so all before count as dead. If "
            f"they were only tagged anew, add {option('column', {'id': 'none'})}."
        )
    return surveys.assign(follows=gap.notna() & ~afresh)


def warn_of_sudden_bareness(
    surveys: pd.DataFrame,
    rows: pd.DataFrame,
    plants: pd.DataFrame,
    plots: Mapping[str, Plot],
    path: Path,
) -> None:
    """Warn of surveys that only `path` lists, and no `rows`, just after a well-covered map."""
    keys = ["plot", "year"]
    totals = surveys.join(plants.groupby(keys)["area"].agg(plants="size", area="sum"), on=keys)
    before = totals.groupby("plot")[["plants", "area"]].shift()
    cover = before["area"] / 1e4 / surveys["plot"].map({name: p.area for name, p in plots.items()})
    only_listed = ~pd.MultiIndex.from_frame(surveys).isin(pd.MultiIndex.from_frame(rows))
    if (
        bare := only_listed & ((cover >= _WELL_COVERED) | (before["plants"] >= _MANY_PLANTS))
    ).any():
        notices.warn(
            f"{path.name} makes a well-covered plot suddenly bare {counted(bare.sum(), 'time')}, "
            f"such as in {_first(surveys[bare])}: it lists a survey for which the census has no "
            "rows. All its plants count as dead. If such maps are only missing, take them off the "
            f"list, or leave out {option('surveys')}."
        )


def _first(surveys: pd.DataFrame) -> str:
    plot, year = surveys.sort_values("year", kind="stable").iloc[0][["plot", "year"]]
    return f'{year} in plot "{plot}"'
