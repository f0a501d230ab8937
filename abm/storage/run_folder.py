"""The files of a run folder, and reading them."""

import json
import platform
import zlib
from collections.abc import Callable
from dataclasses import asdict, dataclass, field
from functools import partial
from importlib import metadata
from pathlib import Path
from typing import Any, Literal

import pandas as pd
from pydantic import TypeAdapter

from abm.core.arrays import Floats
from abm.core.errors import ShrublandError, command, option
from abm.core.notices import Notice
from abm.core.version import RESULTS_VERSION, __version__, code_digest
from abm.io.tables.spreadsheet import read_own_csv
from abm.populations.declared import Column
from abm.populations.fields import FieldLayout
from abm.scenario.loading import load_scenario
from abm.scenario.schema import Scenario
from abm.simulation.engine import Engine
from abm.simulation.inputs import Checkpoint
from abm.simulation.yearly_record import Lives
from abm.space.plot import Plot
from abm.storage.checkpoint import read_checkpoint, require_format
from abm.storage.folders import MANIFEST, holds_experiment, reading, replacing
from abm.storage.frames import life_table, year_table
from abm.storage.growing_table import PARTS, GrowingTable
from abm.storage.run import Run

FORMAT = 1
SCENARIO, CHECKPOINT, INPUTS = "scenario.toml", "checkpoint.npz", "inputs"
YEARS, MAP, MAP_FIGURE, REPORT = "years.csv", "map.csv", "map.png", "report.html"
PLANTS, DEATHS, SEEDS, FIELDS = "plants", "deaths", "seeds", "fields"
CONTENTS = (
    *(SCENARIO, CHECKPOINT, INPUTS, YEARS, MAP, MAP_FIGURE, REPORT, PARTS),
    *(f"{table}.parquet" for table in (PLANTS, DEATHS, SEEDS, FIELDS)),
    MANIFEST,
)
_LIBRARIES = "mesa", "numba", "numpy", "scipy", "shapely"


@dataclass(frozen=True)
class UserCode:
    """The name of one piece of a user's code that took part in a run. A folder holds no code."""

    role: Literal["process", "function", "class", "edit"]
    name: str
    digest: str = ""  # of a process's code
    after: str | None = None  # what `add_process` was given with a function
    species: str | None = None


