"""One year of a stand, the same whether it is being stepped or replayed."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd

from abm.core.arrays import Floats, Ints, Mask
from abm.populations.declared import Column
from abm.populations.fields import FieldLayout
from abm.scenario.schema import Scenario
from abm.space.patches import Patches
from abm.space.plot import Plot

NEIGHBOURHOOD = 2.0  # m


class ShrubColumns(NamedTuple):
    """The living shrubs, in the order of `Scene.plants`, in metres from the plot's corner."""

    id: Ints
    x: Floats
    y: Floats
    radius: Floats
    age: Ints
    adult: Mask
    species: Ints  # its place in `scenario.shrubs`


@dataclass(frozen=True, eq=False)
class Scene:
    """All that the page shows of one year.

    `shrubs` is at hand. The tables are made when first asked for, which is slow for a large stand.
    """

    scenario: Scenario
    plot: Plot
    year: int
    years: pd.DataFrame  # up to this one
    shrubs: ShrubColumns
    columns: Mapping[str, Column]  # that processes add to `plants`
    measures: Mapping[str, Column]  # that they add to `years`
    fields: Mapping[str, FieldLayout]
    # Each annual's mature plants in each of `patches`. A run folder has only their totals.
    annuals: Mapping[str, Ints]
    field_values: Callable[[str], Floats]  # in the shape of its grid, lowest row first
    _plants: Callable[[], pd.DataFrame]
    _dead: Callable[[], pd.DataFrame]
    _seeds: Callable[[], pd.DataFrame]

    @cached_property
    def plants(self) -> pd.DataFrame:
        """The living shrubs, as in map.csv."""
        return self._plants()

    @cached_property
    def dead(self) -> pd.DataFrame:
        """The shrubs that died in this year, as in `Run.lives`."""
        return self._dead()

    @cached_property
    def seeds(self) -> pd.DataFrame:
        """The seed cohorts, as in seeds.parquet."""
        return self._seeds()

    @cached_property
    def patches(self) -> Patches:
        return Patches.of(self.plot, self.scenario.plot.patch)

    @cached_property
    def counts(self) -> dict[str, int]:
        """This year's plants, the shrubs' recruits and deaths, and any annuals and seeds.

        `plants` are the shrubs, unless the scenario has only annuals.
        """
        now = self.years[self.years["year"] == self.year]
        is_shrub = now["species"].isin(list(self.scenario.shrubs))
        shrubs, annuals = now[is_shrub], now[~is_shrub]
        counts = {name: int(shrubs[name].sum()) for name in ("plants", "recruits", "deaths")}
        if len(annuals):
            mature = int(annuals["plants"].sum())
            counts = counts | {"annuals": mature} if len(shrubs) else {"plants": mature}
        return counts | {"seeds": int(now["seeds"].sum())}

    @property
    def is_bare(self) -> bool:
        return not any(self.counts.get(name) for name in ("plants", "annuals", "seeds"))

    def row_of(self, plant: int | None) -> int | None:
        """Return the row of the shrub with this id, or None if it is not alive."""
        return next(iter(np.flatnonzero(self.shrubs.id == plant).tolist()), None)

    def neighbours(self, plant: int | None) -> tuple[Ints, Floats]:
        """Return the rows and distances of other shrubs within NEIGHBOURHOOD, nearest first."""
        if (row := self.row_of(plant)) is None:
            return np.empty(0, np.int64), np.empty(0)
        x, y, ids = self.shrubs.x, self.shrubs.y, self.shrubs.id
        across, up = np.abs(x - x[row]), np.abs(y - y[row])
        if self.plot.torus:
            across = np.minimum(across, self.plot.width - across)
            up = np.minimum(up, self.plot.height - up)
        distance = np.hypot(across, up)
        near = np.flatnonzero((distance <= NEIGHBOURHOOD) & (ids != plant))
        near = near[np.lexsort((ids[near], distance[near]))]
        return near, distance[near]
