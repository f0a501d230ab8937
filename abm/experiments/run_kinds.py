"""What an experiment's `model` key chooses: the plot, or a theory of the same scenario.

Each measuring function returns, by species, a `summary` for runs.csv and perhaps a yearly `series`.
A function's keywords are part of the keys of saved runs, so renaming one would lose those runs.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any, TypeVar

import numpy as np

from abm.core.errors import ShrublandError
from abm.environment.rain.yearly import Rain, reference_rain
from abm.experiments.execution.jobs import Measure
from abm.experiments.execution.remedies import remedies_as_keys
from abm.experiments.loading import ExperimentSetup
from abm.experiments.measures import mean, plot_run, variation
from abm.io.inputs import read_rainfall
from abm.io.maps.ground import read_ground
from abm.io.weather.wind import with_wind_records
from abm.scenario.no_effect import warn_of_unused_ground
from abm.scenario.rainfall import run_length
from abm.scenario.schema import Scenario
from abm.species.annual import AnnualSpecies
from abm.species.fitted import FittedShrub
from abm.species.moisture import MoistureShrub
from abm.theory import seed_bank
from abm.theory.waves.invasion import Invasion

Kind = TypeVar("Kind")

_SPECIES_MEASURED = {"seedbank": AnnualSpecies, "wave": FittedShrub, "rates": MoistureShrub}
_PLOT_NAMES = {"mature_plants": "plants", "total_seed": "seeds"}  # as a plot names them
# The root depth at which each death rate is given, as a share of the full depth.
_ROOT_DEPTHS = {"juvenile_death": 0.0, "shallow_adult_death": 0.25, "deep_adult_death": 0.75}


@dataclass(frozen=True)
class RunKind:
    """How an experiment measures one scenario, and which of the results it shows first."""

    measure: Measure
    headline: tuple[str, ...]  # the columns that the summary and the report show


def run_kind_of(study: ExperimentSetup) -> RunKind:
    """Return the kind of run that an experiment's `model` names."""
    experiment = study.experiment
    burn_in, name = experiment.burn_in, experiment.model
    if name == "plot":
        measure = partial(plot_run, burn_in=burn_in, target_cover=experiment.target_cover)
        return RunKind(measure, ("mean_plants", "cv_plants", "mean_cover"))
    if burn_in or experiment.target_cover:
        raise ShrublandError(f'burn_in and target_cover need model = "plot", not "{name}".')
    if name == "seedbank":
        return RunKind(bank_run, ("mean_seeds", "mean_plants"))
    if name == "wave":
        return RunKind(wave_run, ("speed", "lambda"))
    with remedies_as_keys(study.scenario):
        measure = partial(one_step, usual=reference_rain(read_rainfall(study.scenario)))
    return RunKind(measure, ("recruits", *_ROOT_DEPTHS))


def measured_species(scenario: Scenario, model: str) -> list[str]:
    """Return the names of the species that this `model` measures. There must be at least one."""
    return list(species_of_kind(scenario, _SPECIES_MEASURED.get(model, object)))


def species_of_kind(scenario: Scenario, kind: type[Kind]) -> Mapping[str, Kind]:
    """Return the scenario's species of one life history, by name. There must be at least one."""
    found = {name: life for name, life in scenario.species.items() if isinstance(life, kind)}
    if not found:
        needed = kind.model_fields["kind"].default  # type: ignore[attr-defined]
        raise ShrublandError(
            f'This model needs a species of kind = "{needed}", and the scenario has none. Choose '
            "another scenario, or leave `model` out."
        )
    return found


def bank_run(scenario: Scenario) -> dict[str, Any]:
    """Run each annual's seed bank without space (Wilcott's Model 3), in numbers per m².

    As published, the means end with the year in which the bank dies out or passes its bound.
    """
    rainfall = read_rainfall(scenario)
    if not (years := run_length(scenario.years, rainfall)):
        raise ShrublandError('model = "seedbank" needs at least one year. Raise `years`.')
    warn_of_unused_ground(scenario)
    rains, results = seed_bank.RainSequences.drawn(rainfall, [scenario.seed], years), {}
    for name, annual in species_of_kind(scenario, AnnualSpecies).items():
        table = seed_bank.history(annual, rains)
        yearly = {_PLOT_NAMES.get(key, key): table[key].to_numpy() for key in seed_bank.MEASURES}
        summary: dict[str, Any] = {}
        for key, column in yearly.items():
            summary |= {f"mean_{key}": mean(column), f"final_{key}": column[-1]}
        summary |= {f"cv_{key}": variation(yearly[key]) for key in ("plants", "seeds")}
        summary |= seed_bank.stopping_years(table)
        # The series covers every year: after an extinction 0, and after the upper bound unknown.
        after = np.full(years - len(table), 0.0 if summary["extinction_year"] else math.nan)
        series = {
            "year": np.arange(1, years + 1),
            "growing_mm": rains.growing_mm[0],
            "germinating_mm": rains.germinating_mm[0],
        } | {key: np.append(column, after) for key, column in yearly.items()}
        results[name] = {"summary": summary, "series": series}
    return results


def one_step(scenario: Scenario, usual: Rain) -> dict[str, Any]:
    """Return each shrub's expected recruits and death rates in one year of the mean rain.

    Roots are as deep as they grow under the `usual` rain. The recruits are those of `start.density`
    full-grown adults, each holding its whole root disc.
    """
    warn_of_unused_ground(scenario)
    moisture, results = scenario.soil.wetted_by(read_rainfall(scenario).mean, usual.winter_mm), {}
    starts = {name: shrub.start for name, shrub in scenario.shrubs.items()}
    plot, _ = read_ground(scenario.plot, starts)
    for name, shrub in species_of_kind(scenario, MoistureShrub).items():
        traits, rule = shrub.traits(scenario.soil, usual), shrub.recruitment
        adults = shrub.start.density * plot.area
        occupied = shrub.start.density * math.pi * (traits.root_reach * traits.max_radius) ** 2
        seeds = rule.seeds * rule.good_year_probability
        radii = traits.max_radius * np.cbrt(list(_ROOT_DEPTHS.values()))  # depth goes as volume
        deaths = shrub.mortality.probability(radii, traits, moisture).tolist()
        recruits = rule.expected(adults, occupied, moisture, seeds)
        summary = {"adults": adults, "occupied": occupied, "recruits": recruits}
        results[name] = {"summary": summary | dict(zip(_ROOT_DEPTHS, deaths, strict=True))}
    return results


def wave_run(scenario: Scenario) -> dict[str, Any]:
    """Return each fitted shrub's growth rate and speed, as `abm.wave` gives them by default."""
    warn_of_unused_ground(scenario)
    scenario = with_wind_records(scenario)
    rainfall, results = read_rainfall(scenario), {}
    for name, shrub in species_of_kind(scenario, FittedShrub).items():
        invasion = Invasion.in_climate(shrub, rainfall, scenario.seed)
        summary = {
            "recruits_per_seed": float(invasion.rates(0).recruitment[0]),
            "lambda": invasion.growth_rate,
            "speed": invasion.speed,
        }
        results[name] = {"summary": summary}
    return results
