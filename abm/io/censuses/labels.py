"""Labels that people and spreadsheets write in several ways, such as "A-007" and "a7"."""

import pyarrow as pa
import pyarrow.compute as pc

from abm.io.tables import Texts

_REWRITES = (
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
