"""How nurse plants and grass change which seedlings establish. These rules are ours."""

import math
from typing import Annotated

import numpy as np
from pydantic import Field

from abm.core.arrays import Floats, Ints
from abm.core.parameters import Parameters, proportion, setting
from abm.populations.snapshot import Snapshot
from abm.populations.stand import Established, Seeds, Shrubs
from abm.processes.base import Year
from abm.processes.nurses import points_under
from abm.space.neighbours import Neighbours


class Establishment(Parameters):
    """The effects of nurse plants and grass on a seedling's chance of establishing.

    Under the canopy of an adult of a species in `nurses`, the chance is multiplied by that species'
    factor. On ground with a grass cover g, it is multiplied by 1 − `grass`·g.
    """

    nurses: dict[str, Annotated[float, Field(ge=0, le=100)]] = setting(
        {}, "By species: what an adult's canopy multiplies it by, such as { creosote = 2 }"
    )
    grass: float = proportion(
        0.0, "Share of it that a full cover of grass takes away", origin="assumed"
    )

    def patch_factors(self, seeds: Seeds, year: Year) -> Floats:
        """Return the factor on annuals' survival in each patch.

        A nurse species that covers a share c of the patch contributes 1 + (factor − 1)·c.
        """
        patches = seeds.patches
        factor = self._grass_factor(patches.x, patches.y, year)
        for species, effect in self.nurses.items():
            snapshot = seeds.stand.snapshot()
            rows = _adults(snapshot, species)
            factor *= 1 + (effect - 1) * patches.cover(*_canopies(snapshot, rows))
        return factor

    def establishment_filter(self, shrubs: Shrubs, x: Floats, y: Floats, year: Year) -> Established:
        """Apply nurses and grass to seedlings at (x, y), and return those that establish.

        A factor f below 1 is the chance that a seedling is kept. Above 1, a Poisson number with
        mean f − 1 is added elsewhere under the same nurse. The result is their x and y, and for
        each the index of the given seedling whose size and age it takes.
        """
        snapshot = shrubs.stand.snapshot()
        random = year.draws("sifting", shrubs.species, str(shrubs.stand.next_id)).generator()
        nurse, factor = self.nurse_of(snapshot, x, y)
        factor *= self._grass_factor(x, y, year)
        kept = np.flatnonzero(random.random(len(x)) < factor)
        copied = np.repeat(np.arange(len(x)), random.poisson(np.maximum(factor - 1, 0)))
        extra_x, extra_y = points_under(snapshot.plot, *_canopies(snapshot, nurse[copied]), random)
        inside = snapshot.plot.contains(extra_x, extra_y)
        return (
            np.append(x[kept], extra_x[inside]),
            np.append(y[kept], extra_y[inside]),
            np.append(kept, copied[inside]),
        )

    def nurse_of(self, snapshot: Snapshot, x: Floats, y: Floats) -> tuple[Ints, Floats]:
        """Return the row of the nearest nurse whose canopy covers each point, and its factor.

        A point under no nurse has row −1 and factor 1.
        """
        nurse, effects = np.full(len(x), -1), np.ones(len(snapshot) + 1)  # the last is for -1
        for species, effect in self.nurses.items():
            effects[_adults(snapshot, species)] = effect
        if self.nurses and len(x):
            rows = self.nurse_rows(snapshot)
            points = Neighbours(snapshot.plot, x, y)
            canopy, point, squared = points.pairs(*_canopies(snapshot, rows))
            nearest_last = np.argsort(-squared, kind="stable")
            nurse[point[nearest_last]] = rows[canopy[nearest_last]]
        return nurse, effects[nurse]

    def nurse_rows(self, snapshot: Snapshot) -> Ints:
        """Return the snapshot's rows that hold the adults of every nurse species."""
        return np.concatenate([_adults(snapshot, species) for species in self.nurses])

    def beneath_nurses(
        self, snapshot: Snapshot, density: float, year: Year, species: str
    ) -> tuple[Floats, Floats]:
        """Return random points under nurses' canopies, with `density` of them per m²."""
        random = year.draws("beneath nurses", species).generator()
        rows = self.nurse_rows(snapshot)
        rows = np.repeat(rows, random.poisson(density * math.pi * snapshot.radius[rows] ** 2))
        x, y = points_under(snapshot.plot, *_canopies(snapshot, rows), random)
        # Where canopies overlap, only the nearest nurse's points count.
        kept = (self.nurse_of(snapshot, x, y)[0] == rows) & snapshot.plot.contains(x, y)
        return x[kept], y[kept]

    def _grass_factor(self, x: Floats, y: Floats, year: Year) -> Floats:
        return 1 - self.grass * year.at_points(x, y, lambda site: site.moisture.soil.grass_cover)


def _adults(snapshot: Snapshot, species: str) -> Ints:
    """Return the snapshot's rows that hold the adults of one species."""
    return snapshot.rows[species].start + np.flatnonzero(snapshot.adult[snapshot.rows[species]])


def _canopies(snapshot: Snapshot, rows: Ints) -> tuple[Floats, Floats, Floats]:
    return snapshot.x[rows], snapshot.y[rows], snapshot.radius[rows]
