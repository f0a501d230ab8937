"""The daily01 files of the US Climate Reference Network, which have 28 fields and no header."""

import re
from dataclasses import replace

import numpy as np

from abm.core.errors import ShrublandError
from abm.io.tables import Table
from abm.io.tables.columns import Cells

_STATISTICS = ("MAX", "MIN", "AVG")
_DEPTHS_CM = (5, 10, 20, 50, 100)
_HEADERS = (  # NOAA's own
    *("WBANNO", "LST_DATE", "CRX_VN", "LONGITUDE", "LATITUDE"),
    *("T_DAILY_MAX (C)", "T_DAILY_MIN (C)", "T_DAILY_MEAN", "T_DAILY_AVG"),
    *("P_DAILY_CALC (mm)", "SOLARAD_DAILY", "SUR_TEMP_DAILY_TYPE"),
    *(f"{name}_DAILY_{of}" for name in ("SUR_TEMP", "RH") for of in _STATISTICS),
    *(f"SOIL_{name}_{cm}_DAILY" for name in ("MOISTURE", "TEMP") for cm in _DEPTHS_CM),
)
_KIND = _HEADERS.index("SUR_TEMP_DAILY_TYPE")  # the one field of text: raw, corrected or unknown
_KINDS = ("R", "C", "U")
_DAY = re.compile(r"(?m)^\W*\d{4,5}\W+\d{8}\b")  # how a line begins: the station and the date


def with_headers(table: Table) -> Table:
    """Return a USCRN table under NOAA's headers and units, and any other as it is."""
    if len(table.cells) != len(_HEADERS):
        return table
    if table.headers[_KIND] in _KINDS:  # that letter made the first day look like a header
        cells = [Cells.joined("", [Cells.filled("", c.header, 1), c]) for c in table.cells]
        lines = np.insert(table.lines, 0, table.lines[0] - 1 if len(table) else 1)
        table = replace(table, cells=cells, lines=lines)
    elif not table.is_bare:
        return table
    if not table.columns[_KIND].is_one_of([kind.lower() for kind in _KINDS]).any():
        return table
    if _DAY.search(table.preamble):  # days that were taken for a title
        raise ShrublandError(
            f"{table.place(0)} or one above it is not a USCRN line of {len(_HEADERS)} fields. "
            "Correct it, or download the file again."
        )
    named = zip(table.cells, _HEADERS, strict=True)
    return replace(table, cells=[replace(cells, header=header) for cells, header in named])
