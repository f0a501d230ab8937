"""`shrubland wave`: how fast a fitted shrub spreads."""

from pathlib import Path
from typing import Annotated, Literal

from typer import Option

import abm
from abm.cli import census_options, console, options, running
from abm.cli.options import takes
from abm.core.errors import ShrublandError


def wave(
    scenario: options.ScenarioName,
    scale: Annotated[
        list[str] | None,
        takes(
            "RATE=FACTOR",
            "Multiply survival, growth_mean, growth_sd, flowering, fruits, recruitment, "
            "recruit_size_mean, recruit_size_sd, flight_mean or flight_shape. Repeatable.",
        ),
    ] = None,
    tail: Annotated[
        Literal["truncated", "sampled", "mean"],
        Option(help="Cut the kernel, sample flights from it, or take the mean wind."),
    ] = "truncated",
    cut: Annotated[float, takes("METRES", "The longest flight of a truncated kernel.")] = 20.0,
    sensitivity: Annotated[
        bool,
        Option("--sensitivity", help="Add the speed's sensitivity and elasticity to each rate."),
    ] = False,
    resurvey: Annotated[
        Path | None, takes("FILE", "Compare with cover by year, transect and position.")
    ] = None,
    cover: Annotated[
        str | None, takes("HEADER", "The resurvey's column of the shrub's cover.")
    ] = None,
    species: Annotated[str | None, takes("NAME", "The fitted shrub, if there are several.")] = None,
    seed: options.Seed = None,
    set: options.Set = None,
    weather: options.Weather = None,
    out: options.Out = None,
    overwrite: options.Overwrite = False,
    as_json: options.Json = False,
    bootstrap: Annotated[
        int | None,
        Option(metavar="N", min=1, max=100_000, help="Refit N times."),
    ] = None,
    census: Annotated[Path | None, takes("FILE", "The census to refit, as for fit.")] = None,
    workers: Annotated[
        int | None,
        Option(min=1, help="Processes; one a core by default."),
    ] = None,
    rescale_recruitment: Annotated[
        bool,
        Option("--rescale-recruitment", help="Thin a survey's seeds along with the recruits."),
    ] = False,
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
    critical_temperature: options.CriticalTemperature = None,
    summer_months: options.SummerMonths = None,
    rain_units: options.RainUnits = None,
    temperature_units: options.TemperatureUnits = None,
    date_order: options.DateOrder = None,
    station: options.Station = None,
    max_missing_days: options.MaxMissingDays = None,
    blank_days: options.BlankDays = None,
    trust: options.Trust = False,
) -> None:
    """Predict a fitted shrub's growth rate and the speed of its front."""
    keywords = options.keywords(locals())
    keywords["scale"] = _factors(scale or [])
    unit = "Refit" if bootstrap else "Rate"
    with running.announcing_compilation(), running.progress_bar(unit) as advance:
        result = abm.wave(**keywords, progress=advance)
    hint = "Add --sensitivity for what the speed depends on, and --out DIR for figures."
    console.show(result, as_json, console.where_saved(out) if out else hint * (not sensitivity))


def _factors(assignments: list[str]) -> dict[str, str]:
    """Return the text of each --scale RATE=FACTOR, by rate."""
    factors = {}
    for assignment in assignments:
        rate, _, factor = (part.strip() for part in assignment.partition("="))
        if rate in factors:
            raise ShrublandError(f"--scale {assignment}: write RATE=FACTOR, once for each rate.")
        factors[rate] = factor
    return factors
