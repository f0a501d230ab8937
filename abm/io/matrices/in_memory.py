"""Projection matrices that a Python caller holds: arrays, nested lists and DataFrames."""

import re
from collections.abc import Mapping
from os import PathLike
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from abm.core.arrays import Floats
from abm.core.errors import ShrublandError
from abm.io.matrices import checks
from abm.io.matrices.named import NamedMatrix
from abm.io.matrices.reader import read_matrices
from abm.io.tables.in_memory import TableSource, as_file

MatrixSource: TypeAlias = TableSource | ArrayLike | Mapping[Any, TableSource | ArrayLike]


def matrices_of(source: Any, name: str, named: Mapping[str, str]) -> list[NamedMatrix]:
    """Return the matrices in a file, frame or array. The arguments are as in `read_matrices`."""
    if isinstance(source, pd.DataFrame) and not _is_square_of_numbers(source):
        source = as_file(_with_named_index(source), re.sub(r"\W+", "-", name[:40]))
    if isinstance(source, str | PathLike):
        return read_matrices(Path(source), name, named)
    return _held(source, name)


def _is_square_of_numbers(frame: pd.DataFrame) -> bool:
    """Tell whether a frame has the same labels on both sides, and no text such as "20%"."""
    if set(map(str, frame.columns)) != set(map(str, frame.index)):
        return False
    return not any(isinstance(cell, str) and "%" in cell for cell in frame.to_numpy().flat)


def _held(source: Any, name: str) -> list[NamedMatrix]:
    """Return the matrices in an array, or in a frame whose labels are the stages."""
    subject = f'"{name[:60]}"'
    entries = _entries(source, subject)
    if isinstance(source, pd.DataFrame):
        columns, rows = list(map(str, source.columns)), list(map(str, source.index))
        stages = checks.agreed_stages(columns, rows, subject)
        numbered = rows == [str(position) for position in range(len(rows))]
        title = str(source.index.name or "")
        return [NamedMatrix(name, {}, None if numbered else stages, entries, title)]
    if entries.ndim == 2:
        return [NamedMatrix(name, {}, None, entries)]
    return [NamedMatrix(f"{name} {n}", {}, None, each) for n, each in enumerate(entries, 1)]


def _with_named_index(frame: pd.DataFrame) -> pd.DataFrame:
    """Name the levels of an index of labels, so that `as_file` keeps them as columns."""
    if frame.index.dtype.kind in "iu":
        return frame
    names = [name or f"label {number}" for number, name in enumerate(frame.index.names, 1)]
    return frame.rename_axis(index=names)


def _entries(source: Any, subject: str) -> Floats:
    """Return a checked copy of one square matrix, or of a stack of them."""
    try:
        values = np.ma.array(source.toarray() if hasattr(source, "toarray") else source)
        entries = np.array(np.ma.filled(values.astype(float), np.nan))
    except (TypeError, ValueError, OverflowError):
        raise ShrublandError(
            f"{subject} is not an array of numbers. Give each row a number for every stage, and "
            "give files as separate arguments."
        ) from None
    if entries.ndim not in (2, 3) or not entries.size or entries.shape[-1] != entries.shape[-2]:
        raise ShrublandError(
            f"{subject} is not square: its shape is {entries.shape}. Give a row and a column for "
            "each stage."
        )
    checks.limit_stages(entries.shape[-1], subject)
    for wrong, complaint in checks.faults_of(entries):
        if wrong.any():
            place = np.argwhere(wrong)[0].tolist()
            raise ShrublandError(f"{subject}, entry {place}: {entries[wrong][0]:g} {complaint}")
    return entries
