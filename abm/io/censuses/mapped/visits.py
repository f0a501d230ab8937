"""Sorting a census's dates into surveys, one to a year."""

import numpy as np
import pandas as pd

from abm.core import notices
from abm.core.arrays import Floats, Ints, Mask
from abm.core.errors import option
from abm.core.wording import counted
from abm.io.censuses.years import DAYS_IN_YEAR, Times, quiet_season
from abm.io.tables import Column

# All in days.
_LEAST_QUIET_SEASON = 120  # without visits, for the rest of the year to be one field season
_LONGEST_BREAK = 92  # within a field season
_PAUSE_BETWEEN_VISITS = 20
_SAME_SEASON = 45


def survey_years(times: Times, column: Column, plots: Ints, tags: Ints) -> tuple[Ints, Mask]:
    """Return the year of each row's survey, and which rows belong to a survey that is used.

    A field season that spans New Year takes the year in which it began. Of several visits in a
    year, the one in the usual season is used. `column` gave the times, and rows with the same
    number in `tags` are of one plant, as far as is known.
    """
    if times.days is None:
        return times.years, np.ones(len(plots), bool)
    rows = pd.DataFrame({"plot": plots, "tag": tags, "year": times.years, "day": times.days})
    if times.dated and (late := _after_new_year(rows)).any():
        rows["year"] -= late
        rows["day"] += DAYS_IN_YEAR * late
        notices.note(
            f'{column.table.path.name}: by "{column.header}", surveys run over New Year. Each '
            "counts as one census, of the year in which its field season began."
        )
    used = _in_usual_season(rows)
    if not used.all():
        notices.warn(
            f'{column.table.place(int(used.argmin()))}: by "{column.header}", the same plants were '
            f"recorded several times in a year. Rates are by the year, so only the visits in the "
            f'season of "{column.text()[used.argmax()]}" were used, which leaves out '
            f"{counted((~used).sum(), 'row')}. For another season, keep only its rows. For rates "
            "from visit to visit, number the visits in a column, and add "
            f"{option('column', {'year': 'HEADER'})}."
        )
    _warn_of_uneven_steps(rows[used], column)
    return rows["year"].to_numpy(), used


def _after_new_year(rows: pd.DataFrame) -> Mask:
    """Return which rows belong to a field season that began in the calendar year before."""
    if quiet_season(rows["day"].to_numpy())[1] >= _LEAST_QUIET_SEASON:
        return _late_rows(rows)
    late = np.zeros(len(rows), bool)  # with work all year round, each plot has its own season
    for at in rows.groupby("plot").indices.values():
        late[at] = _late_rows(rows.iloc[at])
    return late


def _late_rows(rows: pd.DataFrame) -> Mask:
    """Do as `_after_new_year` for rows with one field season. In doubt, keep calendar years."""
    days = rows["day"].to_numpy()
    last_day, quiet_days = quiet_season(days)
    late = days <= last_day
    if late.all() or quiet_days < _LEAST_QUIET_SEASON:
        return np.zeros(len(rows), bool)
    shifted = rows.assign(year=rows["year"] - late)
    repeats, repeats_if_shifted = (
        each.duplicated(["plot", "year", "tag"]).sum() for each in (rows, shifted)
    )
    surveys, surveys_if_shifted = (
        each.groupby(["plot", "year"]).ngroups for each in (rows, shifted)
    )
    unbroken = days.min() + DAYS_IN_YEAR - days.max() <= _LONGEST_BREAK
    joins_halves = surveys_if_shifted < surveys and not repeats_if_shifted
    return late & (joins_halves or (unbroken and repeats_if_shifted <= repeats))


def _in_usual_season(rows: pd.DataFrame) -> Mask:
    """Return which rows are of their plot's one visit in a year, or of that in the usual season."""
    if not rows.duplicated(["plot", "year", "tag"]).any():
        return np.ones(len(rows), bool)
    visit = _visit_numbers(rows)
    visits = rows.groupby(visit).agg(
        plot=("plot", "first"), year=("year", "first"), day=("day", "median"), rows=("day", "size")
    )

    def coverage(day: float) -> tuple[int, int]:
        near = visits[(visits["day"] - day).abs() <= _SAME_SEASON]
        return near.groupby(["plot", "year"]).ngroups, near["rows"].sum()

    usual = max(np.unique(visits["day"].round()), key=coverage)
    visits["off"] = (visits["day"] - usual).abs().clip(lower=_SAME_SEASON)
    best_first = visits.sort_values(["off", "rows"], ascending=[True, False])
    return np.isin(visit, best_first.drop_duplicates(["plot", "year"]).index)


def _visit_numbers(rows: pd.DataFrame) -> Floats:
    """Number the visits. After a pause a new one begins, unless it goes on with other plants."""
    rows = rows.sort_values(["plot", "year", "day"])
    earlier = rows.groupby(["plot", "year"]).cumcount()
    spell = ((earlier == 0) | (rows["day"].diff() > _PAUSE_BETWEEN_VISITS)).cumsum()
    again = rows.duplicated(["plot", "year", "tag"]) & ~rows.assign(day=spell).duplicated()
    seen_before, earlier = again.groupby(spell).sum(), earlier.groupby(spell).first()
    most = seen_before > np.minimum(spell.groupby(spell).size(), earlier) / 2
    begins = (earlier == 0) | (most & (seen_before >= earlier.clip(upper=2)))  # one may be a slip
    return spell.map(begins.cumsum()).sort_index().to_numpy()


def _warn_of_uneven_steps(rows: pd.DataFrame, column: Column) -> None:
    """Warn of surveys whose distance in time is far from the difference of their years."""
    surveys = rows.groupby(["plot", "year"])["day"].mean().reset_index()
    steps = surveys.groupby("plot").diff()
    known = surveys["day"] < 2 * DAYS_IN_YEAR
    uneven = known & (steps["day"].abs() > steps["year"] * DAYS_IN_YEAR / 3)
    if uneven.any():
        year, years = surveys["year"][uneven].iloc[0], int(steps["year"][uneven].iloc[0])
        notices.warn(
            f'{column.table.path.name}: by "{column.header}", the surveys of {year - years} and '
            f"{year} were in different seasons, yet count as {counted(years, 'year')} apart. Rates "
            f"are not adjusted for that ({counted(uneven.sum(), 'interval')} in all)."
        )
