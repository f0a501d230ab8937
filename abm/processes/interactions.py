"""How a species fares among others: competition, nurse plants and grass. All ours.

They act around a species' own processes, so they serve every life history alike.
"""

import math

import numpy as np

from abm.core.arrays import Floats, Ints
from abm.core.parameters import parameter
from abm.populations.snapshot import Snapshot
from abm.populations.stand import START_OF_YEAR, Shrubs
from abm.processes.base import Year
from abm.processes.establishment import Establishment


class Interactions(Establishment):
    """A shrub that holds a share h of its root disc gets 1 − competition·(1 − h) of its water."""

    competition: float = parameter(
        0.0,
        "How far the ground that a shrub holds scales its water and growth",
        origin="assumed",
        usual=(0, 1),
        ge=0,
        le=1,
    )
    thirst: float = parameter(
        0.0,
        "Added chance of death with no water, for rates that know no moisture",
        unit="per year",
        origin="assumed",
        usual=(0, 0.2),
        ge=0,
        le=1,
    )

    def water(self, shrubs: Shrubs) -> Floats:
        """By the ground held as the year began. Later arrivals have all of theirs."""
        snapshot, rows, known = _at_dawn(shrubs)
        water = np.ones(len(shrubs))
        water[known] -= self._shortfall(snapshot, rows)
        return water

    def limit_growth(self, shrubs: Shrubs, year: Year) -> None:
        """Scale back this year's growth."""
        snapshot, rows, known = _at_dawn(shrubs)
        radius = shrubs.radius
        growth = np.maximum(radius[known] - snapshot.radius[rows], 0)
        radius[known] -= growth * self._shortfall(snapshot, rows)

    def _shortfall(self, snapshot: Snapshot, rows: Ints) -> Floats:
        disc = np.maximum(math.pi * snapshot.reach[rows] ** 2, 1e-300)
        return self.competition * (1 - np.minimum(snapshot.effective_area[rows] / disc, 1))

    def kill_by_competition(self, shrubs: Shrubs, year: Year) -> None:
        shrubs.remove(
            year.draws("thirst").uniform(shrubs.id) < self.thirst * (1 - self.water(shrubs))
        )


def _at_dawn(shrubs: Shrubs) -> tuple[Snapshot, Ints, np.ndarray]:
    """The year's first census, the rows in it of the shrubs that were there, and which they are."""
    snapshot = shrubs.stand.snapshot(START_OF_YEAR)
    rows = snapshot.rows[shrubs.species]
    places = snapshot.id[rows].searchsorted(shrubs.id)
    known = places < rows.stop - rows.start  # later arrivals have higher ids
    return snapshot, rows.start + places[known], known
