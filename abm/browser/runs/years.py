"""The years of a run that the page can show: those stepped so far, or those in a folder."""

from dataclasses import replace
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np
import pandas as pd

from abm.agents.model import Model
from abm.browser import limits
from abm.browser.scene import Scene, ShrubColumns
from abm.core.arrays import Ints
from abm.core.errors import ShrublandError
from abm.io.maps.places import read_places
from abm.populations.columns import BASIC_COLUMNS
from abm.populations.snapshot import Snapshot
from abm.scenario.schema import Scenario
from abm.simulation.inputs import Checkpoint
from abm.simulation.yearly_record import Lives
from abm.storage import frames
from abm.storage.gis import local_positions
from abm.storage.run import Run

_BYTES_BESIDE_ARRAYS = 4_000  # of a saved year's Python objects, for each species


class LastSeen(NamedTuple):
    """The last year in which a dead shrub can be shown, and that by which it had died."""

    alive: int
    dead: int
    is_exact: bool  # whether it died in that very year


class _SavedYear(NamedTuple):
    state: Checkpoint
    dead: list[Lives]
    annuals: dict[str, Ints]
    size: int  # bytes

    def has(self, plant: int) -> bool:
        """Return whether a shrub is alive. Each species' ids are in order."""
        ids = (columns["id"] for columns in self.state.shrubs.values())
        return any(plant in one[one.searchsorted(plant) :][:1] for one in ids)


class SteppedYears:
    """A model, and a copy of its state in each year that there is memory for."""

    def __init__(self, model: Model) -> None:
        self.model, self.size = model, 0  # bytes
        self._saved: dict[int, _SavedYear] = {}
        self._interval = 1  # the years that are its multiples are the last to be forgotten
        self._save()

    @property
    def available(self) -> list[int]:
        return list(self._saved)

    @cached_property
    def record(self) -> pd.DataFrame:
        """Every year so far, as years.csv."""
        return self.model.years

    def step(self) -> None:
        if not self.model.engine.is_between_years:
            raise ShrublandError(f"Year {self.model.year:,} was broken off. Reset to start again.")
        limits.require_few_plants(len(self.model.engine.stand))
        with limits.within_page():
            self.model.step()
        self._save()

    def forget_a_year(self) -> bool:
        """Free one year's memory, so that the rest stay evenly spread. Return whether any went."""
        if not (between := self.available[1:-1]):
            return False
        while not (spare := [year for year in between if year % self._interval]):
            self._interval *= 2
        self.size -= self._saved.pop(spare[0]).size
        return True

    def state_for(self, scenario: Scenario, year: int) -> Checkpoint:
        """Return a year's state, from which a scenario with other events can go on."""
        state = self._saved[year].state
        rows = [row for row in self.model.engine.history if row["year"] <= year]
        if not scenario.plantings:
            rows = [{key: row[key] for key in row if key != "planted_alive"} for row in rows]
        elif "planted_alive" not in rows[0]:
            rows = [row | {"planted_alive": 0} for row in rows]
        return replace(state, history=rows, places=read_places(scenario, state.plot))

    def share_past_of(self, other: "SteppedYears") -> None:
        """Take over the years of the run that this one has branched from."""
        self._saved = {year: one for year, one in other._saved.items() if year <= self.model.year}
        self.size = sum(one.size for one in self._saved.values())

    def scene(self, year: int) -> Scene:
        engine, (state, dead, annuals, _) = self.model.engine, self._saved[year]
        stand, snapshot = engine.stand, self._snapshot(state)
        counts = [rows.stop - rows.start for rows in snapshot.rows.values()]
        species = np.repeat(np.arange(len(counts)), np.array(counts, np.intp))
        basics = snapshot.id, snapshot.x, snapshot.y, snapshot.radius, snapshot.age
        seeds = {name: bank.counts for name, bank in state.seeds.items()}
        layouts = {name: stand.fields.layouts[name] for name in state.fields}
        return Scene(
            scenario=engine.scenario,
            plot=stand.plot,
            year=year,
            years=self.record[self.record["year"] <= year],
            shrubs=ShrubColumns(*basics, snapshot.adult, species),
            columns=snapshot.declared,
            measures=engine.schedule.measures,
            fields=layouts,
            annuals=annuals,
            field_values=lambda name: state.fields[name].reshape(layouts[name].grid.shape),
            _plants=partial(frames.plant_table, snapshot, state.labels),
            _dead=partial(frames.life_table, dead, stand.plot, state.labels, snapshot.declared),
            _seeds=partial(frames.seed_table, seeds, stand.patches),
        )

    def last_seen(self, plant: int, year: int) -> LastSeen | None:
        """Return when a shrub that is missing in `year` died, or None if it is still to come."""
        later = year
        for earlier in reversed([one for one in self._saved if one < year]):
            if self._saved[earlier].has(plant):
                return LastSeen(earlier, later, later == earlier + 1)
            later = earlier
        return None

    def _save(self) -> None:
        engine = self.model.engine
        state, stand = engine.checkpoint(), engine.stand
        annuals = {
            name: seeds.plants_by_patch
            for name, seeds in stand.seeds.items()
            if name not in stand.species
        }
        tables = [*state.shrubs.values(), *(group.shrubs for group in engine.dead), annuals]
        arrays = [array for table in tables for array in table.values()]
        arrays += [bank.counts for bank in state.seeds.values()]
        arrays += [state.fields[name] for name in stand.fields.changing]
        size = sum(array.nbytes for array in arrays)
        size += _BYTES_BESIDE_ARRAYS * len(engine.scenario.species)
        self._saved[state.year] = _SavedYear(state, engine.dead, annuals, size)
        self.size += size
        vars(self).pop("record", None)

    def _snapshot(self, state: Checkpoint) -> Snapshot:
        """Return a saved year's shrubs, as `Stand.snapshot` would have then."""
        stand, rows, start = self.model.engine.stand, {}, 0
        for name, columns in state.shrubs.items():
            rows[name] = slice(start, start := start + len(columns["id"]))
        basics = {
            name: np.concatenate(
                [np.empty(0, column.dtype), *(one[name] for one in state.shrubs.values())]
            )
            for name, column in BASIC_COLUMNS.items()
        }
        return Snapshot(
            stand.plot,
            stand.traits,
            rows,
            shared=stand.shared,
            declared=stand.exported_columns,
            declared_values=state.shrubs,
            **basics,
        )


