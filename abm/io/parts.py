"""A Parquet table that grows as a run goes.

A Parquet file cannot be read until it is closed, so rows first go to whole small files, each named
for the last year that it covers. The end of the run joins them. Whenever a run is killed, the
files up to its checkpoint's year are complete and hold no row twice.
"""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from abm.errors import ShrublandError
from abm.io.folders import replacing, writing

PARTS = "parts"
_LAST_YEAR = b"shrubland.last_year"
_ROWS_PER_GROUP = 262_144


class GrowingTable:
    def __init__(self, folder: Path, name: str, year_column: str = "year") -> None:
        self.path = folder / f"{name}.parquet"
        self._parts, self._name, self._year_column = folder / PARTS, name, year_column

    def add_part(self, rows: pd.DataFrame, last_year: int) -> None:
        with writing(self._parts):
            self._parts.mkdir(exist_ok=True)
        table = _as_arrow(rows)
        with (
            replacing(self._parts / f"{self._name}-{last_year:06}.parquet") as draft,
            _writer(draft, table.schema) as writer,
        ):
            writer.write_table(table, _ROWS_PER_GROUP)

    def discard_parts(self, after: int = -1) -> None:
        with writing(self._parts):
            for last_year, part in self._all_parts():
                if last_year > after:
                    part.unlink()

    def join(
        self, last_year: int, ending: pd.DataFrame, keeps: Callable[[int], bool] = lambda year: True
    ) -> None:
        """Write the one file: the rows of each year that it `keeps`, then `ending`."""
        last_rows = _as_arrow(ending)
        schema = last_rows.schema.with_metadata({_LAST_YEAR: str(last_year).encode()})
        with replacing(self.path) as draft, _writer(draft, schema) as writer:
            for file in self._files(last_year):
                with _reading(file):
                    source = pq.ParquetFile(file)
                with source:
                    for group in range(source.num_row_groups):
                        with _reading(file):
                            rows = source.read_row_group(group).cast(schema)
                        years = rows[self._year_column].to_numpy()
                        if dropped := [
                            year for year in np.unique(years).tolist() if not keeps(year)
                        ]:
                            rows = rows.filter(~np.isin(years, dropped))
                        writer.write_table(rows)
            writer.write_table(last_rows, _ROWS_PER_GROUP)
        self.discard_parts()

    def read(self, last_year: int, only: int | None = None) -> pd.DataFrame:
        """The rows up to `last_year`, or those of one year."""
        wanted = (
            (self._year_column, "<=", last_year) if only is None else (self._year_column, "=", only)
        )
        tables = []
        for file in self._files(last_year) or [self.path]:
            with _reading(file), file.open("rb") as stream:
                tables.append(pq.read_table(stream, filters=[wanted]))
        return pa.concat_tables(tables).to_pandas()

    def _all_parts(self) -> list[tuple[int, Path]]:
        parts = self._parts.glob(f"{self._name}-{'[0-9]' * 6}.parquet")
        return sorted((int(part.stem[-6:]), part) for part in parts)

    def _files(self, last_year: int) -> list[Path]:
        joined, files = -1, []
        if self.path.exists():
            with _reading(self.path):
                joined, files = int(pq.read_schema(self.path).metadata[_LAST_YEAR]), [self.path]
        return files + [part for year, part in self._all_parts() if joined < year <= last_year]


def _as_arrow(rows: pd.DataFrame) -> pa.Table:
    """With the same types whichever pandas made the rows, even where there are none."""
    table = pa.Table.from_pandas(rows, preserve_index=False)
    numeric = pa.types.is_integer, pa.types.is_floating
    types = [
        kind if any(test(kind) for test in numeric) else pa.string() for kind in table.schema.types
    ]
    return table.cast(pa.schema(zip(table.column_names, types, strict=True)))


def _writer(path: Path, schema: pa.Schema) -> pq.ParquetWriter:
    # Measured values never repeat, so a dictionary of them would only cost time.
    repeating = [
        field.name
        for field in schema
        if not pa.types.is_floating(field.type) and field.name != "id"
    ]
    return pq.ParquetWriter(path, schema, use_dictionary=repeating, write_page_checksum=True)


@contextmanager
def _reading(path: Path) -> Iterator[None]:
    try:
        yield
    except (OSError, ValueError, KeyError, TypeError, pa.ArrowException) as error:
        raise ShrublandError(
            f"{path} is missing or damaged. Restore it, or run the folder's scenario.toml again."
        ) from error
