"""The rows under a header that are not data: comments, repeated headers and statistics."""

from collections.abc import Sequence

import numpy as np

from abm.core import notices
from abm.core.arrays import Ints, Mask
from abm.core.wording import counted
from abm.io.tables.headers import header_keys, lookup_key
from abm.io.tables.numerals import MISSING_WORDS, is_one_of, matches
from abm.io.tables.raw_cells import Header, RawCells

_STATISTIC = r"(?i)^((grand )?totals?|sum|mean|average|median|min|max|sd|count)"
_YEAR = r"^\d{1,4}(\D\d{1,4})?$"
_MOST_STATISTICS = 20  # more undated rows than this are data whose dates are damaged


def data_rows(
    header: Header, raw: RawCells, rows: Ints, where: str, dated_by: Sequence[str]
) -> Ints:
    """Return those of `rows` that hold data, with a note for each kind that is skipped."""
    width = int(raw.extents[header.row])
    labels = raw.column(0, rows)
    hashed = matches(labels, "^(#|```$)")
    # "#12" may be a plant's tag, so a row that fills the columns is data.
    comment = hashed & ((raw.extents[rows] == 1) | (raw.lengths[rows] != len(header.cells)))
    repeated = (raw.extents[rows] == width) & bool(header.words)
    for position, name in enumerate(header.cells[:width]):
        repeated[repeated] = is_one_of(raw.column(position, rows[repeated]), [name])
    body = ~(comment | repeated)
    totals = matches(labels, _STATISTIC + ":?$")
    totals &= np.logical_and.accumulate((totals | comment)[::-1])[::-1]  # only at the foot
    if totals.any():
        totals &= ~_named_like_statistics(raw, rows, totals, body & ~totals)
    if dated_by:
        totals[body] |= _undated_statistics(header, raw, rows[body], dated_by)
    skipped = {"comment": comment, "repeated header": repeated, "summary row": totals}
    for kind, found in skipped.items():
        if found.any():
            first = raw.lines[rows[found.argmax()]]
            notices.note(f"{where} {first}: skipped {counted(found.sum(), kind)}, from here on.")
    return rows[body & ~totals]


def _named_like_statistics(raw: RawCells, rows: Ints, totals: Mask, body: Mask) -> Mask:
    """Return which `totals` are really a last group of data, such as a matrix named "mean".

    Such a group has the same second column (the matrix's stages) as the table's first group.
    """
    found, labels = np.zeros(len(rows), bool), raw.column(0, rows)
    if not body.any() or (raw.lengths[rows[totals | body]] < 2).any():
        return found
    first_group = body & is_one_of(labels, [labels[body.argmax()].as_py()])
    stages = raw.column(1, rows[first_group])
    for label in set(labels.filter(totals).to_pylist()):
        group = totals & is_one_of(labels, [label])
        if len(stages.unique()) > 1 and raw.column(1, rows[group]).equals(stages):
            found |= group
    return found


def _undated_statistics(header: Header, raw: RawCells, rows: Ints, dated_by: Sequence[str]) -> Mask:
    """Return which rows are in a short run that has a word such as Sum in place of its first date.

    At the foot any word will do, if the rows above are years or it stands alone as a caption.
    """
    keys = [header_keys(name) for name in header.cells]
    columns = [i for key in map(lookup_key, dated_by) for i in range(len(keys)) if key in keys[i]]
    if not (columns and rows.size):
        return np.zeros(len(rows), bool)
    labels = raw.cells.take(raw.starts[rows] + np.minimum(columns[0], raw.lengths[rows] - 1))
    named, alone = matches(labels, _STATISTIC + r"\b"), raw.extents[rows] == 1
    has_digit = matches(labels, r"\pN")
    # A statistic or a note may mention a date.
    dated = has_digit & (matches(labels, r"^\pN") | ~(named | alone))
    run = np.cumsum(dated)  # undated rows share the number of the dated row above them
    worded = ~has_digit & ~is_one_of(labels, MISSING_WORDS)
    under_year = np.append(False, matches(labels, _YEAR)[:-1])
    opens = named | (worded & (run == run[-1]) & (under_year | alone))
    opens &= np.append(False, dated[:-1]) & (np.bincount(run, ~dated)[run] <= _MOST_STATISTICS)
    return ~dated & np.isin(run, run[opens])
