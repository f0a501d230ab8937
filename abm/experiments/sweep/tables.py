"""A sweep's tables: runs.csv, summary.csv and years.parquet."""

import itertools
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
from scipy.special import ndtri, stdtrit

from abm.experiments.execution.jobs import Outcome
from abm.experiments.sweep.design import Design, cell

ROW = "row"  # in years.parquet: the row of runs.csv, from 1
CHANCES = {"extinction_year": "extinction_risk", "target_year": "target_chance"}

_UPPER = 0.975  # of a 95% interval
_ROWS_AT_ONCE = 500
_YEARS_AT_ONCE = 20_000


@dataclass(frozen=True)
class Runs:
    """A row for each run and species."""

    design: Design
    labels: pd.DataFrame  # the swept keys, replicate, seed and species
    measures: pd.DataFrame
    errors: pd.Series
    point: np.ndarray  # each row's place in `design.points`
    yearly: dict[str, np.dtype]  # the columns of the series

    @property
    def table(self) -> pd.DataFrame:
        return pd.concat([self.labels, self.measures, self.errors], axis=1)

    @property
    def failed(self) -> int:
        run = self.point * len(self.design.seeds) + self.labels["replicate"]
        return int(run[self.errors.notna()].nunique())


def gathered(design: Design, outcomes: Iterable[Outcome], species: Sequence[str]) -> Runs:
    """A failed run has a row for each of `species`, empty but for its error."""
    parts, yearly = [], dict[str, np.dtype]()
    numbers, names, errors = [], [], []

    def summaries() -> Iterator[dict[str, Any]]:
        for number, outcome in enumerate(outcomes):
            for name, own in (outcome.value or {name: {"summary": {}} for name in species}).items():
                for key, column in own.get("series", {}).items():
                    yearly[key] = np.promote_types(yearly.get(key, column.dtype), column.dtype)
                numbers.append(number)
                names.append(name)
                errors.append(outcome.error)
                whole.update(key for key, value in own["summary"].items() if type(value) is int)
                yield own["summary"]

    whole: set[str] = set()
    rows = summaries()
    while some := list(itertools.islice(rows, _ROWS_AT_ONCE)):
        parts.append(pd.DataFrame(some, dtype=float))
    measures = pd.concat(parts, ignore_index=True)
    counts = [key for key in measures if key in whole and not (measures[key] % 1).any()]
    point, replicate = np.divmod(numbers, len(design.seeds))
    labels = point_labels(design).iloc[point].reset_index(drop=True)
    return Runs(
        design,
        labels.assign(replicate=replicate + 1, seed=replicate + design.seeds[0], species=names),
        measures.astype(dict.fromkeys(counts, "Int64")),
        pd.Series(errors, name="error", dtype="string"),
        point,
        yearly,
    )


def point_labels(design: Design) -> pd.DataFrame:
    """A row for each point. A key that its treatment does not sweep is empty."""
    columns = {}
    for key in design.keys:
        cells = [cell(point.labels.get(key)) for point in design.points]
        kinds = {type(own) for own in cells if own is not None}
        kind = "string" if str in kinds else "Int64" if kinds == {int} else float
        columns[key] = pd.Series(cells, dtype=object).astype(kind)
    return pd.DataFrame(columns, index=range(len(design.points)))


def summarised(runs: Runs) -> pd.DataFrame:
    """A row for each point and species: means and chances over the replicates that finished,
    each with the ends of its 95% interval."""
    by = [pd.Series(runs.point, name="point"), runs.labels["species"]]
    groups = runs.measures.astype(float).groupby(by, sort=False)
    means, sds, counts = groups.mean(), groups.std(), groups.count()
    finished = runs.errors.isna().groupby(by, sort=False).sum()
    columns = {"runs": finished, "failed": groups.size() - finished}
    for key, name in CHANCES.items():
        if key in counts:
            low, high = chance_interval(counts[key], finished)
            columns |= {name: counts[key] / finished, f"{name}_low": low, f"{name}_high": high}
    centres = means.to_numpy()
    half = half_width(sds.to_numpy(), counts.to_numpy())
    ends = np.stack([centres, centres - half, centres + half], axis=2).reshape(len(means), -1)
    names = [f"{key}{end}" for key in means for end in ("", "_low", "_high")]
    table = pd.concat([pd.DataFrame(columns), pd.DataFrame(ends, means.index, names)], axis=1)
    table = table.reset_index()
    labels = point_labels(runs.design).iloc[table.pop("point")].reset_index(drop=True)
    return pd.concat([labels, table], axis=1)


