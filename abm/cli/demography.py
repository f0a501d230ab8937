"""`shrubland demography`: matrices by size and neighbours, from a census or a run."""

from enum import StrEnum
from functools import partial
from math import lcm
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Option

from abm.cli import console, options, running
from abm.cli.results import write_results
from abm.errors import ShrublandError

if TYPE_CHECKING:
    from abm.analysis.demography import Tally
    from abm.analysis.demography_tables import Demography
    from abm.io.mapped_census import MappedCensus
    from abm.scenario.classed_shrub import ClassedShrub

_RUN_INTERVAL = 5
_KINDS = {
    "megamatrix": "All plants (megamatrix)",
    "N": "As if all had a neighbour (N)",
    "I": "As if all were isolated (I)",
    "II": "Subset II, stayed isolated",
    "NI": "Subset NI, lost a neighbour",
    "IN": "Subset IN, gained one",
    "NN": "Subset NN, kept one",
}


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
    from abm.analysis.demography import tally
    from abm.analysis.demography_tables import estimate
    from abm.io.mapped_census import read_census
    from abm.io.mapped_census_sizes import CensusOptions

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
        _write(out, overwrite, counted, found)
    choices = {"size_unit": mapped.unit, "neighbours": neighbours, "juveniles": juveniles}
    result = choices | _result(counted, found)
    if as_json:
        console.say_json(result)
        return
    _say(result)
    console.say(
        f"Tables and figures are in {out}" if out else "Add --out DIR for tables and figures."
    )


def _from_run(
    folder: Path, name: str | None, interval: int | None
) -> tuple["MappedCensus", "ClassedShrub | None", int]:
    from abm.io.mapped_census import census_of_run
    from abm.io.run_folder import open_run
    from abm.scenario.classed_shrub import ClassedShrub
    from abm.scenario.life_history import ShrubLife

    run = open_run(folder)
    shrubs = {key: own for key, own in run.scenario.species.items() if isinstance(own, ShrubLife)}
    if not shrubs:
        raise ShrublandError(f"The run in {folder} has no shrubs. Try `shrubland run bursage`.")
    if name is None and len(shrubs) == 1:
        (name,) = shrubs
    if name is None or name not in shrubs:
        raise ShrublandError(f"Choose a shrub with --species: {', '.join(shrubs)}.")
    life = shrubs[name]
    classed = life if isinstance(life, ClassedShrub) else None
    if interval is None:
        stored_every = run.stored_years[1] if len(run.stored_years) > 2 else 1
        interval = lcm(classed.interval if classed else _RUN_INTERVAL, stored_every)
    return census_of_run(run, name, interval), classed, interval


def _class_sizes(
    cuts: str | None, adult: float | None, classed: "ClassedShrub | None", unit: str
) -> tuple[list[float] | None, float | None]:
    """The cuts and adult threshold that were given, or that a scenario has."""
    from abm.scenario.classed_shrub import ClassedShrub
    from abm.scenario.loading import load_scenario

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


def _result(counted: "Tally", found: "Demography") -> dict[str, Any]:
    links, variance = counted.links, found.variance_contributions
    return {
        "interval_years": links.years,
        "intervals": list(counted.intervals),
        "cuts": counted.limits.cuts.tolist(),
        "adult_size": counted.limits.adult_size,
        "states": counted.limits.states,
        "followed": len(links.starts),
        "deaths": int((links.ends < 0).sum()),
        "recruits": len(links.recruits),
        "near_edge": int(counted.plants["near_edge"].sum()),
        "set_aside": links.set_aside,
        "growth": found.growth.to_dict("records"),
        "vital_rates": found.vital_rates.to_dict("records"),
        "ltre": found.effect_table.to_dict("records"),
        "variance_by_ltre": None if variance is None else float(variance.sum()),
    }


def _say(result: dict[str, Any]) -> None:
    from abm.io.tables import counted

    def shown(row: dict[str, Any], key: str) -> str:
        if row[key] != row[key]:
            return "undefined: an empty class" if key == "lambda" else "no plants"
        bounds = f" ({row['low']:.3f} to {row['high']:.3f})" if row["low"] == row["low"] else ""
        return f"{row[key]:.3f}{bounds}"

    growth, rates = (
        [row for row in result[key] if row["interval"] == "pooled"]
        for key in ("growth", "vital_rates")
    )
    years = counted(result["interval_years"], "year")
    console.say(
        f"{counted(len(result['intervals']), 'interval')} of {years}, pooled: "
        f"{counted(result['followed'], 'fate')}, {counted(result['deaths'], 'death')}, "
        f"{counted(result['recruits'], 'recruit')}. Brackets hold 95% intervals."
    )
    rows = {"Survival": f"{'from ' + result['size_unit']:>10}  {'with a neighbour':<24}isolated"}
    half = len(rates) // 2
    for low, near, alone in zip([0, *result["cuts"]], rates[:half], rates[half:], strict=True):
        rows[near["class"]] = (
            f"{low:>10,g}  {shown(near, 'survival'):<24}{shown(alone, 'survival')}"
        )
    console.say_rows(rows)
    console.say(f"λ over {years}")
    console.say_rows(
        {_KINDS[r["matrix"]]: shown(r, "lambda") for r in growth if r["matrix"] in _KINDS}
    )
    console.say(
        "A subset counts a change of neighbours as a death, so compare N with I instead.\n"
        f"The subsets' juveniles go by {result['juveniles']} status."
    )


def _write(out: Path, overwrite: bool, counted: "Tally", found: "Demography") -> None:
    from abm.analysis.demography_tables import POOLED
    from abm.analysis.state_counts import MEGAMATRIX
    from abm.io import tables
    from abm.viz.demography import draw_growth, draw_survival
    from abm.viz.matrices import draw_effects, draw_entries, draw_structure

    years, limits, rates = (
        tables.counted(counted.links.years, "year"),
        found.limits,
        found.vital_rates,
    )
    whole, observed = (
        found.eigens[POOLED, MEGAMATRIX],
        found.projections[POOLED, MEGAMATRIX].observed,
    )
    figures = {
        "survival.png": partial(draw_survival, rates[rates["interval"] == POOLED], years),
        "growth.png": partial(draw_growth, found.growth, years),
        "elasticity.png": partial(
            draw_entries, whole.elasticity, limits.states, "Elasticity of the pooled megamatrix"
        ),
        "structure.png": partial(draw_structure, whole.stable_structure, limits.states, observed),
    }
    if found.effects:
        figures["ltre_fixed.png"] = partial(draw_effects, found.effect_table)
    if (variance := found.variance_contributions) is not None:
        figures["ltre_random.png"] = partial(
            draw_entries, variance, limits.names, "Contributions to the variance of λ"
        )
    write_results(out, overwrite, found.tables() | {"plants.csv": counted.plants}, figures)
