"""A Parquet table that grows as a run goes.

A Parquet file cannot be read until it is closed, so rows first go to whole small files, each named
for the last year that it covers. The end of the run joins them. Whenever a run is killed, the
files up to its checkpoint's year are complete and hold no row twice. Each part records the year of
the file before it, so that a lost one is noticed.
"""

from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from abm.core.errors import ShrublandError
from abm.storage.folders import make_folder, reading, replacing, writing
from abm.storage.frames import TEXT, as_frame, with_origin
from abm.storage.parquet_checksum import add_checksum, verify_checksum

PARTS = "parts"
_LAST_YEAR, _FOLLOWS = b"shrubland.last_year", b"shrubland.follows_year"
_ROWS_PER_GROUP = 262_144
_VERIFIED = {"page_checksum_verification": True}
_REMEDY = "Restore the file, or run the folder's scenario.toml again."


class GrowingTable:
    """The file NAME.parquet of a run folder, with any parts that are not yet joined to it."""

    def __init__(self, folder: Path, name: str, year_column: str = "year") -> None:
        self.path = folder / f"{name}.parquet"
        self._parts, self._name, self._year_column = folder / PARTS, name, year_column
        self._verified: set[tuple[Path, int]] = set()  # each file, with the time it was written

    def add_part(self, batches: Sequence[pa.Table], last_year: int) -> None:
        """Save the rows of the years since the previous part, up to `last_year`."""
        with writing(self._parts):
            make_folder(self._parts)
        table = pa.concat_tables(batches).combine_chunks()
        follows = max([self._joined_year(), *(year for year, _ in self._all_parts())])
        part = self._parts / f"{self._name}-{last_year:06}.parquet"
        with self._writer(part, table.schema, compression="none") as writer:
            writer.add_key_value_metadata({_FOLLOWS: str(follows)})
            writer.write_table(table, _ROWS_PER_GROUP)

    def discard_parts(self, after: int = -1) -> None:
        """Delete the parts that end after the year `after`; by default, all of them."""
        with writing(self._parts):
            for last_year, part in self._all_parts():
                if last_year > after:
                    part.unlink()

    def join(
        self, last_year: int, ending: pa.Table, keeps: Callable[[int], bool] = lambda year: True
    ) -> None:
        """Join everything into NAME.parquet: the years for which `keeps` is true, then `ending`."""
        schema = ending.schema
        text = [field.name for field in schema if field.type == TEXT]
        with self._writer(self.path, schema, "snappy") as writer:
            writer.add_key_value_metadata({_LAST_YEAR: str(last_year)})
            for file in self.files(last_year):
                with _reading(file):
                    present = [name for name in pq.read_schema(file).names if name in text]
                    source = pq.ParquetFile(file, read_dictionary=present, **_VERIFIED)
                with source:
                    for group in range(source.num_row_groups):
                        with _reading(file):
                            rows = self._up_to_date(source.read_row_group(group)).cast(schema)
                        writer.write_table(self._of_years(rows, keeps))
            writer.write_table(ending, _ROWS_PER_GROUP)
        self.discard_parts()

    def read(self, last_year: int, only: int | None = None) -> pd.DataFrame:
        """Return the rows up to `last_year`, or those of the year `only`."""
        relation, year = ("<=", last_year) if only is None else ("=", only)
        wanted, tables = [(self._year_column, relation, year)], []
        for file in self.files(last_year, needed=year):
            with _reading(file), file.open("rb") as stream:
                tables.append(self._up_to_date(pq.read_table(stream, filters=wanted, **_VERIFIED)))
        return as_frame(pa.concat_tables(tables))

    def files(self, last_year: int, needed: int = -1) -> list[Path]:
        """Return the files of the years to `last_year`. They must reach `needed` with no gap."""
        reached = self._joined_year()
        files = [self.path] if reached >= 0 else []
        for year, part in self._all_parts():
            if reached < year <= last_year:
                with _reading(part):
                    self._verify(part)
                    follows = int((pq.read_metadata(part).metadata or {}).get(_FOLLOWS, reached))
                if follows > reached:
                    raise self._lost(reached + 1, follows)
                reached = year
                files.append(part)
        if reached < needed:
            raise self._lost(reached + 1, needed)
        return files

    def _up_to_date(self, rows: pa.Table) -> pa.Table:
        """Return the rows with the column that an older run's tables of plants lack."""
        return with_origin(rows) if "id" in rows.column_names else rows

    def _lost(self, first: int, last: int) -> ShrublandError:
        years = f"year {last}" if first == last else f"years {first} to {last}"
        return ShrublandError(
            f"The {self._name} of {years} are missing: neither {self.path} nor {self._parts} "
            f"holds them. {_REMEDY}"
        )

    def _of_years(self, rows: pa.Table, keeps: Callable[[int], bool]) -> pa.Table:
        """Return the rows of the years for which `keeps` is true."""
        years = rows[self._year_column]
        dropped = [year for year in years.unique().to_pylist() if not keeps(year)]
        return rows.filter(~np.isin(years, dropped)) if dropped else rows

    @contextmanager
    def _writer(
        self, path: Path, schema: pa.Schema, compression: str
    ) -> Iterator[pq.ParquetWriter]:
        """Yield the writer of a draft, which replaces `path` when it is whole."""
        # Ids and measured values hardly repeat, so a dictionary of them would only cost time.
        discrete = [field.name for field in schema if not pa.types.is_floating(field.type)]
        with replacing(path) as draft:
            with pq.ParquetWriter(
                draft,
                schema,
                compression=compression,
                use_dictionary=[name for name in discrete if name != "id"],
                write_statistics=[self._year_column],
                write_page_checksum=True,
                store_schema=False,  # so that text is read back plain
            ) as writer:
                yield writer
            add_checksum(draft)

    def _verify(self, file: Path) -> None:
        """Check a file's checksum, but only once: a movie reads the file for every year."""
        if (version := (file, file.stat().st_mtime_ns)) not in self._verified:
            verify_checksum(file)
            self._verified.add(version)

    def _all_parts(self) -> list[tuple[int, Path]]:
        """Return each part's last year and path, in order."""
        parts = self._parts.glob(f"{self._name}-{'[0-9]' * 6}.parquet")
        return sorted((int(part.stem[-6:]), part) for part in parts)

    def _joined_year(self) -> int:
        """Return the last year in NAME.parquet, or -1 if there is no such file yet."""
        if not self.path.exists():
            return -1
        with _reading(self.path):
            self._verify(self.path)
            return int(pq.read_schema(self.path).metadata[_LAST_YEAR])


def _reading(path: Path) -> AbstractContextManager[None]:
    return reading(f"{path} is missing or damaged. {_REMEDY}")
