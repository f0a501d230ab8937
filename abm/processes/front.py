"""How far east a stand has reached."""

import math

import numpy as np

from abm.core.arrays import Floats
from abm.core.parameters import Parameters, parameter


class Front(Parameters):
    """The middle of the furthest band across the plot that is crowded with adults."""

    band: float = parameter(
        3.0, "Depth of the band", unit="m", origin="assumed", usual=(1, 10), ge=0.01, le=1000
    )
    crowding: float = parameter(
        20.0, "Mean crowding that its adults must exceed", origin="assumed", usual=(5, 50), ge=0
    )

    def position(self, x: Floats, size: Floats, strip_width: float, window_area: float) -> float:
        """From the adults' places and sizes; NaN if no band is so crowded."""
        order = np.argsort(x)
        x, up_to = x[order], np.append(0, np.cumsum(size[order]))
        in_band = up_to[x.searchsorted(x + self.band, "right")] - up_to[:-1]
        crowded = x[in_band * window_area > self.crowding * self.band * strip_width]
        return float(crowded[-1]) + self.band / 2 if len(crowded) else math.nan
