"""Size, height and canopy radius of a shrub shaped as a cone."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from abm.core.arrays import Floats


@dataclass(frozen=True)
class Cone:
    """Size is ln V, with V = π·height·radius²/3 in cm³ and height = coefficient·V^⅓.

    Heights and radii are given in metres.
    """

    height_coefficient: float

    @property
    def height_ratio(self) -> float:
        """Height over canopy radius."""
        return math.sqrt(math.pi * self.height_coefficient**3 / 3)

    def height(self, size: ArrayLike) -> Floats:
        return self.height_coefficient / 100 * np.exp(np.asarray(size) / 3)

    def radius(self, size: ArrayLike) -> Floats:
        return self.height(size) / self.height_ratio

    def size(self, radius: Floats) -> Floats:
        return 3 * np.log(np.maximum(radius, 1e-12) / self.radius(0.0))
