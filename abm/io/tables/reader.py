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
from abm.core.decoding import decode
from abm.core.errors import ShrublandError
from abm.core.limits import MAX_INPUT_BYTES
from abm.core.wording import counted
from abm.io.files import read_bytes
from abm.io.tables.columns import Cells, Table
from abm.io.tables.delimited import split_text
from abm.io.tables.geoparquet import with_shapes_as_text
from abm.io.tables.headers import bare_unit, lookup_key, split_header
from abm.io.tables.in_memory import CRS_KEY, ROW_NUMBERS, ROW_WORD_KEY, TableSource, as_file
from abm.io.tables.raw_cells import RawCells, cell_text, find_header, trimmed
from abm.io.tables.skipped_rows import data_rows
from abm.io.tables.spreadsheet import unguard
from abm.io.tables.workbooks import WORKBOOK_SIGNATURES, YearOf, read_sheets

_MAX_COLUMNS = 16_384


def read_table(
    path: TableSource,
    *,
    expected: Iterable[str] = (),
    sheet: str | None = None,
    mend: Callable[[str], str] | None = None,
    dated_by: Sequence[str] = (),
) -> Table:
    """Read a table as it was saved, with any titles, units and decimal commas.

    Parameters
    ----------
    path : path or DataFrame
        Delimited text, a workbook or Parquet; the format is told from the content.
    expected : iterable of str
        The names of likely columns. They help to find the header under any titles, and the
        right sheet of a workbook.
    sheet : str, optional
        The sheet to read. By default, the visible one with the most `expected` names.
    mend : callable, optional
        Rewrites delimited text before it is split. It must leave each line in its place.
    dated_by : sequence of str
        Names for a column of years or dates. By the first that is present, rows of statistics
        under the data are recognised and skipped.

    Returns
    -------
    Table
        It may have no rows. Bare numbers get the headers "column 1", "column 2" and so on.

    Raises
    ------
    ShrublandError
        If the file cannot be read as a table. The message names the place and a remedy.

    Examples
    --------
    >>> import pandas as pd
    >>> from abm.io.tables import read_table
    >>> table = read_table(pd.DataFrame({"Tag": ["a", "b"], "Radius (cm)": ["12,5", "NA"]}))
    >>> radius = table.require("the radius", "radius", "r")
    >>> len(table), radius.numbers().tolist(), radius.unit
    (2, [12.5, nan], 'cm')
    """
    return first_of(read_tables(path, expected=expected, sheet=sheet, mend=mend, dated_by=dated_by))


def read_tables(
    source: TableSource,
    *,
    expected: Iterable[str] = (),
    sheet: str | None = None,
    mend: Callable[[str], str] | None = None,
    dated_by: Sequence[str] = (),
    year_of: YearOf = lambda name: None,
) -> dict[str, Callable[[], Table]]:
    """Return, by name, a function that reads each of a workbook's equally suitable sheets.

    Other files have one, named by their stem. `year_of` marks the sheets that make a series, and
    the other arguments are those of `read_table`.
    """
    path = as_file(source, "table")
    content, keys = read_bytes(path), frozenset(map(lookup_key, expected))

    def read_sheet(name: str, load: Callable[[], RawCells]) -> Table:
        raw = load()
        table, header_row = _table_in(raw, keys, dated_by, path, f'sheet "{name}", row')
        titles = (" ".join(filter(None, raw.row(row))) for row in range(header_row))
        return replace(table, preamble="\n".join(titles).strip())

    def read_delimited() -> Table:
        written = decode(content, path)
        text = split_text(mend(written) if mend else written, keys, path)
        table, header_row = _table_in(text.raw, keys, dated_by, path, "line")
        return replace(table, preamble=text.above(header_row), separator=text.separator)

    if content.startswith(WORKBOOK_SIGNATURES):
        sheets = read_sheets(content, path, keys, sheet, year_of)
        return {name: partial(read_sheet, name, load) for name, load in sheets.items()}
    if sheet is not None:
        notices.note(f'{path.name} is not a workbook, so the sheet name "{sheet}" was not used.')
    if content.startswith(b"PAR1") and b"\0" in content:
        return {path.stem: partial(_read_parquet, content, path)}
    return {path.stem: read_delimited}


def first_of(sheets: Mapping[str, Callable[[], Table]], remedy: str = "") -> Table:
    """Read the first of the sheets from `read_tables`, and warn if there are others."""
    first, *others = sheets
    table = sheets[first]()
    if others:
        notices.warn(
            f'{table.path.name}: only the sheet "{first}" was read, though these look as suitable: '
            f"{', '.join(others)}.{remedy}"
        )
    return table


