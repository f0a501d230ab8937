"""A run's results, the same whether they are in memory or in a folder."""

import html
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from abm.core.arrays import Floats
from abm.core.errors import ShrublandError, as_flag, command, option
from abm.core.notices import Notice, readings
from abm.core.summaries import aligned, json_values
from abm.core.wording import record_years_used, square_metres
from abm.populations.declared import Column
from abm.populations.fields import FieldLayout
from abm.scenario.schema import Scenario
from abm.simulation.yearly_record import extinction_year, starts_in_strip
from abm.space.patches import Patches
from abm.space.plot import Plot
from abm.storage.fields import labelled

if TYPE_CHECKING:
    import xarray

_NO_FIELDS = "A scenario gets fields from [terrain], [runoff], [splash] and soil.rasters."


@dataclass(frozen=True, eq=False, repr=False)
class Run:
    """The results of a run. Printing it gives the command's readable summary.

    Attributes
    ----------
    scenario : Scenario
        The complete scenario that was run.
    plot : Plot
        The ground: its size, outline and coordinate system.
    years : DataFrame
        A row for each year and species, as years.csv.
    stored_years : list of int
        The years for which `plants` and `seeds` have a map.
    summary : dict
        What the command prints with ``--json``.
    notices : list
        The notes and warnings given on the way, each with its `level` and `text`.
    folder : Path or None
        Where it is stored, unless it is only in memory.
    columns, measures : dict of Column
        What processes have added to the tables of plants, and to `years`.
    fields : dict
        The names that `field` takes, each with its `meaning` and `unit`.

    Examples
    --------
    >>> import abm
    >>> run = abm.run("rabbitbrush", years=5)
    >>> run.summary["species"]["rabbitbrush"]["plants"] == len(run.plants())
    True
    >>> len(run.plants(year=0))
    270
    """

    scenario: Scenario
    plot: Plot
    years: pd.DataFrame
    stored_years: list[int]
    notices: list[Notice]
    folder: Path | None
    columns: dict[str, Column]
    measures: dict[str, Column]
    fields: dict[str, FieldLayout]
    _field_of: Callable[[str, int], Floats]
    _plants_of: Callable[[int], pd.DataFrame]
    _seeds_of: Callable[[int], pd.DataFrame]
    _lives: Callable[[], pd.DataFrame]
    _recorded: list[Notice] = field(default_factory=list)

    def __post_init__(self) -> None:
        # Taken now, since `notices` later gains some that no folder stores, as from drawing.
        self._recorded[:] = self.notices

    def plants(self, year: int | None = None) -> pd.DataFrame:
        """Return every shrub of a stored year, by default the last, as in map.csv."""
        return self._plants_of(self.stored_year(year))

    def seeds(self, year: int | None = None) -> pd.DataFrame:
        """Return every seed cohort of a stored year, by default the last."""
        table = self._seeds_of(self.stored_year(year))
        table.attrs["patch"] = Patches.of(self.plot, self.scenario.plot.patch).size
        return table

    def field(self, name: str, year: int | None = None) -> "xarray.DataArray":
        """Return a field of a stored year, by default the last, with `x` and `y` as in `plants`."""
        if name not in self.fields:
            raise ShrublandError(
                f"{self.folder or 'The run'} has no field {name}. "
                + (f"Choose from {', '.join(self.fields)}." if self.fields else _NO_FIELDS)
            )
        layout, year = self.fields[name], self.stored_year(year)
        return labelled(name, self._field_of(name, 0 if layout.fixed else year), layout, self.plot)

    def lives(self) -> pd.DataFrame:
        """Return every shrub that ever lived, with its birth and death years and last radius."""
        return self._lives().sort_values("id", ignore_index=True)

    def stored_year(self, year: int | None) -> int:
        """Return `year`, or for None the last stored year. Refuse a year with no map."""
        stored = self.stored_years
        if year is None:
            return stored[-1]
        if year not in stored:
            shown = stored if len(stored) <= 6 else [*stored[:3], "...", *stored[-2:]]
            last, every_year = self.years["year"].iloc[-1], option("set", {"output.every": 1})
            longer = command("resume", self.folder or "DIR", years=year)
            remedy = (
                f"Give an earlier {option('year')}, or extend the run with {longer}."
                if year > last
                else f"Choose one of those, or run again with {every_year}."
            )
            raise ShrublandError(
                f"{self.folder or 'The run'} has no map of year {year}. It keeps years "
                f"{', '.join(map(str, shown))}. {remedy}"
            )
        return int(year)

    @cached_property
    def summary(self) -> dict[str, Any]:
        """The run's length, seed and area (m²), what became of each species, and its warnings."""
        by_species = self.years.groupby("species", sort=False)
        summary = {
            "years": self.years["year"].iloc[-1],
            "seed": self.scenario.seed,
            "plot_area": self.plot.area,
            "out": self.folder,
            "species": {name: self._outcome(name, rows) for name, rows in by_species},
            "warnings": [
                notice.worded(as_flag) for notice in self._recorded if notice.level == "warning"
            ],
            **readings(self._recorded),
        }
        if "record_year" in self.years:
            summary["record_years"] = sorted(self.years["record_year"].dropna().unique().tolist())
        return json_values(summary)

    def _outcome(self, name: str, rows: pd.DataFrame) -> dict[str, Any]:
        """Return a species' entry in the summary, from its rows of `years`."""
        first, last, species = rows.iloc[0], rows.iloc[-1], self.scenario.species[name]
        outcome = {key: last[key] for key in ("plants", "juveniles", "adults", "cover", "seeds")}
        outcome |= {"kind": species.kind, "starting_plants": first["plants"]}
        died_out = extinction_year(rows["plants"].to_numpy(), rows["seeds"].to_numpy())
        outcome["extinction_year"] = died_out or None  # 0 is for a species that was never there
        if starts_in_strip(species, self.plot):
            outcome |= {"starting_front": first["front"], "front": last["front"]}
        return outcome

    def __str__(self) -> str:
        years, area = self.summary["years"], square_metres(self.plot.area)
        fates = {name: _fate(outcome) for name, outcome in self.summary["species"].items()}
        weather = record_years_used(self.summary.get("record_years", []))
        return f"Year {years:,} on {area}, seed {self.scenario.seed}\n{aligned(fates)}{weather}"

    def __repr__(self) -> str:
        place = "" if self.folder is None else f" Stored in {self.folder}."
        fields = f" Fields: {', '.join(self.fields)}." if self.fields else ""
        return f"{self}\nTables: years, plants(year), seeds(year), lives().{fields}{place}"

    def _repr_html_(self) -> str:
        return f"<pre>{html.escape(repr(self))}</pre>"


def _fate(outcome: dict[str, Any]) -> str:
    """Return a species' entry in the summary in words."""
    if outcome["extinction_year"] is not None:
        return f"died out in year {outcome['extinction_year']:,}"
    if outcome["kind"] == "annual":
        return (
            f"{outcome['plants']:,} mature plants in the last year, and {outcome['seeds']:,} "
            "seeds in the soil"
        )
    front = _advance(outcome["starting_front"], outcome["front"]) if "front" in outcome else ""
    return (
        f"{outcome['starting_plants']:,} plants at the start, {outcome['plants']:,} at the end "
        f"({outcome['adults']:,} adults), covering {outcome['cover']:.0%} of the plot{front}"
    )


def _advance(first: float | None, last: float | None) -> str:
    """Return a clause on the front, from its first and last positions."""
    if last is None:
        return "; too sparse to have a front"
    if first is None:
        return f"; its front is {last:,.1f} m from the west edge"
    return f"; its front went from {first:,.1f} to {last:,.1f} m from the west edge"
