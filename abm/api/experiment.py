"""`abm.experiment`: replicates, sweeps, sensitivity analysis and calibration."""

import math
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import pandas as pd
from pydantic import Field

from abm.api.arguments import Plugins, Processes, given, given_processes, public
from abm.api.result import Drawing, NamedTable, Result
from abm.core.errors import ShrublandError, option
from abm.core.process_pool import usable_workers
from abm.core.wording import counted
from abm.experiments.execution.estimate import seconds_a_run
from abm.experiments.execution.runner import Progress
from abm.experiments.execution.workers import Cluster, LocalWorkers
from abm.experiments.folder import YEARS
from abm.experiments.loading import load_experiment
from abm.experiments.readings import say_what_is_read
from abm.experiments.study import Study
from abm.experiments.sweep.tables import read_years
from abm.experiments.workflow import CompletedStudy, plan
from abm.scenario.schema import Scenario

if TYPE_CHECKING:
    import xarray


class ExperimentResult(Result):
    """What an experiment found. What belongs to another kind of study is None.

    A calibration's figures are "posterior", "check" and, for a map, "stands". The others have
    one, called "figure", to which `[maps]` adds "map-cover" and "map-chance".

    Attributes
    ----------
    runs : DataFrame
        A row for each run and species: what was varied, the seed, the measures and any error.
    means : DataFrame
        Of a sweep: each setting's means and chances, with 95% intervals (summary.csv).
    contrasts : DataFrame
        Of a sweep with a `control`: each treatment minus the control, paired by replicate.
    years : DataFrame
        Of a sweep: every run's yearly rows. It may be large, so it is read when asked for.
    maps : xarray.Dataset
        Of a sweep with `[maps]`: the mean `cover`, and the `chance` of reaching `target_cover`, by
        `setting`, `year`, `y` and `x`. The table "map_files" lists their rasters (maps.csv).
    indices : DataFrame
        Of a sensitivity study: each parameter's indices, the most influential first.
    posterior, parameters, check : DataFrame
        Of a calibration: the weighted parameter sets, each parameter's interval, and the map's
        patterns or the series' years beside the model's.
    scores : DataFrame
        Of a calibration to a series: its errors up to `fit_until` and after, beside the mean's.
    scenario : Scenario
        Of a calibration: the calibrated scenario.
    """

    runs = NamedTable()
    means = NamedTable()
    contrasts = NamedTable()
    indices = NamedTable()
    posterior = NamedTable()
    parameters = NamedTable()
    check = NamedTable()
    scores = NamedTable()
    _text: str
    _completed: CompletedStudy | None = None  # None for a dry run
    _saves_as_it_goes = True

    @property
    def years(self) -> pd.DataFrame | None:
        file = self._completed and self._completed.file(YEARS)
        return read_years(file) if file else None

    @property
    def maps(self) -> "xarray.Dataset | None":
        maps = self._completed.results.maps if self._completed else None
        return None if maps is None else maps.copy(deep=True)

    @property
    def scenario(self) -> Scenario | None:
        return self._completed.scenario() if self._completed else None

    def save(self, folder: str | Path, overwrite: bool = False) -> Path:
        """Write the folder that `out` would have been, from which the experiment can go on.

        Parameters
        ----------
        folder : str or Path
            It is made if need be.
        overwrite : bool
            Whether to write in a folder that is not empty, and replace any experiment there.

        Returns
        -------
        Path
            The folder.
        """
        if self._completed is None:
            raise ShrublandError(f"A dry run has nothing to save. Leave out {option('dry_run')}.")
        self._completed.save(Path(folder), overwrite)
        return Path(folder)

    def _figures(self) -> dict[str, Drawing]:
        return self._completed.drawings() if self._completed else {}

    def __str__(self) -> str:
        return self._text


