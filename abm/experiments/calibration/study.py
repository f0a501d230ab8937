"""A calibration: the search, the choice of one parameter set, and the checks on fresh seeds."""

import importlib.util
import math
from collections.abc import Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from abm.core import notices
from abm.core.arrays import Floats
from abm.core.errors import ShrublandError
from abm.experiments.calibration.results import Calibrated, Evidence
from abm.experiments.calibration.schema import Calibration, Search, SeriesCalibration
from abm.experiments.calibration.series import SeriesEvidence
from abm.experiments.calibration.target import MapEvidence
from abm.experiments.copies import copy_name, keep_copies
from abm.experiments.execution.inputs import digest, files_named
from abm.experiments.execution.jobs import Case, Job, Outcome
from abm.experiments.execution.runner import Runner
from abm.experiments.folder import FROM_MAP, SCENARIO, design_of, replace_results, write_text
from abm.experiments.loading import ExperimentSetup, errors_from
from abm.experiments.ranges import Range, random_cases, ranges_of, trial_values, values_at
from abm.experiments.study import StudyResults
from abm.scenario.validation import validated

FINALISTS, RUNS_PER_FINALIST, CHECKING_RUNS = 10, 10, 20

_DIGITS = 3  # of a fitted value
_MOST_DRAWS = 200  # from the posterior, to predict single maps
_FAILED = 1e6  # the distance of a run that could not be made


