"""Finding the column that tells apart rows which would otherwise be repeats of each other."""

from collections.abc import Iterable, Sequence

import numpy as np
import pandas as pd

from abm.io.tables.columns import Column


def separating_column(
    candidates: Iterable[Column], keys: Sequence[np.ndarray], least_share: float = 0.1
) -> Column | None:
    """Return the candidate that best tells apart the rows whose `keys` are the same, if any does.

    It must settle most repeats. A measurement or a row number would do that too, so it must also
    hold a label on every row, with several rows to each label. Repeats that make up less than
    `least_share` of the rows are taken for slips of the pen.
    """
    rows = pd.DataFrame(dict(enumerate(keys)))
    if (repeats := rows.duplicated().sum()) <= least_share * len(rows):
        return None
    best, found = (repeats / 2, 0), None
    for column in candidates:
        codes, labels = column.coded()
        if 1 < len(labels) <= len(rows) / 2 and not column.missing().any():
            score = rows.assign(label=codes).duplicated().sum(), len(labels)
            if score < best:
                best, found = score, column
    return found
