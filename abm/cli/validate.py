"""`shrubland validate`: the published results, recomputed on this machine."""

from pathlib import Path
from typing import Annotated

from typer import Exit

import abm
from abm.cli import console, options, running
from abm.cli.options import takes
from abm.core.errors import as_flag

_PAGE = "validation.md"


def validate(
    matrices: Annotated[
        Path | None, takes("FILE", "The eight bursage matrices, by interval and subset.")
    ] = None,
    sevilleta: Annotated[
        Path | None, takes("DIR", "The creosote tables that examples/sevilleta.py writes.")
    ] = None,
    column: Annotated[
        list[str] | None, takes("ROLE=HEADER", "Name a column of the matrices, as for matrix.")
    ] = None,
    out: Annotated[Path | None, takes("DIR", f"Also write the results there, as {_PAGE}.")] = None,
    overwrite: options.Overwrite = False,
    as_json: options.Json = False,
) -> None:
    """Recompute the published results, and print ours beside them.

    It takes about a minute, and exits with status 1 if a check fails.
    """
    keywords = options.keywords(locals())
    with running.announcing_compilation(), running.progress_bar("Model") as advance:
        result = abm.validate(**keywords, progress=advance)
    if as_json:
        console.say_json(result.summary)
    else:
        console.say(result._worded(as_flag))
    if out is not None:
        console.say_on_stderr(f"The page is {out / _PAGE}")
    if not result.passed:
        raise Exit(1)
