"""Carrying out replicates and sweeps, and writing their results."""

from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from abm.core import notices
from abm.core.errors import ShrublandError
from abm.experiments.execution.runner import Runner
from abm.experiments.execution.store import RUNS, SUMMARY, SWEEP_RESULTS, YEARS, clear, write_tables
from abm.experiments.loading import ExperimentSetup
from abm.experiments.run_kinds import run_kind_of, species_of_kind
from abm.experiments.sweep.design import Design
from abm.experiments.sweep.tables import Runs, gathered, summarised, write_years
from abm.storage.folders import replacing


@dataclass(frozen=True)
class Sweep:
    runs: Runs
    summary: pd.DataFrame
    reused: int  # runs that an earlier command had finished


def run_sweep(
    study: ExperimentSetup,
    design: Design,
    runner: Runner,
    folder: Path | None,
    figures: bool = True,
) -> Sweep:
    model, cases, said = run_kind_of(study), design.cases, list[notices.Notice]()
    species = list(species_of_kind(study.scenario, model.species_kind))
    with notices.recording(said):
        runs = gathered(design, runner.run(study.scenario, cases, model.measure), species)
    sweep = Sweep(runs, summarised(runs), runner.reused)
    if folder is not None:
        clear(folder, SWEEP_RESULTS)  # those of fewer replicates would not match the new tables
        write_tables({RUNS: runs.table, SUMMARY: sweep.summary}, folder)
    if runs.failed:
        first = runs.errors.dropna().iloc[0]
        if runs.failed == len(cases):
            raise ShrublandError(f"Every run failed. The first: {first}")
        notices.warn(
            f"{runs.failed:,} of {len(cases):,} runs failed; the column `error` of {RUNS} says "
            f"why. The first: {first}"
        )
    if folder is not None and runs.yearly:
        # Read again from the store, now that all the columns are known.
        with replacing(folder / YEARS) as draft:
            write_years(runs, runner.again(), draft)
    if folder is not None and figures:
        from abm.experiments.report import illustrate

        illustrate(study, runs, sweep.summary, said, folder)
    return sweep
