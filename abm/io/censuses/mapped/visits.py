"""Sorting a census's dates into surveys, one to a year."""

import numpy as np
import pandas as pd

from abm.core import notices
from abm.core.arrays import Ints, Mask
from abm.core.wording import counted
from abm.io.censuses.years import DAYS_IN_YEAR, Times, quiet_season
from abm.io.tables import Column

# All in days.
_LEAST_QUIET_SEASON = 120  # without visits, for the rest of the year to be one field season
_LONGEST_BREAK = 92  # within a field season


def survey_years(times: Times, column: Column, plots: Ints, tags: Ints) -> Ints:
    """Return the year of each row's survey.

    A field season that spans New Year takes the year in which it began. `column` gave the times,
    and rows with the same number in `tags` are of one plant, as far as is known.
    """
    if times.days is None:
        return times.years
    rows = pd.DataFrame({"plot": plots, "tag": tags, "year": times.years, "day": times.days})
    if times.dated and (late := _after_new_year(rows)).any():
        rows["year"] -= late
        rows["day"] += DAYS_IN_YEAR * late
        notices.note(
            f'{column.table.path.name}: by "{column.header}", surveys run over New Year. Each '
            "counts as one census, of the year in which its field season began."
        )
    _warn_of_uneven_steps(rows, column)
    return rows["year"].to_numpy()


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
