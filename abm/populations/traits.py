"""What is fixed for a species during a run."""

import math
from dataclasses import dataclass
from typing import Literal

from abm.core.arrays import Floats, Mask

# How neighbours divide the ground where their root discs overlap: by cells weighted by canopy size,
# by ordinary Thiessen cells, or not at all.
Sharing = Literal["power", "voronoi", "disc"]


@dataclass(frozen=True)
class Traits:
    """The constants of one species of shrub. Lengths are metres, and radii are the canopy's."""

    seedling_radius: float
    adult_radius: float  # above which a shrub is an adult
    max_radius: float
    root_reach: float  # radius of the root disc ÷ radius of the canopy
    sharing: Sharing
    height_ratio: float  # height ÷ radius of the canopy
    final_root_depth: float = math.nan  # for shrubs that live by the soil's moisture

    def is_adult(self, radius: Floats) -> Mask:
        return radius > self.adult_radius

    def root_depth(self, radius: Floats) -> Floats:
        """Return the depth of the roots, in proportion to canopy volume: D = Df·(R / Rf)³.

        Df is `final_root_depth`, and Rf is `max_radius`.
        """
        return self.final_root_depth / self.max_radius**3 * radius * radius * radius
