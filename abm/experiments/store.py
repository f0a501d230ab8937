"""Finished runs, saved as they arrive, and never mixed with those of another design."""

import json
import sqlite3
from collections.abc import Iterable, Iterator, Mapping
from contextlib import closing, contextmanager
from pathlib import Path
from typing import Any

from abm.errors import ShrublandError
from abm.experiments.inputs import digest, files_named
from abm.experiments.jobs import Outcome
from abm.experiments.loading import Study
from abm.io.claiming import clear_drafts, locked
from abm.io.folders import replacing, writing
from abm.scenario.loading import as_table, with_files
from abm.version import __version__

RECORD, SAVED_RUNS = "experiment.json", "finished.sqlite"
RUNS, SUMMARY, YEARS = "runs.csv", "summary.csv", "years.parquet"
FIGURE, REPORT = "figure.png", "report.html"
RESULTS = (
    *(RUNS, SUMMARY, YEARS, FIGURE, REPORT, "indices.csv", "parameters.csv", "scenario.toml"),
    *("posterior.csv", "posterior.png", "check.csv", "check.png"),
)

# These change no run that is already finished; `scenario` and `set` count by what they load.
_FREE_TO_CHANGE = {"description", "figure", "replicates", "scenario", "set"}


class Store:
    """Outcomes by a key that stands for all that decided them."""

    def __init__(self, database: sqlite3.Connection) -> None:
        self._database = database
        database.execute("PRAGMA synchronous = OFF")  # still safe if this process is killed
        database.execute("PRAGMA journal_mode = TRUNCATE")
        database.execute(
            "CREATE TABLE IF NOT EXISTS runs (key TEXT PRIMARY KEY, failed INTEGER, outcome TEXT)"
        )
        with database:  # their cause may have passed, so they are tried again
            database.execute("DELETE FROM runs WHERE failed")

    def __contains__(self, key: str) -> bool:
        return bool(self._database.execute("SELECT 1 FROM runs WHERE key = ?", (key,)).fetchone())

    def __getitem__(self, key: str) -> Outcome:
        found = self._database.execute("SELECT outcome FROM runs WHERE key = ?", (key,))
        return Outcome.unpacked(found.fetchone()[0])

    def save(self, keys: Iterable[str], failed: Iterable[bool], outcomes: Iterable[str]) -> None:
        with self._database:
            self._database.executemany(
                "REPLACE INTO runs VALUES (?, ?, ?)", zip(keys, failed, outcomes, strict=True)
            )


@contextmanager
def opened(folder: Path | None) -> Iterator[Store]:
    """The store in `folder`, or for None a temporary one."""
    path = "" if folder is None else folder / SAVED_RUNS
    try:
        with closing(sqlite3.connect(path)) as database:
            yield Store(database)
    except sqlite3.Error as error:
        raise ShrublandError(
            f"Cannot keep runs in {path or 'a temporary file'}: {error}. Free some space if the "
            "disk is full; if the file is damaged, start again with --overwrite."
        ) from error


def design_of(study: Study, overrides: Iterable[Mapping[str, Any]] = ()) -> dict[str, Any]:
    """All that decides the results, with input files by their content."""
    scenario = with_files(as_table(study.scenario), lambda file: Path(file.name))
    inputs = [[file.name, digest(file)] for file in files_named(study.scenario, overrides)]
    return study.experiment.model_dump(mode="json", exclude=_FREE_TO_CHANGE) | {
        "scenario": scenario | {"description": ""},
        "input files": inputs,
        "shrubland": __version__,
    }


@contextmanager
def claimed(folder: Path, design: Mapping[str, Any], overwrite: bool) -> Iterator[None]:
    """Hold `folder` for this design: a new folder, or one where it was begun."""
    design = json.loads(json.dumps(design))
    with writing(folder):
        if folder.exists() and not folder.is_dir():
            raise ShrublandError(f"{folder} is a file. Give a folder for the results.")
    earlier = _earlier_design(folder)
    if earlier is None and not overwrite and any(folder.glob("[!.]*")):
        raise ShrublandError(
            f"{folder} is not empty, and holds no experiment. Choose another folder, or add "
            "--overwrite to write there all the same."
        )
    if earlier is not None and earlier != design and not overwrite:
        raise ShrublandError(
            f"{folder} holds runs of another design: {_difference(earlier, design)} changed. "
            "Choose another folder, or add --overwrite to discard them."
        )
    with locked(folder):
        with writing(folder):
            clear_drafts(folder)
            stale = (SAVED_RUNS, f"{SAVED_RUNS}-journal", *(RESULTS if earlier else ()))
            for name in stale if overwrite else ():
                (folder / name).unlink(missing_ok=True)
        with replacing(folder / RECORD) as draft:
            draft.write_text(json.dumps(design, indent=2) + "\n", encoding="utf-8")
        yield


def _earlier_design(folder: Path) -> dict[str, Any] | None:
    try:
        design = json.loads((folder / RECORD).read_bytes())
    except (OSError, ValueError):
        return None
    return design if isinstance(design, dict) and "shrubland" in design else None


def _difference(old: Mapping[str, Any], new: Mapping[str, Any]) -> str:
    key = next(key for key in {**old, **new} if key not in old or old[key] != new.get(key, ...))
    if isinstance(old.get(key), dict) and isinstance(new.get(key), dict):
        return f"{key}.{_difference(old[key], new[key])}"
    return "the version of Shrubland" if key == "shrubland" else key
