"""Every shrub on the plot at one moment, and the ground that each holds."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np

from abm.core.arrays import Floats, Ints, Mask
from abm.populations.columns import BASIC_COLUMNS, Columns
from abm.populations.declared import Column
from abm.populations.traits import Traits
from abm.space.cells.thiessen import cell_areas, nested_areas
from abm.space.neighbours import Neighbours
from abm.space.plot import Plot


class MappedAreas(NamedTuple):
    """Each shrub's whole Thiessen cell and its effective area, in m²."""

    thiessen: Floats
    effective: Floats


@dataclass(eq=False)
class Snapshot:
    """A copy of the stand's shrubs, one species after another, which later changes do not alter.

    Areas are computed when first asked for, and then kept.
    """

    plot: Plot
    traits: Mapping[str, Traits]
    rows: Mapping[str, slice]  # of each species, in the columns below
    id: Ints
    x: Floats
    y: Floats
    radius: Floats
    age: Ints
    birth_year: Ints
    origin_code: Ints
    shared: bool = True  # whether species take ground from one another
    # The columns that processes add to tables, and each species' values of those that it has.
    declared: Mapping[str, Column] = field(default_factory=dict)
    declared_values: Mapping[str, Columns] = field(default_factory=dict)

    def __len__(self) -> int:
        return len(self.id)

    def row_of(self, species: str, plant: int) -> int | None:
        """Return the row of the shrub whose id is `plant`, or None if it is not here."""
        rows = self.rows[species]
        row = rows.start + int(self.id[rows].searchsorted(plant))
        return row if row < rows.stop and self.id[row] == plant else None

    def competitors_of(self, species: str) -> "Snapshot":
        """Return the shrubs that deny ground to a species: all, unless ground is not shared."""
        return self if self.shared else self._by_species[species]

    @cached_property
    def _by_species(self) -> dict[str, "Snapshot"]:
        """A snapshot of each species alone on the plot."""
        return {
            name: Snapshot(
                self.plot,
                {name: self.traits[name]},
                {name: slice(0, rows.stop - rows.start)},
                **{key: getattr(self, key)[rows] for key in BASIC_COLUMNS},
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
        """Each shrub's weight in the tessellation: its radius² for power cells, or else 0."""
        return self.radius * self.radius if self.weighted else np.zeros(len(self))

    @cached_property
    def reach(self) -> Floats:
        """The radius of each shrub's root disc, in metres."""
        reach = np.empty(len(self))
        for species, rows in self.rows.items():
            np.multiply(self.radius[rows], self.traits[species].root_reach, reach[rows])
        return reach

    @cached_property
    def effective_area(self) -> Floats:
        """The ground that each shrub denies to seedlings, in m²: its root disc within its cell."""
        if not self.shared:
            return np.concatenate([one.effective_area for one in self._by_species.values()])
        if self.weighted:
            area = self._power_cell_areas[0]
        elif any(traits.sharing != "disc" for traits in self.traits.values()):
            area = cell_areas(self.plot, self.x, self.y, self.weight, self.reach)
        else:
            area = np.empty(len(self))
        return self._with_whole_discs(area)

    def _with_whole_discs(self, area: Floats) -> Floats:
        """Overwrite `area` with whole root discs for the species whose sharing is "disc"."""
        for species, rows in self.rows.items():
            if self.traits[species].sharing == "disc":
                area[rows] = math.pi * self.reach[rows] ** 2
        return area

    @cached_property
    def canopy_area(self) -> Floats:
        """Each canopy's area inside the plot, in m². Power cells split overlaps exactly."""
        if not self.shared:
            return np.concatenate([one.canopy_area for one in self._by_species.values()])
        if self.weighted:
            return self._power_cell_areas[1]
        return cell_areas(self.plot, self.x, self.y, self.radius * self.radius, self.radius)

    @cached_property
    def mapped_areas(self) -> MappedAreas:
        """Whole cells and effective areas, for maps and agents.

        They are computed in one pass, so they may differ by rounding from `effective_area`. That
        alone drives the run, so that storing a map cannot alter it.
        """
        everywhere = np.full(len(self), np.inf)
        whole, effective = nested_areas(
            self.plot, self.x, self.y, self.weight, everywhere, self.reach
        )
        effective = self._with_whole_discs(effective) if self.shared else self.effective_area
        return MappedAreas(whole, effective)

    @cached_property
    def neighbours(self) -> Neighbours:
        return Neighbours(self.plot, self.x, self.y)

    def is_occupied(self, x: Floats, y: Floats) -> Mask:
        """Return whether each point lies in some shrub's effective area."""
        occupied = np.zeros(len(x), np.bool_)
        if len(self) == 0 or len(x) == 0:
            return occupied
        # If a point is in one shrub's root disc but another's cell, that other shrub is also within
        # the longest reach, so no wider search is needed.
        point, row, squared = self.neighbours.pairs(x, y, float(self.reach.max()))
        power = squared - self.weight[row]
        least = np.full(len(x), np.inf)
        np.minimum.at(least, point, power)
        holds = power == least[point]
        for species, rows in self.rows.items():
            if self.traits[species].sharing == "disc":
                holds |= (rows.start <= row) & (row < rows.stop)
        occupied[point[holds & (squared <= self.reach[row] ** 2)]] = True
        return occupied

    def shares(self, areas: Floats) -> dict[str, float]:
        """Return the share of the plot that each species' `areas` add up to."""
        return {
            name: float(np.add.reduce(areas[rows])) / self.plot.area
            for name, rows in self.rows.items()
        }

    @cached_property
    def _power_cell_areas(self) -> tuple[Floats, Floats]:
        """The part of each power cell within the root disc, and the part under the canopy."""
        return nested_areas(self.plot, self.x, self.y, self.weight, self.reach, self.radius)
