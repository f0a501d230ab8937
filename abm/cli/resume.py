"""`shrubland resume`: continue or extend a run."""

from typing import Annotated

from typer import Option

import abm
from abm.cli import options, running


def resume(
    folder: options.RunFolder,
    years: Annotated[int | None, Option(help="Extend the run to this many years in all.")] = None,
    plugin: options.Plugin = None,
    no_figures: options.NoFigures = False,
    threads: options.Threads = None,
    as_json: options.Json = False,
) -> None:
    """Continue a stopped run, or extend one."""
    keywords = options.keywords(locals())
    with running.run_progress(folder) as progress:
        result = abm.resume(**keywords, progress=progress)
    running.show_run(result, as_json)
