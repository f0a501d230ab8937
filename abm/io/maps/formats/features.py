"""What the reader of every GIS format returns."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from abm.core.arrays import Mask
from abm.core.errors import ShrublandError
from abm.io.tables import Table

Geometries = NDArray[np.object_]
# Picks one from the names of a file's layers, each given with its kind of geometry.
LayerChoice = Callable[[dict[str, str]], str]


@dataclass(frozen=True)
class Features:
    """Geometries, their attributes row for row, and the coordinate system as the file gives it."""

    table: Table
    geometries: Geometries
    crs: str | None

    def select(self, keep: Mask) -> "Features":
        return Features(self.table.select(keep), self.geometries[keep], self.crs)


def malformed_geometry(place: str, error: Exception) -> ShrublandError:
    """Return the error for a shape that cannot be built."""
    return ShrublandError(f"{place} has a malformed geometry ({error}). Correct it or remove it.")
