"""A calibration: the search, the choice of one parameter set, and the checks on fresh seeds."""

import itertools
import math
from collections.abc import Iterator, Mapping, Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from abm.core import notices
from abm.core.arrays import Floats
from abm.core.errors import ShrublandError
from abm.experiments.calibration.patterns import Patterns, Target
from abm.experiments.calibration.results import Calibrated, findings_of
from abm.experiments.calibration.schema import Calibration
from abm.experiments.calibration.target import map_file, mapped_species, read_target, stand_patterns
from abm.experiments.execution.inputs import digest
from abm.experiments.execution.jobs import Case
from abm.experiments.execution.runner import Runner
from abm.experiments.execution.store import design_of
from abm.experiments.findings import Findings
from abm.experiments.loading import ExperimentSetup
from abm.experiments.measures import require_years_after
from abm.experiments.ranges import Range, typical_values, values_at
from abm.io.inputs import read_inputs
from abm.simulation.engine import Engine

FINALISTS, RUNS_PER_FINALIST, CHECKING_RUNS = 10, 10, 20

_DIGITS = 3
_MOST_DRAWS = 200
_FAILED = 1e6  # the distance of a run that could not be made

Values = Mapping[str, float]


class CalibrationStudy:
    def __init__(
        self, study: ExperimentSetup, settings: Calibration, ranges: list[Range], source: str
    ) -> None:
        self._study, self._settings, self._ranges, self._source = study, settings, ranges, source
        try:
            self._require_sound_design()
            species = mapped_species(study.scenario, settings)
            self._map = map_file(study, settings, species)
            self._target = read_target(study.scenario, settings, species, self._map)
            with notices.silenced():  # the runs will give the same ones
                last = Engine(read_inputs(study.scenario)).last_year
            require_years_after(study.experiment.burn_in, last)
            if not last:
                raise ShrublandError("a run of no years has nothing to fit. Raise `years`.")
        except ShrublandError as error:
            raise ShrublandError(f"{source}: {error}") from None
        burn_in = study.experiment.burn_in or last // 2
        self._years = burn_in + 1, last
        self._draws = min(settings.population, _MOST_DRAWS)
        self.runs = settings.runs + FINALISTS * RUNS_PER_FINALIST + CHECKING_RUNS + self._draws
        self.design = design_of(study) | {"the map": digest(self._map)}
        # A longer search begins with the same runs, so it may go on in the same folder.
        self.design["calibration"] = settings.model_dump(
            mode="json", exclude={"map", "runs", "tolerance"}
        )
        self.measure = partial(
            stand_patterns, species=species, ruler=self._target.ruler, burn_in=burn_in
        )

    def trial_cases(self, count: int) -> list[Case]:
        seed = self._study.seed
        return [Case(values, seed) for values in typical_values(self._ranges, count, seed)]

    def carry_out(self, runner: Runner) -> Findings:
        from abm.experiments.calibration.abc import approximate_posterior

        study, settings, ranges = self._study, self._settings, self._ranges
        trials = _Trials(
            partial(runner.run, study.scenario, measure=self.measure), self._target, study.seed
        )
        posterior = approximate_posterior(
            lambda shares: self._searched(trials, shares),
            parameters=len(ranges),
            population=settings.population,
            most_runs=settings.runs,
            tolerance=settings.tolerance,
            seed=study.seed,
        )
        # A single run can come near by luck, so the nearest sets are run again.
        nearest = posterior.shares[np.argsort(posterior.distances, kind="stable")[: FINALISTS - 1]]
        finalists = self._rounded(np.vstack([posterior.weights @ posterior.shares, nearest]))
        final = trials.run("final", [own for own in finalists for _ in range(RUNS_PER_FINALIST)])
        scores = np.reshape([trial.distance**2 for trial in final], (len(finalists), -1)).mean(1)
        best = finalists[scores.argmin()]
        drawn = np.random.default_rng(study.seed).choice(
            posterior.shares, self._draws, p=posterior.weights
        )
        predicted = trials.run("prediction", values_at(ranges, drawn))
        checked = trials.run("check", [best] * CHECKING_RUNS)
        if not any(trial.patterns for trial in checked):
            raise ShrublandError(f"{self._source}: no fit runs. {checked[0].error}")
        trials.warn_of_failures()
        return findings_of(
            Calibrated(
                study=study,
                map=self._map,
                years=self._years,
                target=self._target,
                ranges=ranges,
                posterior=posterior,
                wanted_tolerance=settings.tolerance,
                best=best,
                checked=[trial.patterns["mean"] for trial in checked if trial.patterns],
                predicted=[trial.patterns["last"] for trial in predicted if trial.patterns],
                runs=pd.DataFrame(trials.rows),
            )
        )

    def _require_sound_design(self) -> None:
        experiment = self._study.experiment
        if experiment.model != "plot" or experiment.replicates > 1:
            raise ShrublandError("it makes its own runs on the plot. Remove model and replicates.")
        for own in self._ranges:
            if own.key in ("plot.width", "plot.height"):
                raise ShrublandError(f"the plot is the map's, so {own.key} cannot be fitted.")

    def _searched(self, trials: "_Trials", shares: Floats) -> Floats:
        first = not trials.rows
        batch = trials.run("search", values_at(self._ranges, shares))
        if first and all(trial.error for trial in batch):
            raise ShrublandError(f"{self._source}: every run failed. The first: {batch[0].error}")
        return np.array([trial.distance for trial in batch])

    def _rounded(self, shares: Floats) -> list[dict[str, float]]:
        """As they will be written, so that the scenario is the one that was checked."""

        def rounded(value: float, own: Range) -> float:
            scale = value if own.log else own.high - own.low
            decimals = _DIGITS - math.ceil(math.log10(scale))
            return value if own.whole else min(max(round(value, decimals), own.low), own.high)

        return [
            {own.key: rounded(values[own.key], own) for own in self._ranges}
            for values in values_at(self._ranges, shares)
        ]


class _Trial(NamedTuple):
    distance: float
    patterns: dict[str, Patterns] | None
    error: str | None


class _Trials:
    """Runs parameter sets, each on a seed that no other has had, and keeps the rows of runs.csv."""

    def __init__(self, run: Any, target: Target, first_seed: int) -> None:
        self._run, self._target = run, target
        self._seeds: Iterator[int] = itertools.count(first_seed)
        self.rows: list[dict[str, Any]] = []

    def run(self, stage: str, sets: Sequence[Values]) -> list[_Trial]:
        cases = [Case(values, next(self._seeds)) for values in sets]
        trials = []
        for case, outcome in zip(cases, self._run(cases), strict=True):
            means = None if outcome.error else outcome.value["mean"]
            distance = self._target.distance(means) if means else _FAILED
            trials.append(_Trial(distance, outcome.value, outcome.error))
            single = {
                name: means[name].item() if means else math.nan
                for name, observed in self._target.observed.items()
                if len(observed) == 1
            }
            self.rows.append(
                {"stage": stage, **case.overrides, "seed": case.seed, **single}
                | {"distance": distance if means else math.nan, "error": outcome.error or ""}
            )
        return trials

    def warn_of_failures(self) -> None:
        if errors := [row["error"] for row in self.rows if row["error"]]:
            notices.warn(
                f"{len(errors):,} of the {len(self.rows):,} runs failed, and count as far from "
                f"the map. The first: {errors[0]}"
            )
