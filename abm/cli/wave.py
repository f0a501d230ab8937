"""`shrubland wave`: how fast a fitted shrub spreads."""

import math
import os
from dataclasses import replace
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Option

from abm import notices
from abm.cli import census_options, console, options, running
from abm.errors import ShrublandError

if TYPE_CHECKING:
    import pandas as pd

    from abm.scenario.fitted_shrub import FittedShrub
    from abm.scenario.schema import Scenario
    from abm.theory.adjustments import Adjustments
    from abm.theory.invasion import Invasion

_CUTS = 0.1, 10_000.0  # m
_FACTORS = 1e-3, 1e6  # for the rates that cannot be 0, and for all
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
    from abm.io.resurvey import read_advances
    from abm.io.wind import with_wind_records
    from abm.scenario.loading import load_scenario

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
    name, shrub = _fitted(chosen, species)
    advances = read_advances(resurvey, cover) if resurvey else None
    study = census_options.study_of(census, *fitting) if census else None

    with running.announcing_compilation():
        invasion = _invasion(chosen, shrub, tail, cut, scale or [])
        findings = Findings(invasion)
        findings.warn()
        if advances is not None:
            findings.advances = advances.assign(predicted=invasion.speed * advances["years"])
        if sensitivity:
            findings.responses = _responses(invasion)
        if study and bootstrap:
            from abm.analysis.wave_bootstrap import Bootstrap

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


def _fitted(scenario: "Scenario", name: str | None) -> tuple[str, "FittedShrub"]:
    from abm.scenario.fitted_shrub import FittedShrub

    fitted = {key: own for key, own in scenario.species.items() if isinstance(own, FittedShrub)}
    if not fitted:
        raise ShrublandError(
            'The scenario has no species of kind = "fitted". Try creosote, or make one from a '
            "census with `shrubland fit`."
        )
    if name is None and len(fitted) == 1:
        return fitted.popitem()
    if name is None or name not in fitted:
        raise ShrublandError(f"Choose a fitted shrub with --species: {', '.join(fitted)}.")
    return name, fitted[name]


def _invasion(
    scenario: "Scenario", shrub: "FittedShrub", tail: Any, cut: float, scale: list[str]
) -> "Invasion":
    from abm.io.climate import rainfall_for, seasons_for
    from abm.theory.invasion import Invasion, yearly_boosts

    boosts = yearly_boosts(shrub, rainfall_for(scenario, seasons_for(scenario)), scenario.seed)
    invasion = Invasion(shrub, tail.value, cut, scenario.seed, boosts=boosts)
    invasion = replace(invasion, adjustments=_adjustments(scale, invasion))
    if invasion.pulled:
        return invasion
    notices.note("The wave is pushed, so it is followed through space, with the truncated kernel.")
    return replace(invasion, tail="truncated")


def _adjustments(scale: list[str], invasion: "Invasion") -> "Adjustments":
    from abm.theory.adjustments import FLIGHT_TARGETS, PROBABILITIES, Adjustment

    changes = {}
    for assignment in scale:
        target, _, text = (part.strip() for part in assignment.partition("="))
        if target not in invasion.targets or target in changes:
            raise ShrublandError(
                f"--scale {assignment}: write RATE=FACTOR, once for each of "
                f"{', '.join(invasion.targets)}."
            )
        try:
            factor = float(text)
        except ValueError:
            factor = math.nan
        least = _FACTORS[0] if target in FLIGHT_TARGETS or target.endswith("_sd") else 0
        if not least <= factor <= _FACTORS[1]:
            raise ShrublandError(
                f"--scale {assignment}: give a factor from {least:g} to {_FACTORS[1]:,.0f}, such "
                f"as {target}=0.9."
            )
        if target in PROBABILITIES and factor * getattr(invasion.rates(0), target).max() > 1:
            notices.note(f"--scale {assignment}: chances that would pass 1 stop there.")
        changes[target] = Adjustment(target, factor, capped=True)
    return tuple(changes.values())


def _responses(invasion: "Invasion") -> "pd.DataFrame":
    import pandas as pd

    rows = []
    with running.progress_bar("Rate") as advance:
        for target in invasion.targets:
            rows.append((target, *invasion.responses(target)))
            if not invasion.pulled:  # each takes seconds
                advance(len(rows), len(invasion.targets))
    return pd.DataFrame(rows, columns=["rate", "sensitivity", "elasticity"])
