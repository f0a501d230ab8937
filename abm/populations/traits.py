"""What is fixed for a species during a run."""

import math
from dataclasses import dataclass
from typing import Literal

from abm.core.arrays import Floats, Mask

Sharing = Literal["power", "voronoi", "disc"]


@dataclass(frozen=True)
class Traits:
    seedling_radius: float
    adult_radius: float
    max_radius: float
    root_reach: float
    sharing: Sharing
    height_ratio: float
    final_root_depth: float = math.nan  # for shrubs that live by the soil's moisture

    def is_adult(self, radius: Floats) -> Mask:
        return radius > self.adult_radius

    def root_depth(self, radius: Floats) -> Floats:
        """In proportion to canopy volume: D = Df·(R / Rf)³."""
        return self.final_root_depth / self.max_radius**3 * radius * radius * radius
