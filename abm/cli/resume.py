"""`shrubland resume`: continue or extend a run."""

from typing import Annotated

from typer import Option

from abm.cli import options, running
from abm.core.errors import ShrublandError


def resume(
    folder: options.RunFolder,
    years: Annotated[int | None, Option(help="Extend the run to this many years in all.")] = None,
    no_figures: options.NoFigures = False,
    threads: options.Threads = None,
    as_json: options.Json = False,
) -> None:
    """Continue a stopped run, or extend one."""
    from abm.storage.folders import holds_experiment

    if holds_experiment(folder):
        raise ShrublandError(
            f"{folder} holds an experiment. To go on with it, repeat the `shrubland experiment` "
            "command that began it."
        )
    with running.watched(folder) as progress:
        from abm.runs import runner

        result = runner.resume(
            folder, years=years, figures=not no_figures, threads=threads, progress=progress
        )
    running.summarise(result, as_json)
