"""`shrubland matrix`: the algebra of a user's projection matrices."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

import abm
from abm.cli import console, options
from abm.cli.options import takes


def matrix(
    files: Annotated[
        list[Path],
        Argument(metavar="FILE...", help="Square tables: columns are origins, rows destinations."),
    ],
    reference: Annotated[
        str | None,
        takes(
            "NAME",
            "The matrix to compare the others with; by default one named mean or pooled, or "
            "else their mean.",
        ),
    ] = None,
    seed: Annotated[int, Option(min=0, help="For the stochastic growth rate.")] = 1,
    column: Annotated[
        list[str] | None,
        takes("ROLE=HEADER", "Name the column of from, to, value or matrix. Repeatable."),
    ] = None,
    out: options.Out = None,
    overwrite: options.Overwrite = False,
    as_json: options.Json = False,
) -> None:
    """Analyse projection matrices: λ, elasticity, LTRE and stochastic growth."""
    keywords = options.keywords(locals())
    result = abm.matrix(*keywords.pop("files"), **keywords)
    hint = f"Tables and figures are in {out}" if out else "Add --out DIR for tables and figures."
    console.show(result, as_json, hint)
