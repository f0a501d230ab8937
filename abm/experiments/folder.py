"""An experiment's folder: its files, and the record that keeps two designs from being mixed.

A design is all that decides the results, as plain values. experiment.json holds it, together with
the release that last worked there.
"""

import json
import re
from collections.abc import Collection, Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import pandas as pd

from abm.core import notices
from abm.core.class_digest import class_digest
from abm.core.errors import ShrublandError, option
from abm.core.version import RESULTS_VERSION, __version__, code_digest
from abm.experiments.copies import place_of
from abm.experiments.execution.inputs import digest
from abm.experiments.execution.jobs import Measure
from abm.experiments.loading import ExperimentSetup
from abm.io.tables.spreadsheet import write_csv
from abm.processes.base import Process
from abm.scenario.loading import ScenarioDraft, with_files
from abm.scenario.processes import HOW_TO_GIVE
from abm.scenario.schema import Scenario
from abm.scenario.sources import table_at
from abm.storage.folders import EXPERIMENT_RECORD, holds_experiment, replacing, writing
from abm.storage.locking import clear_drafts, delete, locked, names_in

Design = dict[str, Any]
Classes = Mapping[str, type[Process]]  # of a user's processes, by name

SAVED_RUNS, RUNS, SUMMARY = "finished.sqlite", "runs.csv", "summary.csv"
YEARS, SCENARIO, REPORT = "years.parquet", "scenario.toml", "report.html"
FROM_MAP = "scenario-from-map.toml"
MAPS, MAP_INDEX = "maps", "maps.csv"  # a folder of rasters, and the table that lists them
_MAP_FILES = MAPS, MAP_INDEX, "map-cover.png", "map-chance.png"
_RASTER = re.compile(r"\d+-[a-z0-9-]*-year\d+-(cover|chance)\.(tif|asc|prj)")
ROWS = "rows.parquet"
CONTRASTS = "contrasts.csv"
_SWEEP_FILES = SUMMARY, YEARS, CONTRASTS, "figure.png"
_OTHER_FILES = {
    "sensitivity": ("indices.csv", "figure.png"),
    "calibration": (
        *("parameters.csv", SCENARIO),
        *("posterior.csv", "posterior.png", "check.csv", "check.png"),
    ),
}
# These change no run that is already finished; `scenario` and `set` count by what they load.
_FREE_TO_CHANGE = {"control", "description", "figure", "replicates", "scenario", "set"}
_NEWER_KEYS = "maps", "draws"  # which the designs of release 0.1 lack
_RELEASE_KEYS = "shrubland", "code_digest", "results_version"
# What each kind of run is called in the keys of saved runs. These can never change.
_NAMES_IN_KEYS = {
    "plot": "plot_run",
    "seedbank": "bank_run",
    "rates": "one_step",
    "wave": "wave_run",
    "sensitivity": "summaries",
    "calibration": "stand_patterns",
}
_CODE = "the code of processes"
_OVERWRITE = option("overwrite", True)


def design_of(setup: ExperimentSetup, overrides: Iterable[Mapping[str, Any]] = ()) -> Design:
    """Return an experiment's design. Files count by content, with any that `overrides` name."""
    scenario = with_files(setup.base.to_dict(), lambda file: Path(file.name))
    inputs = [[file.name, digest(file)] for file in setup.input_files(overrides)]
    unused = {key for key in _NEWER_KEYS if getattr(setup.experiment, key) is None}
    return setup.experiment.model_dump(mode="json", exclude=_FREE_TO_CHANGE | unused) | {
        "scenario": scenario | {"description": ""},
        "input files": inputs,
        **({"draws": {"file": setup.draws_file.name}} if setup.draws_file else {}),
        **_code_of(ScenarioDraft.of(setup.base)),
    }


def _code_of(base: ScenarioDraft) -> Design:
    """Return the order of a user's processes, and a digest of each. With none, return nothing."""
    code = {name: class_digest(kind, defaults=True) for name, kind in base.classes.items()}
    order = [*table_at(base.table, "processes")]
    return {_CODE: code, "the order of the processes": order} if code else {}


