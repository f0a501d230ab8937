"""How nurse plants and grass change which seedlings establish. All ours."""

import math
from typing import Annotated

import numpy as np
from pydantic import Field

from abm.core.arrays import Floats, Ints
from abm.core.parameters import Parameters, parameter, setting
from abm.populations.snapshot import Snapshot
from abm.populations.stand import Established, Seeds, Shrubs
from abm.processes.base import Year
from abm.processes.nurses import points_under
from abm.space.neighbours import Neighbours

Nurses = dict[str, Annotated[float, Field(ge=0, le=100)]]


class Establishment(Parameters):
    """What changes the chance that a seedling establishes."""

    nurses: Nurses = setting(
        {}, "By species: what an adult's canopy multiplies it by, such as { creosote = 2 }"
    )
    grass: float = parameter(
        0.0,
        "Share of it that a full cover of grass takes away",
        origin="assumed",
        usual=(0, 1),
        ge=0,
        le=1,
    )

    def on_patches(self, seeds: Seeds, year: Year) -> Floats:
        """The factor for each patch's annuals."""
        patches = seeds.patches
        factor = self._past_grass(patches.x, patches.y, year)
        for species, effect in self.nurses.items():
            snapshot = seeds.stand.snapshot()
            rows = _adults(snapshot, species)
            factor *= 1 + (effect - 1) * patches.cover(
                snapshot.x[rows], snapshot.y[rows], snapshot.radius[rows]
            )
        return factor

    def establishment_filter(self, shrubs: Shrubs, x: Floats, y: Floats, year: Year) -> Established:
        """The seedlings that establish, and which of those given each one is or resembles.

        Where the factor is above 1, the extra seedlings stand elsewhere under the same nurse.
        """
        snapshot = shrubs.stand.snapshot()
        random = year.draws("sifting", shrubs.species, str(shrubs.stand.next_id)).generator()
        nurse, factor = self.nurse_of(snapshot, x, y)
        factor *= self._past_grass(x, y, year)
        kept = np.flatnonzero(random.random(len(x)) < factor)
        copied = np.repeat(np.arange(len(x)), random.poisson(np.maximum(factor - 1, 0)))
        extra_x, extra_y = _under(snapshot, nurse[copied], random)
        inside = snapshot.plot.contains(extra_x, extra_y)
        return (
            np.append(x[kept], extra_x[inside]),
            np.append(y[kept], extra_y[inside]),
            np.append(kept, copied[inside]),
        )

    def nurse_of(self, snapshot: Snapshot, x: Floats, y: Floats) -> tuple[Ints, Floats]:
        """The row of the nearest nurse whose canopy is over each point, or -1; and its factor."""
        nurse, effects = np.full(len(x), -1), np.full(len(snapshot) + 1, 1.0)
        for species, effect in self.nurses.items():
            effects[_adults(snapshot, species)] = effect
        if self.nurses and len(x):
            rows = self._nurse_rows(snapshot)
            canopy, point, squared = Neighbours(snapshot.plot, x, y).pairs(
                snapshot.x[rows], snapshot.y[rows], snapshot.radius[rows]
            )
            nearest_last = np.argsort(-squared, kind="stable")
            nurse[point[nearest_last]] = rows[canopy[nearest_last]]
        return nurse, effects[nurse]

    def _nurse_rows(self, snapshot: Snapshot) -> Ints:
        return np.concatenate([_adults(snapshot, species) for species in self.nurses])

    def beneath_nurses(
        self, snapshot: Snapshot, density: float, year: Year, species: str
    ) -> tuple[Floats, Floats]:
        """Random points at this density, on the ground that nurses' canopies cover."""
        random = year.draws("beneath nurses", species).generator()
        rows = self._nurse_rows(snapshot)
        rows = np.repeat(rows, random.poisson(density * math.pi * snapshot.radius[rows] ** 2))
        x, y = _under(snapshot, rows, random)
        # Where canopies overlap, only the nearest nurse's points count.
        kept = (self.nurse_of(snapshot, x, y)[0] == rows) & snapshot.plot.contains(x, y)
        return x[kept], y[kept]

    def _past_grass(self, x: Floats, y: Floats, year: Year) -> Floats:
        return 1 - self.grass * year.by_place(x, y, lambda place: place.moisture.soil.grass_cover)


def _adults(snapshot: Snapshot, species: str) -> Ints:
    return snapshot.rows[species].start + np.flatnonzero(snapshot.adult[snapshot.rows[species]])


def _under(snapshot: Snapshot, rows: Ints, random: np.random.Generator) -> tuple[Floats, Floats]:
    return points_under(
        snapshot.plot, snapshot.x[rows], snapshot.y[rows], snapshot.radius[rows], random
    )
