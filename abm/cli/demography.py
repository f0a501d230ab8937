"""`shrubland demography`: matrices by size and neighbours, from a census or a run."""

from enum import StrEnum
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

import abm
from abm.cli import console, options, running


class Rule(StrEnum):
    INSIDE = "inside"
    OVERLAP = "overlap"


class Juveniles(StrEnum):
    END = "end"
    START = "start"


def _of_file(metavar: str, help: str) -> Any:
    return Option(metavar=metavar, help=help, rich_help_panel="Reading a census file")


def demography(
    census_or_run: Annotated[
        Path, Argument(metavar="CENSUS", help="A row for each plant and census, or a run folder.")
    ],
    species: Annotated[str | None, Option(metavar="NAME", help="If there are several.")] = None,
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
        Option(
            metavar="SIZES",
            help="Class limits in cm³ (cm² without heights), such as 700,1500,30000; or a "
            "scenario that has them, such as bursage.",
        ),
    ] = None,
    adult: Annotated[
        float | None,
        Option(metavar="SIZE", help="The smallest adult; by default, found from flowering."),
    ] = None,
    neighbours: Annotated[
        Rule, Option(help="A neighbour stands inside a canopy, or the canopies overlap.")
    ] = Rule.INSIDE,
    any_species: Annotated[
        bool, Option("--any-species", help="Count adults of other species as neighbours.")
    ] = False,
    juveniles: Annotated[
        Juveniles, Option(help="The status of a subset that gives its juveniles' rates.")
    ] = Juveniles.END,
    bootstrap: Annotated[
        int, Option(min=0, max=10_000, help="Samples for the 95% intervals.")
    ] = 500,
    seed: Annotated[int, Option(min=0, help="For the bootstrap.")] = 1,
    column: Annotated[
        list[str] | None, _of_file("ROLE=HEADER", "Name a column, such as id=tag. Repeatable.")
    ] = None,
    map_units: Annotated[str | None, _of_file("UNIT", "Of positions: m, cm, degrees...")] = None,
    size_units: Annotated[str | None, _of_file("UNIT", "Of plant sizes: m, cm...")] = None,
    surveys: Annotated[Path | None, _of_file("FILE", "The years each plot was surveyed.")] = None,
    plot_size: Annotated[
        tuple[float, float] | None, _of_file("WIDTH HEIGHT", "Metres, to flag plants at the edge.")
    ] = None,
    out: options.Out = None,
    overwrite: options.Overwrite = False,
    as_json: options.Json = False,
) -> None:
    """Do neighbours help or harm? Matrices from a repeated mapped census."""
    with running.announcing_compilation():
        result = abm.demography(**options.keywords(locals()))
    hint = f"Tables and figures are in {out}" if out else "Add --out DIR for tables and figures."
    console.show(result, as_json, hint)
