"""Our own CSV files: safe to open in a spreadsheet, and exact when read back."""

from collections.abc import Iterable
from pathlib import Path

import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from abm.core.errors import ShrublandError

# Text that already has apostrophes before such a sign gets one more, so that no two texts meet.
_FORMULA_START = r"('*[=+\-@\t\r])"
_ROWS_PER_WRITE = 100_000


def guard(text: pa.Array) -> pa.Array:
    """Put an apostrophe before text that a spreadsheet would run as a formula."""
    return pc.replace_substring_regex(text, f"^{_FORMULA_START}", r"'\1")


def unguard(text: pa.Array) -> pa.Array:
    """Undo `guard`."""
    if not pc.any(pc.starts_with(text, "'")).as_py():
        return text
    return pc.replace_substring_regex(text, f"^'{_FORMULA_START}", r"\1")


def write_csv(frame: pd.DataFrame, path: Path | str) -> None:
    """Write a frame, without its index, as UTF-8. Missing values are left empty."""
    names = _quoted(pa.array([str(name) for name in frame.columns], pa.string()))
    with Path(path).open("wb") as file:
        file.write((",".join(names.to_pylist()) + "\n").encode())
        for start in range(0, len(frame), _ROWS_PER_WRITE):
            part = frame.iloc[start : start + _ROWS_PER_WRITE]
            lines = pc.binary_join_element_wise(
                *(_as_text(cells) for _, cells in part.items()), ","
            )
            # A row of one empty cell would otherwise pass for a blank line.
            lines = pc.if_else(pc.equal(lines, ""), '""', lines)
            text = pc.binary_join(pa.ListArray.from_arrays([0, len(lines)], lines), "\n")
            file.writelines([text[0].as_buffer(), b"\n"])


def read_own_csv(path: Path | str, text_columns: Iterable[str] = ()) -> pd.DataFrame:
    """Read what `write_csv` wrote. `text_columns` stay text, even "NA" or "007"."""
    from pyarrow import csv

    parsing = csv.ParseOptions(newlines_in_values=True)
    types = dict.fromkeys(guard(pa.array(text_columns, pa.string())).to_pylist(), pa.string())
    conversion = csv.ConvertOptions(column_types=types, null_values=[""])
    try:
        with Path(path).open("rb") as file:
            table = csv.read_csv(file, parse_options=parsing, convert_options=conversion)
        names = unguard(pa.array(table.column_names, pa.string())).to_pylist()
    except (OSError, ValueError) as error:
        raise ShrublandError(
            f"{path} is missing or damaged ({error}). Restore it, or run the scenario again."
        ) from error
    return pa.table([_restored(column) for column in table.columns], names=names).to_pandas()


def _as_text(column: pd.Series) -> pa.Array:
    """Return a column's cells as they go into a CSV file."""
    try:
        values = pa.array(column, from_pandas=True)
    except (pa.ArrowInvalid, pa.ArrowTypeError):  # a mixture of types
        values = pa.array(column.map(str, na_action="ignore"), from_pandas=True)
    if isinstance(values, pa.ChunkedArray):
        values = values.combine_chunks()
    if pa.types.is_dictionary(values.type):
        values = values.dictionary_decode()
    if pa.types.is_nested(values.type):
        values = pa.array(column.map(str, na_action="ignore"), from_pandas=True)
    if pa.types.is_floating(values.type):
        # Whole values keep a decimal point, so that the column reads back as floats.
        text = values.cast(pa.float64()).cast(pa.string())
        whole = pc.ascii_is_decimal(pc.ascii_ltrim(text, "-"))
        return pc.if_else(whole, pc.binary_join_element_wise(text, ".0", ""), text).fill_null("")
    text = values.cast(pa.string()).fill_null("")
    return text if pa.types.is_integer(values.type) else _quoted(text)


def _quoted(text: pa.Array) -> pa.Array:
    """Return text guarded against formulas, and in quotes where it holds a separator."""
    text = guard(text)
    quoted = pc.binary_join_element_wise('"', pc.replace_substring(text, '"', '""'), '"', "")
    # Some spreadsheets split at semicolons and tabs too, which could lay a formula bare.
    return pc.if_else(pc.match_substring_regex(text, r'[",;\t\r\n]'), quoted, text)


def _restored(column: pa.ChunkedArray) -> pa.ChunkedArray:
    """Return a column with its text unguarded, or as floats if it is wholly empty."""
    if pa.types.is_null(column.type):
        return column.cast(pa.float64())
    return unguard(column) if pa.types.is_string(column.type) else column
