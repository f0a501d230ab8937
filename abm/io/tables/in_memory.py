"""DataFrames in the place of files.

A frame is saved as a temporary Parquet file. It then meets the same readers and checks as any
file, a run folder can keep a copy of it, and an experiment can send it to its workers.
"""

import atexit
import functools
import hashlib
import shutil
import tempfile
from pathlib import Path

import pandas as pd


def as_file(table: str | Path | pd.DataFrame, name: str) -> Path:
    """Return a path as it is, or that of a copy of a frame, which lasts until Python exits.

    Messages call the copy by `name`, such as "census". A named index becomes a column.
    """
    if not isinstance(table, pd.DataFrame):
        return Path(table)
    frame = table.reset_index(drop=not any(table.index.names)).rename(columns=str)
    for header in frame.columns[frame.dtypes == "object"]:  # Parquet holds no mixture of types
        frame[header] = frame[header].map(str, na_action="ignore")
    content = frame.to_parquet(index=False)
    path = scratch_folder() / hashlib.sha256(content).hexdigest()[:16] / f"{name}-DataFrame.parquet"
    if not path.exists():
        path.parent.mkdir(exist_ok=True)
        path.write_bytes(content)
    return path


@functools.cache
def scratch_folder() -> Path:
    """Return this process's temporary folder, which is removed when Python exits."""
    folder = tempfile.mkdtemp(prefix="shrubland-")
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    return Path(folder)