def key_prefix(design: Design, measure: Measure) -> str:
    """Return what all of a design's runs share, as the text that begins their keys.

    It is spelt as release 0.1 spelt it, down to the `repr` of the measure's keywords.
    """
    digests = dict(reversed(design["input files"]))  # the scenario's own files are listed first
    scenario = with_files(design["scenario"], lambda file: Path(digests[file.name])) | {"seed": 0}
    name, keywords = _NAMES_IN_KEYS[_kind(design)], getattr(measure, "keywords", None)
    return json.dumps([scenario, repr((name, (), keywords)) if keywords else name])


def result_files(design: Design) -> set[str]:
    """Return the names of the tables, figures and report that this kind of study may write."""
    scores = ["scores.csv"] if "the series" in design else []
    of_a_map = [FROM_MAP, "stands.png"] if "the map" in design else []
    sweep = (*_SWEEP_FILES, *_MAP_FILES) if design.get("maps") else _SWEEP_FILES
    return {RUNS, ROWS, REPORT, *_OTHER_FILES.get(_kind(design), sweep), *scores, *of_a_map}


def with_rasters(folder: Path, names: Iterable[str]) -> Iterator[str]:
    """Yield the names, but in place of the folder of maps, the rasters that we wrote in it."""
    for name in names:
        if name == MAPS:
            found = (file.name for file in (folder / MAPS).glob("*"))
            yield from (f"{MAPS}/{raster}" for raster in sorted(filter(_RASTER.fullmatch, found)))
        else:
            yield name


@contextmanager
def claimed(folder: Path, design: Design, overwrite: bool) -> Iterator[Design]:
    """Lock a folder that is new, or where this design was begun, and yield the design as recorded.

    A design recorded by an earlier release stays as it is, since the runs' keys are made from it.
    """
    design = json.loads(json.dumps(design))
    _checked_record(folder, design, overwrite)  # before the lock leaves a trace
    with locked(folder):
        earlier = _checked_record(folder, design, overwrite)  # another may have come and gone
        with writing(folder):
            clear_drafts(folder)
        if earlier and overwrite:
            _remove(folder, [SAVED_RUNS, f"{SAVED_RUNS}-journal", *result_files(earlier)])
            with writing(folder):
                for place in _copy_folders(earlier) - _copy_folders(design):
                    delete(folder / place)
        elif earlier:
            design = _design_in(earlier)
            if earlier.get("code_digest") != code_digest():
                notices.note(
                    f"The experiment began in Shrubland {earlier['shrubland']}, and goes on in "
                    f"{__version__} with other code that gives the same results."
                )
        release = zip(_RELEASE_KEYS, (__version__, code_digest(), RESULTS_VERSION), strict=True)
        write_text(json.dumps(design | dict(release), indent=2) + "\n", folder / EXPERIMENT_RECORD)
        yield design


def recorded_design(folder: Path, classes: Classes) -> tuple[Design, Classes]:
    """Return the design of a folder whose run is to be repeated, and those `classes` it used."""
    if not holds_experiment(folder):
        raise ShrublandError(
            f"{option('row')} repeats a run of an experiment, and {folder} is not an experiment's "
            f"folder. Give the one that holds {RUNS}, or leave it out."
        )
    if (record := _read_record(folder)) is None:
        raise ShrublandError(f"{folder / EXPERIMENT_RECORD} is damaged. Restore it.")
    if record.get("results_version", 1) != RESULTS_VERSION:
        raise ShrublandError(
            f"{folder} is from Shrubland {record['shrubland']}, whose seeds gave other results. "
            "Repeat the row with that version, or run the experiment again."
        )
    code = table_at(record, _CODE)
    used = {name: kind for name, kind in classes.items() if name in code}
    for name, kind in used.items():
        if class_digest(kind, defaults=True) != code[name]:
            notices.warn(f"The process {name}, or Python, has changed, so this run may differ.")
    return _design_in(record), used


def replace_results(folder: Path, design: Design, tables: Mapping[str, pd.DataFrame]) -> None:
    """Write each table as NAME.csv, after removing earlier results, which would not match them."""
    _remove(folder, result_files(design))
    for name, table in tables.items():
        with replacing(folder / f"{name}.csv") as draft:
            write_csv(table, draft)


