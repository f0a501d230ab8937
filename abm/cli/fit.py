"""`shrubland fit`: vital rates from a census, as a scenario that runs."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

import abm
from abm.cli import census_options, console, options, running
from abm.core.errors import quoted


def fit(
    census: Annotated[
        Path, Argument(metavar="CENSUS", help="A table with a row for each plant over each year.")
    ],
    survey: census_options.Survey = None,
    transplants: census_options.Transplants = None,
    drops: census_options.Drops = None,
    column: census_options.Columns = None,
    size_units: census_options.SizeUnits = None,
    map_units: options.MapUnits = None,
    crs: options.Crs = None,
    layer: census_options.Layer = None,
    window_area: census_options.WindowArea = None,
    method: census_options.Method = None,
    assume: census_options.Assume = None,
    name: Annotated[str, Option(help="What the scenario calls the species.")] = "shrub",
    trust: options.Trust = False,
    out: options.Out = None,
    overwrite: options.Overwrite = False,
    as_json: options.Json = False,
) -> None:
    """Fit vital rates to a census, and write a scenario.

    The census needs size and size_next (ln cm³; or volume; or height, width1 and width2),
    survived, fruits or flowers, recruit and crowding (or x and y; or window, with --survey).
    It may have group and year. A repeated mapped census with heights, as for demography,
    serves too.
    """
    with running.announcing_compilation():
        result = abm.fit(**options.keywords(locals()))
    hint = "Add --out DIR for the scenario, the table and the figures."
    if out:
        hint = (
            f"The scenario, the table and the figures are in {out}\n"
            f"Next: shrubland wave {quoted(result.summary['scenario'])}"
        )
    console.show(result, as_json, hint)
