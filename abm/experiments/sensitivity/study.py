"""A sensitivity study, from its design to its indices."""

import math
from collections.abc import Iterable, Iterator
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from abm.core import notices
from abm.core.arrays import Floats, Mask
from abm.core.errors import ShrublandError
from abm.core.limits import MAX_RUNS
from abm.core.wording import counted
from abm.experiments.execution.jobs import Case, Job, Outcome
from abm.experiments.execution.runner import Runner
from abm.experiments.folder import design_of, replace_results
from abm.experiments.loading import ExperimentSetup, errors_from
from abm.experiments.measures import CHANCES, series_of, starting_engine, summaries, summary_of
from abm.experiments.ranges import random_cases, ranges_of, short_names, trial_values, values_at
from abm.experiments.sensitivity.indices import sample_shares, sensitivity_indices
from abm.experiments.sensitivity.schema import Sensitivity
from abm.experiments.study import ReportFigure, StudyResults, TextTable
from abm.scenario.validation import validated
from abm.viz.sensitivity import draw_indices


class SensitivityStudy:
    """Runs at SALib's points within the ranges, and the indices that they give.

    The points come in blocks, one for each sample, and an index compares points within a block. So
    a block's runs share a seed, and chance is not mistaken for an effect.
    """

    def __init__(self, setup: ExperimentSetup) -> None:
        experiment = setup.experiment
        self._source = source = f"{setup.path.name}, [sensitivity]"
        self._settings = settings = validated(Sensitivity, experiment.sensitivity or {}, source)
        with errors_from(source):
            self._ranges = ranges_of(settings.parameters, setup.base)
            self.setup = setup = setup.completed(trials := trial_values(self._ranges))
        self._keys = list(settings.parameters)
        self._block_size = len(self._keys) + (2 if settings.method == "sobol" else 1)
        self.runs = settings.samples * self._block_size * experiment.replicates
        self.design, self.typical_cases = design_of(setup), random_cases(self._ranges, setup.seed)
        burn_in, target_cover = experiment.burn_in, experiment.target_cover
        self.job = Job(setup.base, partial(summaries, burn_in=burn_in, target_cover=target_cover))
        if experiment.model != "plot":
            raise ShrublandError(f'{source} needs model = "plot". Remove `model`.')
        if self.runs > MAX_RUNS:
            raise ShrublandError(
                f"{source} asks for {self.runs:,} runs, and the limit is {MAX_RUNS:,}. "
                "Lower samples or replicates."
            )
        start, known = starting_engine(setup.scenario, trials, burn_in), dict[str, Any]()
        self._years = start.last_year
        for series in series_of(start.history).values():
            known |= summary_of(series, 0, target_cover)
        if unknown := [output for output in settings.outputs if output not in known]:
            raise ShrublandError(
                f"{source}: there is no output {unknown[0]}. Choose from {', '.join(known)}."
            )

    def carry_out(self, runner: Runner, folder: Path) -> StudyResults:
        method, seed = self._settings.method, self.setup.seed
        shares = sample_shares(method, self._keys, self._settings.samples, seed)
        cases = list(self._cases(shares))
        runs = pd.DataFrame(self._rows(cases, runner.run(cases)))
        runs["error"] = runs.pop("error")  # last, after any column that only some rows have
        failed = (runs["error"] != "").to_numpy()[:: len(self.setup.scenario.species)]
        usable = self._usable_points(failed, runner.first_error)
        parts = []
        for species, its_runs in runs.groupby("species", sort=False):
            for output in dict.fromkeys(self._settings.outputs):
                values = self._filled(its_runs, output).reshape(len(shares), -1).mean(axis=1)
                part = sensitivity_indices(method, self._keys, shares[usable], values[usable], seed)
                part.insert(0, "output", output)
                part.insert(0, "species", species)
                parts.append(part)
        results = self._results(runs, parts, int(failed.sum()))
        replace_results(folder, self.design, results.tables)
        return results

    def _cases(self, shares: Floats) -> Iterator[Case]:
        for point, values in enumerate(values_at(self._ranges, shares)):
            for replicate in range(self.setup.experiment.replicates):
                offset = replicate * self._settings.samples + point // self._block_size
                yield Case(values, self.setup.seed + offset)

    def _rows(self, cases: list[Case], outcomes: Iterable[Outcome]) -> Iterator[dict[str, Any]]:
        """Yield the rows of runs.csv."""
        for number, (case, outcome) in enumerate(zip(cases, outcomes, strict=True)):
            replicate = number % self.setup.experiment.replicates + 1
            for species in self.setup.scenario.species:
                row = {**case.overrides, "replicate": replicate, "seed": case.seed}
                summary = {} if outcome.error else outcome.value[species]
                yield row | {"species": species} | summary | {"error": outcome.error_cell}

    def _usable_points(self, failed: Mask, first_error: str | None) -> Mask:
        """Return which points are in a block where no run failed."""
        samples = self._settings.samples
        lost = failed.reshape(samples, -1).any(axis=1)
        count = f"{failed.sum():,} of the {failed.size:,} runs failed"
        if 2 * lost.sum() > samples:
            raise ShrublandError(
                f"{self._source}: {count}, which spoils most samples. Narrow the "
                f"ranges. The first: {first_error}"
            )
        if lost.any():
            notices.warn(
                f"{count}, so the indices leave out {lost.sum():,} of the {samples:,} samples "
                f"and no longer cover the ranges evenly. The first: {first_error}"
            )
        return np.repeat(~lost, self._block_size)

    def _filled(self, runs: pd.DataFrame, output: str) -> Floats:
        """Return an output with no gaps.

        An event that never came counts as the year after the last, and a dead stand's mean as 0.
        """
        values = runs[output].astype(float) if output in runs else pd.Series(math.nan, runs.index)
        stand_in = self._years + 1 if output in CHANCES else 0
        if undefined := int((values.isna() & (runs["error"] == "")).sum()):
            notices.note(
                f"{output} of {runs['species'].iloc[0]} has no value in {undefined:,} runs, "
                f"where it counts as {stand_in:,}."
            )
        return values.fillna(stand_in).to_numpy()

    def _results(self, runs: pd.DataFrame, parts: list[pd.DataFrame], failed: int) -> StudyResults:
        """Return the results, given the indices of each species and output."""
        method, names = self._settings.method, short_names(self._keys)
        species_count, panels = len(self.setup.scenario.species), {}
        for part in parts:
            title = part["output"][0] + (f" of {part['species'][0]}" if species_count > 1 else "")
            panels[title] = part.assign(parameter=part["parameter"].map(names))
        extinct = runs["extinction_year"].notna().to_numpy().reshape(-1, species_count).any(1).sum()
        lead = (
            f"{method.capitalize()}'s method on {counted(len(names), 'parameter')}, from "
            f"{self.runs:,} runs of {self._years:,} years. {extinct:,} ended in an extinction."
        )
        indices = pd.concat(parts, ignore_index=True)
        counts = {"method": method, "runs": self.runs, "failed": failed, "extinct": extinct}
        ranked = [_in_words(title, part) for title, part in panels.items()]
        figure = ReportFigure("figure", "The parameters, ranked", partial(draw_indices, panels))
        return StudyResults(
            "\n\n".join([lead, *map(str, ranked)]),
            counts | {"indices": indices.to_dict("records")},
            {"runs": runs, "indices": indices},
            [*(table.section() for table in ranked), figure],
            lead,
        )


def _in_words(title: str, indices: pd.DataFrame) -> TextTable:
    shown = [name for name in indices.columns[3:] if not name.endswith(("_low", "_high"))]

    def cell(row: dict[str, float], name: str) -> str:
        form = ".2f" if "total" in row else ".4g"
        ends = [f"{row[name + end]:z{form}}" for end in ("_low", "_high") if name + end in row]
        return f"{row[name]:z{form}}" + (f" ({' to '.join(ends)})" if ends else "")

    rows = [
        [row["parameter"], *(cell(row, name) for name in shown)]
        for row in indices.to_dict("records")
    ]
    return TextTable(f"{title}, with 95% intervals", ["parameter", *shown], rows)
