"""The life history of a plant whose rates were fitted to repeated maps, by `abm.forecast`."""

from typing import Literal

import numpy as np

from abm.core.arrays import Floats
from abm.environment.rain.yearly import Rain
from abm.environment.soil import Soil
from abm.populations.traits import Traits
from abm.processes.base import Process
from abm.processes.census.coefficients import CensusRates
from abm.processes.census.process import CensusDemography, radius_at
from abm.species.life_history import ShrubLife

_ROUNDING = 1e-4  # in ln cm², by which a mapped plant may miss a bound


class CensusShrub(CensusRates, ShrubLife):
    """A plant whose rates depend on its size and crowding, the plot, the year and perhaps rain.

    It counts as an adult above the size midway between its `knots`; no rate depends on that. Plants
    placed at random have sizes spread evenly between those knots.
    """

    kind: Literal["census"] = "census"

    def processes(self) -> list[Process]:
        return [CensusDemography(rates=self)]

    def traits(self, soil: Soil, mean_rain: Rain) -> Traits:
        least, greatest = self.size_bounds
        sizes = np.array([least - _ROUNDING, np.mean(self.knots), greatest + _ROUNDING])
        return self._traits(radius_at(sizes), height_ratio=1.0)

    def starting_radii(self, shares: Floats) -> Floats:
        return radius_at(np.interp(shares, (0, 1), self.knots))
