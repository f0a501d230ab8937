"""`shrubland demography`: matrices by size and neighbours, from a census or a run."""

from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Option

from abm.cli import console, options, running
from abm.core.errors import ShrublandError

if TYPE_CHECKING:
    from abm.io.censuses.mapped.reader import MappedCensus
    from abm.species.classed import ClassedShrub


class Rule(StrEnum):
    INSIDE = "inside"
    OVERLAP = "overlap"


class Juveniles(StrEnum):
    END = "end"
    START = "start"


def _of_file(metavar: str, help: str) -> Any:
    return Option(metavar=metavar, help=help, rich_help_panel="Reading a census file")


def demography(
    census: Annotated[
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
    from abm.analysis.demography.counting import tally
    from abm.analysis.demography.tables import estimate
    from abm.cli import demography_results as results
    from abm.io.censuses.mapped.reader import read_census
    from abm.io.censuses.mapped.sizes import CensusOptions

    classed = None
    if census.is_dir():
        if any((column, map_units, size_units, surveys, plot_size)):
            raise ShrublandError(
                f"{census} is a folder. Leave out --column, --map-units, --size-units, --surveys "
                "and --plot-size, which are for census files."
            )
        mapped, classed, interval = _from_run(census, species, interval)
    else:
        reading = CensusOptions.parse(column or [], map_units, size_units)
        mapped = read_census(census, reading, surveys, species, plot_size)
    sizes, adult = _class_sizes(cuts, adult, classed, mapped.unit)
    with running.announcing_compilation():
        counted = tally(mapped, interval, sizes, adult, neighbours.value, any_species)
    years = counted.links.years
    found = estimate(counted.intervals, counted.limits, years, juveniles.value, bootstrap, seed)
    if out is not None:
        results.write(out, overwrite, counted, found)
    choices = {"size_unit": mapped.unit, "neighbours": neighbours, "juveniles": juveniles}
    result = choices | results.summary(counted, found)
    if as_json:
        console.say_json(result)
        return
    results.say(result)
    console.say(
        f"Tables and figures are in {out}" if out else "Add --out DIR for tables and figures."
    )


def _from_run(
    folder: Path, name: str | None, interval: int | None
) -> tuple["MappedCensus", "ClassedShrub | None", int]:
    from abm.analysis.demography.from_run import census_of_run, usual_interval
    from abm.species.classed import ClassedShrub
    from abm.species.life_history import ShrubLife
    from abm.storage.run_folder import open_run

    run = open_run(folder)
    lacking = f"The run in {folder} has no shrubs. Try `shrubland run bursage`."
    name, life = options.one_species(run.scenario, ShrubLife, name, "a shrub", lacking)
    interval = interval or usual_interval(run, name)
    return (
        census_of_run(run, name, interval),
        life if isinstance(life, ClassedShrub) else None,
        interval,
    )


def _class_sizes(
    cuts: str | None, adult: float | None, classed: "ClassedShrub | None", unit: str
) -> tuple[list[float] | None, float | None]:
    """The cuts and adult threshold that were given, or that a scenario has."""
    from abm.scenario.loading import load_scenario
    from abm.species.classed import ClassedShrub

    sizes = None
    if cuts is not None and (cuts[:1].isalpha() or cuts.endswith(".toml")):
        lives = load_scenario(cuts).species.values()
        classed = next((own for own in lives if isinstance(own, ClassedShrub)), None)
        if classed is None or unit != "cm³":
            raise ShrublandError(
                f'--cuts {cuts} needs a scenario with a species of kind = "classed", and a census '
                f"with heights. Give the sizes in {unit} instead."
            )
    elif cuts is not None:
        try:
            sizes = [float(size) for size in cuts.split(",")]
        except ValueError:
            raise ShrublandError(f"--cuts {cuts}: give sizes such as 700,1500,30000.") from None
    if classed is None:
        return sizes, adult
    own = [2.0**cut for cut in classed.class_cuts]
    return sizes or own, own[classed.adult_class - 1] if adult is None else adult
