"""Mapped plants, ready for the engine."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from abm.core.arrays import Floats, Ints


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
