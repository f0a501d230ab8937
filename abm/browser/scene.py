"""One year of a stand, the same whether it is being stepped or replayed."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from abm.populations.declared import Column
from abm.scenario.schema import Scenario
from abm.space.neighbours import Neighbours
from abm.space.plot import Plot
from abm.storage.gis import local_positions

if TYPE_CHECKING:
    import xarray

NEIGHBOURHOOD = 2.0  # m


@dataclass(frozen=True, eq=False)
class Scene:
    """All that the page shows of one year."""

    scenario: Scenario
    plot: Plot
    year: int
    years: pd.DataFrame  # up to this one
    plants: pd.DataFrame
    dead: pd.DataFrame  # of this year
    seeds: pd.DataFrame
    columns: Mapping[str, Column]  # that processes add to `plants`
    field: "xarray.DataArray | None"  # the most telling one

    @property
    def counts(self) -> dict[str, int]:
        """This year's plants, recruits, deaths and seeds, over all species."""
        now = self.years[self.years["year"] == self.year]
        return {name: int(now[name].sum()) for name in ("plants", "recruits", "deaths", "seeds")}

    @property
    def extinct(self) -> bool:
        return not (self.counts["plants"] or self.counts["seeds"])

    def plant_at(self, x: float, y: float) -> int | None:
        """Return the id of the plant whose canopy is nearest, or None if all are far."""
        gap = np.hypot(self.plants["x"] - x, self.plants["y"] - y) - self.plants["radius"]
        if gap.empty or not gap.min() <= 0.02 * max(self.plot.width, self.plot.height):
            return None
        return int(self.plants["id"][gap.idxmin()])

    def plant(self, plant: int | None) -> pd.DataFrame:
        """Return the plant's row, or no row if it is not alive."""
        return self.plants[self.plants["id"] == plant]

    def neighbours(self, plant: int | None) -> pd.DataFrame:
        """Return the other plants within NEIGHBOURHOOD, nearest first, with their `distance`."""
        centre = self.plant(plant)
        if centre.empty:
            return centre.assign(distance=0.0)
        _, rows = self._index.within(*local_positions(centre, self.plot), NEIGHBOURHOOD)
        near = self.plants.iloc[rows]
        offsets = np.abs(near[["x", "y"]].to_numpy() - centre[["x", "y"]].to_numpy())
        if self.plot.torus:
            offsets = np.minimum(offsets, (self.plot.width, self.plot.height) - offsets)
        near = near.assign(distance=np.hypot(*offsets.T))
        return near[near["id"] != plant].sort_values(["distance", "id"])

    @cached_property
    def _index(self) -> Neighbours:
        return Neighbours(self.plot, *local_positions(self.plants, self.plot))
