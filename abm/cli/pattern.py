"""`shrubland pattern`: how plants are spaced, on a real map or a simulated one."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

import abm
from abm.cli import console, options, running
from abm.cli.options import takes


def pattern(
    map_or_run: Annotated[
        Path, Argument(metavar="MAP", help="A map of plants, or a run's folder.")
    ],
    window: Annotated[
        str | None,
        takes(
            "XMIN,YMIN,XMAX,YMAX",
            "The rectangle that was searched: in metres, or in the map's coordinate system.",
        ),
    ] = None,
    torus: Annotated[bool, Option("--torus", help="Opposite edges of the window join.")] = False,
    year: Annotated[int | None, Option(help="The year of a run; the last by default.")] = None,
    species: Annotated[str | None, takes("NAME", "Take one species.")] = None,
    adult_radius: Annotated[
        float | None, takes("METRES", "Plants of this canopy radius or more are adults.")
    ] = None,
    max_distance: Annotated[
        float | None, takes("METRES", "How far K and pair correlation go.")
    ] = None,
    correction: Annotated[
        str | None, takes("KIND", "For the plot's edges: isotropic (default) or translation.")
    ] = None,
    against: Annotated[
        str | None, takes("SCENARIO", "Compare with this scenario instead of with randomness.")
    ] = None,
    set: options.Set = None,
    simulations: Annotated[
        int | None, Option(help="Maps simulated for the envelopes; 199 by default, 0 for none.")
    ] = None,
    seed: Annotated[int | None, Option(help="The same seed gives the same envelopes.")] = None,
    out: options.Out = None,
    overwrite: options.Overwrite = False,
    as_json: options.Json = False,
    boundary: options.Boundary = None,
    clip: options.Clip = False,
    map_units: options.MapUnits = None,
    size_units: options.SizeUnits = None,
    crs: options.Crs = None,
    column: options.MapColumns = None,
    layer: Annotated[str | None, takes("NAME", "The layer or sheet of plants.")] = None,
) -> None:
    """Measure how plants are spaced, and compare that with randomness or a scenario."""
    keywords = options.keywords(locals())
    with running.announcing_compilation(), running.progress_bar("Simulation") as advance:
        result = abm.pattern(**keywords, progress=advance)
    if out:
        console.show(result, as_json, f"Tables are in {out}; the figure is {out / 'pattern.png'}")
    else:
        console.show(result, as_json, "Add --out DIR for the curves and their figure.")
