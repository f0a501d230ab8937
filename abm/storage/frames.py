"""The engine's state as tables, in the plot's coordinates.

Each `..._rows` function returns an Arrow table, to store. `as_frame` makes a DataFrame of one, as
do the `..._table` functions. docs/outputs.md explains the columns.
"""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from abm.core.arrays import Indices, Ints
from abm.io.maps.coordinates import is_geographic, transform
from abm.populations.columns import BASIC_COLUMNS, ORIGINS, Columns, Origin
from abm.populations.declared import Column
from abm.populations.snapshot import Snapshot
from abm.simulation.yearly_record import PLANTED, Lives
from abm.space.patches import Patches
from abm.space.plot import Plot

TEXT = pa.dictionary(pa.int32(), pa.string())  # quick to make and to copy
_WITH_BLANKS = {pa.int64(): pd.Int64Dtype(), pa.bool_(): pd.BooleanDtype()}


def year_table(history: list[dict[str, Any]] | pd.DataFrame) -> pd.DataFrame:
    """Return the rows of years.csv as a table. Year 0 has no `record_year`."""
    table = pd.DataFrame(history)
    # An older run that is resumed did not count what it planted.
    blank = [name for name in PLANTED if name in table and table[name].hasnans]
    return table.astype({name: "Int64" for name in ("record_year", *blank) if name in table})


def plant_table(snapshot: Snapshot, labels: Mapping[int, str]) -> pd.DataFrame:
    return as_frame(plant_rows(snapshot, labels))


def life_table(
    lives: Sequence[Lives], plot: Plot, labels: Mapping[int, str], declared: Mapping[str, Column]
) -> pd.DataFrame:
    return as_frame(life_rows(lives, plot, labels, declared)).astype({"death_year": "Int64"})


def seed_table(counts: Mapping[str, Ints], patches: Patches) -> pd.DataFrame:
    table = as_frame(seed_rows(counts, patches))
    table.attrs["patch"] = patches.size
    return table


def as_frame(rows: pa.Table) -> pd.DataFrame:
    """Return a table as a DataFrame, with text as plain strings and not as categories.

    Whole numbers, and true or false, keep their type even if some are blank.
    """
    plain = [field.with_type(pa.string()) if field.type == TEXT else field for field in rows.schema]
    frame = rows.cast(pa.schema(plain)).to_pandas(use_threads=False)
    for name, column in zip(rows.column_names, rows.columns, strict=True):
        if column.null_count and column.type in _WITH_BLANKS:
            frame[name] = column.to_pandas(types_mapper=_WITH_BLANKS.get)
    return frame


def plant_rows(snapshot: Snapshot, labels: Mapping[int, str]) -> pa.Table:
    """Return a row for each living shrub, as in map.csv."""
    counts = [rows.stop - rows.start for rows in snapshot.rows.values()]
    columns = {
        "id": snapshot.id,
        "species": _text(list(snapshot.rows), _group_numbers(counts)),
        "x": snapshot.x,
        "y": snapshot.y,
        "radius": snapshot.radius,
        "age": snapshot.age,
        "stage": _text(["juvenile", "adult"], snapshot.adult.astype(np.int32)),
        "effective_area": snapshot.mapped_areas.effective,
        "thiessen_area": snapshot.mapped_areas.thiessen,
    }
    columns |= _declared(snapshot.declared, list(snapshot.declared_values.values()), counts)
    return with_origin(_located(columns, snapshot.plot, labels), snapshot.origin_code)


