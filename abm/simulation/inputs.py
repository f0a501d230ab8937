"""What the engine starts from, as values: a scenario's inputs, and perhaps a checkpoint.

`abm.io.inputs` reads the first from files, and `abm.storage.checkpoint` the second.
"""

import json
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
import shapely
from numpy.typing import NDArray

from abm.core.arrays import Floats, Ints
from abm.environment.rain.record import Seasons
from abm.populations.columns import Columns
from abm.scenario.schema import Scenario
from abm.space.plot import Plot


@dataclass(frozen=True)
class MappedPlants:
    """One species' plants in order of id, all inside the plot.

    `x` and `y` are metres from the plot's corner. `radius` (m) and `age` (years) are NaN where
    the map gives none. `label` holds the map's own ids where they could not be kept.
    """

    id: Ints
    label: NDArray[np.object_] | None
    x: Floats
    y: Floats
    radius: Floats
    age: Floats


@dataclass(frozen=True)
class Inputs:
    """A scenario, and the content of every file that it names.

    `places` holds the shape of each zone and event by its key, such as "zones.wash". `seasons` is
    the weather record, if there is one. `maps` holds the species that start from a map. A record
    of winds is already in the scenario, as its `wind_speeds` and `wind_shares`. `rasters` holds
    each fixed field that comes from a file, with its values on the terrain's grid.
    """

    scenario: Scenario
    plot: Plot
    seasons: Seasons | None = None
    places: Mapping[str, shapely.Geometry] = field(default_factory=dict)
    maps: Mapping[str, MappedPlants] = field(default_factory=dict)
    rasters: Mapping[str, Floats] = field(default_factory=dict)


class SavedSeeds(NamedTuple):
    """One species' seed bank in a checkpoint."""

    counts: Ints  # by age and patch
    crop_year: int  # the year in which the seeds of age 0 were shed
    plants: int  # an annual's mature plants in the latest year


@dataclass(frozen=True)
class Checkpoint:
    """The state of a run between two years. With the scenario, it is all that is needed to go on.

    It repeats the `plot`, `seasons` and `places` of `Inputs`, so that no file is read again.
    `labels` holds a map's own ids by ours, and `history` the rows of years.csv so far.
    """

    year: int
    next_id: int
    plot: Plot
    seasons: Seasons | None
    shrubs: dict[str, Columns]
    seeds: dict[str, SavedSeeds]
    places: Mapping[str, shapely.Geometry]
    labels: dict[int, str]
    history: list[dict[str, Any]]
    fields: dict[str, Floats] = field(default_factory=dict)

    def has_state_of(self, other: "Checkpoint") -> bool:
        """Return whether both have the same seeds, and agree in this one's columns and fields."""
        shrubs = (
            np.array_equal(column, other.shrubs[species].get(name, ()), equal_nan=True)
            for species, columns in self.shrubs.items()
            for name, column in columns.items()
            if name != "origin_code"  # which an older checkpoint does not know
        )
        seeds = (
            np.array_equal(bank.counts, other.seeds[name].counts)
            for name, bank in self.seeds.items()
        )
        fields = (
            np.array_equal(values, other.fields.get(name, ()), equal_nan=True)
            for name, values in self.fields.items()
        )
        return self.next_id == other.next_id and all(shrubs) and all(seeds) and all(fields)


def same_rows(saved: list[dict[str, Any]], fresh: list[dict[str, Any]]) -> bool:
    """Return whether rows of years.csv agree exactly, in the columns that the saved ones have."""
    # `planted_alive` is blank while shrubs from an older checkpoint live.
    saved = [{key: row[key] for key in row if key != "planted_alive"} for row in saved]
    shared = [{key: row.get(key) for key in old} for old, row in zip(saved, fresh, strict=False)]
    return json.dumps(saved) == json.dumps(shared)  # in which NaN equals NaN
