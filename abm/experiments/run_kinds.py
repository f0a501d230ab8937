"""What the `model` key chooses: the plot, or a theory worked out from the same scenario.

Each measuring function gives, by species, a `summary` for runs.csv and perhaps a yearly `series`.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any, TypeVar

import numpy as np

from abm.core.errors import ShrublandError
from abm.environment.rain.yearly import Rain
from abm.experiments.execution.jobs import Measure
from abm.experiments.loading import ExperimentSetup
from abm.experiments.measures import mean, plot_run, variation
from abm.io.inputs import read_rainfall
from abm.io.maps.ground import read_ground
from abm.io.weather.wind import with_wind_records
from abm.scenario.plausibility import warn_of_unused_ground
from abm.scenario.rainfall import run_length
from abm.scenario.schema import Scenario
from abm.species.annual import AnnualSpecies
from abm.species.fitted import FittedShrub
from abm.species.moisture import MoistureShrub
from abm.theory import seed_bank
from abm.theory.waves.invasion import Invasion

Kind = TypeVar("Kind")

_AS_ON_THE_PLOT = {"mature_plants": "plants", "total_seed": "seeds"}
_ROOT_DEPTHS = {"juvenile_death": 0.0, "shallow_adult_death": 0.25, "deep_adult_death": 0.75}


@dataclass(frozen=True)
class RunKind:
    measure: Measure
    headline: tuple[str, ...]  # the columns that the summary and the report show
    species_kind: type = object


def run_kind_of(study: ExperimentSetup) -> RunKind:
    experiment = study.experiment
    burn_in, name = experiment.burn_in, experiment.model
    if name == "plot":
        measure = partial(plot_run, burn_in=burn_in, target_cover=experiment.target_cover)
        return RunKind(measure, ("mean_plants", "cv_plants", "mean_cover"))
    if burn_in or experiment.target_cover:
        raise ShrublandError(f'burn_in and target_cover need model = "plot", not "{name}".')
    if name == "seedbank":
        return RunKind(bank_run, ("mean_seeds", "mean_plants"), AnnualSpecies)
    if name == "wave":
        return RunKind(wave_run, ("speed", "lambda"), FittedShrub)
    measure = partial(one_step, usual=_mean_rain(study.scenario))
    return RunKind(measure, ("recruits", *_ROOT_DEPTHS), MoistureShrub)


def species_of_kind(scenario: Scenario, kind: type[Kind]) -> Mapping[str, Kind]:
    found = {name: own for name, own in scenario.species.items() if isinstance(own, kind)}
    if not found:
        needed = kind.model_fields["kind"].default  # type: ignore[attr-defined]
        raise ShrublandError(
            f'This model needs a species of kind = "{needed}", and the scenario has none. Choose '
            "another scenario, or leave `model` out."
        )
    return found


def bank_run(scenario: Scenario) -> dict[str, Any]:
    """Wilcott's Model 3, per m². As published, the means end with the year that stops the run."""
    rainfall = read_rainfall(scenario)
    if not (years := run_length(scenario.years, rainfall)):
        raise ShrublandError('model = "seedbank" needs at least one year. Raise `years`.')
    warn_of_unused_ground(scenario)
    rains, results = seed_bank.RainSequences.drawn(rainfall, [scenario.seed], years), {}
    for name, annual in species_of_kind(scenario, AnnualSpecies).items():
        table = seed_bank.history(annual, rains)
        lived = {_AS_ON_THE_PLOT.get(key, key): table[key].to_numpy() for key in seed_bank.MEASURES}
        summary: dict[str, Any] = {}
        for key, column in lived.items():
            summary |= {f"mean_{key}": mean(column), f"final_{key}": column[-1]}
        summary |= {f"cv_{key}": variation(lived[key]) for key in ("plants", "seeds")}
        summary |= seed_bank.stopping_years(table)
        after = np.full(years - len(table), 0.0 if summary["extinction_year"] else math.nan)
        series = {
            "year": np.arange(1, years + 1),
            "growing_mm": rains.growing_mm[0],
            "germinating_mm": rains.germinating_mm[0],
        } | {key: np.append(column, after) for key, column in lived.items()}
        results[name] = {"summary": summary, "series": series}
    return results


def one_step(scenario: Scenario, usual: Rain) -> dict[str, Any]:
    """The rates in one year of the scenario's mean rain, for shrubs rooted under the `usual` rain.
    Recruits are those of `start.density` full-grown adults, each holding its whole root disc."""
    moisture, results = scenario.soil.wetted_by(_mean_rain(scenario), usual.winter_mm), {}
    plot, _ = read_ground(scenario.plot, {name: own.start for name, own in scenario.shrubs.items()})
    for name, shrub in species_of_kind(scenario, MoistureShrub).items():
        traits, rule = shrub.traits(scenario.soil, usual), shrub.recruitment
        adults = shrub.start.density * plot.area
        occupied = shrub.start.density * math.pi * (traits.root_reach * traits.max_radius) ** 2
        seeds = rule.seeds * rule.good_year_probability
        radii = traits.max_radius * np.cbrt(list(_ROOT_DEPTHS.values()))
        deaths = shrub.mortality.probability(radii, traits, moisture).tolist()
        summary = {
            "adults": adults,
            "occupied": occupied,
            "recruits": rule.expected(adults, occupied, moisture, seeds),
        }
        results[name] = {"summary": summary | dict(zip(_ROOT_DEPTHS, deaths, strict=True))}
    return results


def _mean_rain(scenario: Scenario) -> Rain:
    return read_rainfall(scenario).mean


def wave_run(scenario: Scenario) -> dict[str, Any]:
    """The growth rate and the front's speed, as `shrubland wave` gives them by default."""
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
