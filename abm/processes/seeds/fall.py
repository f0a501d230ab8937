"""Moving a crop of seeds from its parents to the patches of the plot.

Seeds are counted by patch, not followed one by one. A stencil gives the chance that a seed moves by
each whole number of patches in x and y.
"""

import functools
import math
from dataclasses import dataclass

import numpy as np

from abm.core.arrays import Floats, Ints
from abm.core.parameters import Parameters, parameter, proportion
from abm.numerics.binomial import thinned
from abm.populations.stand import Seeds
from abm.processes.base import Year
from abm.processes.seeds.dispersal import Dispersal, ExponentialKernel, Kernel, bearing, mean_move
from abm.space.patches import Patches
from abm.space.plot import Plot
from abm.space.scatter import Stencil, build_stencil, scattered, spread_evenly


class SecondMove(Parameters):
    """Runoff or animals move some of the fresh seeds again, unless a canopy holds them (ours).

    In a patch with canopy cover c, a seed moves with the chance `share`·(1 − `trapping`·c). It goes
    an exponential distance in a random direction, and `drift` metres downslope.
    """

    share: float = proportion(
        0.5, "Share of fresh seeds on open ground that move again", origin="assumed"
    )
    mean_distance: float = mean_move(1.0, "Mean of their exponential distance, in any direction")
    drift: float = parameter(
        0.0,
        "Distance downslope that is added to it",
        unit="m",
        origin="assumed",
        usual=(0, 5),
        ge=0,
        le=1000,
    )
    downslope: float = bearing(90.0, "Bearing of the slope, clockwise from +y (north)")
    trapping: float = proportion(
        0.0, "Share of those under a canopy that it holds back", origin="assumed"
    )

    def moved(self, landed: Ints, seeds: Seeds, year: Year) -> Ints:
        """Return the fresh seeds in each patch after the move, given those that `landed` there."""
        patches, held = seeds.patches, np.zeros(1)
        if self.trapping:
            shrubs = seeds.stand.snapshot()
            held = self.trapping * patches.cover(shrubs.x, shrubs.y, shrubs.radius)
        movers = thinned(landed, self.share * (1 - held), year.draws("second move", seeds.species))
        angle = math.radians(self.downslope)
        drift = self.drift * math.sin(angle), self.drift * math.cos(angle)
        kernel = ExponentialKernel(mean_distance=self.mean_distance)
        stencil = _stencil_for(patches, kernel, 1.0, drift)
        resettled = _flown(movers, patches, stencil, year, "second flight", seeds.species)
        return landed - movers + resettled


@dataclass(frozen=True)
class SeedFall:
    """A species' dispersal: the flight from the parent, and any second move on the ground."""

    dispersal: Dispersal
    second_move: SecondMove | None

    def deposit(self, seeds: Seeds, patch: Ints, crop: Floats, heights: Floats, year: Year) -> None:
        """Disperse a crop, and add the seeds that stay on the plot to the bank at age 0.

        `patch`, `crop` and `heights` give each parent's patch, number of seeds and height in
        metres.
        """
        seeds.require_bounded(crop)
        patches, kernel, produced = seeds.patches, self.dispersal, int(crop.sum())
        landed = np.zeros(len(patches), np.int64)
        if produced and isinstance(kernel, Kernel):
            classes = kernel.height_classes(heights)
            for number, height in enumerate(np.unique(classes).tolist()):
                alike = classes == height
                leaving = np.bincount(patch[alike], crop[alike], len(patches)).astype(np.int64)
                stencil = _stencil_for(patches, kernel, height)
                landed += _flown(leaving, patches, stencil, year, f"flight {number}", seeds.species)
        elif produced:
            landed += spread_evenly(produced, patches, year.draws("flight", seeds.species))
        arrived = 0
        if kernel.arriving:
            random = year.draws("seed rain", seeds.species).generator()
            from_outside = random.poisson(kernel.arriving * patches.area)
            landed, arrived = landed + from_outside, int(from_outside.sum())
        if self.second_move is not None:
            landed = self.second_move.moved(landed, seeds, year)
        seeds.counts[0] += landed
        seeds.budget.produced += produced
        seeds.budget.arrived += arrived
        seeds.budget.left += produced + arrived - int(landed.sum())


def _flown(leaving: Ints, patches: Patches, stencil: Stencil, year: Year, *purpose: str) -> Ints:
    """Return the seeds that land in each patch. Those that land outside the plot are lost."""
    landed = scattered(leaving, patches, stencil, year.draws(*purpose))
    if patches.plot.polygon is None:
        return landed
    return thinned(landed, patches.share_inside, year.draws(*purpose, "inside"))


def _stencil_for(
    patches: Patches, kernel: Kernel, height: float, drift: tuple[float, float] = (0.0, 0.0)
) -> Stencil:
    """Return the kernel's stencil, which depends on the plot's bounding rectangle alone."""
    frame = Plot(patches.plot.width, patches.plot.height, torus=patches.plot.torus)
    return _stencil(Patches(frame, patches.columns, patches.rows), kernel, height, drift)


@functools.lru_cache(maxsize=64)
def _stencil(frame: Patches, kernel: Kernel, height: float, drift: tuple[float, float]) -> Stencil:
    """Build a stencil, and keep it for later years and for the other runs of an experiment."""
    return build_stencil(
        frame, lambda distance: kernel.tail(distance, height), kernel.directions, drift
    )
