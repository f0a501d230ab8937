"""The engine's state as tables: `_rows` to store, and the same as a `_table` for users."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from abm.core.arrays import Indices, Ints
from abm.io.maps.coordinates import is_geographic, transform
from abm.populations.columns import COLUMNS
from abm.populations.snapshot import Snapshot
from abm.simulation.yearly_record import Lives
from abm.space.patches import Patches
from abm.space.plot import Plot

TEXT = pa.dictionary(pa.int32(), pa.string())  # quick to make and to copy


def year_table(history: list[dict[str, Any]] | pd.DataFrame) -> pd.DataFrame:
    table = pd.DataFrame(history)
    return table.astype({"record_year": "Int64"}) if "record_year" in table else table


def plant_table(snapshot: Snapshot, labels: Mapping[int, str]) -> pd.DataFrame:
    return as_table(plant_rows(snapshot, labels))


def life_table(lives: Sequence[Lives], plot: Plot, labels: Mapping[int, str]) -> pd.DataFrame:
    return as_table(life_rows(lives, plot, labels)).astype({"death_year": "Int64"})


def seed_table(counts: Mapping[str, Ints], patches: Patches) -> pd.DataFrame:
    table = as_table(seed_rows(counts, patches))
    table.attrs["patch"] = patches.size
    return table


def as_table(rows: pa.Table) -> pd.DataFrame:
    plain = [own.with_type(pa.string()) if own.type == TEXT else own for own in rows.schema]
    return rows.cast(pa.schema(plain)).to_pandas(use_threads=False)


def plant_rows(snapshot: Snapshot, labels: Mapping[int, str]) -> pa.Table:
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
    return _in_users_terms(columns, snapshot.plot, labels)


def life_rows(lives: Sequence[Lives], plot: Plot, labels: Mapping[int, str]) -> pa.Table:
    """Birth and death years, with the last radius. The living have no death year."""
    batch = _group_numbers([len(group.shrubs["id"]) for group in lives])
    shrubs = {
        name: np.concatenate([np.empty(0, kind), *(group.shrubs[name] for group in lives)])
        for name, kind in COLUMNS.items()
    }
    species = pa.array([group.species for group in lives], pa.string()).dictionary_encode()
    columns = {
        "id": shrubs["id"],
        "species": species.take(batch),
        "x": shrubs["x"],
        "y": shrubs["y"],
        "birth_year": shrubs["birth_year"],
        "death_year": pa.array([group.death_year for group in lives], pa.int64()).take(batch),
        "radius": shrubs["radius"],
    }
    return _in_users_terms(columns, plot, labels)


def seed_rows(counts: Mapping[str, Ints], patches: Patches) -> pa.Table:
    """The cohorts that hold seeds, from each species' counts by age and patch."""
    found = [(*own.nonzero(), own[own != 0]) for own in counts.values()]
    age, patch, count = (
        np.concatenate([np.empty(0, np.int64), *(own[part] for own in found)]) for part in range(3)
    )
    # A plot with no seeds may be too large for its patches to be laid out.
    x, y = (patches.x[patch], patches.y[patch]) if counts else (np.empty(0), np.empty(0))
    species = _text(list(counts), _group_numbers([len(own[0]) for own in found]))
    columns = {"species": species, "x": x, "y": y, "age": age, "count": count}
    return _in_users_terms(columns, patches.plot, {})


def _group_numbers(sizes: list[int]) -> Indices:
    return np.repeat(np.arange(len(sizes), dtype=np.int32), np.array(sizes, np.intp))


def _text(words: list[str], choice: Indices) -> pa.Array:
    return pa.DictionaryArray.from_arrays(choice, pa.array(words, pa.string()), safe=False)


def _in_users_terms(columns: dict[str, Any], plot: Plot, labels: Mapping[int, str]) -> pa.Table:
    """In the plot's coordinates; and with the map's own, and its ids, where those differ."""
    x, y = columns["x"] + plot.origin[0], columns["y"] + plot.origin[1]
    columns = columns | {"x": x, "y": y}
    if plot.user_crs and plot.user_crs != plot.crs:
        names = ("longitude", "latitude") if is_geographic(plot.user_crs) else ("map_x", "map_y")
        columns |= zip(names, transform(x, y, plot.crs, plot.user_crs), strict=True)
    if labels:
        own = [labels.get(plant, "") for plant in columns["id"].tolist()]
        columns["label"] = pa.array(own, pa.string()).dictionary_encode()
    return pa.table(columns)
