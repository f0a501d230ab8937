"""Repeating one row of runs.csv, and what a folder keeps for that in rows.parquet.

That file has what each row varied, exactly and in order, whatever a spreadsheet later does to
runs.csv. Its metadata have the scenario as it was written, and the changes that each treatment,
swept value and draw stands for. An older folder has most of that in its other files.
"""

import functools
import json
import math
from collections.abc import Iterable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from abm.core import notices
from abm.core.errors import ShrublandError, command, option
from abm.experiments.copies import copy_name, found_again
from abm.experiments.execution.inputs import digest
from abm.experiments.folder import ROWS, RUNS, YEARS, Design, recorded_design
from abm.experiments.overrides import Overrides, with_files_changed
from abm.experiments.study import Study
from abm.experiments.sweep.design import TREATMENT, Point, as_cell, choices_in
from abm.experiments.sweep.study import SweepStudy
from abm.experiments.sweep.tables import ROW
from abm.io.tables.columns import Column
from abm.io.tables.reader import read_table
from abm.io.tables.spreadsheet import read_own_csv
from abm.scenario.loading import ScenarioDraft, joined, with_files
from abm.scenario.processes import GivenProcess, by_name
from abm.scenario.schema import Scenario
from abm.storage.folders import reading, replacing
from abm.storage.parquet_checksum import add_checksum, verify_checksum

Row = dict[str, Any]

_METADATA = b"shrubland.rows-1"  # another layout takes another name
_NOT_KEYS = "replicate", "stage", "seed", "species"
_CHECKED = "plants", "cover"
_REWRITE = f"repeat the {command('experiment')} command, which keeps the saved runs"


def keep_rows(
    study: Study, design: Design, runs: pd.DataFrame, folder: Path, copies: dict[Path, Path]
) -> None:
    """Write rows.parquet, given the table of runs.csv and the places of the inputs' copies."""

    @functools.cache
    def named(file: Path) -> Path:
        return copies.get(file) or copy_name(file)  # the original may have moved during the runs

    choices = study.sweep.choices if isinstance(study, SweepStudy) else {}
    kept = {
        "design": design,
        "runs": digest(folder / RUNS),
        "scenario": with_files(ScenarioDraft.of(study.setup.base).to_dict(), named),
        "choices": {
            name: [[one.labels, with_files_changed(one.overrides, named)] for one in points]
            for name, points in choices.items()
        },
    }
    results = runs.columns.intersection([*(f"final_{key}" for key in _CHECKED), "error"])
    rows = runs[[*_identity(runs), *results]].assign(**{ROW: range(1, len(runs) + 1)})
    table = pa.Table.from_pandas(rows, preserve_index=False)
    metadata = {_METADATA: json.dumps(kept, default=str)}
    with replacing(folder / ROWS) as draft:
        pq.write_table(table.replace_schema_metadata(metadata), draft)
        add_checksum(draft)


@dataclass(frozen=True)
class RepeatedRow:
    """One run of an experiment: its scenario, and its row as it was written."""

    scenario: Scenario
    row: Row

    def warn_if_unlike(self, years: pd.DataFrame) -> None:
        """Warn if the repeat, whose years.csv this is, did not end as the row did."""
        for key in _CHECKED if "species" in self.row else ():  # a calibration has no last year
            if (then := self.row.get(f"final_{key}", self.row.get(key))) is not None:
                now = years.loc[years["species"] == self.row["species"], key].iloc[-1]
                if not math.isclose(now, then, rel_tol=1e-6):
                    notices.warn(
                        f"This is not the run of {RUNS}: final_{key} is {now:g}, and was {then:g}. "
                        f"Give the same processes as then, or else {_REWRITE}."
                    )
                    return


