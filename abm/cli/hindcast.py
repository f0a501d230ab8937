"""`shrubland hindcast`: how forecasts would have fared on a census's own later years."""

from typing import Annotated

from typer import Option

import abm
from abm.cli import census_options, console, options, running, site_options
from abm.cli.options import takes


def hindcast(
    census: site_options.Census,
    fit_until: Annotated[
        int | None, takes("YEAR", "End the fit here; by default two thirds through.")
    ] = None,
    horizons: Annotated[str | None, takes("YEARS", "Years ahead; 1,3,5,10 by default.")] = None,
    refit: Annotated[bool, Option("--refit", help="Fit again at each starting year.")] = False,
    members: site_options.Members = None,
    seed: options.Seed = None,
    plot_size: site_options.PlotSize = None,
    boundary: site_options.Boundary = None,
    surveys: site_options.Surveys = None,
    species: site_options.Species = None,
    last_year: site_options.LastYear = None,
    tolerance: site_options.Tolerance = None,
    column: options.MapColumns = None,
    map_units: options.MapUnits = None,
    size_units: options.SizeUnits = None,
    crs: options.Crs = None,
    layer: census_options.Layer = None,
    weather: site_options.Weather = None,
    census_month: site_options.CensusMonth = None,
    rain_units: options.RainUnits = None,
    recorded_rain: site_options.RecordedRain = False,
    trust: options.Trust = False,
    threads: options.Threads = None,
    out: options.Out = None,
    overwrite: options.Overwrite = False,
    as_json: options.Json = False,
) -> None:
    """Score forecasts on years that the fit did not see.

    It takes the same census as forecast, and compares the model with no change, persistence and
    climatology.
    """
    keywords = options.keywords(locals())
    with running.announcing_compilation(), running.progress_bar("Work done") as advance:
        result = abm.hindcast(*keywords.pop("census"), **keywords, progress=advance)
    console.show(result, as_json, console.where_reported(out))