def write_text(text: str, file: Path) -> None:
    with replacing(file) as draft:
        draft.write_text(text, encoding="utf-8", errors="replace")


def _remove(folder: Path, names: Collection[str]) -> None:
    with writing(folder):
        for name in with_rasters(folder, names):
            (folder / name).unlink(missing_ok=True)
    if MAPS in names:
        with suppress(OSError):  # it stays if the user has put files there
            (folder / MAPS).rmdir()


def _copy_folders(design: Design) -> set[Path]:
    return {place_of(*file).parent for file in design.get("input files", ())}


def _kind(design: Design) -> str:
    """Return "sensitivity" or "calibration", or else a sweep's `model`."""
    return next((kind for kind in _OTHER_FILES if design.get(kind)), design.get("model", ""))


def _checked_record(folder: Path, design: Design, overwrite: bool) -> Design | None:
    """Return the record of the folder's experiment, if any. Refuse a folder that cannot be used."""
    present, earlier = names_in(folder), None
    if holds_experiment(folder) or SAVED_RUNS in present:
        earlier = _read_record(folder)
    if earlier is None and SAVED_RUNS in present:
        if not overwrite:
            raise ShrublandError(
                f"{folder / EXPERIMENT_RECORD} is missing or damaged, so the saved runs cannot be "
                f"trusted. Restore it, or add {_OVERWRITE} to start again."
            )
        earlier = design
    if earlier is None and present and not overwrite:
        raise ShrublandError(
            f"{folder} is not empty, and holds no experiment. Choose another folder, or add "
            f"{_OVERWRITE} to write there all the same."
        )
    for name in table_at(earlier or {}, _CODE):
        if name not in design.get(_CODE, ()) and not overwrite:
            raise ShrublandError(f"{folder} holds runs with the process {name}. {HOW_TO_GIVE}")
    if earlier and not overwrite and (change := _change_since(earlier, design)):
        raise ShrublandError(
            f"{folder} holds runs of another design: {change} changed. "
            f"Choose another folder, or add {_OVERWRITE} to discard them."
        )
    foreign = present - {EXPERIMENT_RECORD, *result_files(earlier)} if earlier else present
    if clashes := sorted(foreign & {EXPERIMENT_RECORD, *result_files(design)}):
        raise ShrublandError(
            f"No experiment wrote {folder / clashes[0]}, so {_OVERWRITE} will not replace it. "
            "Choose another folder."
        )
    return earlier


def _read_record(folder: Path) -> Design | None:
    try:
        record = json.loads((folder / EXPERIMENT_RECORD).read_bytes())
    except (OSError, ValueError):
        return None
    return record if isinstance(record, dict) and "shrubland" in record else None


def _design_in(record: Design) -> Design:
    return {key: value for key, value in record.items() if key not in _RELEASE_KEYS}


def _change_since(record: Design, design: Design) -> str | None:
    """Name what keeps a recorded experiment from going on as `design`, or return None."""
    if record.get("results_version", 1) != RESULTS_VERSION:  # release 0.1 recorded none
        return f"the results of Shrubland, from {record['shrubland']} to {__version__},"
    if (earlier := _design_in(record)) == design:  # so too for a draft, which takes no defaults
        return None
    with suppress(ValueError):  # keys that a later release added take their defaults
        earlier["scenario"] = Scenario.model_validate(earlier.get("scenario")).to_dict()
    changes = _differences(earlier, design)  # of which new code may be the cause, so it is first
    return min(changes, key=lambda key: not key.startswith(f"{_CODE}."), default=None)


def _differences(old: Design, new: Design) -> Iterator[str]:
    """Yield the dotted key of each value that differs. An absent key counts as None."""
    for key in old | new:
        before, now = old.get(key), new.get(key)
        if isinstance(before, dict) and isinstance(now, dict):
            yield from (f"{key}.{inner}" for inner in _differences(before, now))
        elif before != now:
            if key == "input files" and before and now:
                yield from (f"the input file {file[0]}" for file in now if file not in before)
            yield key
