"""`shrubland pattern`: how plants are spaced, on a real map or a simulated one."""

import math
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, get_args

from typer import Argument, Option

from abm.cli import console, options, running
from abm.cli.run import Boundary, Clip, Crs, MapUnits, SizeUnits
from abm.core import notices
from abm.core.errors import ShrublandError

if TYPE_CHECKING:
    from abm.analysis.patterns.statistics import Pattern
    from abm.analysis.patterns.surveys import Survey, Window
    from abm.io.maps.options import MapOptions

_MAP_PANEL = "Reading the map"


class Correction(StrEnum):
    ISOTROPIC = "isotropic"
    TRANSLATION = "translation"


def pattern(
    source: Annotated[Path, Argument(metavar="MAP", help="A map of plants, or a run's folder.")],
    window: Annotated[
        str | None,
        Option(
            metavar="XMIN,YMIN,XMAX,YMAX",
            help="The rectangle that was searched: in metres, or in the map's coordinate system.",
        ),
    ] = None,
    torus: Annotated[bool, Option("--torus", help="Opposite edges of the window join.")] = False,
    year: Annotated[int | None, Option(help="The year of a run; the last by default.")] = None,
    species: Annotated[str | None, Option(metavar="NAME", help="Take one species.")] = None,
    adult_radius: Annotated[
        float | None,
        Option(metavar="METRES", help="Plants of this canopy radius or more are adults."),
    ] = None,
    max_distance: Annotated[
        float | None, Option(metavar="METRES", help="How far K and pair correlation go.")
    ] = None,
    correction: Annotated[
        Correction, Option(help="Of K and pair correlation, for the plot's edges.")
    ] = Correction.ISOTROPIC,
    against: Annotated[
        str | None,
        Option(metavar="SCENARIO", help="Compare with this scenario instead of with randomness."),
    ] = None,
    assignments: options.Set = None,
    simulations: Annotated[
        int, Option(min=0, max=9999, help="Maps simulated for the envelopes; 0 for none.")
    ] = 199,
    seed: Annotated[int, Option(min=0, help="The same seed gives the same envelopes.")] = 1,
    out: options.Out = None,
    overwrite: options.Overwrite = False,
    as_json: options.Json = False,
    boundary: Boundary = None,
    clip: Clip = False,
    map_units: MapUnits = None,
    size_units: SizeUnits = None,
    crs: Crs = None,
    columns: Annotated[
        list[str] | None,
        Option(
            "--column",
            metavar="ROLE=HEADER",
            help="A header that is not recognised, such as x=Ost. Repeatable.",
            rich_help_panel=_MAP_PANEL,
        ),
    ] = None,
    layer: Annotated[
        str | None,
        Option(metavar="NAME", help="The layer or sheet of plants.", rich_help_panel=_MAP_PANEL),
    ] = None,
) -> None:
    """Measure how plants are spaced, and compare that with randomness or a scenario."""
    from abm.analysis.patterns import envelopes, surveys
    from abm.analysis.patterns import null_models as null_patterns
    from abm.analysis.patterns.statistics import Scales
    from abm.cli import pattern_results as results
    from abm.scenario.loading import load_scenario
    from abm.storage.folders import make_room
    from abm.storage.run_folder import open_run

    if window and boundary:
        raise ShrublandError("--window and --boundary both give the plot. Leave one out.")
    if assignments and not against:
        raise ShrublandError("--set changes the scenario to compare with: add --against SCENARIO.")
    for flag, length in ("--adult-radius", adult_radius), ("--max-distance", max_distance):
        if length is not None and not 1e-4 <= length < math.inf:
            raise ShrublandError(f"{flag} {length:g}: give a length in metres, from 0.0001 up.")
    ground = _window(window) if window else boundary
    if source.is_dir():
        if map_units or size_units or crs or columns or layer:
            raise ShrublandError(f"{source} is a folder: leave out the options for reading a map.")
        run = open_run(source)
        survey, year = surveys.survey_of_run(run, year, ground, species), run.stored_year(year)
    elif year is not None:
        raise ShrublandError(f"--year is for a run's folder, which {source} is not. Leave it out.")
    else:
        reading = _reading(map_units, size_units, layer, columns or [], adult_radius is not None)
        survey = surveys.survey_of_map(source, ground, reading, crs, species, clip)
    survey = _usable(survey, source, torus, max_distance)
    observed = survey.pattern(adult_radius)
    scales = Scales.suiting(observed, max_distance, correction.value)
    if "juveniles_around_adults" not in scales.at:
        notices.note(
            "Juveniles around adults needs plants of both stages. --adult-radius METRES tells "
            "them apart by size."
        )
    if against:
        changes = options.given({"years": year}) | options.settings(assignments)
        scenario = load_scenario(against, changes)
        others = null_patterns.grown(
            scenario, survey.plot, simulations, seed, species, adult_radius
        )
    else:
        others = null_patterns.at_random(observed, simulations, seed)
    if out:
        make_room([out / name for name in results.FILES], overwrite)  # before the long part
    with running.announcing_compilation(), running.progress_bar("Simulation") as advance:
        found = envelopes.envelopes(observed, scales, _counted(others, simulations, advance))
    if out:
        results.write(out, overwrite, survey, observed, scales, found, against or "randomness")
    head: dict[str, Any] = {"plot_area": survey.plot.area, "year": year, "against": against}
    head |= {"simulations": simulations, "correction": scales.correction, "out": out}
    if as_json:
        console.say_json(results.as_json(found, scales, head))
    else:
        results.summarise(found, scales, head)


