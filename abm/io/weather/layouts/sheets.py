"""One record that runs on from sheet to sheet, or from file to file, as with one for each year."""

import re
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from abm.core import notices
from abm.core.errors import ShrublandError
from abm.core.wording import listing
from abm.io.tables import Table
from abm.io.tables.columns import Cells
from abm.io.tables.reader import first_of
from abm.io.weather.columns import cells, guesses, headers
from abm.io.weather.site import latitude_in_title

_REMEDY = (
    " If they continue one record, put their rows on one sheet, each with its full date. "
    "To read another alone, save it as a file of its own."
)


def as_one_table(sheets: Mapping[str, Callable[[], Table]]) -> Table:
    """Join sheets whose names differ only in numbers, if they are one record; or read the first."""
    tables = []
    if len(sheets) > 1 and len({re.sub(r"[\d\W]", "", name) for name in sheets}) == 1:
        with suppress(ShrublandError):  # a faulty sheet need not stop the first from being read
            tables = [read() for read in sheets.values()]
    if not (tables and _are_one_record(tables)):
        return first_of(sheets, _REMEDY)
    notices.note(f"{tables[0].path.name}: the sheets {listing(list(sheets))} are one record.")
    return replace(_joined(tables, list(sheets)), row_word="row")


def files_as_one_table(tables: list[Table], name: Path) -> Table:
    """Join the tables of several files under one name, and refuse those that are not alike."""
    first = tables[0]
    for table in tables[1:]:
        if (table.headers, latitude_in_title(table)) != (first.headers, latitude_in_title(first)):
            raise ShrublandError(
                f"{table.path.name} has other columns than {first.path.name}, or is from another "
                "place. Give only the files of one station, all in one format."
            )
    joined = _joined(tables, [table.path.name for table in tables])
    return replace(joined, path=name, sheet_word="file")


def _joined(tables: list[Table], names: list[str]) -> Table:
    columns = zip(*(table.cells for table in tables), strict=True)
    return replace(
        tables[0],
        cells=[Cells.joined(parts[0].header, parts) for parts in columns],
        lines=np.concatenate([table.lines for table in tables]),
        sheets=np.repeat(np.array(names, object), [len(table) for table in tables]),
    )


def _are_one_record(tables: list[Table]) -> bool:
    """Tell whether tables have the same titles, columns and station, and no date in common."""
    if len({(re.sub(r"\d", "", table.preamble), *table.headers) for table in tables}) > 1:
        return False
    stations = {name for t in tables if (c := t.find(*headers.STATION)) for name in c.coded()[1]}
    dates = pd.concat(map(_dates_as_written, tables))
    return len(stations) <= 1 and not (dates.empty or dates.duplicated().any())


def _dates_as_written(table: Table) -> pd.DataFrame:
    """Return a table's distinct dates, or years and parts of them, without any time of day."""
    parts = headers.DATE, headers.ANY_YEAR, headers.MONTH, headers.DAY, headers.DAY_OF_YEAR
    named = [table.find(*names) for names in parts]
    when = [column for column in table.columns if column in named or guesses.holds_dates(column)]
    days = {c.header: cells.rewritten(c, r"[ T]\d\d?:.*", "").text() for c in when}
    return pd.DataFrame(days).drop_duplicates()