@public
def experiment(
    file: str | Path | dict[str, Any],
    *,
    workers: Annotated[int, Field(ge=1, le=1024)] | None = None,
    scheduler: str | None = None,
    replicates: Annotated[int, Field(ge=1)] | None = None,
    set: dict[str, Any] | None = None,
    processes: Processes = (),
    plugin: Plugins = (),
    dry_run: bool = False,
    out: str | Path | None = None,
    overwrite: bool = False,
    figures: bool = True,
    progress: Progress | None = None,
) -> ExperimentResult:
    """Run replicates, a sweep, a sensitivity study or a calibration.

    Parameters
    ----------
    file : str, path or dict
        A bundled experiment's name, a TOML file, or a dictionary with the keys of such a file. A
        dictionary may hold a loaded `Scenario`, arrays for lists, and DataFrames for files.
    workers : int, optional
        The number of local processes; by default, one for each core. The results are the same.
    scheduler : str, optional
        Send the runs to the Dask scheduler at this address instead.
    replicates : int, optional
        In place of the experiment's own number.
    set : dict, optional
        More changes to the scenario, by dotted key, such as ``{"plot.width": 50}``.
    processes : list of Process, optional
        Your own rules. Each takes part in every run, and its keys ``processes.NAME.KEY`` can be
        set, swept and fitted like any other.
    plugin : path or list of paths, optional
        Python files, which are run. Each process that they define takes part.
    dry_run : bool
        Whether only to count the runs and estimate their time, which `summary` then holds.
    out : path, optional
        Save the runs here as they finish, and then the results. The same call again does only the
        runs that are missing.
    overwrite : bool
        Whether to discard what an earlier experiment left in `out`.
    figures : bool
        Whether the saved results include the figures.
    progress : callable, optional
        Called with the number of runs done and their total; for a calibration, in each batch.

    Returns
    -------
    ExperimentResult
        With the table `runs`, and also `means`, `indices` or `posterior` by the kind of study.

    Examples
    --------
    >>> import abm
    >>> sweep = {
    ...     "scenario": "rabbitbrush",
    ...     "replicates": 2,
    ...     "set": {"years": 5},
    ...     "sweep": {"plot.width": [5, 10]},
    ... }
    >>> abm.experiment(sweep, workers=1).runs[["plot.width", "replicate", "seed"]]
       plot.width  replicate  seed
    0           5          1     1
    1           5          2     2
    2          10          1     1
    3          10          2     2
    """
    if workers and scheduler and not dry_run:
        raise ShrublandError(
            f"{option('workers')} counts local processes. Leave it out with {option('scheduler')}."
        )
    changes = given({"replicates": replicates, "set": set})
    study = plan(load_experiment(file, changes, given_processes(processes, plugin)))
    workers = workers or usable_workers()
    if dry_run:
        return _estimate(study, workers)
    pool = Cluster(scheduler) if scheduler else LocalWorkers(workers)
    folder = None if out is None else Path(out)
    completed = CompletedStudy(study, pool, folder, overwrite, figures, progress)
    results = completed.results
    summary = results.summary | {"reused": completed.reused, "out": out}
    return ExperimentResult(
        tables=results.tables, summary=summary, _text=results.text, _completed=completed
    )


def _estimate(study: Study, workers: int) -> ExperimentResult:
    say_what_is_read(study, with_other_notices=True)
    each = seconds_a_run(study.job, study.typical_cases, study.setup.experiment.model == "plot")
    seconds = each * math.ceil(study.runs / workers)
    summary = {"runs": study.runs, "seconds_a_run": each, "workers": workers, "seconds": seconds}
    text = (
        f"{counted(study.runs, 'run')} of about {each:.2g} s each: about {_duration(seconds)} on "
        f"{counted(workers, 'worker')}, each with a core like this one. Nothing was saved."
    )
    return ExperimentResult(tables={}, summary=summary, _text=text)


def _duration(seconds: float) -> str:
    for unit, length in {"day": 86_400, "hour": 3600, "minute": 60}.items():
        if seconds >= 2 * length:
            return counted(round(seconds / length), unit)
    return counted(max(1, round(seconds)), "second")
