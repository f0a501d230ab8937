"""Finished runs, saved as they arrive, and never mixed with those of another design."""

import json
import sqlite3
from collections.abc import Iterable, Iterator, Mapping
from contextlib import closing, contextmanager
from pathlib import Path
from typing import Any

import pandas as pd

from abm.core.errors import ShrublandError
from abm.core.version import __version__
from abm.experiments.execution.inputs import digest, files_named
from abm.experiments.execution.jobs import Outcome
from abm.experiments.loading import ExperimentSetup
from abm.io.tables.spreadsheet import write_csv
from abm.scenario.loading import as_table, with_files
from abm.storage.folders import replacing, writing
from abm.storage.locking import clear_drafts, locked, names_in

RECORD, SAVED_RUNS = "experiment.json", "finished.sqlite"
RUNS, SUMMARY, YEARS = "runs.csv", "summary.csv", "years.parquet"
FIGURE, REPORT = "figure.png", "report.html"
SWEEP_RESULTS = RUNS, REPORT, SUMMARY, YEARS, FIGURE
_OTHER_RESULTS = {
    "sensitivity": (RUNS, REPORT, "indices.csv", FIGURE),
    "calibration": (
        *(RUNS, REPORT, "parameters.csv", "scenario.toml"),
        *("posterior.csv", "posterior.png", "check.csv", "check.png"),
    ),
}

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
        try:
            return Outcome.unpacked(found.fetchone()[0])
        except (TypeError, ValueError) as error:
            raise sqlite3.DatabaseError("a saved run is unreadable") from error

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
            database.execute("PRAGMA journal_mode = DELETE")  # leaves no empty journal behind
    except sqlite3.Error as error:
        raise ShrublandError(
            f"Cannot keep runs in {path or 'a temporary file'}: {error}. Free some space if the "
            "disk is full; if the file is damaged, start again with --overwrite."
        ) from error


def design_of(
    study: ExperimentSetup, overrides: Iterable[Mapping[str, Any]] = ()
) -> dict[str, Any]:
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
    _replaced_results(folder, design, overwrite)  # before the lock leaves a trace
    with locked(folder):
        replaced = _replaced_results(folder, design, overwrite)  # another may have come and gone
        with writing(folder):
            clear_drafts(folder)
        clear(folder, (SAVED_RUNS, f"{SAVED_RUNS}-journal", *replaced) if overwrite else ())
        with replacing(folder / RECORD) as draft:
            draft.write_text(json.dumps(design, indent=2) + "\n", encoding="utf-8")
        yield


def clear(folder: Path, names: Iterable[str]) -> None:
    with writing(folder):
        for name in names:
            (folder / name).unlink(missing_ok=True)


def write_tables(tables: Mapping[str, pd.DataFrame], folder: Path) -> None:
    for name, table in tables.items():
        with replacing(folder / name) as draft:
            write_csv(table, draft)


def _replaced_results(folder: Path, design: Mapping[str, Any], overwrite: bool) -> set[str]:
    """The files of the folder's earlier experiment. No others may be replaced."""
    there, earlier = names_in(folder), _earlier_design(folder)
    if earlier is None and SAVED_RUNS in there:
        if not overwrite:
            raise ShrublandError(
                f"{folder / RECORD} is missing or damaged, so the saved runs cannot be trusted. "
                "Restore it, or add --overwrite to start again."
            )
        earlier = dict(design)
    if earlier is None and there and not overwrite:
        raise ShrublandError(
            f"{folder} is not empty, and holds no experiment. Choose another folder, or add "
            "--overwrite to write there all the same."
        )
    if earlier is not None and earlier != design and not overwrite:
        raise ShrublandError(
            f"{folder} holds runs of another design: {_difference(earlier, design)} changed. "
            "Choose another folder, or add --overwrite to discard them."
        )
    replaced = set() if earlier is None else _results_of(earlier)
    foreign = there - replaced - (set() if earlier is None else {RECORD})
    if clashes := sorted(foreign & {RECORD, *_results_of(design)}):
        raise ShrublandError(
            f"No experiment wrote {folder / clashes[0]}, so --overwrite will not replace it. "
            "Choose another folder."
        )
    return replaced


def _results_of(design: Mapping[str, Any]) -> set[str]:
    kind = next((kind for kind in _OTHER_RESULTS if design.get(kind) is not None), "")
    return set(_OTHER_RESULTS.get(kind, SWEEP_RESULTS))


def _earlier_design(folder: Path) -> dict[str, Any] | None:
    try:
        design = json.loads((folder / RECORD).read_bytes())
    except (OSError, ValueError):
        return None
    return design if isinstance(design, dict) and "shrubland" in design else None


def _difference(old: Mapping[str, Any], new: Mapping[str, Any]) -> str:
    if old.get("shrubland") != new.get("shrubland") and "input files" in old:
        return f"the version of Shrubland, {old['shrubland']} to {new['shrubland']},"
    key = next(key for key in {**old, **new} if key not in old or old[key] != new.get(key, ...))
    if isinstance(old.get(key), dict) and isinstance(new.get(key), dict):
        return f"{key}.{_difference(old[key], new[key])}"
    if key == "input files" and (changed := [own for own in new[key] if own not in old[key]]):
        return f"the input file {changed[0][0]}"
    return key
