"""Labels that people and spreadsheets write in several ways, such as "A-007" and "a7"."""

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from abm.core.arrays import Ints
from abm.io.tables import Texts
from abm.io.tables.headers import label_key

_REWRITES = (
    (r"^-(\d)", r"minus\1"),
    (r"[^\pL\pN]+", " "),
    (r"(\pN) ?(\pL)", r"\1\2"),
    (r"(\pL) ?(\pN)", r"\1\2"),
    (r"(^|\PN)0+(\d)", r"\1\2"),
)


def loose_keys(keys: Texts) -> Texts:
    """Return the results of `label_key` without punctuation or leading zeros.

    Numbers stay apart, so "1-12" is not "11-2". Labels that match only in this way may yet mean
    different things, as they do if one survey has both.
    """
    loose = pa.array(keys, pa.large_string())
    for pattern, replacement in _REWRITES:
        loose = pc.replace_substring_regex(loose, pattern, replacement)
    return pc.utf8_trim_whitespace(loose).to_numpy(zero_copy_only=False)


def one_spelling(labels: Texts, batches: Ints) -> Texts:
    """Return labels with "01" and "1" both spelt as the first, unless some batch has two such.

    `batches` has the year or the file of each label.
    """
    codes, written = pd.factorize(labels)
    exact = np.array([label_key(label.rstrip(".,;")) for label in written], object)
    spellings, keys = (pd.factorize(each)[0] for each in (exact, loose_keys(exact)))
    used = pd.DataFrame({"as": spellings[codes], "key": keys[codes], "batch": batches})
    if used.drop_duplicates().duplicated(["key", "batch"]).any():
        keys = spellings
    return written[np.unique(keys, return_index=True)[1]][keys][codes]
