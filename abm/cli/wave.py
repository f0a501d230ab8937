"""`shrubland wave`: how fast a fitted shrub spreads."""

import os
from enum import StrEnum
from pathlib import Path
from typing import Annotated, Any

from typer import Option

from abm.cli import census_options, console, options, running
from abm.core import notices
from abm.core.errors import ShrublandError

_CUTS = 0.1, 10_000.0  # m
_NONE_FITTED = (
    'The scenario has no species of kind = "fitted". Try creosote, or make one from a census with '
    "`shrubland fit`."
)
_BOOTSTRAP = "Bootstrap"


class Tail(StrEnum):
    TRUNCATED = "truncated"
    SAMPLED = "sampled"
    MEAN = "mean"


def wave(
    scenario: options.ScenarioName,
    scale: Annotated[
        list[str] | None,
        Option(
            metavar="RATE=FACTOR",
            help="Multiply survival, growth_mean, growth_sd, flowering, fruits, recruitment, "
            "recruit_size_mean, recruit_size_sd, flight_mean or flight_shape. Repeatable.",
        ),
    ] = None,
    tail: Annotated[
        Tail, Option(help="Cut the kernel, sample flights from it, or take the mean wind.")
    ] = Tail.TRUNCATED,
    cut: Annotated[
        float, Option(metavar="METRES", help="The longest flight of a truncated kernel.")
    ] = 20.0,
    sensitivity: Annotated[
        bool,
        Option("--sensitivity", help="Add the speed's sensitivity and elasticity to each rate."),
    ] = False,
    resurvey: Annotated[
        Path | None,
        Option(metavar="FILE", help="Compare with cover by year, transect and position."),
    ] = None,
    cover: Annotated[
        str | None, Option(metavar="HEADER", help="The resurvey's column of the shrub's cover.")
    ] = None,
    species: Annotated[
        str | None, Option(metavar="NAME", help="The fitted shrub, if there are several.")
    ] = None,
    seed: options.Seed = None,
    assignments: options.Set = None,
    weather: options.Weather = None,
    out: options.Out = None,
    overwrite: options.Overwrite = False,
    as_json: options.Json = False,
    bootstrap: Annotated[
        int | None,
        Option(metavar="N", min=1, max=100_000, help="Refit N times.", rich_help_panel=_BOOTSTRAP),
    ] = None,
    census: Annotated[
        Path | None,
        Option(metavar="FILE", help="The census to refit, as for fit.", rich_help_panel=_BOOTSTRAP),
    ] = None,
    workers: Annotated[
        int | None,
        Option(min=1, help="Processes; one a core by default.", rich_help_panel=_BOOTSTRAP),
    ] = None,
    rescale_recruitment: Annotated[
        bool,
        Option(
            "--rescale-recruitment",
            help="Thin a survey's seeds along with the recruits.",
            rich_help_panel=_BOOTSTRAP,
        ),
    ] = False,
    survey: census_options.Survey = None,
    transplants: census_options.Transplants = None,
    drops: census_options.Drops = None,
    columns: census_options.Columns = None,
    size_units: census_options.SizeUnits = None,
    window_area: census_options.WindowArea = None,
    method: census_options.Method = None,
    assume: census_options.Assume = None,
) -> None:
    """Predict a fitted shrub's growth rate and the speed of its front."""
    from abm.cli.wave_results import Findings
    from abm.cli.wave_setup import invasion_of
    from abm.io.censuses.resurvey import read_advances
    from abm.io.weather.wind import with_wind_records
    from abm.scenario.loading import load_scenario
    from abm.species.fitted import FittedShrub

    fitting: Any = survey, transplants, drops, columns, size_units, window_area, method, assume
    if bool(bootstrap) != bool(census) or (not census and any((*fitting, rescale_recruitment))):
        raise ShrublandError("To refit a census, give both --bootstrap N and --census FILE.")
    if cover and not resurvey:
        raise ShrublandError("--cover names a column of --resurvey FILE. Give that too.")
    if not _CUTS[0] <= cut <= _CUTS[1]:
        raise ShrublandError(f"--cut must be from {_CUTS[0]:g} to {_CUTS[1]:,g} m.")
    overrides = options.settings(assignments) | options.given(
        {"seed": seed, "climate.file": weather}
    )
    chosen = with_wind_records(load_scenario(scenario, overrides))
    name, shrub = options.one_species(chosen, FittedShrub, species, "a fitted shrub", _NONE_FITTED)
    advances = read_advances(resurvey, cover) if resurvey else None
    study = census_options.study_of(census, *fitting) if census else None

    with running.announcing_compilation():
        invasion = invasion_of(chosen, shrub, tail.value, cut, scale or [])
        findings = Findings(invasion)
        findings.warn()
        if advances is not None:
            findings.advances = advances.assign(predicted=invasion.speed * advances["years"])
        if sensitivity:
            findings.add_responses()
        if study and bootstrap:
            from abm.analysis.fitting.wave_bootstrap import Bootstrap

            if out is not None:  # refuse now, and not after the long wait
                findings.require_room(out, overwrite)
            if survey and not rescale_recruitment:
                notices.note(
                    "As published, resampling thins recruits but not the survey's seeds, so the "
                    "intervals lie low. --rescale-recruitment corrects that."
                )
            cores = os.cpu_count() or 1
            with running.progress_bar("Refit") as advance:
                findings.replicates, findings.band = Bootstrap(
                    invasion, study, rescale_recruitment
                ).run(bootstrap, min(workers or cores, cores), advance)
        result = findings.as_json
    if out is not None:
        findings.write(out, overwrite)
    if as_json:
        console.say_json({"species": name} | result)
        return
    findings.say(name)
    if out is not None:
        console.say(f"The tables and figures are in {out}")
    elif not sensitivity:
        console.say("Add --sensitivity for what the speed depends on, and --out DIR for figures.")
