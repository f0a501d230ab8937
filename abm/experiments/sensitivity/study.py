"""A sensitivity study, from its design to its indices."""

import math
from collections.abc import Iterable, Iterator
from functools import cached_property, partial
from typing import Any

import numpy as np
import pandas as pd

from abm.core import notices
from abm.core.arrays import Floats, Mask
from abm.core.errors import ShrublandError
from abm.core.limits import MAX_RUNS
from abm.experiments.execution.jobs import Case, Outcome
from abm.experiments.execution.runner import Runner
from abm.experiments.execution.store import design_of
from abm.experiments.findings import Findings, Listing
from abm.experiments.loading import ExperimentSetup
from abm.experiments.measures import require_years_after, series_of, summaries, summary_of
from abm.experiments.ranges import Range, short_names, typical_values, values_at
from abm.experiments.sensitivity import indices as sensitivity_indices
from abm.experiments.sensitivity.schema import Sensitivity
from abm.experiments.sweep.tables import CHANCES
from abm.io.inputs import read_inputs
from abm.simulation.engine import Engine
from abm.viz.sensitivity import draw_indices


class SensitivityStudy:
    """The rows of a block share a seed, so that chance is not mistaken for an effect."""

    def __init__(
        self, study: ExperimentSetup, settings: Sensitivity, ranges: list[Range], source: str
    ) -> None:
        self._study, self._settings, self._ranges, self._source = study, settings, ranges, source
        experiment = study.experiment
        self._keys = [own.key for own in ranges]
        self._outputs = list(dict.fromkeys(settings.outputs))
        self._block = len(ranges) + (2 if settings.method == "sobol" else 1)
        self.runs = settings.samples * self._block * experiment.replicates
        self.design = design_of(study)
        self.measure = partial(
            summaries, burn_in=experiment.burn_in, target_cover=experiment.target_cover
        )
        if experiment.model != "plot":
            raise ShrublandError(f'{source} needs model = "plot". Remove `model`.')
        if self.runs > MAX_RUNS:
            raise ShrublandError(
                f"{source} asks for {self.runs:,} runs, and the limit is {MAX_RUNS:,}. "
                "Lower samples or replicates."
            )
        with notices.silenced():  # the runs will give the same ones
            start = Engine(read_inputs(study.scenario))
        self._years = start.last_year
        require_years_after(experiment.burn_in, self._years)
        self._require_known_outputs(start)

    def trial_cases(self, count: int) -> list[Case]:
        seed = self._study.seed
        return [Case(values, seed) for values in typical_values(self._ranges, count, seed)]

    def carry_out(self, runner: Runner) -> Findings:
        cases, settings = list(self._cases()), self._settings
        outcomes = runner.run(self._study.scenario, cases, self.measure)
        runs = pd.DataFrame(self._rows(cases, outcomes))
        errors = runs.pop("error")
        runs["error"] = errors
        whole = self._whole_blocks(errors.to_numpy()[:: len(self._study.scenario.species)])
        parts = []
        for species, own in runs.groupby("species", sort=False):
            for output in self._outputs:
                values = self._defined(own, output).reshape(len(self._shares), -1).mean(axis=1)
                part = sensitivity_indices.indices(
                    settings.method,
                    self._keys,
                    self._shares[whole],
                    values[whole],
                    self._study.seed,
                )
                part.insert(0, "output", output)
                part.insert(0, "species", species)
                parts.append(part)
        return self._findings(runs, parts)

    @cached_property
    def _shares(self) -> Floats:
        settings = self._settings
        return sensitivity_indices.design(
            settings.method, self._keys, settings.samples, self._study.seed
        )

    def _cases(self) -> Iterator[Case]:
        for row, values in enumerate(values_at(self._ranges, self._shares)):
            for replicate in range(self._study.experiment.replicates):
                offset = replicate * self._settings.samples + row // self._block
                yield Case(values, self._study.seed + offset)

    def _rows(self, cases: list[Case], outcomes: Iterable[Outcome]) -> Iterator[dict[str, Any]]:
        for number, (case, outcome) in enumerate(zip(cases, outcomes, strict=True)):
            replicate = number % self._study.experiment.replicates + 1
            for species in self._study.scenario.species:
                row = {**case.overrides, "replicate": replicate, "seed": case.seed}
                summary = {} if outcome.error else outcome.value[species]
                yield row | {"species": species} | summary | {"error": outcome.error or ""}

    def _require_known_outputs(self, start: Engine) -> None:
        known: dict[str, Any] = {}
        for series in series_of(start.history).values():
            known |= summary_of(series, 0, self._study.experiment.target_cover)
        if unknown := [output for output in self._outputs if output not in known]:
            raise ShrublandError(
                f"{self._source}: there is no output {unknown[0]}. Choose from {', '.join(known)}."
            )

    def _whole_blocks(self, errors: np.ndarray) -> Mask:
        """Which rows of the design are in a block where no run failed."""
        failed = (errors != "").reshape(self._settings.samples, -1)
        lost = failed.any(axis=1)
        if lost.any():
            count = f"{failed.sum():,} of the {failed.size:,} runs failed"
            cause = f"The first: {errors[errors != ''][0]}"
            if 2 * lost.sum() > len(lost):
                raise ShrublandError(
                    f"{self._source}: {count}, which spoils most samples. Narrow the "
                    f"ranges. {cause}"
                )
            notices.warn(
                f"{count}, so the indices leave out {lost.sum():,} of the {len(lost):,} samples "
                f"and no longer cover the ranges evenly. {cause}"
            )
        return np.repeat(~lost, self._block)

    def _defined(self, runs: pd.DataFrame, output: str) -> Floats:
        """What never happened is put just after the end, and a dead stand's mean or CV at 0."""
        values = runs[output].astype(float) if output in runs else pd.Series(math.nan, runs.index)
        stand_in = self._years + 1 if output in CHANCES else 0
        if undefined := int((values.isna() & (runs["error"] == "")).sum()):
            notices.note(
                f"{output} of {runs['species'].iloc[0]} has no value in {undefined:,} runs, "
                f"where it counts as {stand_in:,}."
            )
        return values.fillna(stand_in).to_numpy()

    def _findings(self, runs: pd.DataFrame, parts: list[pd.DataFrame]) -> Findings:
        method, names = self._settings.method, short_names(self._keys)
        indices = pd.concat(parts, ignore_index=True)
        several = len(self._study.scenario.species)
        panels = {
            part["output"][0] + (f" of {part['species'][0]}" if several > 1 else ""): part.assign(
                parameter=part["parameter"].map(names)
            )
            for part in parts
        }
        failed = int((runs["error"] != "").sum()) // several
        extinct = int(runs["extinction_year"].notna().to_numpy().reshape(-1, several).any(1).sum())
        return Findings(
            study=self._study,
            lead=f"{method.capitalize()}'s method on {len(names)} parameter"
            f"{'s' * (len(names) > 1)}, from {self.runs:,} runs of {self._years:,} years. "
            f"{extinct:,} ended in an extinction.",
            summary={
                "method": method,
                "runs": self.runs,
                "failed": failed,
                "extinct": extinct,
                "indices": indices.to_dict("records"),
            },
            listings=[_listing(title, part) for title, part in panels.items()],
            tables={"runs.csv": runs, "indices.csv": indices},
            figures={"figure.png": partial(draw_indices, panels)},
        )


def _listing(title: str, indices: pd.DataFrame) -> Listing:
    shown = [name for name in indices.columns[3:] if not name.endswith(("_low", "_high"))]

    def cell(row: dict[str, float], name: str) -> str:
        form = ".2f" if "total" in row else ".4g"
        margin = f" ± {row[f'{name}_high'] - row[name]:{form}}" if f"{name}_high" in row else ""
        return f"{row[name]:z{form}}{margin}"

    rows = [
        [row["parameter"], *(cell(row, name) for name in shown)]
        for row in indices.to_dict("records")
    ]
    return Listing(f"{title}, with 95% intervals", ["parameter", *shown], rows)
