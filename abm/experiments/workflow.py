"""An experiment from start to finish: choosing its kind of study, running it, and saving it."""

import shutil
import tempfile
import weakref
from collections.abc import Callable
from contextlib import ExitStack, closing
from functools import partial
from pathlib import Path
from typing import Any

from abm.core import notices
from abm.core.errors import ShrublandError
from abm.experiments.copies import found_again, keep_copies, place_of
from abm.experiments.execution.inputs import digest
from abm.experiments.execution.runner import Progress, Runner
from abm.experiments.execution.store import open_saved_runs
from abm.experiments.execution.workers import Cluster, LocalWorkers, works_here
from abm.experiments.folder import (
    FROM_MAP,
    REPORT,
    RUNS,
    SAVED_RUNS,
    SCENARIO,
    claimed,
    key_prefix,
    result_files,
    with_rasters,
)
from abm.experiments.loading import ExperimentSetup
from abm.experiments.readings import say_what_is_read
from abm.experiments.repeating import keep_rows
from abm.experiments.report import write_report
from abm.experiments.study import ReportFigure, Study
from abm.experiments.sweep.study import SweepStudy
from abm.io.tables.in_memory import scratch_folder
from abm.scenario.loading import load_scenario
from abm.scenario.processes import classes_in
from abm.scenario.schema import Scenario
from abm.storage.folders import make_room, replacing, writing
from abm.storage.run_folder import INPUTS


def plan(setup: ExperimentSetup) -> Study:
    """Return the experiment's study, checked and ready to run."""
    if setup.experiment.sensitivity is not None:
        from abm.experiments.sensitivity.study import SensitivityStudy  # SALib is slow to import

        return SensitivityStudy(setup)
    if setup.experiment.calibration is not None:
        from abm.experiments.calibration.study import CalibrationStudy

        return CalibrationStudy(setup)
    return SweepStudy(setup)


class CompletedStudy:
    """Carries out a study, and keeps its `results` and the `folder` that holds them.

    With no `out`, that is a temporary folder, which lasts as long as this object. The yearly series
    of a large sweep would not fit in memory.
    """

    def __init__(
        self,
        study: Study,
        workers: LocalWorkers | Cluster,
        out: Path | None,
        overwrite: bool,
        figures: bool,
        progress: Progress | None,
    ) -> None:
        self._study, self._figures, self._notices = study, figures, list[notices.Notice]()
        folder = out or Path(tempfile.mkdtemp(dir=scratch_folder()))
        if out is None:
            weakref.finalize(self, shutil.rmtree, folder, ignore_errors=True)
        self.folder = folder.absolute()
        with closing(workers), ExitStack() as stack:
            job = study.job if works_here(workers) else study.job.for_workers()
            self._design = stack.enter_context(claimed(folder, study.design, overwrite))
            points = study.sweep.points if isinstance(study, SweepStudy) else []
            inputs = study.setup.input_files(point.overrides for point in points)
            copies = keep_copies(inputs, folder)
            prefix = key_prefix(self._design, study.job.measure)
            with open_saved_runs(folder / SAVED_RUNS, prefix, lasting=out is not None) as store:
                runner = Runner(job, workers, store, progress)
                with notices.recording(self._notices):
                    say_what_is_read(study)
                    self.results = study.carry_out(runner, self.folder)
            keep_rows(study, self._design, self.results.tables["runs"], folder, copies)
            # A traceback quotes the user's code, which the report must not hold.
            self._notices = [kept for kept in self._notices if kept.text != runner.traceback]
            self.reused, self._runs_digest = runner.reused, digest(folder / RUNS)
            if out:
                self._write_report(out)

    def __deepcopy__(self, _: object) -> "CompletedStudy":
        """Return itself, since it never changes, and a temporary folder goes when it does."""
        return self

    def _require_unchanged(self) -> None:
        """Refuse to read the folder if a later experiment has replaced what was in it."""
        runs = self.folder / RUNS
        if not runs.is_file() or digest(runs) != self._runs_digest:
            raise ShrublandError(
                f"The results in {self.folder} have changed or gone. Run this experiment again."
            )

    def file(self, name: str) -> Path | None:
        """Return the path of one of the study's files, or None if it wrote no such file."""
        self._require_unchanged()
        file = self.folder / name
        return file if name in result_files(self._design) and file.exists() else None

    def scenario(self) -> Scenario | None:
        """Return the scenario that the study wrote, if any, with the classes of its processes."""
        file, classes = self.file(SCENARIO), classes_in(self._study.setup.scenario)
        return load_scenario(file, processes=classes.values()) if file else None

    def drawings(self) -> dict[str, Callable[..., Any]]:
        """Return what draws each figure, by name."""

        def draw(figure: ReportFigure, ax: Any) -> Any:
            if isinstance(self._study, SweepStudy):
                self._require_unchanged()  # the yearly series are read from the folder
            return figure.draw(ax=ax)

        return {figure.name: partial(draw, figure) for figure in self.results.figures}

    def save(self, target: Path, overwrite: bool) -> None:
        """Make `target` the folder that `out` would have been, with the saved runs."""
        self._require_unchanged()
        source, names = self.folder, sorted({SAVED_RUNS, *result_files(self._design)})
        if target.resolve() == source.resolve():
            return
        make_room([target / name for name in names], overwrite)
        with claimed(target, self._design, overwrite):
            for name in with_rasters(source, names):
                if name != REPORT and (source / name).exists():
                    make_room([target / name], overwrite=True)
                    with replacing(target / name) as draft:
                        shutil.copyfile(source / name, draft)
            if (source / FROM_MAP).exists():  # it names a copy of the map, which no run reads
                with writing(target):
                    shutil.copytree(source / INPUTS, target / INPUTS, dirs_exist_ok=True)
            places = (place_of(*file) for file in self._design["input files"])
            keep_copies((found_again(place, source, self._design) for place in places), target)
            self._write_report(target)

    def _write_report(self, folder: Path) -> None:
        if self._figures or not isinstance(self._study, SweepStudy):  # a sweep's is its figure
            given = dict.fromkeys(self._notices)
            write_report(self._study.setup, self.results, given, folder, self._figures)
