"""The one table reader: delimited text, workbooks and Parquet, as people save them."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from abm.core import notices
from abm.core.arrays import Ints, Mask
from abm.core.decoding import decode
from abm.core.errors import ShrublandError
from abm.core.limits import MAX_INPUT_BYTES
from abm.core.wording import counted
from abm.io.tables import numerals
from abm.io.tables.columns import Cells, Table
from abm.io.tables.delimited import split_text
from abm.io.tables.footers import SUMMARY, statistics_rows
from abm.io.tables.headers import bare_unit, lookup_key, split_header
from abm.io.tables.in_memory import ROW_NUMBERS, ROW_WORD_KEY, TableSource, as_file
from abm.io.tables.raw_cells import Header, RawCells, cell_text, find_header, trimmed
from abm.io.tables.spreadsheet import unguard
from abm.io.tables.workbooks import WORKBOOK_SIGNATURES, read_sheets
from abm.io.text import read_bytes

# Rewrites a format's quirks in the text of a file, leaving each line in its place.
Mending = Callable[[str], str]

_MAX_COLUMNS = 16_384


def read_table(
    path: TableSource,
    *,
    expected: Iterable[str] = (),
    sheet: str | None = None,
    mend: Mending | None = None,
    dated_by: Sequence[str] = (),
) -> Table:
    """Read a table, whose format is told from its content.

    `expected` are names of likely columns. They help to find the header under any titles, and
    the right sheet where `sheet` is not given. A table of bare numbers gets the headers
    "column 1", "column 2" and so on. A table with no rows is returned as such.
    The first column named in `dated_by` holds years or dates, and so tells data from statistics.
    """
    return first_of(read_tables(path, expected=expected, sheet=sheet, mend=mend, dated_by=dated_by))


def read_tables(
    path: TableSource,
    *,
    expected: Iterable[str] = (),
    sheet: str | None = None,
    mend: Mending | None = None,
    dated_by: Sequence[str] = (),
) -> dict[str, Callable[[], Table]]:
    """By name, what reads each of a workbook's equally suitable sheets. Other files have one."""
    path = as_file(path, "table")
    content = read_bytes(path)
    keys = frozenset(map(lookup_key, expected))
    if content.startswith(WORKBOOK_SIGNATURES):
        sheets = read_sheets(content, path, keys, sheet).items()
        return {
            name: partial(_read_sheet, name, grid, keys, path, dated_by) for name, grid in sheets
        }
    if sheet is not None:
        notices.note(f'{path.name} is not a workbook, so the sheet name "{sheet}" was not used.')
    if content.startswith(b"PAR1") and b"\0" in content:
        return {path.stem: partial(_read_parquet, content, path)}
    return {path.stem: partial(_read_delimited, content, keys, path, mend, dated_by)}


def first_of(sheets: Mapping[str, Callable[[], Table]]) -> Table:
    first, *rivals = sheets
    table = sheets[first]()
    if rivals:
        notices.warn(
            f'{table.path.name}: only the sheet "{first}" was read, though these look as suitable: '
            f"{', '.join(rivals)}."
        )
    return table


def _read_sheet(
    name: str,
    cells: Callable[[], RawCells],
    keys: frozenset[str],
    path: Path,
    dated_by: Sequence[str],
) -> Table:
    grid = cells()
    header = _header(grid, keys, path)
    titles = (" ".join(filter(None, grid.row(row))) for row in range(header.row))
    table = _below(header, grid, path, f'sheet "{name}", row', dated_by)
    return replace(table, preamble="\n".join(titles).strip())


def _read_delimited(
    content: bytes, keys: frozenset[str], path: Path, mend: Mending | None, dated_by: Sequence[str]
) -> Table:
    written = decode(content, path)
    text = split_text(mend(written) if mend else written, keys, path)
    header = _header(text.grid, keys, path)
    table = _below(header, text.grid, path, "line", dated_by)
    preamble = text.above(int(text.grid.lines[header.row]))
    return replace(table, preamble=preamble, separator=text.separator)


def typed_table(columns: pa.Table, path: Path, row_word: str) -> Table:
    """A table from a format that stores numbers as numbers, with its rows counted from 1."""
    cells = []
    for header, values in zip(columns.column_names, columns.columns, strict=True):
        kind = values.type
        numeric = pa.types.is_integer(kind) or pa.types.is_floating(kind)
        if numeric:
            text = values.combine_chunks().cast(pa.large_string()).fill_null("")
            text = pc.replace_substring_regex(text, "^nan$", "")
        else:
            text = trimmed([cell_text(value) for value in values.to_pylist()])
        cells.append(Cells(header.strip(), text, np.full(len(text), numeric)))
    return Table(path, cells, np.arange(1, columns.num_rows + 1), row_word)


def table_of_records(records: Sequence[Mapping[str, Any]], path: Path, row_word: str) -> Table:
    """A table from JSON objects, which need not all have the same keys."""
    headers = dict.fromkeys(key for record in records for key in record)
    if len(headers) * len(records) > MAX_INPUT_BYTES / 8:
        raise ShrublandError(f"{path} has too many different attributes. Keep those needed.")
    cells = []
    for header in headers:
        values = [record.get(header) for record in records]
        text = trimmed([_printable(cell_text(value)) for value in values])
        stored = np.array([isinstance(value, float) for value in values], bool)
        cells.append(Cells(_printable(header).strip(), text, stored))
    return Table(path, cells, np.arange(1, len(records) + 1), row_word)


def _printable(text: str) -> str:
    """JSON can spell half of a surrogate pair, which no encoding can store."""
    return text.encode(errors="replace").decode()


