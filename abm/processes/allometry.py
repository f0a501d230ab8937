"""The size of a shrub from its height and widths, as a cone or as a spheroid.

The simulation and the readers of censuses both use these rules.
"""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from abm.core.arrays import Floats


def spheroid_volume(height: Floats | float, width: Floats | float) -> Floats:
    """Return V = π·p²·q / 6, where p and q are the lesser and the greater of the two lengths.

    This is the canopy volume of Miriti et al. (2001).
    """
    return np.pi / 6 * np.minimum(height, width) ** 2 * np.maximum(height, width)


def spheroid_surface(height: Floats, width: Floats) -> Floats:
    """Return the surface area of the spheroid that `spheroid_volume` measures."""
    p, q = np.minimum(height, width), np.maximum(height, width)
    eccentricity = np.sqrt(1 - (p / np.maximum(q, 1e-300)) ** 2)
    stretch = 1 / np.sinc(np.arcsin(eccentricity) / np.pi)  # arcsin(e) / e, even for a sphere
    return np.pi * p * (p + q * stretch) / 2


def cone_size(height: Floats, width1: Floats, width2: Floats) -> Floats:
    """Return ln V of an elliptic cone, where V = π·height·width1·width2 / 12.

    With lengths in cm, this is the size of Drees et al. (2023).
    """
    return np.log(np.pi / 12) + (np.log(height) + np.log(width1) + np.log(width2))


@dataclass(frozen=True)
class Cone:
    """Converts between size, height and canopy radius, for round cones that all have one shape.

    Size is ln V in cm³, as in `cone_size`, and height = `height_coefficient`·V^⅓.
    Heights and radii are in metres.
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
