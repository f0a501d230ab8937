"""Carrying out replicates and sweeps."""

from functools import partial
from pathlib import Path

from abm.core import notices
from abm.core.errors import ShrublandError
from abm.experiments.execution.jobs import Job
from abm.experiments.execution.runner import Runner
from abm.experiments.folder import CONTRASTS, RUNS, YEARS, design_of, replace_results
from abm.experiments.loading import ExperimentSetup, errors_from
from abm.experiments.run_kinds import measured_species, run_kind_of
from abm.experiments.study import StudyResults
from abm.experiments.sweep.chance_maps import ChanceMaps
from abm.experiments.sweep.contrasts import contrasts_of, matched_points
from abm.experiments.sweep.design import sweep_design
from abm.experiments.sweep.results import sweep_results
from abm.experiments.sweep.tables import gather_runs, means_by_setting, write_years
from abm.io.tables.spreadsheet import write_csv
from abm.storage.folders import replacing


class SweepStudy:
    """Replicate runs at each setting of a sweep. Plain replicates have a single setting."""

    def __init__(self, setup: ExperimentSetup) -> None:
        self.sweep = sweep_design(setup)
        self.typical_cases = self._cases = self.sweep.cases
        self._species_in = partial(measured_species, model=setup.experiment.model)
        with errors_from(setup.path.name):
            settings = (dict(case.overrides) for case in self._cases)
            self.setup = setup.completed(settings, self._species_in)
            self._kind = run_kind_of(self.setup)
            self._maps = None if setup.experiment.maps is None else ChanceMaps(setup, self.sweep)
            control = setup.experiment.control
            self._matches = [] if control is None else matched_points(self.sweep, control)
        self.job = Job(setup.base, (self._maps or self._kind).measure)
        self.design = design_of(setup, (point.overrides for point in self.sweep.points))
        self.runs = len(self._cases)

    def carry_out(self, runner: Runner, folder: Path) -> StudyResults:
        species = self._species_in(self.setup.scenario)
        outcomes, maps = runner.run(self._cases), self._maps
        runs = gather_runs(self.sweep, maps.gathering(outcomes) if maps else outcomes, species)
        means = means_by_setting(runs)
        replace_results(folder, self.design, {"runs": runs.table, "summary": means})
        if runs.failed == self.runs:
            raise ShrublandError(f"Every run failed. The first: {runner.first_error}")
        if contrasts := contrasts_of(runs, self._matches) if self._matches else None:
            with replacing(folder / CONTRASTS) as draft:
                write_csv(contrasts.table, draft)
        if runs.failed:
            notices.warn(
                f"{runs.failed:,} of {self.runs:,} runs failed; the column `error` of {RUNS} says "
                f"why. The first: {runner.first_error}"
            )
        if runs.yearly_columns:  # the runs are read again, now that all the columns are known
            with replacing(folder / YEARS) as draft:
                write_years(runs, runner.latest_outcomes(), draft)
        results = sweep_results(
            self.setup, runs, means, contrasts, self._kind.headline, runner.reused, folder
        )
        return maps.added_to(results, folder) if maps else results
