"""The life history of a shrub whose vital rates were fitted to a census (Drees et al. 2023)."""

import math
from typing import Literal

import numpy as np

from abm.core.arrays import Floats
from abm.core.limits import MAX_RADIUS
from abm.core.parameters import check, parameter, setting
from abm.environment.rain.yearly import Rain
from abm.environment.soil import Soil
from abm.populations.stand import Shrubs
from abm.populations.traits import Traits
from abm.processes.allometry import Cone
from abm.processes.base import Process
from abm.processes.fitted_demography import FittedDemography, Pulses
from abm.processes.front import Front
from abm.processes.seeds.wind import WaldKernel
from abm.processes.vital_rates import RateTables, Size
from abm.species.life_history import AnyDispersal, ShrubLife
from abm.species.start import Start


class SizedStart(Start):
    """The shrubs of year 0, with sizes interpolated between given quantiles."""

    sizes: tuple[Size, ...] = setting(
        (), "Evenly spaced quantiles of the starting sizes, least to greatest, in ln cm³"
    )


class FittedShrub(ShrubLife):
    """A shrub whose rates depend on its size and on crowding.

    A fit supplies `rates` (see `RateTables`), `height_coefficient`, `crowding_radius`,
    `start.sizes` and, from drop tracks, the fall speed in `dispersal`.
    """

    kind: Literal["fitted"] = "fitted"
    start: SizedStart = SizedStart()
    height_coefficient: float = parameter(
        1.295,
        "Height over the cube root of canopy volume",
        origin="fitted",
        usual=(0.5, 3),
        ge=0.05,
        le=20,
    )
    crowding_radius: float = parameter(
        1.784,
        "Radius of a disc as large as the census's window, within which sizes are summed",
        unit="m",
        origin="assumed",
        usual=(1, 3),
        gt=0,
        le=100,
    )
    adult_size: float = parameter(
        8.0,
        "Larger plants count as adults and mark the front; no rate depends on it",
        unit="ln cm³",
        origin="assumed",
        usual=(5, 12),
        ge=-30,
        le=30,
    )
    front: Front = Front()
    dispersal: AnyDispersal = WaldKernel()
    pulses: Pulses | None = None
    rates: RateTables

    @check
    def _is_possible(self) -> None:
        if self.cone.radius(self.rates.sizes[-1]) > MAX_RADIUS:
            raise ValueError(
                f"rates.sizes reach a canopy radius over {MAX_RADIUS:g} m: give sizes as ln cm³"
            )
        if self.dispersal.arriving:
            raise ValueError("dispersal.arriving must be 0, since all recruits have a parent")

    @property
    def cone(self) -> Cone:
        """The canopy's shape, which converts between size, radius and height."""
        return Cone(self.height_coefficient)

    def processes(self) -> list[Process]:
        demography = FittedDemography(
            rates=self.rates.functions(),
            cone=self.cone,
            crowding_radius=self.crowding_radius,
            dispersal=self.dispersal,
            pulses=self.pulses,
        )
        return [demography]

    def traits(self, soil: Soil, mean_rain: Rain) -> Traits:
        sizes = self.rates.sizes[0], self.adult_size, self.rates.sizes[-1]
        return self._traits(self.cone.radius(sizes), height_ratio=self.cone.height_ratio)

    def starting_radii(self, shares: Floats) -> Floats:
        if not len(shares):
            return shares
        if not self.start.sizes:
            raise ValueError("it has no sizes to draw from. Give some, such as sizes = [6, 11, 14]")
        quantiles = np.clip(sorted(self.start.sizes), self.rates.sizes[0], self.rates.sizes[-1])
        return self.cone.radius(np.interp(shares, np.linspace(0, 1, len(quantiles)), quantiles))

    def measures(self, shrubs: Shrubs) -> dict[str, float]:
        """Return the position of the stand's front, in metres from the plot's west edge."""
        plot, x, counted = shrubs.stand.plot, shrubs.read("x"), shrubs.adult
        if plot.torus and self.start.depth:  # a second front comes round from the east
            counted &= x < (plot.width + self.start.depth) / 2
        size = np.minimum(self.cone.size(shrubs.read("radius")[counted]), self.rates.sizes[-1])
        window = math.pi * self.crowding_radius**2
        return {"front": self.front.position(x[counted], size, plot.height, window)}
