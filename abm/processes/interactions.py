"""How a shrub fares among others: competition, nurse plants and grass. These rules are ours.

They act around a species' own processes, so they serve every life history alike.
"""

import math

import numpy as np

from abm.core.arrays import Floats, Ints, Mask
from abm.core.parameters import proportion
from abm.populations.snapshot import Snapshot
from abm.populations.stand import START_OF_YEAR, Shrubs
from abm.processes.base import Year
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
        water[present] -= self._shortfall(snapshot, rows)
        return water

    def limit_growth(self, shrubs: Shrubs, year: Year) -> None:
        """Take back the share of this year's growth in radius that competition costs each shrub."""
        snapshot, rows, present = _at_start_of_year(shrubs)
        radius = shrubs.radius
        growth = np.maximum(radius[present] - snapshot.radius[rows], 0)
        radius[present] -= growth * self._shortfall(snapshot, rows)

    def _shortfall(self, snapshot: Snapshot, rows: Ints) -> Floats:
        """Return competition·(1 − h) for these rows."""
        disc = np.maximum(math.pi * snapshot.reach[rows] ** 2, 1e-300)
        return self.competition * (1 - np.minimum(snapshot.effective_area[rows] / disc, 1))

    def kill_by_competition(self, shrubs: Shrubs, year: Year) -> None:
        """Kill each shrub with the chance `thirst` times the share of its water that it lacks."""
        chance = self.thirst * (1 - self.water(shrubs))
        shrubs.remove(year.draws("thirst").uniform(shrubs.id) < chance)


def _at_start_of_year(shrubs: Shrubs) -> tuple[Snapshot, Ints, Mask]:
    """Return the stand as the year began, the shrubs' rows in it, and which shrubs have one."""
    snapshot = shrubs.stand.snapshot(START_OF_YEAR)
    rows = snapshot.rows[shrubs.species]
    positions = snapshot.id[rows].searchsorted(shrubs.id)
    present = positions < rows.stop - rows.start  # later arrivals have higher ids
    return snapshot, rows.start + positions[present], present
