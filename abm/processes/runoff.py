"""Rain that runs off bare ground, and soaks in among the shrubs below."""

import math
from collections.abc import Mapping

import numpy as np

from abm.core import notices
from abm.core.arrays import Floats
from abm.core.parameters import parameter
from abm.environment.microsites import WATER
from abm.populations.declared import Column
from abm.populations.fields import Field
from abm.populations.stand import Stand
from abm.processes.base import Measures, Process, Year
from abm.space.plot import Plot

_REFERENCE_SLOPE = 0.02


class Runoff(Process):
    """Rain runs downhill until it soaks in, which it does sooner where shrubs cover the ground.

    Under a cover c, infiltration relative to its greatest is g = (c + k·W0)/(c + k), where W0 is
    `bare_infiltration` and k is `half_cover`. Water runs a mean distance ℓ/g, where ℓ is `distance`
    times √(slope/0.02). This is the steady state of the surface water in Rietkerk et al. (2002),
    with cover in place of biomass. What soaks into a cell multiplies the rain of its plants.
    """

    after = "weather"
    whole_plot = True
    measures = {"runoff_share": Column(float, math.nan, "Share of the rain that leaves the plot")}

    bare_infiltration: float = parameter(
        0.2,
        "Infiltration on bare ground, over its greatest under plants",
        origin="published",
        usual=(0.02, 1),
        ge=1e-6,
        le=1,
    )
    half_cover: float = parameter(
        0.5,
        "Cover at which infiltration is half-way from bare to its greatest",
        origin="assumed",
        usual=(0.1, 1),
        ge=1e-6,
        le=100,
    )
    window: float = parameter(
        3.0,
        "Side of the square over which cover is averaged",
        unit="m",
        origin="assumed",
        usual=(1, 7),
        ge=0.01,
        le=100,
    )
    distance: float = parameter(
        3.0,
        "Mean run of water on a 2% slope, at the greatest infiltration",
        unit="m",
        origin="assumed",
        usual=(0.5, 20),
        ge=0.001,
        le=10_000,
    )

    def declared_fields(self, plot: Plot) -> Mapping[str, Field]:
        water = Field(1.0, meaning="Water that soaks in", unit="× rain")
        return {"cover": Field(meaning="Canopy cover"), WATER: water}

    def infiltration(self, cover: Floats) -> Floats:
        """Return g for each cover."""
        return (cover + self.half_cover * self.bare_infiltration) / (cover + self.half_cover)

    def start(self, stand: Stand) -> None:
        if stand.hillslope.drainage is None:
            notices.note(
                "The ground is level, so no water runs off, and every plant gets the plain rain. "
                "Give terrain.slope or terrain.elevation."
            )
        self._fill_fields(stand)

    def step(self, stand: Stand, year: Year) -> Measures:
        return {"runoff_share": self._fill_fields(stand)}

    def _fill_fields(self, stand: Stand) -> float:
        """Work out cover and water, and return the share of the rain that leaves the plot."""
        cover, water, hillslope = stand.fields["cover"], stand.fields[WATER], stand.hillslope
        cover.values = 0.0
        for shrubs in stand.species.values():
            cover.add(shrubs.read("x"), shrubs.read("y"), math.pi * shrubs.read("radius") ** 2)
        cover.values = hillslope.cover(cover.values)
        water.values = np.where(hillslope.ground, 1.0, np.nan)
        if (drainage := hillslope.drainage) is None:
            return 0.0
        run = self.distance * np.sqrt(drainage.slope / _REFERENCE_SLOPE)
        soaking = self.infiltration(cover.values.take(drainage.cells)) * drainage.crossing / run
        kept, leaving = drainage.route(soaking)
        water.values.put(drainage.cells, kept)
        return leaving
