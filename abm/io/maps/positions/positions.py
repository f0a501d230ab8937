"""Positions as a file gives them, with all that is known of their system and unit."""

from dataclasses import dataclass

import numpy as np
import shapely

from abm.core.arrays import Floats
from abm.io.maps.formats.features import Geometries
from abm.io.maps.options import MapOptions
from abm.io.tables import Table


@dataclass(frozen=True)
class Positions:
    """One position for each row of `table`, in the file's own coordinates.

    For a GIS file, `geometries` holds the shapes and `x`, `y` their centres. `crs` and `unit` are
    None where nothing states them. `projected` holds the metres that Shrubland's own maps give
    beside longitude and latitude.
    """

    table: Table
    options: MapOptions
    x: Floats
    y: Floats
    geometries: Geometries | None = None
    crs: str | None = None
    unit: str | None = None
    projected: tuple[Floats, Floats] | None = None

    @property
    def name(self) -> str:
        """The file's name, for messages."""
        return self.table.path.name

    @property
    def vertices(self) -> Floats:
        """Every point and every corner of a shape, as an array of shape (n, 2)."""
        if self.geometries is None:
            return np.column_stack((self.x, self.y))
        return shapely.get_coordinates(self.geometries)
