"""What a run starts from, as values. `abm.io.inputs` reads them from a scenario's files."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np
import shapely
from numpy.typing import NDArray

from abm.core.arrays import Floats, Ints
from abm.environment.rain.record import Seasons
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
    of winds is already in the scenario, as its `wind_speeds` and `wind_shares`.
    """

    scenario: Scenario
    plot: Plot
    seasons: Seasons | None = None
    places: Mapping[str, shapely.Geometry] = field(default_factory=dict)
    maps: Mapping[str, MappedPlants] = field(default_factory=dict)
