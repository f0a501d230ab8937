"""Where a run's years go: to memory, or to a folder as they come."""

import contextlib
import time
from dataclasses import asdict, replace
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa

from abm.core.arrays import Ints
from abm.core.notices import Notice
from abm.io.tables.spreadsheet import write_csv
from abm.populations.snapshot import Snapshot
from abm.simulation.engine import Engine
from abm.simulation.yearly_record import Lives
from abm.space.patches import Patches
from abm.storage import run_folder as files
from abm.storage.checkpoint import write_checkpoint
from abm.storage.folders import replacing
from abm.storage.frames import (
    as_table,
    life_rows,
    life_table,
    plant_rows,
    plant_table,
    seed_rows,
    seed_table,
    year_table,
)
from abm.storage.growing_table import PARTS, GrowingTable
from abm.storage.run import Run
from abm.storage.run_folder import Manifest, is_scheduled, open_run

_SECONDS_BETWEEN_SAVES = 5.0
_MOST_ROWS_WAITING = 500_000


class MemoryRecorder:
    """Keeps each map's columns, and works out its areas only if it is asked for."""

    def __init__(self, engine: Engine, notices: list[Notice]) -> None:
        self._engine, self._notices = engine, notices
        self._every = engine.scenario.map_interval(engine.stand.plot.area)
        self._maps: dict[int, Snapshot] = {}
        self._seeds: dict[int, dict[str, Ints]] = {}
        self._dead: list[Lives] = []

    def keep_year(self) -> None:
        stand = self._engine.stand
        self._dead += self._engine.dead
        if not self._maps or is_scheduled(stand.year, self._every):
            self._keep_map()

    def _keep_map(self) -> None:
        stand = self._engine.stand
        self._maps[stand.year] = stand.snapshot()
        self._seeds[stand.year] = {name: _compact(own.counts) for name, own in stand.seeds.items()}

    def close(self) -> Run:
        end, maps = self._engine.checkpoint(), self._maps
        self._keep_map()
        lives = self._dead + [Lives(*own) for own in end.shrubs.items()]
        return Run(
            scenario=self._engine.scenario,
            plot=end.plot,
            years=year_table(end.history),
            stored_years=list(maps),
            notices=self._notices,
            folder=None,
            _map_of=partial(_map_from, maps, end.labels),
            _seeds_of=partial(_seeds_from, self._seeds, self._engine.stand.patches),
            _lives=partial(life_table, lives, end.plot, end.labels),
        )


def _map_from(maps: dict[int, Snapshot], labels: dict[int, str], year: int) -> pd.DataFrame:
    # A fresh copy, so that the areas are not kept for every year that is looked at.
    return plant_table(replace(maps[year]), labels)


def _seeds_from(seeds: dict[int, dict[str, Ints]], patches: Patches, year: int) -> pd.DataFrame:
    return seed_table(seeds[year], patches)


def _compact(counts: Ints) -> Ints:
    return counts.astype(np.int32 if counts.max() < 2**31 else np.int64)


class FolderRecorder:
    """Saves every few seconds. The checkpoint follows its tables, so is never ahead of them."""

    def __init__(
        self,
        engine: Engine,
        notices: list[Notice],
        folder: Path,
        manifest: Manifest,
        scenario_toml: str,
    ) -> None:
        self._engine, self._notices = engine, notices
        self._folder, self._manifest, self._scenario_toml = folder, manifest, scenario_toml
        self._mapped = GrowingTable(folder, files.PLANTS), GrowingTable(folder, files.SEEDS)
        self._deaths = GrowingTable(folder, files.DEATHS, "death_year")
        self._maps: list[tuple[pa.Table, ...]] = []
        self._dead: list[Lives] = []
        self._rows_waiting, self._next_save = 0, 0.0
        for table in (*self._mapped, self._deaths):
            table.discard_parts(after=manifest.year)
        with replacing(folder / files.SCENARIO) as draft:
            draft.write_text(scenario_toml, encoding="utf-8")

    def keep_year(self) -> None:
        self._dead += self._engine.dead
        self._rows_waiting += sum(len(group.shrubs["id"]) for group in self._engine.dead)
        if self._manifest.is_scheduled(self._engine.stand.year):
            self._maps.append(self._map())
            self._rows_waiting += sum(map(len, self._maps[-1]))
        if self._rows_waiting > _MOST_ROWS_WAITING or time.monotonic() > self._next_save:
            self._save()

    def close(self) -> Run:
        self._save()
        year, last_map = self._engine.stand.year, self._map()
        scheduled = self._manifest.is_scheduled
        # An off-schedule last map goes when the run is extended, as if it had never stopped.
        for table, rows in zip(self._mapped, last_map, strict=True):
            table.join(year, rows[:0] if scheduled(year) else rows, scheduled)
        self._deaths.join(year, self._lives([]))
        with contextlib.suppress(OSError):
            (self._folder / PARTS).rmdir()
        with replacing(self._folder / files.MAP) as draft:
            write_csv(as_table(last_map[0].drop_columns("year")), draft)
        self._manifest.closed = True
        self._manifest.write(self._folder)
        return open_run(self._folder)

    def _map(self) -> tuple[pa.Table, ...]:
        stand = self._engine.stand
        tables = (
            plant_rows(stand.snapshot(), stand.labels),
            seed_rows(stand.seed_counts, stand.patches),
        )
        return tuple(
            rows.add_column(0, "year", pa.repeat(stand.year, len(rows))) for rows in tables
        )

    def _lives(self, dead: list[Lives]) -> pa.Table:
        return life_rows(dead, self._engine.stand.plot, self._engine.stand.labels)

    def _save(self) -> None:
        started, state, manifest = time.monotonic(), self._engine.checkpoint(), self._manifest
        if state.year > manifest.year:
            for table, years in zip(self._mapped, zip(*self._maps, strict=True), strict=False):
                table.add_part(years, state.year)
            self._deaths.add_part([self._lives(self._dead)], state.year)
        self._maps, self._dead, self._rows_waiting = [], [], 0
        write_checkpoint(state, self._scenario_toml, self._folder / files.CHECKPOINT)
        with replacing(self._folder / files.YEARS) as draft:
            write_csv(year_table(state.history), draft)
        manifest.year, manifest.closed = state.year, False
        manifest.notices = [asdict(notice) for notice in dict.fromkeys(self._notices)]
        manifest.write(self._folder)
        # Saving takes at most a tenth of the time, however long the record has grown.
        now = time.monotonic()
        self._next_save = now + max(_SECONDS_BETWEEN_SAVES, 10 * (now - started))
