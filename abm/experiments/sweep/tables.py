"""A sweep's tables: runs.csv, summary.csv and years.parquet."""

import itertools
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
from scipy.special import ndtri, stdtrit

from abm.experiments.execution.jobs import Outcome
from abm.experiments.measures import CHANCES, Series, possible_range
from abm.experiments.sweep.design import SweepDesign, as_cell
from abm.experiments.sweep.draws import DRAW
from abm.simulation.yearly_record import PLANTED
from abm.storage.folders import reading
from abm.storage.parquet_checksum import add_checksum, verify_checksum

ROW = "row"  # in years.parquet: the row of runs.csv, from 1

UPPER = 0.975  # the quantile that ends a 95% interval
_ROWS_AT_ONCE = 500
_YEARS_AT_ONCE = 20_000


@dataclass(frozen=True)
class SweepRuns:
    """The columns of runs.csv, which has a row for each run and species."""

    design: SweepDesign
    labels: pd.DataFrame  # the swept keys, replicate, any draw, seed and species
    measures: pd.DataFrame
    errors: pd.Series
    point: np.ndarray  # each row's place in `design.points`
    yearly_columns: dict[str, np.dtype]  # those of the runs' series

    @cached_property
    def table(self) -> pd.DataFrame:
        return pd.concat([self.labels, self.measures, self.errors], axis=1)

    @cached_property
    def failed(self) -> int:
        """The number of runs that failed."""
        run = self.point * len(self.design.seeds) + self.labels["replicate"]
        return int(run[self.errors.notna()].nunique())


def gather_runs(
    design: SweepDesign, outcomes: Iterable[Outcome], species: Sequence[str]
) -> SweepRuns:
    """Tabulate the outcomes. A failed run has a row for each of `species`, with only its error."""
    numbers, names, errors = [], [], []
    yearly_columns, whole_numbers = dict[str, np.dtype](), set[str]()

    def summaries() -> Iterator[dict[str, Any]]:
        for number, outcome in enumerate(outcomes):
            for name, result in (outcome.value or {name: {} for name in species}).items():
                for key, column in result.get("series", {}).items():
                    so_far = yearly_columns.get(key, column.dtype)
                    yearly_columns[key] = np.promote_types(so_far, column.dtype)
                numbers.append(number)
                names.append(name)
                errors.append(outcome.error_cell or None)
                summary = result.get("summary", {})
                whole_numbers.update(key for key, value in summary.items() if type(value) is int)
                yield summary

    rows, parts = summaries(), []
    while block := list(itertools.islice(rows, _ROWS_AT_ONCE)):  # as dicts, they take much memory
        parts.append(pd.DataFrame(block, dtype=float))
    measures = pd.concat(parts, ignore_index=True)
    if "cost" in measures:  # a run in which nothing has a price costs nothing
        measures["cost"] = measures.pop("cost").fillna(0).where(pd.isna(errors))
    for key in [key for key in measures if key.partition("_")[2] in PLANTED]:
        measures[key] = measures[key].fillna(0).where(pd.isna(errors))  # where nothing is planted
    counts = [key for key in measures if key in whole_numbers and not (measures[key] % 1).any()]
    point, replicate = np.divmod(numbers, len(design.seeds))
    labels = labels_at(design, point).assign(replicate=replicate + 1)
    if design.draws:
        labels[DRAW] = np.array([draw.labels[DRAW] for draw in design.draws])[replicate]
    return SweepRuns(
        design,
        labels.assign(seed=replicate + design.seeds[0], species=names),
        measures.astype(dict.fromkeys(counts, "Int64")),
        pd.Series(errors, name="error", dtype="string"),
        point,
        yearly_columns,
    )


def labels_at(design: SweepDesign, places: Any) -> pd.DataFrame:
    """Return the swept values of the points at these places; empty where a key is not swept."""
    columns = {}
    for key in design.keys:
        cells = [as_cell(point.labels.get(key)) for point in design.points]
        kinds = {type(cell) for cell in cells if cell is not None}
        kind = "string" if str in kinds else "Int64" if kinds == {int} else float
        columns[key] = pd.Series(cells, dtype=object).astype(kind)
    return pd.DataFrame(columns, range(len(design.points))).iloc[places].reset_index(drop=True)


