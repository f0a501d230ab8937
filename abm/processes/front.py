"""How far east a spreading stand has reached."""

import math

import numpy as np

from abm.core.arrays import Floats
from abm.core.parameters import Parameters, parameter


class Front(Parameters):
    """The front of a stand: the middle of the easternmost band that is crowded with adults.

    A band runs across the plot. Its crowding is the sum of its adults' sizes, scaled from the
    band's area to that of the window in which the census measured crowding. The definition is ours;
    it keeps a lone shrub far ahead from counting as the front.
    """

    band: float = parameter(
        3.0, "Depth of the band", unit="m", origin="assumed", usual=(1, 10), ge=0.01, le=1000
    )
    crowding: float = parameter(
        20.0, "Mean crowding that its adults must exceed", origin="assumed", usual=(5, 50), ge=0
    )

    def position(self, x: Floats, size: Floats, strip_width: float, window_area: float) -> float:
        """Return the front's x in metres, or NaN if no band is crowded enough.

        `x` and `size` (ln cm³) are those of the adults. A band starts at each of them.
        """
        order = np.argsort(x)
        x, size_before = x[order], np.append(0, np.cumsum(size[order]))
        in_band = size_before[x.searchsorted(x + self.band, "right")] - size_before[:-1]
        crowded = x[in_band * window_area > self.crowding * self.band * strip_width]
        return float(crowded[-1]) + self.band / 2 if len(crowded) else math.nan