def typed_table(columns: pa.Table, path: Path, row_word: str) -> Table:
    """Return Arrow columns, as from Parquet or a GIS layer, as a table with rows from 1."""
    cells = []
    for header, values in zip(columns.column_names, columns.columns, strict=True):
        numeric = pa.types.is_integer(values.type) or pa.types.is_floating(values.type)
        if numeric:
            text = values.combine_chunks().cast(pa.large_string()).fill_null("")
            text = pc.replace_substring_regex(text, "^nan$", "")
        else:
            text = trimmed([cell_text(value) for value in values.to_pylist()])
        cells.append(Cells(header.strip(), text, np.full(len(text), numeric)))
    return Table(path, cells, np.arange(1, columns.num_rows + 1), row_word)


def table_of_records(records: Sequence[Mapping[str, Any]], path: Path, row_word: str) -> Table:
    """Return JSON objects, which need not all have the same keys, as a table."""
    headers = dict.fromkeys(key for record in records for key in record)
    if len(headers) * len(records) > MAX_INPUT_BYTES / 8:
        raise ShrublandError(f"{path} has too many different attributes. Keep those needed.")
    cells = []
    for header in headers:
        values = [record.get(header) for record in records]
        text = trimmed([_encodable(cell_text(value)) for value in values])
        stored = np.array([isinstance(value, float) for value in values], bool)
        cells.append(Cells(_encodable(header).strip(), text, stored))
    return Table(path, cells, np.arange(1, len(records) + 1), row_word)


def _encodable(text: str) -> str:
    """Replace any half of a surrogate pair, which JSON can spell but UTF-8 cannot, by "?"."""
    return text.encode(errors="replace").decode()


def _read_parquet(content: bytes, path: Path) -> Table:
    import pyarrow.parquet as pq

    try:
        file = pq.ParquetFile(pa.BufferReader(content))
        if 8 * file.metadata.num_rows * file.metadata.num_columns > 4 * MAX_INPUT_BYTES:
            raise ShrublandError("it holds too many values to read at once")
        columns = file.read()
        metadata = columns.schema.metadata or {}
        if row_word := metadata.get(ROW_WORD_KEY):  # a DataFrame's copy
            table = typed_table(columns.drop_columns(ROW_NUMBERS), path, row_word.decode())
            crs = metadata.get(CRS_KEY, b"").decode() or None
            return replace(table, lines=columns[ROW_NUMBERS].to_numpy(), crs=crs)
        columns, crs = with_shapes_as_text(columns)
        return replace(typed_table(columns, path, "row"), crs=crs)
    except (pa.ArrowException, OSError, ValueError, OverflowError) as error:
        raise ShrublandError(
            f"{path} cannot be read as Parquet ({error}). Write the rows needed to a new file."
        ) from error


def _table_in(
    raw: RawCells, expected: frozenset[str], dated_by: Sequence[str], path: Path, row_word: str
) -> tuple[Table, int]:
    """Return the table among raw cells, and the row of its header."""
    header = find_header(raw, expected)
    if header is None:
        raise ShrublandError(f"{path} holds no table: every cell is empty.")
    names = header.cells[: raw.extents[header.row]]
    if len(names) > _MAX_COLUMNS:
        raise ShrublandError(f"{path} has more than {_MAX_COLUMNS:,} columns. Keep those needed.")
    rows = raw.filled_rows[raw.filled_rows > header.row]
    if not header.words:  # then it is the first row of data
        names, rows = [""] * len(names), np.concatenate(([header.row], rows))
    elif rows.size and (with_units := _with_units(names, raw.row(rows[0]))):
        names, rows = with_units, rows[1:]

    where = f"{path.name}, {row_word}"
    rows = data_rows(header, raw, rows, where, dated_by)
    ragged = (raw.lengths[rows] < len(names)) | (raw.extents[rows] > len(header.cells))
    if ragged.any():
        row = rows[ragged.argmax()]
        raise ShrublandError(
            f"{where} {raw.lines[row]} has {counted(raw.lengths[row], 'cell')}, but {row_word} "
            f"{raw.lines[header.row]} has {len(names)}. Give every row one cell for each column, "
            "put quotes around cells that hold the separator, and start notes with #."
        )
    if header.words:  # a last column may hold values under no header
        names += [""] * (raw.extents[rows].max(initial=0) - len(names))
    cells = [
        Cells(name or f"column {at + 1}", unguard(raw.column(at, rows)), raw.numeric(at, rows))
        for at, name in enumerate(names)
    ]
    return Table(path, cells, raw.lines[rows], row_word), header.row


def _with_units(names: list[str], row: list[str]) -> list[str] | None:
    """Return the headers with their units added, if `row` holds nothing but units."""
    units = [bare_unit(cell) for cell in row]
    only_units = all(unit or cell in ("", "-") for unit, cell in zip(units, row, strict=True))
    if not (only_units and any(units) and len(units) >= len(names)):
        return None
    return [
        f"{name} ({unit})" if unit and not split_header(name)[1] else name
        for name, unit in zip(names, units, strict=False)
    ]
