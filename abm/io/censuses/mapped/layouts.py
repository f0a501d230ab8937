"""A mapped census as a row for each plant and year, however its file lays the years out."""

import re
from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from pathlib import Path

import numpy as np

from abm.core import notices
from abm.core.errors import ShrublandError
from abm.core.wording import listing
from abm.io.censuses.mapped.sizes import ROLES, CensusOptions, canopy_columns
from abm.io.maps.headers import LENGTH
from abm.io.maps.plants.rows import NOT_LIVING
from abm.io.tables import Table, first_of, read_tables
from abm.io.tables.columns import Cells
from abm.io.tables.headers import header_keys, lookup_key

_YEAR = re.compile(r"(?<!\d)(?:1[89]|20)\d\d(?!\d)")
_MOST_CELLS = 100_000_000


def read_rows(path: Path, options: CensusOptions) -> Table:
    """Years may fill a column, or have a sheet each, or be part of the headers."""
    expected = [name for names in (*ROLES.values(), options.map_columns.values()) for name in names]
    sheets = read_tables(path, expected=expected)
    table = _from_sheets(sheets, options) or first_of(sheets)
    if not len(table):
        raise ShrublandError(f"{path.name} has no rows. Give one for each plant at each census.")
    return table if options.column(table, "year") else _from_headers(table, options)


def _from_sheets(sheets: Mapping[str, Callable[[], Table]], options: CensusOptions) -> Table | None:
    """The sheets whose names hold years, end to end, if there are several."""
    years = {name: found[0] for name in sheets if len(found := _YEAR.findall(name)) == 1}
    if len(set(years.values())) < max(len(years), 2):
        return None
    tables = {name: sheets[name]() for name in years}
    first = next(iter(tables.values()))
    keyed = [{lookup_key(own.header): own for own in table.cells} for table in tables.values()]
    shared = [key for key in keyed[0] if all(key in own for own in keyed)]
    cells = [Cells.joined(keyed[0][key].header, [own[key] for own in keyed]) for key in shared]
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
    if odd := {own[key].header for own in keyed for key in own if key not in shared}:
        notices.warn(
            f"{first.path.name}: left out the columns {listing(sorted(odd))}, which some sheets "
            "lack. To use them, head them alike in every sheet."
        )
    if options.column(joined, "year"):
        return joined
    dates = [Cells.filled("year", years[name], len(table)) for name, table in tables.items()]
    return replace(joined, cells=[*cells, Cells.joined("year", dates)])


def _from_headers(table: Table, options: CensusOptions) -> Table:
    """Headers such as height_2010. A plant is absent from a year whose cells are all empty."""
    fixed: list[Cells] = []
    measures: dict[str, dict[str, Cells]] = {}
    present: dict[str, np.ndarray] = {}
    names: dict[str, str] = {}
    for column in table.columns:
        if len(found := _YEAR.findall(column.header)) != 1:
            fixed.append(column.cells)
            continue
        year, name = found[0], _undated(column.header, table)
        by_year = measures.setdefault(names.setdefault(lookup_key(name), name), {})
        if by_year.setdefault(year, column.cells) is not column.cells:
            raise ShrublandError(
                f'{table.path.name} has two columns for "{name}" in {year}. Rename or remove one.'
            )
        present[year] = present.get(year, False) | ~column.missing()
    if len(present) < 2:
        return table
    years, rows = sorted(present), len(table)
    if len(years) * rows * (len(fixed) + len(measures)) > _MOST_CELLS:
        raise ShrublandError(f"{table.path.name} has too many columns. Keep those needed.")
    blank = Cells.filled("", "", rows)
    cells = [
        *(Cells.joined(own.header, [own] * len(years)) for own in fixed),
        *(Cells.joined(name, [own.get(y, blank) for y in years]) for name, own in measures.items()),
        Cells.joined("year", [Cells.filled("", year, rows) for year in years]),
    ]
    long = replace(table, cells=cells, lines=np.tile(table.lines, len(years)))
    _refuse_undated_deaths(replace(table, cells=fixed))
    _check_headed_alike(long, measures, options)
    notices.note(
        f"{table.path.name}: the years {years[0]} to {years[-1]} come from the headers of "
        f"{listing([*measures])}. A plant is absent from a year whose cells are all empty."
    )
    return long.select(np.concatenate([present[year] for year in years]))


def _refuse_undated_deaths(wide: Table) -> None:
    """Such a plant would be taken out of every year, and its death never be counted."""
    for name, words in NOT_LIVING.items():
        if name != "plant" and (column := wide.find(name)):
            column.refuse(
                column.is_one_of(words),
                "does not say when the plant was dead. Add the year to the header, or remove the "
                "column.",
            )


def _check_headed_alike(
    long: Table, measures: Mapping[str, Mapping[str, Cells]], options: CensusOptions
) -> None:
    """A measure under another name or unit in some year would count as not taken in it."""

    def answering(headers: Iterable[str]) -> list[str]:
        keys = set(map(lookup_key, headers))
        return [name for name in measures if header_keys(name) & keys]

    def headers(names: Iterable[str], year: str) -> str:
        return listing([measures[name][year].header for name in names if year in measures[name]])

    remedy = "Give each measure the same name and unit in every year"
    for spellings in (*map(options.headers, ROLES), LENGTH):
        names = answering(spellings)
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
        surveyed = {year for name in (*canopy, *answering(NOT_LIVING)) for year in measures[name]}
        if lacking := sorted({year for own in measures.values() for year in own} - surveyed):
            raise ShrublandError(
                f"{long.path.name} has {headers(measures, lacking[0])}, but no {listing(canopy)} "
                f"for {lacking[0]}. {remedy}; if that was no census, remove the year."
            )


def _undated(header: str, table: Table) -> str:
    name = re.sub(r"\(\s*\)|\[\s*\]", "", _YEAR.sub("", header)).replace("_ ", " ").strip(" _.,-")
    # R puts an X before a header that is only a year.
    if not name or (name == "X" and table.find("x")):
        return "size"
    return f"size {name}" if name[0] in "([" else name