class CalibrationStudy:
    """A search for the parameter sets whose runs have a map's patterns, or follow a series."""

    def __init__(self, setup: ExperimentSetup) -> None:
        experiment = setup.experiment
        self._source = source = f"{setup.path.name}, [calibration]"
        table = experiment.calibration or {}
        if "series" in table and "map" in table:
            raise ShrublandError(f"{source}: it matches a map or a series. Remove one of them.")
        is_series = "series" in table or "fit_until" in table
        settings: Any = validated(SeriesCalibration if is_series else Calibration, table, source)
        self._settings: Search = settings
        with errors_from(source):
            self._ranges = ranges_of(settings.parameters, setup.base)
            setup = setup.completed(trials := trial_values(self._ranges))
            self._require_valid_design(setup)
            evidence: Evidence = (SeriesEvidence if is_series else MapEvidence)(
                setup, settings, trials
            )
        self._evidence, self.setup = evidence, evidence.setup
        if importlib.util.find_spec("pyabc") is None:
            raise ShrublandError(
                'Calibration needs pyabc. Install it with: pip install "shrubland[calibrate]"'
            )
        self._draws = min(settings.population, _MOST_DRAWS)
        self.runs = settings.runs + FINALISTS * RUNS_PER_FINALIST + CHECKING_RUNS + self._draws
        self.typical_cases = random_cases(self._ranges, setup.seed)
        # A longer search begins with the same runs, so it may go on in the same folder.
        search = settings.model_dump(mode="json", exclude={evidence.noun, "runs", "tolerance"})
        observed = {f"the {evidence.noun}": digest(evidence.file)}
        self.design = design_of(self.setup) | {"calibration": search} | observed
        self.job = Job(self.setup.base, evidence.measure)

    def carry_out(self, runner: Runner, folder: Path) -> StudyResults:
        from abm.experiments.calibration.posterior import approximate_posterior  # imports pyabc

        settings, ranges, seed = self._settings, self._ranges, self.setup.seed
        evidence = self._evidence
        trials = _Trials(runner, evidence, seed)
        posterior = approximate_posterior(
            partial(self._search, trials),
            parameters=len(ranges),
            population=settings.population,
            most_runs=settings.runs,
            tolerance=settings.tolerance,
            seed=seed,
        )
        # A single run can come near by luck, so the nearest sets are run again.
        nearest = posterior.shares[np.argsort(posterior.distances, kind="stable")[: FINALISTS - 1]]
        finalists = self._rounded(np.vstack([posterior.weights @ posterior.shares, nearest]))
        repeated = [values for values in finalists for _ in range(RUNS_PER_FINALIST)]
        distances, _ = trials.run("final", repeated)
        best = finalists[(distances**2).reshape(len(finalists), -1).mean(axis=1).argmin()]
        drawn = np.random.default_rng(seed).choice(
            posterior.shares, self._draws, p=posterior.weights
        )
        _, predictions = trials.run("prediction", values_at(ranges, drawn))
        _, checks = trials.run("check", [best] * CHECKING_RUNS)
        if all(outcome.error for outcome in checks):
            raise ShrublandError(f"{self._source}: no fit runs. {checks[0].error}")
        if failed := sum(bool(row["error"]) for row in trials.rows):
            notices.warn(
                f"{failed:,} of the {len(trials.rows):,} runs failed, and count as far from "
                f"the {evidence.noun}. The first: {runner.first_error}"
            )
        shortfall = ""
        if (reached := posterior.distances.max()) > settings.tolerance:
            notices.warn(
                f"The runs were spent at a distance of {reached:.3g}, short of the tolerance of "
                f"{settings.tolerance:g}, so the posterior is wider than it need be. Raise `runs` "
                f"to go on. If that does not help, the model cannot make this {evidence.noun} "
                "within these ranges."
            )
            shortfall = (
                f"the search fell short, at a distance of {reached:.3g} against a tolerance of "
                f"{settings.tolerance:g}, so this scenario may match the {evidence.noun} poorly."
            )
        example = next(row for row in trials.rows if row["stage"] == "check" and not row["error"])
        comparison = evidence.compared(
            [outcome.value for outcome in checks if not outcome.error],
            [outcome.value for outcome in predictions if not outcome.error],
            Case(best, example["seed"]),
        )
        found = Calibrated(self.setup, evidence, ranges, posterior, best, comparison, shortfall)
        results = found.results(pd.DataFrame(trials.rows))
        replace_results(folder, self.design, results.tables)
        write_text(found.scenario_text(self.setup.scenario), folder / SCENARIO)
        if evidence.from_map:
            keep_copies(files_named(evidence.from_map), folder)
            write_text(found.scenario_text(evidence.from_map, copy_name), folder / FROM_MAP)
        return results

    def _require_valid_design(self, setup: ExperimentSetup) -> None:
        if setup.experiment.replicates > 1:
            raise ShrublandError("it makes its own runs. Remove replicates.")
        for key in self._settings.parameters:
            if key in ("plot.width", "plot.height"):
                raise ShrublandError(f"the plot is the ground observed, so {key} cannot be fitted.")

    def _search(self, trials: "_Trials", shares: Floats) -> Floats:
        """Run a batch of the search's proposals, and return their distances."""
        is_first = not trials.rows
        distances, outcomes = trials.run("search", values_at(self._ranges, shares))
        if is_first and all(outcome.error for outcome in outcomes):
            raise ShrublandError(
                f"{self._source}: every run failed. The first: {outcomes[0].error}"
            )
        return distances

    def _rounded(self, shares: Floats) -> list[dict[str, float]]:
        """Return parameter sets as they will be written, so that what is written was checked."""

        def rounded(value: float, span: Range) -> float:
            scale = value if span.log else span.high - span.low
            decimals = _DIGITS - math.ceil(math.log10(scale))
            return value if span.whole else min(max(round(value, decimals), span.low), span.high)

        return [
            {span.key: rounded(values[span.key], span) for span in self._ranges}
            for values in values_at(self._ranges, shares)
        ]


class _Trials:
    """Runs parameter sets, each on a seed that no other has had, and keeps the rows of runs.csv."""

    def __init__(self, runner: Runner, evidence: Evidence, first_seed: int) -> None:
        self._runner, self._evidence, self._first_seed = runner, evidence, first_seed
        self.rows: list[dict[str, Any]] = []

    def run(self, stage: str, sets: Sequence[Mapping[str, float]]) -> tuple[Floats, list[Outcome]]:
        """Run each set once, and return the distances and the outcomes."""
        next_seed = self._first_seed + len(self.rows)
        cases = [Case(values, seed) for seed, values in enumerate(sets, next_seed)]
        outcomes, distances = list(self._runner.run(cases)), []
        for case, outcome in zip(cases, outcomes, strict=True):
            measured = None if outcome.error else outcome.value
            distances.append(self._evidence.distance(measured) if measured else _FAILED)
            self.rows.append(
                {"stage": stage, **case.overrides, "seed": case.seed}
                | self._evidence.columns(measured)
                | {"distance": distances[-1] if measured else math.nan, "error": outcome.error_cell}
            )
        return np.array(distances), outcomes
