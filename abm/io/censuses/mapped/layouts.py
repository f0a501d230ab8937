"""A mapped census as a row for each plant and year, however its file lays the years out."""

import re
from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from itertools import chain
from pathlib import Path

import numpy as np

from abm.core import notices
from abm.core.errors import ShrublandError
from abm.core.wording import listing
from abm.io.censuses.headers import MAPPED_CENSUS
from abm.io.censuses.mapped.columns import CensusOptions, canopy_columns
from abm.io.plants.headers import LENGTH
from abm.io.plants.status import column_status, status_columns
from abm.io.tables import Table, first_of, read_tables
from abm.io.tables.columns import Cells
from abm.io.tables.headers import header_keys, lookup_key

_YEAR = re.compile(r"(?<!\d)(?:1[89]|20)\d\d(?!\d)")
_MOST_CELLS = 100_000_000


def read_rows(path: Path, options: CensusOptions) -> Table:
    """Read a census as a row for each plant and year.

    In the file the years may fill a column, or have a sheet each, or be part of the headers.
    """
    expected = [*chain(*MAPPED_CENSUS.values(), options.map_columns.values())]
    sheets = read_tables(path, expected=expected)
    table = _from_sheets(sheets, options) or first_of(sheets)
    if not len(table):
        raise ShrublandError(f"{path.name} has no rows. Give one for each plant at each census.")
    return table if options.column(table, "year") else _from_headers(table, options)


def _from_sheets(sheets: Mapping[str, Callable[[], Table]], options: CensusOptions) -> Table | None:
    """Join the sheets whose names hold different years. Return None if there are not several."""
    years = {name: found[0] for name in sheets if len(found := _YEAR.findall(name)) == 1}
    if len(set(years.values())) < max(len(years), 2):
        return None
    tables = {name: sheets[name]() for name in years}
    first = next(iter(tables.values()))
    keyed = [{lookup_key(c.header): c for c in table.cells} for table in tables.values()]
    shared = [key for key in keyed[0] if all(key in sheet for sheet in keyed)]
    cells = [Cells.joined(keyed[0][key].header, [sheet[key] for sheet in keyed]) for key in shared]
    joined = Table(
        first.path,
        cells,
        np.concatenate([table.lines for table in tables.values()]),
        "row",
        sheets=np.repeat(np.array([*tables], object), [len(table) for table in tables.values()]),
    )
    notices.note(f"{first.path.name}: the sheets {listing([*tables])} were read, one to a census.")
    if left := [name for name in sheets if name not in years]:
        notices.warn(f"{first.path.name}: left out {listing(left)}, with no year in the name.")
    if unshared := {sheet[key].header for sheet in keyed for key in sheet if key not in shared}:
        notices.warn(
            f"{first.path.name}: left out the columns {listing(sorted(unshared))}, which some "
            "sheets lack. To use them, head them alike in every sheet."
        )
    if options.column(joined, "year"):
        return joined
    dates = [Cells.filled("year", years[name], len(table)) for name, table in tables.items()]
    return replace(joined, cells=[*cells, Cells.joined("year", dates)])


def _from_headers(table: Table, options: CensusOptions) -> Table:
    """Reshape a wide table, with headers such as height_2010, into a row for each plant and year.

    A plant is absent from a year whose cells are all empty. Any other table is returned as it is.
    """
    undated: list[Cells] = []
    measures: dict[str, dict[str, Cells]] = {}  # by name, then year
    present: dict[str, np.ndarray] = {}  # by year, the rows with any value
    names: dict[str, str] = {}  # each measure's first spelling
    for column in table.columns:
        if len(found := _YEAR.findall(column.header)) != 1:
            undated.append(column.cells)
            continue
        year, name = found[0], _without_year(column.header, table)
        by_year = measures.setdefault(names.setdefault(lookup_key(name), name), {})
        if by_year.setdefault(year, column.cells) is not column.cells:
            raise ShrublandError(
                f'{table.path.name} has two columns for "{name}" in {year}. Rename or remove one.'
            )
        present[year] = present.get(year, False) | ~column.missing()
    if len(present) < 2:
        return table
    years, rows = sorted(present), len(table)
    if len(years) * rows * (len(undated) + len(measures)) > _MOST_CELLS:
        raise ShrublandError(f"{table.path.name} has too many columns. Keep those needed.")
    blank = Cells.filled("", "", rows)
    cells = [
        *(Cells.joined(column.header, [column] * len(years)) for column in undated),
        *(Cells.joined(name, [measures[name].get(y, blank) for y in years]) for name in measures),
        Cells.joined("year", [Cells.filled("", year, rows) for year in years]),
    ]
    long = replace(table, cells=cells, lines=np.tile(table.lines, len(years)))
    _refuse_undated_deaths(replace(table, cells=undated), options)
    _check_headed_alike(long, measures, options)
    notices.note(
        f"{table.path.name}: the years {years[0]} to {years[-1]} come from the headers of "
        f"{listing([*measures])}. A plant is absent from a year whose cells are all empty."
    )
    return long.select(np.concatenate([present[year] for year in years]))


def _refuse_undated_deaths(wide: Table, options: CensusOptions) -> None:
    """Refuse a mark of death with no year, which would take the plant out of every census."""
    for column in [] if "status" in options.map_columns else status_columns(wide, options.roles):
        column.refuse(
            column_status(column, options.roles).dead,
            "does not say when the plant was dead. Add the year to the header, or remove the "
            "column.",
        )


def _check_headed_alike(
    long: Table, measures: Mapping[str, Mapping[str, Cells]], options: CensusOptions
) -> None:
    """Refuse a measure whose name or unit changes between years, or a year with no canopies.

    Either would make plants seem to die, or to go unmeasured.
    """

    def matching(headers: Iterable[str]) -> list[str]:
        keys = set(map(lookup_key, headers))
        return [name for name in measures if header_keys(name) & keys]

    def headers(names: Iterable[str], year: str) -> str:
        return listing([measures[name][year].header for name in names if year in measures[name]])

    remedy = "Give each measure the same name and unit in every year"
    for spellings in (*map(options.headers, MAPPED_CENSUS), LENGTH):
        names = matching(spellings)
        used = names and long.find(*spellings)
        if used and used.header in measures:
            years = {year for name in names for year in measures[name]}
            if lacking := sorted(years - measures[used.header].keys()):
                raise ShrublandError(
                    f'{long.path.name} has "{used.header}" for some years, but '
                    f"{headers(names, lacking[0])} for {lacking[0]}. {remedy}."
                )
    (_, columns), *_ = canopy_columns(long, options)
    canopy = [column.header for column in columns]
    if all(name in measures for name in canopy):
        status = matching(column.header for column in status_columns(long, options.roles))
        surveyed = {year for name in (*canopy, *status) for year in measures[name]}
        if lacking := sorted({*chain(*measures.values())} - surveyed):
            raise ShrublandError(
                f"{long.path.name} has {headers(measures, lacking[0])}, but no {listing(canopy)} "
                f"for {lacking[0]}. {remedy}; if that was no census, remove the year."
            )


def _without_year(header: str, table: Table) -> str:
    """Return a header less its year. One that was only a year, or that and a unit, is "size"."""
    name = re.sub(r"\(\s*\)|\[\s*\]", "", _YEAR.sub("", header)).replace("_ ", " ").strip(" _.,-")
    # R puts an X before a header that is only a year.
    if not name or (name == "X" and table.find("x")):
        return "size"
    return f"size {name}" if name[0] in "([" else name
