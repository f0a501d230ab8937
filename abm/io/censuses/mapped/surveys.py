"""When each plot of a census was surveyed."""

from dataclasses import replace
from itertools import permutations
from pathlib import Path

import numpy as np
import pandas as pd

from abm.core import notices
from abm.core.arrays import Ints, Mask
from abm.core.errors import ShrublandError
from abm.core.wording import counted, listing
from abm.io.censuses.headers import MAPPED_CENSUS
from abm.io.censuses.mapped.columns import CensusOptions
from abm.io.censuses.mapped.ids import id_columns, species_column
from abm.io.censuses.mapped.visits import survey_years
from abm.io.censuses.years import Times, read_times, remedy_for_labels, times_within, with_centuries
from abm.io.maps.map_roles import YEAR
from abm.io.plants.plots import groups_of, lie_over_each_other, likely_plot_columns, plot_columns
from abm.io.tables import Column, Table, Texts, read_table
from abm.io.tables.headers import label_key
from abm.io.tables.numerals import NO
from abm.io.tables.roles import NO_COLUMN, ColumnRoles


def read_years(time: Column, roles: ColumnRoles, plots: Ints, beside: Ints | None = None) -> Ints:
    """Return the year of each row's survey, given a number for its plot.

    Years of two digits take the century of any others `beside` them.
    """
    table, times = time.table, read_times(roles.use("year", time))
    if times.days is None:
        times = Times(with_centuries(times.years, beside))
        _warn_if_numbered(time, times.years, roles)
        if (date := roles.find(table, "date")) and date is not time:
            times = times_within(times.years, date)
            time = time if times.days is None else roles.use("date", date)
    elif not times.dated:
        times = replace(times, years=with_centuries(times.years, beside))
    if times.days is None:
        return times.years
    return survey_years(times, time, plots, _tags(table, roles, plots, times))


def list_surveys(
    visited: pd.DataFrame,
    plants: pd.DataFrame,
    table: Table,
    listed: Path | None,
    options: CensusOptions,
) -> pd.DataFrame:
    """Return the plot and year of every survey, given those of each row.

    Only the file `listed` can tell of a survey that found no plants. `plants` has their positions.
    """
    seen = visited.drop_duplicates().astype({"plot": object})
    if listed:
        return with_listed(seen, listed)
    if absent := seen["year"].nunique() * seen["plot"].nunique() - len(seen):
        remedy, mapped = options.if_plots_were_empty, plants.dropna(subset=["x", "y"])
        x, y = mapped["x"].to_numpy(), mapped["y"].to_numpy()
        if not lie_over_each_other(x, y, pd.factorize(mapped["plot"])[0]):
            remedy += (
                ". If the plots adjoin on one grid, all surveyed each time, add "
                f"{options.roles.how_to_name('plot', NO_COLUMN)} instead"
            )
        notices.warn(
            f"{table.path.name} has no rows for {counted(absent, 'plot-year')}, taken as not "
            f"surveyed. If a plot was surveyed and empty, deaths are missed: {remedy}."
        )
    return seen


def before_death(table: Table, years: Ints) -> Mask:
    """Return which rows are of a plant whose `death_year` was still to come."""
    before = np.zeros(len(table), bool)
    if (died := table.find("death_year")) and (known := ~died.missing()).any():
        column = table.select(known).require("the year of death", "death_year")
        before[known] = years[known] < with_centuries(read_times(column).years, years)
    return before


def _warn_if_numbered(time: Column, years: Ints, roles: ColumnRoles) -> None:
    """Warn of a column such as "census" that counts the visits 1, 2, 3, and not their years."""
    written = np.unique(years)
    chosen = roles.is_named("year") or time.name in (*YEAR, "")
    if not chosen and written[-1] < 10 and (np.diff(written) == 1).all():
        notices.warn(
            f'{time.table.path.name}: "{time.header}" is read as years. If it only numbers the '
            f"visits, the time between them is unknown. {remedy_for_labels(time)}"
        )


def _tags(table: Table, roles: ColumnRoles, plots: Ints, times: Times) -> Ints:
    """Number the rows by the ids that recur most, of those that seldom repeat in a day."""
    species = species_column(table, roles)
    day = pd.DataFrame({"plot": plots, "year": times.years, "day": times.days})
    choices = [np.arange(len(table))]
    for column in id_columns(table, roles):
        tags = groups_of([column, species] if species else [column])
        if day.assign(tag=tags).duplicated().mean() < 0.1:
            choices.append(tags)
    return min(choices, key=np.max)


def with_listed(seen: pd.DataFrame, path: Path) -> pd.DataFrame:
    """Return the surveys `seen` in the census, together with those that a file lists.

    The file has a row for each survey, or a row for each year and a column for each plot.
    """
    table = read_table(path, expected=[*MAPPED_CENSUS["year"], *MAPPED_CENSUS["plot"]])
    if not len(table):
        raise ShrublandError(f"{path.name} has no rows. List each survey's plot and year.")
    year_column = table.require("the year", *MAPPED_CENSUS["year"])
    roles = ColumnRoles(MAPPED_CENSUS)
    by_plot = bool(plot_columns(table, roles)) and not set(table.headers) >= set(seen["plot"])
    plots = listed_plots(table, roles, seen) if by_plot else np.full(len(table), "")
    with notices.silenced():
        rows = pd.factorize(plots)[0], np.arange(len(table))
        years = survey_years(read_times(year_column), year_column, *rows)
    if (seen["plot"] == "").all():
        listed = pd.DataFrame({"plot": "", "year": years})
    elif by_plot:
        listed = pd.DataFrame({"plot": plots, "year": years})
    else:
        visits = [
            (column.header, year)
            for column in table.columns
            if column is not year_column
            for year in years[~(column.missing() | column.is_one_of(NO))]
        ]
        listed = pd.DataFrame(visits, columns=["plot", "year"])
    as_in_census = {label_key(plot): plot for plot in set(seen["plot"])}
    listed["plot"] = [as_in_census.get(label_key(plot), plot) for plot in listed["plot"]]
    if unknown := sorted(set(seen["plot"]) - set(listed["plot"])):
        raise ShrublandError(
            f"{path.name} lists no survey of {listing(unknown)}. Give it the columns "
            "plot and year, or year and one for each plot, with the plots named as in the census."
        )
    listed = listed.assign(year=with_centuries(listed["year"].to_numpy(), seen["year"].to_numpy()))
    listed = listed.drop_duplicates()
    both = pd.concat([listed, seen]).drop_duplicates()
    if extra := len(both) - len(listed):
        plot, year = both.iloc[len(listed)]
        notices.warn(
            f'{path.name} leaves out {counted(extra, "plot-year")} with plants, such as "{plot}" '
            f"in {year}. They count as surveyed."
        )
    return both


def listed_plots(table: Table, roles: ColumnRoles, seen: pd.DataFrame) -> Texts:
    """Return the plots in a list of surveys, by the columns that name them as the census does."""
    columns, wanted = likely_plot_columns(table, roles), set(map(label_key, seen["plot"]))
    choices = (pick for count in (1, 2, 3) for pick in permutations(columns[:4], count))
    names = (
        np.array([*map("/".join, zip(*(c.text() for c in pick), strict=True))]) for pick in choices
    )
    return max(names, key=lambda plots: len(wanted & set(map(label_key, plots))))
