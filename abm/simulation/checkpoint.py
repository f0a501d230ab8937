"""The state of a run between two years. `abm.storage.checkpoint` keeps it in a file."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import shapely

from abm.core.arrays import Ints
from abm.environment.rain.record import Seasons
from abm.populations.columns import Columns
from abm.space.plot import Plot


class SavedSeeds(NamedTuple):
    counts: Ints
    crop_year: int
    plants: int


@dataclass(frozen=True)
class Checkpoint:
    """With the scenario, all that a run needs to go on; input files are not read again."""

    year: int
    next_id: int
    plot: Plot
    seasons: Seasons | None
    shrubs: dict[str, Columns]
    seeds: dict[str, SavedSeeds]
    places: Mapping[str, shapely.Geometry]
    labels: dict[int, str]
    history: list[dict[str, Any]]
