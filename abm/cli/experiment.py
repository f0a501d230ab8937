"""`shrubland experiment`: replicates, sweeps, sensitivity and calibration."""

import sys
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

import abm
from abm.cli import console, options, running


def experiment(
    file: Annotated[str, Argument(metavar="FILE", help="A bundled name, or a TOML file.")],
    workers: Annotated[
        int | None,
        Option(
            min=1, max=1024, help="Local processes; one a core by default. Results are the same."
        ),
    ] = None,
    scheduler: Annotated[
        str | None, Option(metavar="ADDRESS", help="Send the runs to this Dask scheduler.")
    ] = None,
    replicates: Annotated[int | None, Option(min=1, help="In place of the file's.")] = None,
    set: options.Set = None,
    plugin: options.Plugin = None,
    dry_run: Annotated[
        bool, Option("--dry-run", help="Count the runs and estimate their time.")
    ] = False,
    out: Annotated[
        Path | None,
        Option(metavar="DIR", help="Save here. The same command again does only what is missing."),
    ] = None,
    overwrite: options.Overwrite = False,
    no_figures: options.NoFigures = False,
    as_json: options.Json = False,
) -> None:
    """Run replicates, a sweep, a sensitivity study or a calibration."""
    keywords = options.keywords(locals())
    try:
        with running.announcing_compilation(), running.progress_bar("Run") as advance:
            result = abm.experiment(**keywords, progress=advance)
    except KeyboardInterrupt:
        again = "the same command, without --overwrite," if overwrite else "the same command"
        kept = f"Finished runs are saved, and {again} goes on from them."
        console.say_on_stderr(
            f"Stopped. {kept if out else 'With --out DIR, finished runs are kept.'}"
        )
        sys.exit(running.INTERRUPTED)
    console.show(result, as_json, "" if dry_run else _where_saved(out))


def _where_saved(out: Path | None) -> str:
    if out is None:
        return "Add --out DIR to keep the runs, the figure and the report."
    report = out / "report.html"
    return f"Results are in {out}" + (f"; open {report}" if report.exists() else "")
