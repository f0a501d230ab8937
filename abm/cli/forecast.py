"""`shrubland forecast`: the futures of a site's own plots, from its repeated maps."""

from typing import Annotated

from typer import Option

import abm
from abm.cli import census_options, console, options, running, site_options
from abm.cli.options import takes


def forecast(
    census: site_options.Census,
    years: Annotated[int | None, takes("N", "How far to look ahead; 5 by default.")] = None,
    start_year: Annotated[int | None, takes("YEAR", "Start here; by default the last.")] = None,
    fit_until: Annotated[int | None, takes("YEAR", "End the fit; by default the start.")] = None,
    no_verdict: Annotated[bool, Option("--no-verdict", help="Skip the test of skill.")] = False,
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
    rain_factor: Annotated[float | None, takes("F", "Multiply the future's rain by this.")] = None,
    trust: options.Trust = False,
    threads: options.Threads = None,
    out: options.Out = None,
    overwrite: options.Overwrite = False,
    as_json: options.Json = False,
) -> None:
    """Forecast your own plots from their repeated maps.

    The census needs year, x, y and an area, radius or diameter. It may have plot, species and id,
    and there may be a file for each species.
    """
    keywords = options.keywords(locals())
    with running.announcing_compilation(), running.progress_bar("Work done") as advance:
        result = abm.forecast(*keywords.pop("census"), **keywords, progress=advance)
    console.show(result, as_json, console.where_reported(out))
