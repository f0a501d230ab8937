"""How a shrub fares among others: competition, nurse plants and grass. These rules are ours.

They act around a species' own processes, so they serve every life history alike.
"""

import math

import numpy as np

from abm.core.arrays import Floats, Ints, Mask
from abm.core.parameters import proportion
from abm.populations.snapshot import Snapshot
from abm.populations.stand import START_OF_YEAR, Shrubs, Stand
from abm.processes.base import Process, Year
from abm.processes.establishment import Establishment


class Interactions(Establishment):
    """Competition for water, besides the effects of nurses and grass on seedlings.

    A shrub whose effective area is a share h of its root disc loses a share `competition`·(1 − h)
    of its water and of its growth. h is measured at the start of the year.
    """

    competition: float = proportion(
        0.0, "How far the ground that a shrub holds scales its water and growth", origin="assumed"
    )
    thirst: float = proportion(
        0.0,
        "Added chance of death with no water, for rates that know no moisture",
        unit="per year",
        origin="assumed",
        usual=(0, 0.2),
    )

    def water(self, shrubs: Shrubs) -> Floats:
        """Return the share of its water that each shrub gets. This year's recruits get all."""
        snapshot, rows, present = _at_start_of_year(shrubs)
        water = np.ones(len(shrubs))
        water[present] -= self.shortfall(snapshot, rows)
        return water

    def shortfall(self, snapshot: Snapshot, rows: Ints) -> Floats:
        """Return competition·(1 − h) for these rows."""
        disc = np.maximum(math.pi * snapshot.reach[rows] ** 2, 1e-300)
        return self.competition * (1 - np.minimum(snapshot.effective_area[rows] / disc, 1))


class WaterSharing(Process):
    """The ground that each shrub now holds fixes its share of water for the year."""

    after = "weather"
    whole_plot = True

    def step(self, stand: Stand, year: Year) -> None:
        stand.snapshot(START_OF_YEAR)  # every species competes with this same stand


class Stunting(Process):
    """A shrub gives up the share of this year's growth in radius that it lacks of its water."""

    after = "growth"

    def step(self, shrubs: Shrubs, year: Year) -> None:
        snapshot, rows, present = _at_start_of_year(shrubs)
        radius = shrubs.radius
        growth = np.maximum(radius[present] - snapshot.radius[rows], 0)
        radius[present] -= growth * shrubs.parameters.interactions.shortfall(snapshot, rows)


class Thirst(Process):
    """A shrub dies with the chance `thirst` times the share of its water that it lacks."""

    after = "mortality"

    def step(self, shrubs: Shrubs, year: Year) -> None:
        interactions: Interactions = shrubs.parameters.interactions
        chance = interactions.thirst * (1 - interactions.water(shrubs))
        shrubs.remove(year.draws("thirst").uniform(shrubs.id) < chance)


def _at_start_of_year(shrubs: Shrubs) -> tuple[Snapshot, Ints, Mask]:
    """Return the stand as the year began, the shrubs' rows in it, and which shrubs have one."""
    snapshot = shrubs.stand.snapshot(START_OF_YEAR)
    rows = snapshot.rows[shrubs.species]
    positions = snapshot.id[rows].searchsorted(shrubs.id)
    present = positions < rows.stop - rows.start  # later arrivals have higher ids
    return snapshot, rows.start + positions[present], present