def half_width(sd: Any, count: Any) -> Any:
    """Of Student's interval for a mean; missing for a single value."""
    return stdtrit(np.maximum(count - 1.0, 1), _UPPER) * sd / np.maximum(count, 1) ** 0.5


def chance_interval(hits: pd.Series, trials: pd.Series) -> tuple[pd.Series, pd.Series]:
    """Wilson's, which stays wide when there are no hits."""
    z = ndtri(_UPPER)
    centre = (hits + z * z / 2) / (trials + z * z)
    half = z * (hits * (trials - hits) / trials + z * z / 4) ** 0.5 / (trials + z * z)
    return (centre - half).round(12).abs(), (centre + half).round(12)


def write_years(runs: Runs, outcomes: Iterable[Outcome], path: Path) -> None:
    """A block at a time, so that memory does not grow with the number of runs."""
    labels = pa.Table.from_pandas(runs.labels, preserve_index=False).replace_schema_metadata()
    types = {key: pa.from_numpy_dtype(kind) for key, kind in runs.yearly.items()}
    schema = pa.schema([(ROW, pa.int64()), *labels.schema, *types.items()])
    with pq.ParquetWriter(path, schema, use_dictionary=labels.column_names) as file:
        for block in _blocks(runs, outcomes):
            lengths = [len(series["year"]) for series in block.values()]
            rows = np.repeat(list(block), lengths)
            columns = [pa.array(rows + 1), *labels.take(rows).columns]
            for key, kind in types.items():
                values = [
                    series[key] if key in series else np.full(length, np.nan)
                    for series, length in zip(block.values(), lengths, strict=True)
                ]
                columns.append(pa.array(np.concatenate(values), from_pandas=True).cast(kind))
            file.write_table(pa.table(columns, schema=schema))


def _blocks(runs: Runs, outcomes: Iterable[Outcome]) -> Iterator[dict[int, dict[str, np.ndarray]]]:
    """Series by their row of runs.csv."""
    rows, block, years = iter(np.flatnonzero(runs.errors.isna()).tolist()), {}, 0
    for outcome in outcomes:
        for own in (outcome.value or {}).values():
            block[next(rows)] = own["series"]
            years += len(own["series"]["year"])
        if years >= _YEARS_AT_ONCE:
            yield block
            block, years = {}, 0
    if block:
        yield block


def yearly_means(path: Path, column: str, line_of_row: np.ndarray) -> pd.DataFrame:
    """`mean`, `sd` and `count` by line and year. Rows of line -1 are left out."""
    total = None
    with pq.ParquetFile(path) as file:
        for batch in file.iter_batches(columns=list({ROW, "year", column})):
            part = batch.to_pandas()
            value = part[column].astype(float)
            sums = pd.DataFrame({"count": value.notna(), "sum": value, "squares": value**2})
            sums = sums.groupby([line_of_row[part[ROW] - 1], part["year"]]).sum()
            total = sums if total is None else total.add(sums, fill_value=0)
    assert total is not None
    count, mean = total["count"], total["sum"] / total["count"]
    variance = (total["squares"] - count * mean**2).clip(lower=0) / (count - 1).where(count > 1)
    table = pd.DataFrame({"mean": mean, "sd": variance**0.5, "count": count})
    return table[table.index.get_level_values(0) >= 0]
