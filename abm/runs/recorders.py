"""Where a run's years go: to memory, or to a folder as they come.

A recorder's `keep_year` takes in the year just simulated. Its `close` returns the `Run`.
"""

import contextlib
import time
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa

from abm.core.arrays import Floats, Ints
from abm.core.notices import Notice
from abm.io.tables.spreadsheet import write_csv
from abm.populations.snapshot import Snapshot
from abm.runs.own_code import EDITS
from abm.simulation.engine import Engine
from abm.simulation.yearly_record import Lives
from abm.space.patches import Patches
from abm.storage import frames
from abm.storage import run_folder as files
from abm.storage.checkpoint import write_checkpoint
from abm.storage.fields import field_rows
from abm.storage.folders import replacing
from abm.storage.growing_table import PARTS, GrowingTable
from abm.storage.run import Run

_SECONDS_BETWEEN_SAVES = 5.0
_MOST_ROWS_WAITING = 500_000


class MemoryRecorder:
    """Keeps a snapshot of each stored year. Its areas are worked out when its map is asked for."""

    def __init__(self, engine: Engine, notices: list[Notice]) -> None:
        self._engine, self._notices = engine, notices
        self._every = engine.map_interval
        self._maps: dict[int, Snapshot] = {}
        self._seeds: dict[int, dict[str, Ints]] = {}
        self._fields: dict[tuple[str, int], Floats] = {}
        self._dead: list[Lives] = []
        self.keep_year()

    def keep_year(self) -> None:
        self._dead += self._engine.dead
        if files.is_scheduled(self._engine.stand.year, self._every):
            self._keep_map()

    def note_edits(self) -> None:
        """Do nothing, since a run in memory is never resumed."""

    def _keep_map(self) -> None:
        stand = self._engine.stand
        self._maps[stand.year] = stand.snapshot()
        self._seeds[stand.year] = {name: _shrunk(bank) for name, bank in stand.seed_counts.items()}
        for name, raster in (stand.fields.changing if stand.year else stand.fields).items():
            self._fields[name, stand.year] = raster.values.copy()

    def close(self) -> Run:
        end, maps = self._engine.checkpoint(), self._maps
        self._keep_map()
        columns = self._engine.stand.exported_columns
        lives = self._dead + [Lives(*species) for species in end.shrubs.items()]
        return Run(
            scenario=self._engine.scenario,
            plot=end.plot,
            years=frames.year_table(end.history),
            stored_years=list(maps),
            notices=list(dict.fromkeys(self._notices)),
            folder=None,
            columns=columns,
            measures=self._engine.schedule.measures,
            fields=dict(self._engine.stand.fields.layouts),
            _field_of=partial(_field_from, self._fields),
            _plants_of=partial(_plants_from, maps, end.labels),
            _seeds_of=partial(_seeds_from, self._seeds, self._engine.stand.patches),
            _lives=partial(frames.life_table, lives, end.plot, end.labels, columns),
        )


# These are functions of the module, and not closures, so that a Run can be pickled.
def _plants_from(maps: dict[int, Snapshot], labels: dict[int, str], year: int) -> pd.DataFrame:
    # A fresh copy, so that the areas are not kept for every year that is looked at.
    return frames.plant_table(replace(maps[year]), labels)


def _seeds_from(seeds: dict[int, dict[str, Ints]], patches: Patches, year: int) -> pd.DataFrame:
    return frames.seed_table(seeds[year], patches)


def _field_from(fields: dict[tuple[str, int], Floats], name: str, year: int) -> Floats:
    return fields[name, year]


def _shrunk(counts: Ints) -> Ints:
    """Return a copy of the counts, in half the memory if they fit in 32 bits."""
    return counts.astype(np.int32 if counts.max() < 2**31 else np.int64)