def repeated_row(folder: Path, number: int, processes: Iterable[GivenProcess]) -> RepeatedRow:
    """Return row `number` of an experiment, counted from 1. Code comes only from `processes`."""
    given = by_name(processes)
    design, used = recorded_design(folder, ScenarioDraft({}).including(given.values()).classes)
    if design.get("model") != "plot":
        raise ShrublandError(
            f'{folder} holds a study with model = "{design.get("model")}", whose runs have no plot '
            "to repeat. Remove `model` and run the experiment in another folder."
        )
    with reading(f"The records in {folder} are damaged. Restore them, or {_REWRITE}."):
        kept = _kept_in(folder, design)
        row = _row_of(folder, number, kept)
        treatment = row.get(TREATMENT) or ""
        if kept:
            choices = [Point(*choice) for choice in kept["choices"].get(treatment, ())]
        else:
            choices = choices_in(design["treatments"], design["sweep"], folder.parent, treatment)
        base = ScenarioDraft((kept or design)["scenario"], str(folder), used)
        draft = base.changed({**_changes(row, choices), "seed": row["seed"]})
        table = with_files(draft.table, lambda file: found_again(file, folder, design))
    shown = (f"{key} = {row[key]}" for key in _identity(row) if row[key] is not None)
    notices.note(f"Row {number:,} of {folder / RUNS} has {', '.join(shown)}.")
    others = [process for name, process in given.items() if name not in used]
    return RepeatedRow(replace(draft, table=table).including(others).checked(), row)


def _identity(columns: Iterable[str]) -> list[str]:
    """Return the columns that say which run and species a row is."""
    names = [name for name in columns if name != ROW]
    return names[: names.index("species" if "species" in names else "seed") + 1]


def _kept_in(folder: Path, design: Design) -> dict[str, Any]:
    """Return the metadata of rows.parquet; nothing if an older release wrote the results."""
    if not (folder / ROWS).exists():
        return {}
    verify_checksum(folder / ROWS)
    kept = json.loads(pq.read_schema(folder / ROWS).metadata.get(_METADATA, "{}"))
    return kept if kept.get("design") == design else {}


def _row_of(folder: Path, number: int, kept: dict[str, Any]) -> Row:
    """Return a row as it was written. Refuse one that failed, or that runs.csv no longer has."""
    runs, source = folder / RUNS, folder / (ROWS if kept else YEARS)
    if not kept and not runs.exists():
        raise ShrublandError(f"{folder} has no {RUNS} yet. To finish the experiment, {_REWRITE}.")
    is_intact = kept and (not runs.exists() or digest(runs) == kept["runs"])
    shown = None if is_intact else read_table(runs, expected=_NOT_KEYS)
    count = pq.read_metadata(source).num_rows if shown is None else len(shown)
    if not 1 <= number <= count:
        raise ShrublandError(f"{runs} has no row {number}. Give {option('row')} from 1 to {count}.")
    if source.exists():
        found = pq.read_table(source, filters=[(ROW, "==", number)]).to_pylist()
    else:
        found = read_own_csv(runs, [TREATMENT, "species"]).iloc[[number - 1]].to_dict("records")
        notices.warn(
            f"{folder} has no record of the rows' order, so {RUNS} is taken as it stands. If a "
            f"spreadsheet has saved it, {_REWRITE}."
        )
    row = found[-1] if found else {}
    columns = {} if shown is None else {column.header: column for column in shown.columns}
    if error := columns["error"].text()[number - 1] if "error" in columns else row.get("error"):
        raise ShrublandError(f"Choose another row, since row {number} of {runs} failed: {error}")
    if shown is not None and not (
        row and all(_shows(columns.get(key), number - 1, row[key]) for key in _identity(row))
    ):
        aside = ", move it out of the folder to count the rows as they were" if kept else ""
        raise ShrublandError(
            f"{runs} has been sorted, cut or edited: row {number} is not the one that was written "
            f"there. Restore the file{aside}, or {_REWRITE}."
        )
    return row


def _shows(column: Column | None, at: int, value: Any) -> bool:
    """Return whether a cell holds this value, allowing for a spreadsheet's rounding."""
    if column is None:
        return False
    if isinstance(value, float):
        return math.isclose(column.numbers()[at], value, rel_tol=1e-6)
    return bool(column.text()[at].lower() == str("" if value is None else value).strip().lower())


def _changes(row: Row, choices: list[Point]) -> Overrides:
    """Return a row's changes to the scenario. A sampled number stands for itself."""
    sampled = {key: row[key] for key in _identity(row) if key not in _NOT_KEYS}
    changes: Overrides = {}
    for choice in choices:
        [(key, value)] = choice.labels.items()
        if row[key] in (as_cell(value), str(as_cell(value))):
            changes = joined(changes, choice.overrides)
            sampled.pop(key, None)
    return changes | {key: value for key, value in sampled.items() if value is not None}