def _window(text: str) -> "Window":
    try:
        west, south, east, north = map(float, text.split(","))
        if 0 < east - west < math.inf and 0 < north - south < math.inf:
            return west, south, east, north
    except ValueError:
        pass
    raise ShrublandError(
        f"--window {text}: give XMIN,YMIN,XMAX,YMAX with each maximum above its minimum, such as "
        "0,0,20,20."
    )


def _reading(
    map_units: str | None,
    size_units: str | None,
    layer: str | None,
    columns: list[str],
    sized: bool,
) -> "MapOptions":
    from abm.io.maps.headers import NO_COLUMN
    from abm.io.maps.options import MapOptions, checked_flags
    from abm.io.maps.plants.sizes import SIZE_ROLES
    from abm.species.start import MapColumn

    class Flags(MapOptions):
        """Words its remedies as this command's options."""

        def option(self, key: str, value: str) -> str:
            role = key.partition(".")[2]
            return f"--column {role}={value}" if role else f"--layer {value}"

    headers = {} if sized else dict.fromkeys(SIZE_ROLES, NO_COLUMN)  # no use, so no questions
    headers |= checked_flags(columns, get_args(MapColumn), map_units, size_units)
    return Flags(map_units, size_units, None, layer, headers)


def _usable(survey: "Survey", source: Path, torus: bool, reach: float | None) -> "Survey":
    plot = survey.plot
    if len(survey.x) < 2:
        raise ShrublandError(
            f"A pattern needs two plants or more, and {source} has {len(survey.x)} on the plot. "
            "Choose another map, year, species or window."
        )
    if reach and reach > (most := min(plot.width, plot.height) / 2):
        raise ShrublandError(
            f"--max-distance {reach:g}: give at most {most:.6g} m, half the plot's shorter side."
        )
    if torus and plot.polygon is not None:
        raise ShrublandError("A torus must be a rectangle in metres. Leave out --torus.")
    return replace(survey, plot=replace(plot, torus=True)) if torus else survey


def _counted(
    patterns: Iterable["Pattern"], total: int, advance: Callable[[int, int], None]
) -> Iterator["Pattern"]:
    for done, one in enumerate(patterns, 1):
        yield one
        advance(done, total)