@dataclass(eq=False)
class FolderRecorder:
    """Writes a run to a folder every few seconds, so that it can go on after a kill at any moment.

    Each save writes the tables, then the checkpoint, then run.json. No file is therefore ahead of
    those that it depends on.
    """

    engine: Engine
    notices: list[Notice]
    folder: Path
    manifest: files.Manifest
    scenario_toml: str

    def __post_init__(self) -> None:
        self._is_scheduled = partial(files.is_scheduled, every=self.manifest.every)
        names = [files.PLANTS, files.SEEDS, *[files.FIELDS] * bool(self.manifest.fields)]
        self._map_tables = [GrowingTable(self.folder, name) for name in names]
        self._deaths = GrowingTable(self.folder, files.DEATHS, "death_year")
        self._maps: list[list[pa.Table]] = []  # of the years since the last save
        self._dead: list[Lives] = []
        self._rows_waiting, self._next_save = 0, 0.0
        for table in (*self._map_tables, self._deaths):  # rows that a killed run left unfinished
            table.discard_parts(after=self.manifest.year)
        with replacing(self.folder / files.SCENARIO) as draft:
            draft.write_text(self.scenario_toml, encoding="utf-8")

    def keep_year(self) -> None:
        self._dead += self.engine.dead
        self._rows_waiting += sum(len(group.shrubs["id"]) for group in self.engine.dead)
        if self._is_scheduled(self.engine.stand.year):
            self._maps.append(self._map())
            self._rows_waiting += sum(map(len, self._maps[-1]))
        if self._rows_waiting > _MOST_ROWS_WAITING or time.monotonic() > self._next_save:
            self._save()

    def note_edits(self) -> None:
        """Record that a user has changed the stand between two years."""
        if EDITS not in self.manifest.user_code:
            self.manifest.add_user_code(EDITS)

    def close(self) -> Run:
        """Join the parts of each table, write map.csv, and open the finished folder."""
        self._save()
        year, last_map = self.engine.stand.year, self._map()
        # The last map is always stored. If it is off the schedule, a longer run drops it again.
        for table, rows in zip(self._map_tables, last_map, strict=True):
            table.join(year, rows[:0] if self._is_scheduled(year) else rows, self._is_scheduled)
        self._deaths.join(year, self._lives([]))
        with contextlib.suppress(OSError):
            (self.folder / PARTS).rmdir()
        with replacing(self.folder / files.MAP) as draft:
            write_csv(frames.as_frame(last_map[0].drop_columns("year")), draft)
        self.manifest.closed = True
        self.manifest.write(self.folder)
        run = files.open_run(self.folder)
        with_code = {"processes": self.engine.scenario.processes}
        return replace(run, scenario=run.scenario.model_copy(update=with_code))

    def _map(self) -> list[pa.Table]:
        """Return this year's rows of plants.parquet, seeds.parquet and any fields.parquet."""
        year, stand = self.engine.stand.year, self.engine.stand
        plants = frames.plant_rows(stand.snapshot(), stand.labels)
        seeds = frames.seed_rows(stand.seed_counts, stand.patches)
        tables = (
            [plants, seeds, field_rows(stand.fields, year)] if stand.fields else [plants, seeds]
        )
        return [rows.add_column(0, "year", pa.repeat(year, len(rows))) for rows in tables]

    def _lives(self, dead: list[Lives]) -> pa.Table:
        stand = self.engine.stand
        return frames.life_rows(dead, stand.plot, stand.labels, stand.exported_columns)

    def _save(self) -> None:
        started, state, manifest = time.monotonic(), self.engine.checkpoint(), self.manifest
        if state.year > manifest.year:
            for table, years in zip(self._map_tables, zip(*self._maps, strict=True), strict=False):
                table.add_part(years, state.year)
            self._deaths.add_part([self._lives(self._dead)], state.year)
        self._maps, self._dead, self._rows_waiting = [], [], 0
        write_checkpoint(state, self.scenario_toml, self.folder / files.CHECKPOINT)
        with replacing(self.folder / files.YEARS) as draft:
            write_csv(frames.year_table(state.history), draft)
        manifest.year, manifest.closed = state.year, False
        manifest.notices = list(dict.fromkeys(self.notices))
        manifest.write(self.folder)
        # Saving takes at most a tenth of the time, however long the record has grown.
        now = time.monotonic()
        self._next_save = now + max(_SECONDS_BETWEEN_SAVES, 10 * (now - started))
