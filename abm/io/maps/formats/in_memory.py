"""Arrays of coordinates and DataFrames, in the place of map files."""

from contextlib import suppress
from pathlib import Path

import numpy as np
import pandas as pd

from abm.core.errors import ShrublandError
from abm.io.tables.in_memory import as_file


def as_map_file(source: object, name: str) -> Path:
    """Return a path as it is, or that of a temporary copy of a DataFrame or of (x, y) pairs.

    Messages call the source by `name`, such as "boundary".
    """
    if isinstance(source, str | Path | pd.DataFrame):
        return as_file(source, name)
    with suppress(TypeError, ValueError):
        return as_file(pd.DataFrame(np.asarray(source, float), columns=["x", "y"]), name)
    raise ShrublandError(f"Give the {name} as a path, a DataFrame, or numbers of shape (n, 2).")
