"""`abm.resume`: continue or extend a run."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

from pydantic import SkipValidation

from abm.agents.cohorts import SeedCohort
from abm.agents.model import Model
from abm.agents.shrub import Shrub
from abm.api.arguments import Plugins, public
from abm.numerics.threads import using_threads
from abm.runs import runner
from abm.runs.own_code import GivenCode
from abm.scenario.plugins import plugin_processes
from abm.storage.run import Run


@public
def resume(
    folder: str | Path,
    *,
    years: int | None = None,
    processes: SkipValidation[Sequence[Any]] = (),
    plugin: Plugins = (),
    model: Model | type[Model] | None = None,
    shrub_class: type[Shrub] | None = None,
    cohort_class: type[SeedCohort] | None = None,
    figures: bool = True,
    threads: int | None = None,
    progress: runner.Progress | None = None,
) -> Run:
    """Continue a stopped run, or extend one. Its tables equal those of an unbroken run.

    A run that used your own code needs the same again. Unless that is all in `Process` classes, the
    saved years are first repeated and compared, since a checkpoint cannot hold the code's state.

    Parameters
    ----------
    folder : str or Path
        The run's folder, which is written to.
    years : int, optional
        The length of the run in all. By default, that of its scenario.
    processes : list, optional
        The classes of the run's own processes, and any functions that `add_process` was given.
    plugin : path or list of paths, optional
        Python files that define those classes.
    model : Model or type, optional
        The run's subclass of `Model`; or a new model in year 0, made and edited as the run's was.
    shrub_class, cohort_class : type, optional
        The run's subclasses of `Shrub` and `SeedCohort`.
    figures : bool
        Whether to write map.png and report.html.
    threads : int, optional
        The most threads to use; by default, all cores. Results do not depend on it.
    progress : callable, optional
        It is called after each year, with that year and the last.

    Returns
    -------
    Run
        The whole run, from year 0.

    Examples
    --------
    >>> import abm
    >>> import tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     _ = abm.run("rabbitbrush", years=2, out=folder, figures=False)
    ...     longer = abm.resume(folder, years=5, figures=False)
    >>> longer.years.equals(abm.run("rabbitbrush", years=5).years)
    True
    """
    listed = processes if isinstance(processes, list | tuple) else [processes]
    code = GivenCode(listed, plugin_processes(plugin), model, shrub_class, cohort_class)
    with using_threads(threads):
        return runner.resume(Path(folder), years, figures, progress, code)