def _read_parquet(content: bytes, path: Path) -> Table:
    import pyarrow.parquet as pq

    try:
        file = pq.ParquetFile(pa.BufferReader(content))
        if 8 * file.metadata.num_rows * file.metadata.num_columns > 4 * MAX_INPUT_BYTES:
            raise ShrublandError("it holds too many values to read at once")
        columns = file.read()
        if row_word := (columns.schema.metadata or {}).get(ROW_WORD_KEY):  # a DataFrame's copy
            table = typed_table(columns.drop_columns(ROW_NUMBERS), path, row_word.decode())
            return replace(table, lines=columns[ROW_NUMBERS].to_numpy())
        return typed_table(columns, path, "row")
    except (pa.ArrowException, OSError, ValueError, OverflowError) as error:
        raise ShrublandError(
            f"{path} cannot be read as Parquet ({error}). Write the rows needed to a new file."
        ) from error


def _header(grid: RawCells, expected: frozenset[str], path: Path) -> Header:
    header = find_header(grid, expected)
    if header is None:
        raise ShrublandError(f"{path} holds no table: every cell is empty.")
    if grid.extents[header.row] > _MAX_COLUMNS:
        raise ShrublandError(f"{path} has more than {_MAX_COLUMNS:,} columns. Keep those needed.")
    return header


def _below(
    header: Header, grid: RawCells, path: Path, row_word: str, dated_by: Sequence[str]
) -> Table:
    """The table that a header heads."""
    names = header.cells[: grid.extents[header.row]]
    rows = grid.filled_rows[grid.filled_rows > header.row]
    if not header.words:
        names, rows = [""] * len(names), np.concatenate(([header.row], rows))
    elif rows.size and (with_units := _with_units(names, grid.row(rows[0]))):
        names, rows = with_units, rows[1:]

    where = f"{path.name}, {row_word}"
    rows = _without_asides(header, grid, rows, where, dated_by)
    ragged = (grid.lengths[rows] < len(names)) | (grid.extents[rows] > len(header.cells))
    if ragged.any():
        row = rows[ragged.argmax()]
        raise ShrublandError(
            f"{where} {grid.lines[row]} has {counted(grid.lengths[row], 'cell')}, but {row_word} "
            f"{grid.lines[header.row]} has {len(names)}. Give every row one cell for each column, "
            "put quotes around cells that hold the separator, and start notes with #."
        )
    cells = [_cells(name, grid, position, rows) for position, name in enumerate(names)]
    return Table(path, cells, grid.lines[rows], row_word)


def _cells(name: str, grid: RawCells, position: int, rows: Ints) -> Cells:
    if grid.stored_as_number is None:
        stored = np.zeros(len(rows), bool)
    else:
        stored = grid.stored_as_number[grid.starts[rows] + position]
    return Cells(name or f"column {position + 1}", unguard(grid.column(position, rows)), stored)


def _with_units(names: list[str], row: list[str]) -> list[str] | None:
    """The headers with their units added, if `row` holds nothing but units."""
    units = [bare_unit(cell) for cell in row]
    only_units = all(unit or cell in ("", "-") for unit, cell in zip(units, row, strict=True))
    if not (only_units and any(units) and len(units) >= len(names)):
        return None
    return [
        f"{name} ({unit})" if unit and not split_header(name)[1] else name
        for name, unit in zip(names, units, strict=False)
    ]


def _without_asides(
    header: Header, grid: RawCells, rows: Ints, where: str, dated_by: Sequence[str]
) -> Ints:
    """Leave out comments, closing totals, and the header again in files joined end to end."""
    width = int(grid.extents[header.row])
    labels = grid.column(0, rows)
    hashed = numerals.matches(labels, "^(#|```$)")
    # "#12" may be a plant's tag, so a row that fills the columns is data.
    comment = hashed & ((grid.extents[rows] == 1) | (grid.lengths[rows] != len(header.cells)))
    repeated = (grid.extents[rows] == width) & bool(header.words)
    for position, name in enumerate(header.cells[:width]):
        repeated[repeated] = numerals.is_one_of(grid.column(position, rows[repeated]), [name])
    totals = numerals.matches(labels, SUMMARY)
    totals &= np.logical_and.accumulate((totals | comment)[::-1])[::-1]
    if totals.any():
        totals &= ~_last_groups(grid, rows, totals, ~(comment | repeated | totals))
    if dated_by:
        body = ~(comment | repeated)
        totals[body] |= statistics_rows(header, grid, rows[body], dated_by)
    asides = {"comment": comment, "repeated header": repeated, "summary row": totals}
    for kind, found in asides.items():
        if found.any():
            first = grid.lines[rows[found.argmax()]]
            notices.note(f"{where} {first}: skipped {counted(found.sum(), kind)}, from here on.")
    return rows[~(comment | repeated | totals)]


def _last_groups(grid: RawCells, rows: Ints, closing: Mask, body: Mask) -> Mask:
    """Closing rows that go through the first rows' labels again, as a matrix named "mean" does."""
    found, labels = np.zeros(len(rows), bool), grid.column(0, rows)
    if not body.any() or (grid.lengths[rows[closing | body]] < 2).any():
        return found
    first = body & numerals.is_one_of(labels, [labels[body.argmax()].as_py()])
    stages = grid.column(1, rows[first])
    for label in set(labels.filter(closing).to_pylist()):
        group = closing & numerals.is_one_of(labels, [label])
        if len(stages.unique()) > 1 and grid.column(1, rows[group]).equals(stages):
            found |= group
    return found
