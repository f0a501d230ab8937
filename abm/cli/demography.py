"""`shrubland demography`: matrices by size and neighbours, from a census or a run."""

from pathlib import Path
from typing import Annotated, Literal

from typer import Argument, Option

import abm
from abm.cli import census_options, console, options, running
from abm.cli.options import takes


def demography(
    census_or_run: Annotated[
        Path, Argument(metavar="CENSUS", help="A row for each plant and census, or a run folder.")
    ],
    species: Annotated[str | None, takes("NAME", "If there are several.")] = None,
    interval: Annotated[
        int | None,
        Option(
            min=1,
            max=10_000,
            metavar="YEARS",
            help="Between censuses: by default a file's commonest, or 5 for a run.",
        ),
    ] = None,
    cuts: Annotated[
        str | None,
        takes(
            "SIZES",
            "Class limits in cm³ (cm² without heights), such as 700,1500,30000; or a "
            "scenario that has them, such as bursage.",
        ),
    ] = None,
    adult: Annotated[
        float | None, takes("SIZE", "The smallest adult; by default, found from flowering.")
    ] = None,
    neighbours: Annotated[
        Literal["inside", "overlap"],
        Option(help="A neighbour stands inside a canopy, or the canopies overlap."),
    ] = "inside",
    any_species: Annotated[
        bool, Option("--any-species", help="Count adults of other species as neighbours.")
    ] = False,
    juveniles: Annotated[
        Literal["end", "start"],
        Option(help="The status of a subset that gives its juveniles' rates."),
    ] = "end",
    bootstrap: Annotated[
        int, Option(min=0, max=10_000, help="Samples for the 95% intervals.")
    ] = 500,
    seed: Annotated[int, Option(min=0, help="For the bootstrap.")] = 1,
    column: Annotated[
        list[str] | None,
        takes("ROLE=HEADER", "Name a column, such as id=tag, or give none. Repeatable."),
    ] = None,
    map_units: Annotated[str | None, takes("UNIT", "Of positions: m, cm, degrees...")] = None,
    size_units: Annotated[str | None, takes("UNIT", "Of plant sizes: m, cm...")] = None,
    crs: options.Crs = None,
    layer: census_options.Layer = None,
    surveys: Annotated[Path | None, takes("FILE", "The years each plot was surveyed.")] = None,
    plot_size: Annotated[
        tuple[float, float] | None, takes("WIDTH HEIGHT", "Metres, to flag plants at the edge.")
    ] = None,
    trust: options.Trust = False,
    out: options.Out = None,
    overwrite: options.Overwrite = False,
    as_json: options.Json = False,
) -> None:
    """Do neighbours help or harm? Matrices from a repeated mapped census."""
    with running.announcing_compilation():
        result = abm.demography(**options.keywords(locals()))
    hint = f"Tables and figures are in {out}" if out else "Add --out DIR for tables and figures."
    console.show(result, as_json, hint)