def life_rows(
    lives: Sequence[Lives], plot: Plot, labels: Mapping[int, str], declared: Mapping[str, Column]
) -> pa.Table:
    """Return each shrub's years of birth and death, and last radius. The living have no death."""
    counts = [len(group.shrubs["id"]) for group in lives]
    group_of = _group_numbers(counts)
    shrubs = {
        name: np.concatenate([np.empty(0, column.dtype), *(group.shrubs[name] for group in lives)])
        for name, column in BASIC_COLUMNS.items()
    }
    species = pa.array([group.species for group in lives], pa.string()).dictionary_encode()
    columns = {
        "id": shrubs["id"],
        "species": species.take(group_of),
        "x": shrubs["x"],
        "y": shrubs["y"],
        "birth_year": shrubs["birth_year"],
        "death_year": pa.array([group.death_year for group in lives], pa.int64()).take(group_of),
        "radius": shrubs["radius"],
    }
    columns |= _declared(declared, [group.shrubs for group in lives], counts)
    return with_origin(_located(columns, plot, labels), shrubs["origin_code"])


def with_origin(plants: pa.Table, codes: Ints | None = None) -> pa.Table:
    """Return a table of plants that ends with `origin`, which is blank without `codes`.

    One that has such a column keeps it. In an older run, that may be a process's own.
    """
    if "origin" in map(str.lower, plants.column_names):
        return plants
    if codes is None:
        return plants.append_column("origin", pa.nulls(len(plants), pa.string()))
    choice = pa.array(codes.astype(np.int32), mask=codes == Origin.UNKNOWN.value)
    return plants.append_column("origin", _text(ORIGINS, choice))


def _declared(
    declared: Mapping[str, Column], groups: Sequence[Columns], counts: Sequence[int]
) -> dict[str, pa.Array]:
    """Return the declared columns of groups of shrubs, with blanks where a species lacks one."""
    columns = {}
    for name, column in declared.items():
        values: np.ndarray = np.zeros(sum(counts), column.dtype)
        present = np.repeat(
            np.array([name in group for group in groups], np.bool_), np.array(counts, np.intp)
        )
        values[present] = np.concatenate(
            [values[:0], *(one[name] for one in groups if name in one)]
        )
        columns[name] = pa.array(values, mask=~present)
    return columns


def seed_rows(counts: Mapping[str, Ints], patches: Patches) -> pa.Table:
    """Return a row for each cohort that has seeds, from each species' counts by age and patch."""
    found = [(*bank.nonzero(), bank[bank != 0]) for bank in counts.values()]
    age, patch, count = np.hstack([np.empty((3, 0), np.int64), *found])
    # A plot with no seeds may be too large for its patches to be laid out.
    x, y = (patches.x[patch], patches.y[patch]) if counts else (np.empty(0), np.empty(0))
    species = _text(list(counts), _group_numbers([len(ages) for ages, _, _ in found]))
    columns = {"species": species, "x": x, "y": y, "age": age, "count": count}
    return _located(columns, patches.plot, {})


def _group_numbers(sizes: list[int]) -> Indices:
    """Return each row's group, for groups that lie end to end: sizes [2, 1] give [0, 0, 1]."""
    return np.repeat(np.arange(len(sizes), dtype=np.int32), np.array(sizes, np.intp))


def _text(words: list[str], choice: Indices) -> pa.Array:
    """Return the column of text `words[choice]`."""
    return pa.DictionaryArray.from_arrays(choice, pa.array(words, pa.string()), safe=False)


def _located(columns: dict[str, Any], plot: Plot, labels: Mapping[int, str]) -> pa.Table:
    """Return the columns as a table, with positions moved from the plot's corner to its origin.

    If the user's map had another coordinate system, or ids that are not numbers, those are added.
    """
    x, y = columns["x"] + plot.origin[0], columns["y"] + plot.origin[1]
    columns = columns | {"x": x, "y": y}
    if plot.user_crs and plot.user_crs != plot.crs:
        names = ("longitude", "latitude") if is_geographic(plot.user_crs) else ("map_x", "map_y")
        columns |= zip(names, transform(x, y, plot.crs, plot.user_crs), strict=True)
    if labels:
        texts = [labels.get(plant, "") for plant in columns["id"].tolist()]
        columns["label"] = pa.array(texts, pa.string()).dictionary_encode()
    return pa.table(columns)
