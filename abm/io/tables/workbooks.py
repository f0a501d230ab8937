"""Workbooks, such as .xlsx, .xls and .ods: choosing the sheets, and reading their cells."""

import io
import re
import zipfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from abm.core import notices
from abm.core.decoding import still_compressed
from abm.core.errors import ShrublandError
from abm.core.limits import MAX_INPUT_BYTES
from abm.io.tables.headers import lookup_key
from abm.io.tables.raw_cells import ROWS_SEARCHED_FOR_HEADER, RawCells, cell_text, find_header

ZIP_SIGNATURE = b"PK\x03\x04"
WORKBOOK_SIGNATURES = (ZIP_SIGNATURE, b"\xd0\xcf\x11\xe0")
_MAX_SHEET_CELLS = 50_000_000

YearOf = Callable[[str], str | None]  # the year in the name of a sheet or layer, if any


def read_sheets(
    content: bytes, path: Path, expected: frozenset[str], sheet: str | None, year_of: YearOf
) -> dict[str, Callable[[], RawCells]]:
    """Return, by name, a function that reads `sheet`, or each of the likeliest visible sheets."""
    from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

    with _reporting_damage(path):
        if content.startswith(ZIP_SIGNATURE):
            _check_archive(content, path)
        book = CalamineWorkbook.from_filelike(io.BytesIO(content))
        sheets = [about for about in book.sheets_metadata if about.typ == SheetTypeEnum.WorkSheet]
        if sheet is None:
            names = [about.name for about in sheets if about.visible == SheetVisibleEnum.Visible]
        else:
            names = [_sheet_named([about.name for about in sheets], sheet, path)]
        loaded = {name: book.get_sheet_by_name(name) for name in names}
        read = _reporting_damage(path)(_raw_cells)
        return {
            name: partial(read, loaded[name])
            for name in _likeliest(loaded, expected, path, year_of)
        }


@contextmanager
def _reporting_damage(path: Path) -> Iterator[None]:
    """Turn any failure of the workbook library into a `ShrublandError`."""
    try:
        yield
    except (ShrublandError, KeyboardInterrupt, SystemExit, MemoryError):
        raise
    except BaseException as error:  # calamine's panics do not derive from Exception
        raise ShrublandError(
            f"{path} cannot be opened as a workbook ({error}). "
            "Save it again as .xlsx without a password, or as CSV."
        ) from error


def _check_archive(content: bytes, path: Path) -> None:
    """Refuse a zip file that is no workbook, or one too large to load.

    Calamine holds every cell up to the furthest, and ends the process if they do not fit.
    """
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        if not any(name.lower().endswith((".xml", ".bin")) for name in archive.namelist()):
            raise still_compressed(path)
        if sum(member.file_size for member in archive.infolist()) > MAX_INPUT_BYTES:
            raise ShrublandError(
                f"{path} unpacks to more than {MAX_INPUT_BYTES:,} bytes. Save the sheet as CSV."
            )
        for name in archive.namelist():
            if "worksheets/" in name and _cells_spanned(archive.read(name)) > _MAX_SHEET_CELLS:
                raise ShrublandError(
                    f"{path} has a sheet that spans more than {_MAX_SHEET_CELLS:,} cells. "
                    "Delete stray cells far from the table, or save the sheet as CSV."
                )


def _cells_spanned(sheet_xml: bytes) -> int:
    """Return the number of cells in the rectangle from A1 that holds all of a sheet's."""
    rows = columns = 0
    for found in re.finditer(rb' r="([A-Z]{1,3})(\d{1,9})"[^<>/]{0,99}>', sheet_xml):
        column = 0
        for letter in found[1]:
            column = 26 * column + letter - ord("A") + 1
        rows, columns = max(rows, int(found[2])), max(columns, column)
    return rows * columns


def _sheet_named(names: list[str], wanted: str, path: Path) -> str:
    alike = [name for name in names if lookup_key(name) == lookup_key(wanted)]
    if not alike:
        raise ShrublandError(f'{path} has no sheet "{wanted}". Choose from: {", ".join(names)}.')
    return wanted if wanted in alike else alike[0]


def _likeliest(
    sheets: dict[str, Any], expected: frozenset[str], path: Path, year_of: YearOf
) -> list[str]:
    """Return the sheets with the most expected headers, preferring those with rows below.

    If their names hold years, sheets for other years need only half as many of those headers.
    """
    scores = {}
    for name, sheet in sheets.items():
        if header := find_header(_raw_cells(sheet, ROWS_SEARCHED_FOR_HEADER), expected):
            scores[name] = header.expected_names, header.words > 1 and header.agreement > 0
    if not scores:
        raise ShrublandError(f"{path} holds no table: its visible sheets are empty.")
    most = max(scores.values())
    best = [name for name in scores if scores[name] == most]
    if years := set(filter(None, map(year_of, best))):
        others = [name for name in scores if year_of(name) not in (None, *years)]
        alike = [name for name in others if scores[name][0] >= max(2, most[0] / 2)]
        best = [name for name in scores if name in best + alike]
    if len(best) == 1 < len(scores):
        notices.note(f'{path.name}: the sheet "{best[0]}" was read.')
    return best


def _raw_cells(sheet: Any, row_count: int | None = None) -> RawCells:
    """Return a sheet's cells, or those of its first `row_count` rows."""
    rows = sheet.to_python(skip_empty_area=False, nrows=row_count)
    # A cell merged downwards shows its value beside every row that it spans.
    for (top, left), (bottom, _) in sheet.merged_cell_ranges or ():
        for row in rows[top + 1 : bottom + 1]:
            if left < len(row):
                row[left] = rows[top][left]
    raw = RawCells.from_rows(enumerate(([cell_text(value) for value in row] for row in rows), 1))
    stored = np.fromiter((isinstance(value, float) for row in rows for value in row), bool)
    return replace(raw, stored_as_number=stored)
