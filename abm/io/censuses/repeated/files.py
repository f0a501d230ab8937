"""A site's files as few tables, with what only their names say written into columns."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from abm.core import notices
from abm.core.errors import ShrublandError, option
from abm.core.wording import listing
from abm.io.censuses.mapped.columns import CensusOptions
from abm.io.censuses.mapped.ids import species_column
from abm.io.censuses.mapped.layouts import Source, in_rows, read_parts, table_of, with_table
from abm.io.censuses.years import split_year, time_columns, year_in
from abm.io.maps.formats.features import Features
from abm.io.plants.plots import PLOT_WORDS, likely_plot_columns
from abm.io.tables import Column, Table
from abm.io.tables.columns import Cells
from abm.io.tables.roles import NO_COLUMN

MOST_FILES = 2_000
ANY_SPECIES = "plants"  # the name of a species that nothing names

_PLOT_IN_NAME = re.compile(
    rf"(?i)\b(?:{PLOT_WORDS}) (\w+)|\b((?:{PLOT_WORDS})\d\w*|[a-z]?\d+[a-z]?)\b"
)
_SAYS_NOTHING = re.compile(
    rf"(?i)(\d+|genet|xy|census|map|mapped|data|dataframe|plant|all|{PLOT_WORDS})(e?s)?"
)


class JoinedFiles(Table):
    """The rows of several files, each of which `sheets` gives with its whole place but the line."""

    def place(self, row: int) -> str:
        assert self.sheets is not None
        return f"{self.sheets[row]}, {self.row_word} {self.lines[row]}"


def read_files(paths: Sequence[Path], options: CensusOptions) -> list[tuple[Source, Column]]:
    """Return a row for each plant and year, with the column of those years; the longest first.

    Files that are laid out alike become one table, so that what is said of them is said once.
    """
    if not 0 < len(paths) <= MOST_FILES:
        raise ShrublandError(f"Give 1 to {MOST_FILES:,} census files; one may hold many maps.")
    if len(set(paths)) < len(paths):
        raise ShrublandError(f"{max(paths, key=paths.count).name} is given twice. Give it once.")
    parts = {path: read_parts(path, options) for path in paths}
    # A species or a plot may have had no plants yet.
    filled = [path for path in paths if any(len(table_of(one)) for one in parts[path].values())]
    if filled and (empty := [path.name for path in paths if path not in filled]):
        notices.warn(f"Left out {listing(empty)}, with no rows.")
    in_long = (_in_rows(path, parts[path], options) for path in filled or paths)
    sources, times = zip(*in_long, strict=True)
    alike: dict[tuple[object, ...], list[Source]] = {}
    for source, time in zip(_with_names(sources, filled, options), times, strict=True):
        table, system = table_of(source), isinstance(source, Features) and source.crs
        layout = system, table.path.suffix, table.separator, table.preamble, *table.headers
        alike.setdefault((time, *layout), []).append(source)
    joined = [(_joined(group), key[0]) for key, group in alike.items()]
    joined.sort(key=lambda one: -len(table_of(one[0])))
    return [(one, table_of(one).columns[table_of(one).headers.index(str(t))]) for one, t in joined]


def _in_rows(path: Path, parts: Mapping[str, Source], options: CensusOptions) -> tuple[Source, str]:
    """Return one file's rows, and the header of their years. Its name may give the year."""
    if "" in parts and (year := year_in(path.stem)) and "year" not in options.map_columns:
        table = table_of(parts[""])
        dated = len(set(filter(None, map(year_in, table.headers)))) > 1
        if not (dated or options.roles.find(table, "year") or any(time_columns(table))):
            parts = {"": _with_column(parts[""], "year", year)}
    source, time = in_rows(parts, options)
    return source, time.header


def _with_names(
    sources: Sequence[Source], paths: Sequence[Path], options: CensusOptions
) -> list[Source]:
    """Give files that have no column of species or plots the one that their names stand for."""
    roles, named, guessed = options.roles, [], set()
    columns = [species_column(table_of(source), roles) for source in sources]
    held = [name for column in columns if column for name in column.coded()[1]]
    for source, path, species in zip(sources, paths, columns, strict=True):
        plots = likely_plot_columns(table_of(source), roles)
        plot, rest = _read_name(path, {name for column in plots for name in column.coded()[1]})
        if not (plots or "plot" in roles.named) and len(paths) > 1:
            # Files that hold the same species must differ in something else.
            plot = plot or (rest if species and len(set(held)) < len(held) else "")
            source = _with_column(source, "plot", plot) if plot else source
        if not (species or "species" in roles.named) and rest:
            source = _with_column(source, "species", rest)
            guessed.add(rest)
        named.append(source)
    if guessed:
        as_one = f" If all are one species, add {option('column', {'species': NO_COLUMN})}."
        as_one += ' If they are plots, give each file a column "plot".' * (not plots)
        notices.note(
            f"With no column of species, file names give them: {listing(sorted(guessed))}."
            + as_one * (len(guessed) > 1)
        )
    return named


def _read_name(path: Path, plots: set[str]) -> tuple[str, str]:
    """Return the plot in a file's name, and what else it says besides a year or one of `plots`."""
    name = re.sub(r"[\W_]+", " ", (split_year(path.stem) or ("", path.stem))[1])
    plot = _PLOT_IN_NAME.search(name)
    known = {one.casefold() for one in plots}
    # In the name of a file of several plots, "S1" is no plot.
    name = name if len(plots) > 1 else _PLOT_IN_NAME.sub("", name)
    words = [word for word in name.split() if word.casefold() not in known]
    rest = "_".join(word for word in words if not _SAYS_NOTHING.fullmatch(word))
    return (plot[1] or plot[2]) if plot else "", rest


def _with_column(source: Source, role: str, text: str) -> Source:
    table = table_of(source)
    cells = [*table.cells, Cells.filled(f"{role} (file name)", text, len(table))]
    return with_table(source, replace(table, cells=cells), np.arange(len(table)))


def _joined(sources: list[Source]) -> Source:
    """Return sources that have the same columns, one below another."""
    tables = [table_of(source) for source in sources]
    first, columns = tables[0], zip(*(table.cells for table in tables), strict=True)
    if len(tables) == 1:
        return sources[0]
    files = [
        np.full(len(t), t.path.name, object)
        if t.sheets is None
        else f'{t.path.name}, sheet "' + t.sheets + '"'
        for t in tables
    ]
    table = JoinedFiles(
        Path(f"{first.path.name} to {tables[-1].path.name}"),
        [Cells.joined(parts[0].header, parts) for parts in columns],
        np.concatenate([table.lines for table in tables]),
        *(first.row_word, first.preamble, first.separator, np.concatenate(files), first.crs),
    )
    layers = [source for source in sources if isinstance(source, Features)]
    if not layers:
        return table
    return Features(table, np.concatenate([one.geometries for one in layers]), layers[0].crs)
