"""Every shrub on the plot at one moment, and the ground that each holds."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from abm.core.arrays import Floats, Ints, Mask
from abm.populations.shrubs import COLUMNS
from abm.populations.traits import Traits
from abm.space.cells.thiessen import cell_areas, nested_areas
from abm.space.neighbours import Neighbours
from abm.space.plot import Plot


class MappedAreas(NamedTuple):
    thiessen: Floats
    effective: Floats


@dataclass(eq=False)
class Snapshot:
    """A copy of the stand, species after species. Areas are worked out when first asked for."""

    plot: Plot
    traits: Mapping[str, Traits]
    rows: Mapping[str, slice]
    id: Ints
    x: Floats
    y: Floats
    radius: Floats
    age: Ints
    birth_year: Ints
    fate: Floats
    shared: bool = True  # whether species take ground from one another

    def __len__(self) -> int:
        return len(self.id)

    def row_of(self, species: str, plant: int) -> int | None:
        rows = self.rows[species]
        row = rows.start + int(self.id[rows].searchsorted(plant))
        return row if row < rows.stop and self.id[row] == plant else None

    def around(self, species: str) -> "Snapshot":
        """The shrubs whose ground is closed to `species`."""
        return self if self.shared else self._apart[species]

    @cached_property
    def _apart(self) -> dict[str, "Snapshot"]:
        return {
            name: Snapshot(
                self.plot,
                {name: self.traits[name]},
                {name: slice(0, rows.stop - rows.start)},
                **{key: getattr(self, key)[rows] for key in COLUMNS},
            )
            for name, rows in self.rows.items()
        }

    @cached_property
    def adult(self) -> Mask:
        adult = np.empty(len(self), np.bool_)
        for species, rows in self.rows.items():
            adult[rows] = self.traits[species].is_adult(self.radius[rows])
        return adult

    @property
    def weighted(self) -> bool:
        """Whether cells are power cells, in which a larger canopy holds more ground."""
        return any(traits.sharing == "power" for traits in self.traits.values())

    @property
    def weight(self) -> Floats:
        return self.radius * self.radius if self.weighted else np.zeros(len(self))

    @cached_property
    def reach(self) -> Floats:
        """The radius of each root disc."""
        reach = np.empty(len(self))
        for species, rows in self.rows.items():
            np.multiply(self.radius[rows], self.traits[species].root_reach, reach[rows])
        return reach

    @cached_property
    def effective_area(self) -> Floats:
        """The ground that each shrub denies to seedlings."""
        if not self.shared:
            return np.concatenate([own.effective_area for own in self._apart.values()])
        if self.weighted:
            area = self._in_power_cells[0]
        elif any(traits.sharing != "disc" for traits in self.traits.values()):
            area = cell_areas(self.plot, self.x, self.y, self.weight, self.reach)
        else:
            area = np.empty(len(self))
        return self._with_whole_discs(area)

    def _with_whole_discs(self, area: Floats) -> Floats:
        for species, rows in self.rows.items():
            if self.traits[species].sharing == "disc":
                area[rows] = math.pi * self.reach[rows] ** 2
        return area

    @cached_property
    def canopy_area(self) -> Floats:
        """Each canopy's part of the covered ground. Power cells split overlaps exactly."""
        if not self.shared:
            return np.concatenate([own.canopy_area for own in self._apart.values()])
        if self.weighted:
            return self._in_power_cells[1]
        return cell_areas(self.plot, self.x, self.y, self.radius * self.radius, self.radius)

    @cached_property
    def mapped_areas(self) -> MappedAreas:
        """Whole cells and effective areas, for maps and agents.

        Found together they may differ by rounding from `effective_area`, which is kept apart so
        that storing a map cannot alter a run.
        """
        everywhere = np.full(len(self), np.inf)
        whole, held = nested_areas(self.plot, self.x, self.y, self.weight, everywhere, self.reach)
        return MappedAreas(
            whole, self._with_whole_discs(held) if self.shared else self.effective_area
        )

    @cached_property
    def neighbours(self) -> Neighbours:
        return Neighbours(self.plot, self.x, self.y)

    def claims(self, x: Floats, y: Floats) -> Mask:
        """Which points lie in some shrub's effective area."""
        claimed = np.zeros(len(x), np.bool_)
        if len(self) == 0 or len(x) == 0:
            return claimed
        # A shrub that outbids the owner of a root disc is itself within the longest reach.
        point, row, squared = self.neighbours.pairs(x, y, float(self.reach.max()))
        power = squared - self.weight[row]
        least = np.full(len(x), np.inf)
        np.minimum.at(least, point, power)
        holds = power == least[point]
        for species, rows in self.rows.items():
            if self.traits[species].sharing == "disc":
                holds |= (rows.start <= row) & (row < rows.stop)
        claimed[point[holds & (squared <= self.reach[row] ** 2)]] = True
        return claimed

    def shares(self, areas: Floats) -> dict[str, float]:
        """The share of the plot that each species' `areas` add up to."""
        return {
            name: float(np.add.reduce(areas[rows])) / self.plot.area
            for name, rows in self.rows.items()
        }

    @cached_property
    def _in_power_cells(self) -> tuple[Floats, Floats]:
        return nested_areas(self.plot, self.x, self.y, self.weight, self.reach, self.radius)
