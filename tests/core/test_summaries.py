import json
from pathlib import Path

import numpy as np

from abm.core.summaries import aligned, json_values


def test_a_summary_is_what_json_gives_back():
    summary = {
        1: (np.int64(2), np.nan),
        "a": np.array([[1.5, np.inf]]),
        "b": Path("out"),
        "c": np.True_,
    }
    expected = {"1": [2, None], "a": [[1.5, None]], "b": "out", "c": True}
    assert json_values(summary) == expected == json.loads(json.dumps(json_values(summary)))


def test_rows_line_up():
    assert (
        aligned({"a": 1, "long": "x"})
        == aligned([["a", 1], ["long", "x"]])
        == "  a     1\n  long  x"
    )
