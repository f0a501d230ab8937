"""The shape of the ground: a plane, or an elevation model. It is in none of the source models."""

import math
from pathlib import Path

from abm.core.arrays import Floats
from abm.core.limits import MAX_PLOT_SIDE
from abm.core.parameters import Parameters, parameter, setting
from abm.space.raster import RasterGrid


class Terrain(Parameters):
    """The slope down which water runs and soil is splashed."""

    slope: float = parameter(
        0.0, "Fall over run, for a plane; 2% is 0.02", origin="assumed", usual=(0, 0.3), ge=0, le=2
    )
    aspect: float = parameter(
        180.0,
        "Compass bearing of downhill; 180 is towards low y",
        unit="°",
        origin="assumed",
        usual=(0, 360),
        ge=0,
        le=360,
    )
    elevation: Path | None = setting(None, "Raster of heights; wins over slope and aspect")
    cell: float = parameter(
        1.0,
        "Side of the cells of fields",
        unit="m",
        origin="assumed",
        usual=(0.5, 10),
        ge=0.01,
        le=MAX_PLOT_SIDE,
    )

    @property
    def downhill(self) -> tuple[float, float]:
        """The x and y of a metre's step down the plane."""
        bearing = math.radians(self.aspect)
        return round(math.sin(bearing), 15), round(math.cos(bearing), 15)  # sin π is not quite 0

    def plane(self, grid: RasterGrid) -> Floats:
        """Return the plane's height at each cell's centre, in metres above the plot's corner."""
        east, north = self.downhill
        return -self.slope * (east * grid.x[None, :] + north * grid.y[:, None])
