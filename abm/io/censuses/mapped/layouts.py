"""A mapped census as a row for each plant and year, however its file lays the years out."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import replace
from itertools import chain
from pathlib import Path

import numpy as np

from abm.core import notices
from abm.core.arrays import Ints, Mask
from abm.core.errors import ShrublandError
from abm.core.wording import listing
from abm.io.censuses.mapped.columns import CensusOptions, canopy_columns
from abm.io.censuses.years import split_year, time_columns, year_in
from abm.io.maps.formats.features import Features
from abm.io.maps.formats.reader import read_series
from abm.io.maps.positions.columns import position_columns
from abm.io.plants.plant_roles import LENGTH
from abm.io.plants.status import column_status, status_columns
from abm.io.tables import Column, Table
from abm.io.tables.columns import Cells
from abm.io.tables.headers import header_keys, lookup_key
from abm.io.tables.roles import NO_COLUMN

Source = Features | Table

_MOST_CELLS = 100_000_000


def read_parts(path: Path, options: CensusOptions) -> dict[str, Source]:
    """Read the sheets or layers whose names hold different years, or else the one of plants."""
    return read_series(path, options, year_in)


def in_rows(parts: Mapping[str, Source], options: CensusOptions) -> tuple[Source, Column]:
    """Return a census as a row for each plant and year, with the column of those years.

    In the file the years may fill a column, or have a sheet or layer each, or be in the headers.
    """
    source = parts[""] if "" in parts else _joined(parts, options)
    table, roles = table_of(source), options.roles
    if not len(table):
        raise ShrublandError(
            f"{table.path.name} has no rows. Give one for each plant at each census."
        )
    if time := roles.find(table, "year"):
        return source, time
    if "" not in parts:
        years = [
            Cells.filled("", year_in(name) or "", len(table_of(parts[name]))) for name in parts
        ]
        long = replace(table, cells=[*table.cells, Cells.joined(_free_header(table), years)])
        return with_table(source, long, np.arange(len(table))), long.columns[-1]
    if reshaped := _from_headers(table, options):
        return with_table(source, *reshaped), reshaped[0].columns[-1]
    if "year" not in roles.named and (time := next(time_columns(table), None)):
        return source, time
    return source, roles.require(table, "year")


def table_of(source: Source) -> Table:
    """Return a table as it is, or the attributes of features."""
    return source if isinstance(source, Table) else source.table


def is_mapped(source: Source, options: CensusOptions) -> bool:
    """Return whether a file gives positions."""
    return isinstance(source, Features) or bool(position_columns(source, options))


def with_table(source: Source, table: Table, rows: Ints) -> Source:
    """Return a table that was made from these rows of a source, with any shapes that they have."""
    if isinstance(source, Table):
        return table
    return replace(source, table=table, geometries=source.geometries[rows])


def _free_header(table: Table) -> str:
    return "year of census" if table.find("year") else "year"


def _joined(parts: Mapping[str, Source], options: CensusOptions) -> Source:
    """Return sheets or layers one below another, with the columns that they share.

    The first survey has no deaths to mark, and later ones need no positions, so those may lack.
    """
    tables = {name: table_of(part) for name, part in parts.items()}
    path = next(iter(tables.values())).path
    keyed = [{lookup_key(c.header): c for c in table.cells} for table in tables.values()]
    headers = {key: cells.header for sheet in keyed[::-1] for key, cells in sheet.items()}
    blanks = [Cells.filled("", "", len(table)) for table in tables.values()]
    cells = {
        key: Cells.joined(headers[key], [*map(dict.get, keyed, [key] * len(keyed), blanks)])
        for key in dict.fromkeys(chain(*keyed))
    }
    joined = Table(
        path,
        list(cells.values()),
        np.concatenate([table.lines for table in tables.values()]),
        "row",
        next(iter(tables.values())).preamble,
        sheets=np.repeat(np.array([*tables], object), [len(table) for table in tables.values()]),
    )
    may_lack = [*status_columns(joined, options.roles), *position_columns(joined, options)]
    headed = {lookup_key(c.header) for table in tables.values() for c in table.headed_columns}
    unshared = [cells[key] for key in headed if not all(key in sheet for sheet in keyed)]
    if unshared := [one for one in unshared if all(one is not c.cells for c in may_lack)]:
        notices.warn(
            f"{path.name}: left out the columns {listing(sorted(c.header for c in unshared))}, "
            "which some sheets lack. To use them, head them alike in every sheet."
        )
        joined = replace(joined, cells=[one for one in joined.cells if one not in unshared])
    layers = [part for part in parts.values() if isinstance(part, Features)]
    if not layers:
        return joined
    if len(layers) < len(parts) or len({layer.crs for layer in layers}) > 1:
        raise ShrublandError(
            f"{path.name}: {listing([*parts])} do not all have shapes in one coordinate system. "
            "Save them in the same one."
        )
    return Features(joined, np.concatenate([layer.geometries for layer in layers]), layers[0].crs)


def _from_headers(table: Table, options: CensusOptions) -> tuple[Table, Ints] | None:
    """Reshape a wide table, with headers such as height_2010, into a row for each plant and year.

    A plant is absent from a year whose cells are all empty. Also return the row that each came
    from. For any other table, return None.
    """
    undated: list[Cells] = []
    measures: dict[str, dict[str, Cells]] = {}  # by name, then year
    present: dict[str, np.ndarray] = {}  # by year, the rows with any value
    names: dict[str, str] = {}  # each measure's first spelling
    for column in table.columns:
        if not (found := split_year(column.header)):
            undated.append(column.cells)
            continue
        year, name = found[0], _measure_name(found[1], table)
        by_year = measures.setdefault(names.setdefault(lookup_key(name), name), {})
        if by_year.setdefault(year, column.cells) is not column.cells:
            raise ShrublandError(
                f'{table.path.name} has two columns for "{name}" in {year}. Rename or remove one.'
            )
        present[year] = present.get(year, False) | ~column.missing()
    if len(present) < 2:
        return None
    years, rows = sorted(present), len(table)
    if len(years) * rows * (len(undated) + len(measures)) > _MOST_CELLS:
        raise ShrublandError(f"{table.path.name} has too many columns. Keep those needed.")
    blank = Cells.filled("", "", rows)
    cells = [
        *(Cells.joined(column.header, [column] * len(years)) for column in undated),
        *(Cells.joined(name, [measures[name].get(y, blank) for y in years]) for name in measures),
        Cells.joined(_free_header(table), [Cells.filled("", year, rows) for year in years]),
    ]
    long = replace(table, cells=cells, lines=np.tile(table.lines, len(years)))
    last = np.concatenate([present[year] & (year == years[-1]) for year in years])
    for column in status_columns(long, options.roles):
        if (at := long.columns.index(column)) < len(undated):  # it holds for the last year only
            _check_undated_status(column, options, last)
            cells[at] = Cells.joined(column.header, [*[blank] * (len(years) - 1), undated[at]])
    long = replace(long, cells=cells)
    _check_headed_alike(long, measures, options)
    notices.note(
        f"{table.path.name}: the years {years[0]} to {years[-1]} come from the headers of "
        f"{listing([*measures])}. A plant is absent from a year whose cells are all empty."
    )
    there = np.concatenate([present[year] for year in years])
    return long.select(there), np.tile(np.arange(rows), len(years))[there]


def _check_undated_status(column: Column, options: CensusOptions, last: Mask) -> None:
    """Refuse an undated mark of death beside the `last` year's values, unless the user chose it."""
    roles = options.roles
    if not any(map(roles.is_named, ("status", "alive", "dead"))):
        with notices.silenced():
            dead = column_status(column, roles).dead
        column.refuse(
            dead & last,
            "does not say when the plant was dead. If it was at the last census, add "
            f"{roles.how_to_name('status', column.header)}; if only later, "
            f"{roles.how_to_name('status', NO_COLUMN)}.",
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
    usual = {**options.usual, **{role: [header] for role, header in options.map_columns.items()}}
    for spellings in (*(usual[role] for role in usual if role not in ("year", "date")), LENGTH):
        names = matching(spellings)
        used = names and long.find(*spellings)
        if used and used.header in measures:
            years = {year for name in names for year in measures[name]}
            if lacking := sorted(years - measures[used.header].keys()):
                raise ShrublandError(
                    f'{long.path.name} has "{used.header}" for some years, but '
                    f"{headers(names, lacking[0])} for {lacking[0]}. {remedy}."
                )
    canopy = [column.header for column in canopy_columns(long, options)]
    if all(name in measures for name in canopy):
        status = matching(column.header for column in status_columns(long, options.roles))
        surveyed = {year for name in (*canopy, *status) for year in measures[name]}
        if lacking := sorted({*chain(*measures.values())} - surveyed):
            raise ShrublandError(
                f"{long.path.name} has {headers(measures, lacking[0])}, but no {listing(canopy)} "
                f"for {lacking[0]}. {remedy}; if that was no census, remove the year."
            )


def _measure_name(rest: str, table: Table) -> str:
    """Tidy a header that has lost its year. If nothing but a unit is left, it is "size"."""
    name = re.sub(r"\(\s*\)|\[\s*\]", "", rest).replace("_ ", " ").strip(" _.,-")
    # R puts an X before a header that is only a year.
    if not name or (name == "X" and table.find("x")):
        return "size"
    return f"size {name}" if name[0] in "([" else name
