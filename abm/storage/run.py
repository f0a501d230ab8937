"""A run's results, the same whether they are in memory or in a folder."""

from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path

import pandas as pd

from abm.core.errors import ShrublandError
from abm.core.notices import Notice
from abm.scenario.schema import Scenario
from abm.space.patches import Patches
from abm.space.plot import Plot


@dataclass(frozen=True, eq=False)
class Run:
    """`years` is the table of years.csv; `plants(year)` is a point map, as map.csv."""

    scenario: Scenario = field(repr=False)
    plot: Plot = field(repr=False)
    years: pd.DataFrame = field(repr=False)
    stored_years: list[int] = field(repr=False)
    notices: list[Notice] = field(repr=False)
    folder: Path | None
    _map_of: Callable[[int], pd.DataFrame] = field(repr=False)
    _seeds_of: Callable[[int], pd.DataFrame] = field(repr=False)
    _lives: Callable[[], pd.DataFrame] = field(repr=False)

    def plants(self, year: int | None = None) -> pd.DataFrame:
        """Every shrub in one year; by default, the last."""
        return self._map_of(self.stored_year(year))

    def seeds(self, year: int | None = None) -> pd.DataFrame:
        """Every seed cohort in one year; by default, the last."""
        table = self._seeds_of(self.stored_year(year))
        table.attrs["patch"] = Patches.of(self.plot, self.scenario.plot.patch).size
        return table

    def lives(self) -> pd.DataFrame:
        """Every shrub that ever lived, with its birth and death years and its last radius."""
        return self._lives().sort_values("id", ignore_index=True)

    def stored_year(self, year: int | None) -> int:
        """`year`, if its map was kept, or the last such year for None."""
        stored = self.stored_years
        if year is None:
            return stored[-1]
        if year not in stored:
            shown = stored if len(stored) <= 6 else [*stored[:3], "...", *stored[-2:]]
            if year > (last := int(self.years["year"].iloc[-1])):
                remedy = f"The run ends at {last}; `shrubland resume` with --years extends it."
            else:
                remedy = "Choose one of those, or run again with --set output.every=1."
            raise ShrublandError(
                f"{self.folder or 'The run'} has no map of year {year}. It keeps years "
                f"{', '.join(map(str, shown))}. {remedy}"
            )
        return int(year)
