"""When each plot of a census was surveyed."""

from pathlib import Path

import numpy as np
import pandas as pd

from abm.core import notices
from abm.core.arrays import Ints, Mask
from abm.core.errors import ShrublandError, option
from abm.core.limits import MAX_YEARS
from abm.core.wording import counted, listing
from abm.io.censuses.headers import MAPPED_CENSUS
from abm.io.tables import Column, Table, read_table
from abm.io.tables.dates import dates_from_parts, parse_dates
from abm.io.tables.headers import label_key
from abm.io.tables.numerals import NO


def read_calendar(
    column: Column, plots: pd.Categorical, surveys: Path | None
) -> tuple[Ints, pd.DataFrame]:
    """Return each row's year, and a table with the plot and year of every survey.

    Only the file `surveys` can tell of a survey that found no plants.
    """
    years = with_centuries(_years(column))
    seen = pd.DataFrame({"plot": plots, "year": years}).drop_duplicates().astype({"plot": object})
    visits = seen if surveys is None else _with_listed(seen, surveys)
    written = np.unique(visits["year"])
    if column.name == "census" and written[-1] < 10 and (np.diff(written) == 1).all():
        notices.warn(f'"{column.header}" is read as years. If it numbers the visits, give years.')
    if surveys is None and (absent := len(written) * len(plots.categories) - len(seen)):
        notices.warn(
            f"{column.table.path.name} has no rows for {counted(absent, 'plot-year')}, "
            "taken as not surveyed. If a plot was surveyed and empty, deaths are missed: add "
            f"{option('surveys', 'FILE')}."
        )
    return years, visits


def before_death(table: Table, years: Ints) -> Mask:
    """Return which rows are of a plant whose `death_year` was still to come."""
    before = np.zeros(len(table), bool)
    if (died := table.find("death_year")) and (known := ~died.missing()).any():
        column = table.select(known).require("the year of death", "death_year")
        before[known] = years[known] < with_centuries(_years(column), years)
    return before


def _years(column: Column) -> Ints:
    """Read a column of whole years, or of dates."""
    column.refuse(column.missing(), "gives no year. Fill it in, or remove the row.")
    if column.name.endswith("date") or column.matches(r"^\d+[-/.]\w+[-/.]\d+").all():
        codes, cells = column.coded()
        dates = parse_dates(
            list(cells), lambda at: column.table.place(int((codes == at).argmax())), years_only=True
        )
        notices.note(f'Each calendar year of "{column.header}" counts as one census.')
        return dates.astype("datetime64[Y]").astype(np.int64)[codes] + 1970
    years = column.numbers(remedy="Give the year of the census.")
    column.refuse(
        (years < 0) | (years > MAX_YEARS) | (years % 1 != 0), "is no year. Give a whole number."
    )
    return years.astype(np.int64)


def with_centuries(years: Ints, beside: Ints | None = None) -> Ints:
    """Return the years with a century added to those of two digits.

    Given other years `beside` them, it is the century that brings them nearest to those. Years
    that count from 0 or 1, as a simulation's do, are left as they are.
    """
    if beside is not None:
        middle = int(np.median(beside))
        full = middle + (years - middle + 50) % 100 - 50
        return np.where((years < 100) & (middle > 1000), full, years)
    used, position = np.unique(years, return_inverse=True)
    wraps = np.diff(used).max(initial=0) > used[0] + 100 - used[-1]  # such as 98, 99, 00, 01
    in_full = used[0] >= 100 or 100 <= used[-1] < 1000 or used[-1] > 9999
    if in_full or (used[0] <= 1 and not wraps):
        return years
    dates = dates_from_parts(used.astype(np.float64), np.ones(len(used)), None, str)
    return dates.astype("datetime64[Y]").astype(np.int64)[position] + 1970


def _with_listed(seen: pd.DataFrame, path: Path) -> pd.DataFrame:
    """Return the surveys `seen` in the census, together with those that a file lists.

    The file has a row for each survey, or a row for each year and a column for each plot.
    """
    table = read_table(path, expected=[*MAPPED_CENSUS["year"], *MAPPED_CENSUS["plot"]])
    year_column = table.require("the year", *MAPPED_CENSUS["year"])
    years, plot_column = _years(year_column), table.find(*MAPPED_CENSUS["plot"])
    if (seen["plot"] == "").all():
        listed = pd.DataFrame({"plot": "", "year": years})
    elif plot_column:
        listed = pd.DataFrame({"plot": plot_column.text(), "year": years})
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