def means_by_setting(runs: SweepRuns) -> pd.DataFrame:
    """Return summary.csv, with a row for each point and species.

    It has the means and chances over the replicates that finished, each with its 95% interval.
    """
    by = [pd.Series(runs.point, name="point"), runs.labels["species"]]
    groups = runs.measures.astype(float).groupby(by, sort=False)
    means, counts = groups.mean(), groups.count()
    finished = runs.errors.isna().groupby(by, sort=False).sum()
    columns = {"runs": finished, "failed": groups.size() - finished}
    for key, name in CHANCES.items():
        if key in counts:
            low, high = chance_interval(counts[key], finished)
            columns |= {name: counts[key] / finished, f"{name}_low": low, f"{name}_high": high}
    for key, sd in groups.std().items():
        low, high = mean_interval(key, means[key], sd, counts[key])
        columns |= {key: means[key], f"{key}_low": low, f"{key}_high": high}
    table = pd.DataFrame(columns).reset_index()
    return pd.concat([labels_at(runs.design, table.pop("point")), table], axis=1)


def mean_interval(
    measure: str, mean: pd.Series, sd: pd.Series, count: pd.Series
) -> tuple[pd.Series, pd.Series]:
    """Return the ends of Student's 95% interval for a mean, cut to what the measure can be.

    They are NaN for a single value.
    """
    half = stdtrit(np.maximum(count - 1.0, 1), UPPER) * sd / np.maximum(count, 1) ** 0.5
    least, most = possible_range(measure)
    return (mean - half).clip(least, most), (mean + half).clip(least, most)


def chance_interval(hits: pd.Series, trials: pd.Series) -> tuple[pd.Series, pd.Series]:
    """Return the ends of Wilson's 95% interval, which stays wide when there are no hits."""
    z = ndtri(UPPER)
    centre = (hits + z * z / 2) / (trials + z * z)
    half = z * (hits * (trials - hits) / trials + z * z / 4) ** 0.5 / (trials + z * z)
    return (centre - half).round(12).abs(), (centre + half).round(12)


def write_years(runs: SweepRuns, outcomes: Iterable[Outcome], path: Path) -> None:
    """Write years.parquet a block at a time, so that memory does not grow with the runs."""
    labels = pa.Table.from_pandas(runs.labels, preserve_index=False).replace_schema_metadata()
    types = {key: pa.from_numpy_dtype(kind) for key, kind in runs.yearly_columns.items()}
    schema = pa.schema([(ROW, pa.int64()), *labels.schema, *types.items()])
    with pq.ParquetWriter(path, schema, use_dictionary=labels.column_names) as file:
        for block in _blocks(runs, outcomes):
            lengths = [len(series["year"]) for series in block.values()]
            rows = np.repeat(list(block), lengths)
            columns = [pa.array(rows + 1), *labels.take(rows).columns]
            for key, kind in types.items():
                missing = 0 if key in PLANTED else np.nan
                values = [
                    series[key] if key in series else np.full(length, missing)
                    for series, length in zip(block.values(), lengths, strict=True)
                ]
                columns.append(pa.array(np.concatenate(values), from_pandas=True).cast(kind))
            file.write_table(pa.table(columns, schema=schema))
    add_checksum(path)


def read_years(path: Path) -> pd.DataFrame:
    """Read the whole of years.parquet."""
    with _reading_years(path):
        return pd.read_parquet(path)


@contextmanager
def _reading_years(path: Path) -> Iterator[None]:
    with reading(f"{path} is damaged. Repeat the experiment, which writes it from the saved runs."):
        verify_checksum(path)
        yield


def _blocks(runs: SweepRuns, outcomes: Iterable[Outcome]) -> Iterator[dict[int, Series]]:
    """Yield the runs' yearly series in blocks, each series under its row of runs.csv."""
    rows, block, years = iter(np.flatnonzero(runs.errors.isna()).tolist()), {}, 0
    for outcome in outcomes:
        for result in (outcome.value or {}).values():
            block[next(rows)] = result["series"]
            years += len(result["series"]["year"])
        if years >= _YEARS_AT_ONCE:
            yield block
            block, years = {}, 0
    if block:
        yield block


def yearly_means(path: Path, column: str, line_of_row: np.ndarray) -> pd.DataFrame:
    """Return the `mean`, `sd` and `count` of a column of years.parquet, by line and year.

    `line_of_row` says which line of a chart each row of runs.csv belongs to.
    """
    total = None
    with _reading_years(path), pq.ParquetFile(path) as file:
        for batch in file.iter_batches(columns=list({ROW, "year", column})):
            part = batch.to_pandas()
            value = part[column].astype(float)
            sums = pd.DataFrame({"count": value.notna(), "sum": value, "squares": value**2})
            sums = sums.groupby([line_of_row[part[ROW] - 1], part["year"]]).sum()
            total = sums if total is None else total.add(sums, fill_value=0)
    assert total is not None
    count, mean = total["count"], total["sum"] / total["count"]
    variance = (total["squares"] - count * mean**2).clip(lower=0) / (count - 1).where(count > 1)
    return pd.DataFrame({"mean": mean, "sd": variance**0.5, "count": count})
