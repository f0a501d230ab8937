"""The files of a run folder, and reading them."""

import json
import shlex
from dataclasses import asdict, dataclass, field, fields
from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd
from pydantic import TypeAdapter

from abm.core import notices
from abm.core.errors import ShrublandError
from abm.io.tables.spreadsheet import read_own_csv
from abm.scenario.loading import load_scenario
from abm.scenario.schema import Scenario
from abm.simulation.checkpoint import Checkpoint
from abm.simulation.yearly_record import Lives
from abm.space.plot import Plot
from abm.storage.checkpoint import read_checkpoint, require_format
from abm.storage.folders import MANIFEST, holds_experiment, replacing
from abm.storage.frames import life_table, year_table
from abm.storage.growing_table import PARTS, GrowingTable
from abm.storage.run import Run

FORMAT = 1
SCENARIO, CHECKPOINT, INPUTS = "scenario.toml", "checkpoint.npz", "inputs"
YEARS, MAP, MAP_FIGURE, REPORT = "years.csv", "map.csv", "map.png", "report.html"
PLANTS, DEATHS, SEEDS = "plants", "deaths", "seeds"
CONTENTS = (
    *(SCENARIO, CHECKPOINT, INPUTS, YEARS, MAP, MAP_FIGURE, REPORT, PARTS),
    *(f"{table}.parquet" for table in (PLANTS, DEATHS, SEEDS)),
    MANIFEST,
)


@dataclass
class Manifest:
    """run.json. It is written last, so the other files hold at least what it says."""

    seed: int
    versions: dict[str, str]
    inputs: dict[str, str]  # SHA-256, by path within the folder
    plot: dict[str, Any]
    every: int
    year: int = -1  # the last one saved
    closed: bool = False  # whether the tables are joined, and the last map written
    own_code: bool = False  # whether a user's processes or agents took part
    notices: list[dict[str, Any]] = field(default_factory=list)

    def write(self, folder: Path) -> None:
        content = {"format": FORMAT, "program": "shrubland"} | asdict(self)
        with replacing(folder / MANIFEST) as draft:
            draft.write_text(json.dumps(content, indent=2) + "\n", encoding="utf-8")

    @classmethod
    def read(cls, folder: Path) -> "Manifest":
        path = folder / MANIFEST
        if holds_experiment(folder):
            raise ShrublandError(
                f"{folder} holds an experiment, which keeps no maps. Repeat one of its runs with "
                "`shrubland run SCENARIO --seed N --out DIR`."
            )
        if not path.is_file():
            raise ShrublandError(
                f"{folder} is not a run folder: it has no {MANIFEST}. "
                f"`shrubland run SCENARIO --out {folder}` makes one."
            )
        try:
            saved = json.loads(path.read_text(encoding="utf-8-sig"))
            require_format(saved["format"], FORMAT, path)
            values = {own.name: saved[own.name] for own in fields(cls)}
            manifest = TypeAdapter(cls).validate_python(values)
            TypeAdapter(list[notices.Notice]).validate_python(manifest.notices)
            Plot.from_json(manifest.plot)
        except ShrublandError:
            raise
        except (OSError, ValueError, KeyError, TypeError) as error:
            raise ShrublandError(
                f"{path} is damaged. Restore it, or run {folder / SCENARIO} again."
            ) from error
        if manifest.year < 0:
            raise ShrublandError(
                f"The run in {folder} saved nothing. Run it again with --overwrite."
            )
        return manifest

    def is_scheduled(self, year: int) -> bool:
        """Whether the map of `year` is kept even if it is not the last."""
        return is_scheduled(year, self.every)


def is_scheduled(year: int, every: int) -> bool:
    return year % every == 0 if every else year == 0


def open_run(folder: str | Path) -> Run:
    """The results in a run folder, even one whose run was stopped or is still going."""
    folder = Path(folder)
    manifest = Manifest.read(folder)
    last, plot, home = manifest.year, Plot.from_json(manifest.plot), folder.absolute()
    stored = [
        year
        for year in range(last + 1)
        if manifest.is_scheduled(year) or (manifest.closed and year == last)
    ]

    return Run(
        scenario=read_scenario(folder),
        plot=plot,
        years=_stored_years(folder, last),
        stored_years=stored,
        notices=[notices.Notice(**notice) for notice in manifest.notices],
        folder=folder,
        _map_of=partial(_stored_map, GrowingTable(home, PLANTS), last),
        _seeds_of=partial(_stored_map, GrowingTable(home, SEEDS), last),
        _lives=partial(_stored_lives, home, last),
    )


def read_scenario(folder: Path) -> Scenario:
    if not (folder / SCENARIO).is_file():
        raise ShrublandError(
            f"{folder / SCENARIO} is missing. Restore it, or repeat the run with --overwrite."
        )
    return load_scenario(folder / SCENARIO)


def latest_checkpoint(folder: Path, saved_year: int) -> tuple[Checkpoint, str]:
    """It may be ahead of run.json, which is written after it, but never behind."""
    checkpoint, scenario_toml = read_checkpoint(folder / CHECKPOINT)
    if checkpoint.year < saved_year:
        raise ShrublandError(
            f"{folder / CHECKPOINT} is of year {checkpoint.year}, but the run had reached year "
            f"{saved_year}. Restore the whole folder from one copy, or run {folder / SCENARIO} "
            "again."
        )
    return checkpoint, scenario_toml


def require_tables(folder: Path, manifest: Manifest, year: int) -> None:
    """Before a run goes on from `year`: it would otherwise close over the gap."""
    last_map = max(filter(manifest.is_scheduled, range(year + 1)))
    for name, needed in ((PLANTS, last_map), (SEEDS, last_map), (DEATHS, year)):
        GrowingTable(folder, name).files(year, needed)


def _stored_years(folder: Path, last: int) -> pd.DataFrame:
    """People open this file in a spreadsheet, and may save it sorted, cut or in another form."""
    try:
        years = read_own_csv(folder / YEARS, text_columns=["species"])
        years = years[years["year"] <= last]
        if years["year"].unique().tolist() != list(range(last + 1)) or "species" not in years:
            raise ValueError("rows are missing or out of order")
        return year_table(years)
    except (ShrublandError, KeyError, TypeError, ValueError) as error:
        raise ShrublandError(
            f"{folder / YEARS} is missing, or is not as the run wrote it. Restore it, or write it "
            f"anew with `shrubland resume {shlex.quote(str(folder))}`."
        ) from error


def _stored_map(table: GrowingTable, last_year: int, year: int) -> pd.DataFrame:
    return table.read(last_year, only=year).drop(columns="year")


def _stored_lives(folder: Path, saved_year: int) -> pd.DataFrame:
    now, _ = latest_checkpoint(folder, saved_year)
    living = life_table([Lives(*own) for own in now.shrubs.items()], now.plot, now.labels)
    dead = GrowingTable(folder, DEATHS, "death_year").read(now.year)
    return pd.concat([dead.astype(living.dtypes), living])
