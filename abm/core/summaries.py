"""A result's summary, as JSON's plain values and as aligned text."""

import math
from collections.abc import Mapping, Sequence
from typing import Any


def json_values(value: Any) -> Any:
    """Return `value` as JSON would give it back: lists for arrays, and None for NaN."""
    if hasattr(value, "tolist"):  # NumPy's numbers and arrays
        value = value.tolist()
    if isinstance(value, Mapping):
        return {str(key): json_values(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [json_values(item) for item in value]
    if isinstance(value, float):
        return value if math.isfinite(value) else None
    return value if value is None or isinstance(value, int) else str(value)


def aligned(rows: Mapping[str, object] | Sequence[Sequence[object]]) -> str:
    """Return rows of cells, or labels and their values, as indented lines in columns."""
    cells = [list(map(str, row)) for row in (rows.items() if isinstance(rows, Mapping) else rows)]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    return "\n".join(f"  {'  '.join(map(str.ljust, row, widths))}".rstrip() for row in cells)
