"""A year of whole plants under the rates of an integral projection model (our extension)."""

import numpy as np
from pydantic import InstanceOf
from scipy.special import pdtrik

from abm.core.arrays import Floats, Ints
from abm.core.limits import MAX_SEASON_RAIN, require_room_for
from abm.core.parameters import Parameters, parameter
from abm.environment.rain.yearly import Rain
from abm.numerics.randomness import Stream
from abm.populations.stand import Shrubs
from abm.processes.allometry import Cone
from abm.processes.base import Process, Year
from abm.processes.seeds.dispersal import Dispersal, Kernel
from abm.processes.vital_rates import RateFunctions, Rates
from abm.space.neighbours import Neighbours
from abm.space.placement import random_points


def crowding(neighbours: Neighbours, sizes: Floats, x: Floats, y: Floats, radius: float) -> Floats:
    """Return the crowding of the plants at x, y: the sum of the sizes within `radius` of each.

    A plant's own size counts, as in the weighted density of Drees et al. (2023). `sizes`, in
    ln cm³, are those of the points in `neighbours`, which must include the plants themselves.
    """
    first, near = neighbours.within(x, y, radius)
    return np.add.reduceat(sizes[near], first[:-1])


class Pulses(Parameters):
    """Rare wet summers with far more recruits (our extension)."""

    summer_mm: float = parameter(
        200.0,
        "A summer with at least this much rain is wet",
        unit="mm",
        origin="assumed",
        usual=(100, 300),
        ge=0,
        le=MAX_SEASON_RAIN,
    )
    factor: float = parameter(
        20.0,
        "Recruits in a wet year over those in an ordinary one",
        origin="assumed",
        usual=(1, 100),
        ge=0,
        le=1e6,
    )

    def boost(self, rain: Rain) -> float:
        """Return the factor by which this year's rain multiplies recruits."""
        return self.factor if rain.summer_mm >= self.summer_mm else 1.0


class FittedDemography(Process):
    """Recruitment, death and growth, at rates that depend on each plant's size and crowding.

    They are one process, since all three depend on the stand as the year begins.
    """

    after = "growth"

    rates: InstanceOf[RateFunctions]
    cone: InstanceOf[Cone]
    crowding_radius: float
    dispersal: Dispersal
    pulses: Pulses | None

    def step(self, shrubs: Shrubs, year: Year) -> None:
        if not len(shrubs):
            return
        ids, size = shrubs.id, self.rates.clamp(self.cone.size(shrubs.read("radius")))
        rates = self.rates(size, self._crowding(shrubs, size))
        recruits = self._recruits(shrubs, size, rates, year)
        dying = year.draws("mortality").uniform(ids) >= rates.survival
        grown = self._radii(rates.growth_mean, rates.growth_sd, year.draws("growth").normal(ids))
        shrubs.radius = np.where(dying, shrubs.read("radius"), grown)
        shrubs.remove(dying)
        shrubs.establish(*recruits, 0)

    def _crowding(self, shrubs: Shrubs, size: Floats) -> Floats:
        """Return each plant's crowding, to which other species add nothing."""
        snapshot = shrubs.stand.snapshot()
        rows, sizes = snapshot.rows[shrubs.species], np.zeros(len(snapshot))
        sizes[rows] = size
        x, y = snapshot.x[rows], snapshot.y[rows]
        return crowding(snapshot.neighbours, sizes, x, y, self.crowding_radius)

    def _recruits(
        self, shrubs: Shrubs, size: Floats, rates: Rates, year: Year
    ) -> tuple[Floats, Floats, Floats]:
        """Return the recruits' x, y and radius. Only seeds that will establish are dispersed."""
        plot = shrubs.stand.plot
        expected = rates.recruits * (self.pulses.boost(year.rain) if self.pulses else 1.0)
        require_room_for(len(shrubs.stand) + float(expected.sum()))
        counts = _poisson(expected, year.draws("recruits"), shrubs.id)
        parent = np.repeat(np.arange(len(size)), counts)
        draws = year.draws("flight", shrubs.species)
        if isinstance(self.dispersal, Kernel):
            dx, dy = self.dispersal.flights(self.cone.height(size[parent]), draws)
            x, y = shrubs.read("x")[parent] + dx, shrubs.read("y")[parent] + dy
        else:
            x, y = random_points(plot, len(parent), draws)
        if plot.torus:
            x, y = x % plot.width, y % plot.height
        radius = self._radii(
            rates.recruit_size_mean[parent],
            rates.recruit_size_sd[parent],
            year.draws("recruit size", shrubs.species).normal(np.arange(len(parent))),
        )
        inside = plot.contains(x, y)
        return x[inside], y[inside], radius[inside]

    def _radii(self, mean: Floats, sd: Floats, deviate: Floats) -> Floats:
        """Return the radii for sizes that lie `deviate` standard deviations from their mean."""
        # No rate changes beyond the size bounds, so stopping there alters no plant's future.
        return self.cone.radius(self.rates.clamp(mean + sd * deviate))


def _poisson(mean: Floats, draws: Stream, ids: Ints) -> Ints:
    """Return a Poisson count for each plant, by inverting one uniform draw."""
    share, counts = draws.uniform(ids), np.zeros(len(ids), np.int64)
    some = share > np.exp(-mean)
    counts[some] = np.maximum(np.ceil(pdtrik(share[some], mean[some])), 1)
    return counts