class StoredYears:
    """The years of a run's folder, each read when it is shown."""

    def __init__(self, run: Run) -> None:
        self.run, self.available, self.record = run, run.stored_years, run.years

    def scene(self, year: int) -> Scene:
        run, plants = self.run, self.run.plants(year).reset_index(drop=True)
        return Scene(
            scenario=run.scenario,
            plot=run.plot,
            year=year,
            years=run.years[run.years["year"] <= year],
            shrubs=ShrubColumns(
                plants["id"].to_numpy(),
                *local_positions(plants, run.plot),
                plants["radius"].to_numpy(),
                plants["age"].to_numpy(),
                (plants["stage"] == "adult").to_numpy(bool),
                pd.Index(list(run.scenario.shrubs)).get_indexer(plants["species"]),
            ),
            columns=run.columns,
            measures=run.measures,
            fields=run.fields,
            annuals={},
            field_values=lambda name: run.field(name, year).to_numpy(),
            _plants=lambda: plants,
            _dead=lambda: self._lives[self._lives["death_year"].isin([year])],
            _seeds=partial(run.seeds, year),
        )

    def last_seen(self, plant: int, year: int) -> LastSeen | None:
        """Return when a shrub that is missing in `year` died, or None if it is still to come."""
        died = self._lives.loc[self._lives["id"] == plant, "death_year"].dropna().tolist()
        if not died or died[0] > year:
            return None
        return LastSeen(max(one for one in self.available if one < died[0]), died[0], True)

    @cached_property
    def _lives(self) -> pd.DataFrame:
        return self.run.lives()