@dataclass
class Manifest:
    """What run.json holds. It is written last, so the other files have every year it claims."""

    seed: int
    versions: dict[str, str]  # of Shrubland, Python and the libraries, when the run began
    inputs: dict[str, str]  # SHA-256, by path within the folder
    plot: dict[str, Any]
    every: int  # years between stored maps
    year: int  # the last one saved, or -1
    closed: bool  # whether the tables are joined, and the last map written
    own_code: bool  # whether a user's edits, processes or agents took part
    notices: list[Notice]
    # Shrubland 0.1.0 wrote none of the following, so the defaults describe its folders.
    results_version: int = 1
    code_digest: str | None = None
    resumed_by: list[str] = field(default_factory=list)  # any other code that went on with it
    columns: dict[str, dict[str, Any]] = field(default_factory=dict)  # that processes declare
    measures: dict[str, dict[str, Any]] = field(default_factory=dict)
    fields: dict[str, FieldLayout] = field(default_factory=dict)
    user_code: list[UserCode] = field(default_factory=list)

    @classmethod
    def new(cls, engine: Engine) -> "Manifest":
        """Return the manifest of a run that begins now, and has saved nothing."""
        scenario, plot = engine.scenario, engine.stand.plot
        versions = {"shrubland": __version__, "python": platform.python_version()}
        return cls(
            seed=scenario.seed,
            versions=versions | {name: metadata.version(name) for name in _LIBRARIES},
            inputs={},
            plot=plot.to_json(),
            every=engine.map_interval,
            year=-1,
            closed=False,
            own_code=False,
            notices=[],
            results_version=RESULTS_VERSION,
            code_digest=code_digest(),
            fields=dict(engine.stand.fields.layouts),
            columns={name: one.to_json() for name, one in engine.stand.exported_columns.items()},
            measures={name: one.to_json() for name, one in engine.schedule.measures.items()},
        )

    def add_user_code(self, *code: UserCode) -> None:
        self.user_code += code
        self.own_code = self.own_code or bool(code)

    def write(self, folder: Path) -> None:
        content: dict[str, Any] = {"format": FORMAT, "program": "shrubland"} | asdict(self)
        for notice in content["notices"]:
            if notice["marked"] in ("", notice["text"]):  # it names no setting
                del notice["marked"]
            if notice["reading"] is None:
                del notice["reading"]
        content["checksum"] = self._checksum()
        with replacing(folder / MANIFEST) as draft:
            draft.write_text(json.dumps(content, indent=2) + "\n", encoding="utf-8")

    @classmethod
    def read(cls, folder: Path) -> "Manifest":
        """Read a folder's run.json, or say why the folder holds no run."""
        path = folder / MANIFEST
        if holds_experiment(folder):
            raise ShrublandError(
                f"{folder} holds an experiment, which keeps no maps. Repeat one of its runs with "
                f"{command('run', folder, row='N', out='DIR')}."
            )
        if not path.is_file():
            raise ShrublandError(
                f"{folder} is not a run folder: it has no {MANIFEST}. "
                f"{command('run', 'SCENARIO', out=folder)} makes one."
            )
        with reading(f"{path} is damaged. Restore it, or run {folder / SCENARIO} again."):
            saved = json.loads(path.read_text(encoding="utf-8-sig"))
            require_format(saved["format"], FORMAT, path)
            manifest = TypeAdapter(cls).validate_python(saved)
            Plot.from_json(manifest.plot)
            _declared(manifest.columns | manifest.measures)
            if saved.get("checksum") not in (None, manifest._checksum()):  # older runs have none
                raise ValueError("the checksum fails")
        if manifest.year < 0:
            raise ShrublandError(
                f"The run in {folder} saved nothing. Run it again with {option('overwrite', True)}."
            )
        return manifest

    def _checksum(self) -> int:
        """Return a CRC-32 of the values by which the folder's other files are read."""
        values = [self.plot, self.every, self.year, self.closed]
        return zlib.crc32(json.dumps(values, sort_keys=True).encode())


def _declared(saved: dict[str, dict[str, Any]]) -> dict[str, Column]:
    return {name: Column.from_json(column) for name, column in saved.items()}


def is_scheduled(year: int, every: int) -> bool:
    """Return whether the map of `year` is stored even if it is not the last."""
    return year % every == 0 if every else year == 0


def open_run(folder: str | Path) -> Run:
    """Open the results in a run folder, even if the run was stopped or is still going.

    Parameters
    ----------
    folder : str or Path
        What was given to `run` as `out`.

    Returns
    -------
    Run
        The same as `run` returned. Its maps are read from the folder when they are asked for.

    Examples
    --------
    >>> import abm
    >>> import tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     run = abm.run("rabbitbrush", years=3, out=folder, figures=False)
    ...     abm.open_run(folder).plants(2).equals(run.plants(2))
    True
    """
    folder = Path(folder)
    manifest = Manifest.read(folder)
    last, home = manifest.year, folder.absolute()  # so that a change of directory does no harm
    years = _read_years(folder, last)
    opened = _OpenedRun(home, last, _fingerprint(years), (home / MANIFEST).read_bytes())
    stored = [year for year in range(last + 1) if is_scheduled(year, manifest.every)]
    return Run(
        scenario=read_scenario(folder),
        plot=Plot.from_json(manifest.plot),
        years=years,
        stored_years=sorted({*stored, last}) if manifest.closed else stored,
        notices=manifest.notices,
        folder=folder,
        columns=_declared(manifest.columns),
        measures=_declared(manifest.measures),
        fields=manifest.fields,
        _field_of=partial(
            opened.read, _read_field, GrowingTable(home, FIELDS), last, [*manifest.fields]
        ),
        _plants_of=partial(opened.read, _read_map, GrowingTable(home, PLANTS), last),
        _seeds_of=partial(opened.read, _read_map, GrowingTable(home, SEEDS), last),
        _lives=partial(opened.read, _read_lives, home, last, _declared(manifest.columns)),
    )


