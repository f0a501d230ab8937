"""The engine's state as the tables that users see."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from abm.arrays import Ints
from abm.io.coordinates import is_geographic, transform
from abm.populations.census import Census
from abm.populations.shrubs import COLUMNS, Columns
from abm.space.patches import Patches
from abm.space.plot import Plot


class Lives(NamedTuple):
    """Shrubs of one species that died in one year, or are still alive."""

    species: str
    shrubs: Columns
    death_year: int | None = None


def year_table(history: list[dict[str, Any]]) -> pd.DataFrame:
    table = pd.DataFrame(history)
    return table.astype({"record_year": "Int64"}) if "record_year" in table else table


def plant_table(census: Census, labels: Mapping[int, str]) -> pd.DataFrame:
    counts = [rows.stop - rows.start for rows in census.rows.values()]
    table = pd.DataFrame(
        {
            "id": census.id,
            "species": _text(
                list(census.rows), np.repeat(np.arange(len(counts)), np.array(counts, np.intp))
            ),
            "x": census.x + census.plot.origin[0],
            "y": census.y + census.plot.origin[1],
            "radius": census.radius,
            "age": census.age,
            "stage": _text(["juvenile", "adult"], census.adult.astype(np.intp)),
            "effective_area": census.effective_area,
            "thiessen_area": census.thiessen_area,
        }
    )
    return _in_users_terms(table, census.plot, labels)


def life_table(lives: Sequence[Lives], plot: Plot, labels: Mapping[int, str]) -> pd.DataFrame:
    """Birth and death years, with the last radius. The living have no death year."""
    batch = np.repeat(
        np.arange(len(lives)), np.array([len(group.shrubs["id"]) for group in lives], np.intp)
    )
    shrubs = {
        name: np.concatenate([np.empty(0, kind), *(group.shrubs[name] for group in lives)])
        for name, kind in COLUMNS.items()
    }
    table = pd.DataFrame(
        {
            "id": shrubs["id"],
            "species": _text([group.species for group in lives], batch),
            "x": shrubs["x"] + plot.origin[0],
            "y": shrubs["y"] + plot.origin[1],
            "birth_year": shrubs["birth_year"],
            "death_year": pd.array([group.death_year for group in lives], "Int64").take(batch),
            "radius": shrubs["radius"],
        }
    )
    return _in_users_terms(table, plot, labels)


def seed_table(counts: Mapping[str, Ints], patches: Patches) -> pd.DataFrame:
    """The cohorts that hold seeds, from each species' counts by age and patch."""
    found = [(*own.nonzero(), own[own != 0]) for own in counts.values()]
    age, patch, count = (
        np.concatenate([np.empty(0, np.int64), *(own[part] for own in found)]) for part in range(3)
    )
    # A plot with no seeds may be too large for its patches to be laid out.
    x, y = (patches.x[patch], patches.y[patch]) if counts else (np.empty(0), np.empty(0))
    table = pd.DataFrame(
        {
            "species": _text(
                list(counts),
                np.repeat(np.arange(len(found)), np.array([len(own[0]) for own in found], np.intp)),
            ),
            "x": x + patches.plot.origin[0],
            "y": y + patches.plot.origin[1],
            "age": age,
            "count": count,
        }
    )
    table.attrs["patch"] = patches.size
    return _in_users_terms(table, patches.plot, {})


def _text(words: list[str], choice: np.ndarray) -> Any:
    return pd.Series(words, dtype="str").array.take(choice)


def _in_users_terms(table: pd.DataFrame, plot: Plot, labels: Mapping[int, str]) -> pd.DataFrame:
    """Add the map's own coordinates and ids, where the engine could not keep them."""
    if plot.user_crs and plot.user_crs != plot.crs:
        names = ("longitude", "latitude") if is_geographic(plot.user_crs) else ("map_x", "map_y")
        table[names[0]], table[names[1]] = transform(
            table["x"], table["y"], plot.crs, plot.user_crs
        )
    if labels:
        table["label"] = pd.Series(
            [labels.get(plant, "") for plant in table["id"].tolist()], dtype="str"
        )
    return table
