"""`abm.resume`: continue or extend a run."""

from pathlib import Path

from abm.api.arguments import public
from abm.numerics.threads import using_threads
from abm.runs import runner
from abm.storage.run import Run


@public
def resume(
    folder: str | Path,
    *,
    years: int | None = None,
    figures: bool = True,
    threads: int | None = None,
    progress: runner.Progress | None = None,
) -> Run:
    """Continue a stopped run, or extend one. Its tables equal those of an unbroken run.

    Parameters
    ----------
    folder : str or Path
        The run's folder, which is written to.
    years : int, optional
        The length of the run in all. By default, that of its scenario.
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
    with using_threads(threads):
        return runner.resume(Path(folder), years, figures, progress)
