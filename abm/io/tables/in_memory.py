"""DataFrames in the place of files.

A frame is saved as a temporary Parquet file. It then meets the same readers and checks as any
file, a run folder can keep a copy of it, and an experiment can send it to its workers.
"""

import atexit
import functools
import hashlib
import shutil
import tempfile
from collections.abc import Hashable, Iterator, Mapping
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
import pyarrow as pa

from abm.core.errors import ShrublandError
from abm.io.files import making_a_copy
from abm.io.tables.raw_cells import cell_text, trimmed

TableSource: TypeAlias = str | Path | pd.DataFrame | pd.Series

# How a copy says what messages should call its rows: a key of its metadata, and an added column.
ROW_WORD_KEY, ROW_NUMBERS = b"shrubland.row_word", "__row__"
CRS_KEY = b"shrubland.crs"  # for a GeoDataFrame's system, which may have no code


def as_file(table: TableSource, name: str) -> Path:
    """Return a path as it is, or that of a copy of a frame, which lasts until Python exits.

    Messages call the copy by `name`, such as "census", and call a row by its index, or by its
    position from 0 if the index is not of distinct integers.
    """
    if not isinstance(table, pd.DataFrame | pd.Series):
        return Path(table)
    frame = pd.DataFrame(table)
    if frame.columns.empty:
        raise ShrublandError(f"The {name} DataFrame has no columns. Give one that holds the data.")
    content = _as_parquet(frame)
    with making_a_copy(f"The {name} DataFrame"):
        folder = scratch_folder() / hashlib.sha256(content).hexdigest()[:16]
        path = folder / f"{name}-DataFrame.parquet"
        if not path.exists():
            folder.mkdir(exist_ok=True)
            draft = path.with_suffix(".part")  # so that a copy cut short is never read
            draft.write_bytes(content)
            draft.replace(path)
    return path


def as_toml_values(value: Any, key: str = "") -> Any:
    """Return Python values as a file would give them. A DataFrame becomes a file."""
    if isinstance(value, pd.DataFrame | pd.Series):
        value = as_file(value, key.rpartition(".")[2])
    elif hasattr(value, "tolist"):  # NumPy's numbers and arrays
        value = value.tolist()
    if isinstance(value, Mapping):
        return {str(name): as_toml_values(item, str(name)) for name, item in value.items()}
    if isinstance(value, list | tuple | range):
        return [as_toml_values(item, key) for item in value]
    return str(value) if isinstance(value, Path) else value


@functools.cache
def scratch_folder() -> Path:
    """Return this process's temporary folder, which is removed when Python exits."""
    folder = tempfile.mkdtemp(prefix="shrubland-")
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    return Path(folder)


def _as_parquet(frame: pd.DataFrame) -> bytes:
    import pyarrow.parquet as pq

    headers, columns = zip(*_columns(frame), strict=True)
    indexed = frame.index.dtype.kind in "iu" and frame.index.is_unique and not frame.index.hasnans
    metadata = {ROW_WORD_KEY: "index" if indexed else "position"}
    for crs in filter(None, (getattr(column.array, "crs", None) for column in columns)):
        metadata |= {} if crs.to_epsg() else {CRS_KEY: crs.to_wkt()}
    table = pa.table(
        [*map(_numbers_or_text, columns), np.array(frame.index if indexed else range(len(frame)))],
        names=[*headers, ROW_NUMBERS],
        metadata=metadata,
    )
    pq.write_table(table, file := pa.BufferOutputStream())
    return file.getvalue().to_pybytes()


def _columns(frame: pd.DataFrame) -> Iterator[tuple[str, pd.Series]]:
    """Yield each column with its header, after any levels of the index that are named or dates."""
    headers = [_header(label) for label in frame.columns]
    if headers == [str(position) for position in range(len(headers))]:  # as pandas numbers them
        headers = [f"column {position + 1}" for position in range(len(headers))]
    for level in map(frame.index.get_level_values, range(frame.index.nlevels)):
        dated = level.inferred_type in ("datetime64", "datetime", "date", "period")
        header = _header(level.name) or ("date" if dated else "")
        if header and header.lower() not in map(str.lower, headers):
            yield header, level.to_series()
    yield from zip(headers, (column for _, column in frame.items()), strict=True)


def _header(label: Hashable) -> str:
    """Return a label as text. Levels are joined, so ("radius", "cm") is "radius cm"."""
    if not isinstance(label, tuple):
        return cell_text(label)
    parts = map(cell_text, label)
    return " ".join(part for part in parts if part and not part.startswith("Unnamed: "))


def _numbers_or_text(column: pd.Series) -> pa.Array:
    """Return a column of any type as numbers, or else as the text that a file would hold."""
    crs = getattr(column.array, "crs", None)  # of a GeoDataFrame's shapes, which become WKT
    prefix = f"SRID={code};" if crs and (code := crs.to_epsg()) else ""
    if column.dtype == object or isinstance(column.dtype, pd.SparseDtype | pd.CategoricalDtype):
        column = column.astype(object).infer_objects()
    if column.dtype.kind in "iuf" or isinstance(column.dtype, pd.StringDtype):
        return pa.array(column, from_pandas=True)
    if column.dtype.kind == "M":  # dates repeat, and are slow to convert one by one
        codes, dates = column.factorize()
        return trimmed([*map(cell_text, dates)]).take(pa.array(codes, mask=codes < 0))
    cells = zip(column, column.isna(), strict=True)
    return trimmed(["" if gap else prefix + cell_text(cell) for cell, gap in cells])
