"""`shrubland resume`: continue or extend a run."""

from typing import Annotated

from typer import Option

from abm.cli import options, running


def resume(
    folder: options.RunFolder,
    years: Annotated[int | None, Option(help="Extend the run to this many years in all.")] = None,
    no_figures: options.NoFigures = False,
    threads: options.Threads = None,
    as_json: options.Json = False,
) -> None:
    """Continue a stopped run, or extend one."""
    with running.watched(folder) as progress:
        from abm import runner

        result = runner.resume(
            folder, years=years, figures=not no_figures, threads=threads, progress=progress
        )
    running.summarise(result, as_json)
