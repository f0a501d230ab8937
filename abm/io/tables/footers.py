"""Telling the statistics under a table from its data."""

from collections.abc import Sequence

import numpy as np

from abm.core.arrays import Ints, Mask
from abm.io.tables import numerals
from abm.io.tables.headers import header_keys, lookup_key
from abm.io.tables.raw_cells import Header, RawCells

_STATISTIC = r"(?i)^((grand )?totals?|sum|mean|average|median|min|max|sd|count)"
SUMMARY = _STATISTIC + ":?$"
_YEAR = r"^\d{1,4}(\D\d{1,4})?$"
_MOST_ROWS = 20  # more are data whose dates are damaged


def statistics_rows(header: Header, grid: RawCells, rows: Ints, dated_by: Sequence[str]) -> Mask:
    """The short runs of undated rows that a word such as Sum opens, under dated rows.

    At the foot any word will do, if the rows above are years or it stands alone as a caption.
    """
    keys = [header_keys(name) for name in header.cells]
    places = [
        at for name in map(lookup_key, dated_by) for at, own in enumerate(keys) if name in own
    ]
    if not (places and rows.size):
        return np.zeros(len(rows), bool)
    labels = grid.cells.take(grid.starts[rows] + np.minimum(places[0], grid.lengths[rows] - 1))
    named, alone = numerals.matches(labels, _STATISTIC + r"\b"), grid.extents[rows] == 1
    has_digit = numerals.matches(labels, r"\pN")
    # A statistic or a note may mention a date.
    dated = has_digit & (numerals.matches(labels, r"^\pN") | ~(named | alone))
    run = np.cumsum(dated)
    worded = ~has_digit & ~numerals.is_one_of(labels, numerals.MISSING_WORDS)
    under_year = np.append(False, numerals.matches(labels, _YEAR)[:-1])
    opens = named | (worded & (run == run[-1]) & (under_year | alone))
    opens &= np.append(False, dated[:-1]) & (np.bincount(run, ~dated)[run] <= _MOST_ROWS)
    return ~dated & np.isin(run, run[opens])