@dataclass(frozen=True)
class _OpenedRun:
    """A folder as it was when opened. A `Run` reads maps later, when it may hold another run."""

    folder: Path
    last_year: int
    fingerprint: int
    manifest: bytes

    def read(self, reader: Callable[..., Any], *arguments: Any) -> Any:
        """Call `reader`, unless the years that were opened have changed. More years do no harm."""
        file = self.folder / MANIFEST
        if file.is_file() and file.read_bytes() != self.manifest:
            shorter = Manifest.read(self.folder).year < self.last_year
            if shorter or self.fingerprint != _fingerprint(
                _read_years(self.folder, self.last_year)
            ):
                raise ShrublandError(
                    f"Another run has replaced this one in {self.folder}. Open that with "
                    "`abm.open_run`, or repeat this one into a folder of its own."
                )
        return reader(*arguments)


def _fingerprint(years: pd.DataFrame) -> int:
    return int(pd.util.hash_pandas_object(years).sum())


def read_scenario(folder: Path) -> Scenario:
    if not (folder / SCENARIO).is_file():
        raise ShrublandError(
            f"{folder / SCENARIO} is missing. Restore it, or repeat the run with "
            f"{option('overwrite', True)}."
        )
    return load_scenario(folder / SCENARIO)


def latest_checkpoint(folder: Path, saved_year: int) -> tuple[Checkpoint, str]:
    """Return the folder's checkpoint and its scenario's text. Refuse one from before `saved_year`.

    It may be ahead of run.json, which is written after it, but never behind.
    """
    checkpoint, scenario_toml = read_checkpoint(folder / CHECKPOINT)
    if checkpoint.year < saved_year:
        raise ShrublandError(
            f"{folder / CHECKPOINT} is of year {checkpoint.year}, but the run had reached year "
            f"{saved_year}. Restore the whole folder from one copy, or run {folder / SCENARIO} "
            "again."
        )
    return checkpoint, scenario_toml


def require_tables(folder: Path, manifest: Manifest, year: int) -> None:
    """Refuse a folder that lacks rows up to `year`. A run that went on would hide the gap."""
    last_map = max(earlier for earlier in range(year + 1) if is_scheduled(earlier, manifest.every))
    for name, needed in ((PLANTS, last_map), (SEEDS, last_map), (DEATHS, year)):
        GrowingTable(folder, name).files(year, needed)
    if manifest.fields:
        GrowingTable(folder, FIELDS).files(year, last_map)


def _read_years(folder: Path, last: int) -> pd.DataFrame:
    """Read years.csv, and refuse it if a spreadsheet has sorted, cut or reformatted it."""
    try:
        years = read_own_csv(folder / YEARS, text_columns=["species"])
        years = years[years["year"] <= last]
        if years["year"].unique().tolist() != list(range(last + 1)) or "species" not in years:
            raise ValueError("rows are missing or out of order")
        return year_table(years)
    except (ShrublandError, KeyError, TypeError, ValueError) as error:
        raise ShrublandError(
            f"{folder / YEARS} is missing, or is not as the run wrote it. Restore it, or write it "
            f"anew with {command('resume', folder)}."
        ) from error


def _read_map(table: GrowingTable, last_year: int, year: int) -> pd.DataFrame:
    return table.read(last_year, only=year).drop(columns="year")


def _read_field(
    table: GrowingTable, last_year: int, names: list[str], name: str, year: int
) -> Floats:
    rows = table.read(last_year, only=year)
    return rows["value"].to_numpy()[rows["field"].to_numpy() == names.index(name)]


def _read_lives(folder: Path, saved_year: int, declared: dict[str, Column]) -> pd.DataFrame:
    """Return the dead from deaths.parquet, followed by the living from the checkpoint."""
    now, _ = latest_checkpoint(folder, saved_year)
    living = life_table(
        [Lives(*species) for species in now.shrubs.items()], now.plot, now.labels, declared
    )
    dead = GrowingTable(folder, DEATHS, "death_year").read(now.year)
    # A declared column has blanks where a species lacks it, which only some types can hold.
    dead = dead.astype(living.dtypes.drop(list(declared)))
    return pd.concat([dead, living] if len(dead) else [living])
