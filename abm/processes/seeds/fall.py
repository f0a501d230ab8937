"""From a crop on its parents to seeds on the ground."""

import functools
import math
from dataclasses import dataclass

import numpy as np

from abm.core.arrays import Floats, Ints
from abm.core.parameters import Parameters, parameter
from abm.numerics.binomial import thinned
from abm.populations.stand import Seeds
from abm.processes.base import Year
from abm.processes.seeds.dispersal import Dispersal, ExponentialKernel, Kernel
from abm.space.patches import Patches
from abm.space.plot import Plot
from abm.space.scatter import Stencil, build_stencil, scattered, spread_evenly


class SecondMove(Parameters):
    """Runoff or animals move some of the fresh seeds again, unless a canopy holds them (ours)."""

    share: float = parameter(
        0.5,
        "Share of fresh seeds on open ground that move again",
        origin="assumed",
        usual=(0, 1),
        ge=0,
        le=1,
    )
    mean_distance: float = parameter(
        1.0,
        "Mean of their exponential distance, in any direction",
        unit="m",
        origin="assumed",
        usual=(0.1, 10),
        ge=0.001,
        le=10_000,
    )
    drift: float = parameter(
        0.0,
        "Distance downslope that is added to it",
        unit="m",
        origin="assumed",
        usual=(0, 5),
        ge=0,
        le=1000,
    )
    downslope: float = parameter(
        90.0,
        "Bearing of the slope, clockwise from +y (north)",
        unit="°",
        origin="assumed",
        usual=(0, 360),
        ge=0,
        le=360,
    )
    trapping: float = parameter(
        0.0,
        "Share of those under a canopy that it holds back",
        origin="assumed",
        usual=(0, 1),
        ge=0,
        le=1,
    )

    def moved(self, landed: Ints, seeds: Seeds, year: Year) -> Ints:
        patches, held = seeds.patches, np.zeros(1)
        if self.trapping:
            shrubs = seeds.stand.snapshot()
            held = self.trapping * patches.cover(shrubs.x, shrubs.y, shrubs.radius)
        movers = thinned(landed, self.share * (1 - held), year.draws("second move", seeds.species))
        bearing = math.radians(self.downslope)
        drift = self.drift * math.sin(bearing), self.drift * math.cos(bearing)
        stencil = _stencil_for(
            patches, ExponentialKernel(mean_distance=self.mean_distance), 1.0, drift
        )
        return (
            landed - movers + _flown(movers, patches, stencil, year, "second flight", seeds.species)
        )


@dataclass(frozen=True)
class SeedFall:
    dispersal: Dispersal
    second_move: SecondMove | None

    def deposit(self, seeds: Seeds, patch: Ints, crop: Floats, heights: Floats, year: Year) -> None:
        """Disperse the parents' crops, given with their patches and heights, into age 0."""
        seeds.require_bounded(crop)
        patches, kernel, produced = seeds.patches, self.dispersal, int(crop.sum())
        landed = np.zeros(len(patches), np.int64)
        if produced and isinstance(kernel, Kernel):
            classes = kernel.height_classes(heights)
            for number, height in enumerate(np.unique(classes).tolist()):
                own = classes == height
                leaving = np.bincount(patch[own], crop[own], len(patches)).astype(np.int64)
                stencil = _stencil_for(patches, kernel, height)
                landed += _flown(leaving, patches, stencil, year, f"flight {number}", seeds.species)
        elif produced:
            landed += spread_evenly(produced, patches, year.draws("flight", seeds.species))
        arrived = 0
        if kernel.arriving:
            rain = (
                year.draws("seed rain", seeds.species)
                .generator()
                .poisson(kernel.arriving * patches.area)
            )
            landed, arrived = landed + rain, int(rain.sum())
        if self.second_move is not None:
            landed = self.second_move.moved(landed, seeds, year)
        seeds.counts[0] += landed
        seeds.ledger.produced += produced
        seeds.ledger.arrived += arrived
        seeds.ledger.left += produced + arrived - int(landed.sum())


def _flown(leaving: Ints, patches: Patches, stencil: Stencil, year: Year, *purpose: str) -> Ints:
    landed = scattered(leaving, patches, stencil, year.draws(*purpose))
    if patches.plot.polygon is None:
        return landed
    return thinned(landed, patches.share_inside, year.draws(*purpose, "inside"))


def _stencil_for(
    patches: Patches, kernel: Kernel, height: float, drift: tuple[float, float] = (0.0, 0.0)
) -> Stencil:
    frame = Plot(patches.plot.width, patches.plot.height, torus=patches.plot.torus)
    return _stencil(Patches(frame, patches.columns, patches.rows), kernel, height, drift)


@functools.lru_cache(maxsize=64)
def _stencil(frame: Patches, kernel: Kernel, height: float, drift: tuple[float, float]) -> Stencil:
    """Kept from year to year, and from run to run of an experiment."""
    return build_stencil(
        frame, lambda distance: kernel.tail(distance, height), kernel.directions, drift
    )
