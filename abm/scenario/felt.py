"""What each rule feels of the weather, and so which of a scenario's numbers can change a run.

The warnings of `no_effect` and the page's sliders both rest on this. A new rule that reads the rain
or the soil belongs in `felt_by`; tests/browser/test_sliders.py checks it against real runs.
"""

from collections.abc import Iterator
from enum import Flag, auto
from typing import get_args

from abm.core.parameters import Parameters
from abm.environment.events import RainEvent
from abm.environment.rain.record import RecordClimate
from abm.environment.soil import DailyKey
from abm.processes.census.coefficients import CensusRain
from abm.processes.disturbance import Planting, Sowing
from abm.processes.seeds.wind import WaldKernel
from abm.processes.splash.mounds import Splash
from abm.scenario.schema import Scenario
from abm.scenario.writing import dotted
from abm.species.annual import AnnualSpecies
from abm.species.census import CensusShrub
from abm.species.classed import ClassedShrub
from abm.species.fitted import FittedShrub
from abm.species.life_history import ShrubLife
from abm.species.moisture import MoistureShrub

# Keys or whole tables, with spaces between them, and whether they can act.
_Conditions = dict[str, object]


class Felt(Flag):
    """The parts of the weather that a rule can respond to."""

    NOTHING = 0
    SUMMER = auto()
    WINTER = auto()
    STORM = auto()  # the rain that wakes seeds
    RUN_ON = auto()  # rain that differs from place to place
    MOISTURE = auto()  # of the upper layer of soil
    DEEP_MOISTURE = auto()


def felt_by(rule: Parameters | None) -> Felt:
    """Return what a species, or a built-in process of the whole plot, feels."""
    bank = getattr(rule, "bank", None)
    storm = Felt.STORM if bank and bank.depends_on_rain else Felt.NOTHING
    match rule:
        case MoistureShrub():
            return ~Felt.STORM | storm
        case AnnualSpecies():
            return Felt.WINTER | Felt.RUN_ON | storm
        case ClassedShrub():
            return Felt.WINTER
        case FittedShrub() if rule.pulses:
            return Felt.SUMMER
        case Splash() | CensusShrub(rain=CensusRain()):
            return Felt.SUMMER | Felt.WINTER
    return Felt.NOTHING


def felt_in(scenario: Scenario) -> Felt:
    """Return all that anything in the scenario feels. A user's process may feel anything."""
    felt = ~Felt.NOTHING if scenario.processes else felt_by(scenario.splash)
    for life in scenario.species.values():
        felt |= felt_by(life)
    for event in scenario.events.values():
        if isinstance(event, Sowing) and event.species in scenario.shrubs:
            felt |= Felt.SUMMER | Felt.RUN_ON | Felt.MOISTURE
    return felt


def idle_keys(scenario: Scenario) -> set[str]:
    """Return the dotted keys and tables that cannot act, whatever the other numbers are."""
    return {
        f"{table}.{key}".rstrip(".")
        for table, conditions in _conditions(scenario)
        for keys, acts in conditions.items()
        if not acts
        for key in keys.split(" ")
    }


def _conditions(scenario: Scenario) -> Iterator[tuple[str, _Conditions]]:
    """Yield each table with what its keys need in order to act. The key "" is the whole table."""
    felt, shrubs, terrain = felt_in(scenario), scenario.shrubs, scenario.terrain
    yield "plot", {"width height": not scenario.plot.boundary, "patch": scenario.seed_ages}
    yield "climate", _of_climate(scenario, felt)
    capped = Felt.MOISTURE if scenario.soil.cap_summer else Felt.DEEP_MOISTURE
    soil: _Conditions = {
        "wilting_point upper_depth summer_retention": Felt.MOISTURE in felt,
        "field_capacity": capped in felt,
        "winter_carry_over": Felt.DEEP_MOISTURE in felt and scenario.soil.water != "daily",
        " ".join(get_args(DailyKey)): Felt.MOISTURE in felt and scenario.soil.water == "daily",
    }
    yield "soil", soil
    yield "soil", dict.fromkeys(scenario.soil.rasters, False)
    yield "terrain", {"slope aspect": terrain and not terrain.elevation}
    yield "runoff", {"bare_infiltration half_cover distance": terrain, "half_cover window": shrubs}
    yield "splash", {"height_scale centre_activity": shrubs}
    yield "browsing", {"years_on": scenario.browsing and scenario.browsing.years_off}
    for name, zone in scenario.zones.items():
        yield dotted("zones", name), soil | {"run_on": Felt.RUN_ON in felt, "cost": False}
        if not (zone.polygon or zone.boundary):
            yield "soil", dict.fromkeys(zone.soil_values, False)
    for name, life in scenario.species.items():
        yield dotted("species", name), _of_species(life, scenario)
    for name, event in scenario.events.items():
        named = getattr(event, "species", None) or scenario.species
        species = {named} if isinstance(named, str) else set(named)
        rain = felt & Felt.RUN_ON if event.polygon or event.boundary else felt
        of_event: _Conditions = {
            "": rain or not isinstance(event, RainEvent),
            "kills min_radius max_radius establishment": species & shrubs.keys(),
            "cost": False,
            "kills_seeds": species & scenario.seed_ages.keys(),
        }
        if isinstance(event, Planting):
            pattern = None if event.count is None else event.pattern
            of_event["spacing"] = not (pattern or event.map)
            of_event["clump_size"] = pattern == "clumps"
            of_event["spacing_within"] = pattern in ("rows", "clumps")
            of_event["bearing"] = pattern in ("grid", "rows", "clumps")
        yield dotted("events", name), of_event


def _of_climate(scenario: Scenario, felt: Felt) -> _Conditions:
    climate, is_daily = scenario.climate, Felt.MOISTURE in felt and scenario.soil.water == "daily"
    conditions: _Conditions = {
        "": felt,
        "summer_mm summer_sd_mm fixed_summer_mm": Felt.SUMMER in felt,
        "winter_mm winter_sd_mm fixed_winter_mm": Felt.WINTER in felt,
        "germinating_share": Felt.STORM in felt,
        "warming": is_daily,
    }
    if isinstance(climate, RecordClimate):
        is_gridded = climate.projection or climate.file.suffix.lower().startswith(".nc")
        # The storm also opens the growing season, whose rain annuals and rain classes take.
        of_season = climate.order == "classes" or len(scenario.shrubs) < len(scenario.species)
        conditions["storm_gap_days dry_autumn_mm"] = Felt.STORM in felt or of_season
        conditions["critical_temperature"] = not climate.summer_months
        conditions |= {"latitude": is_gridded or is_daily, "longitude": is_gridded}
    return conditions


def _of_species(life: ShrubLife | AnnualSpecies, scenario: Scenario) -> _Conditions:
    dispersal = getattr(life, "dispersal", None)
    unused = getattr(life, "unused_tables", [])
    wind = dispersal if isinstance(dispersal, WaldKernel) and "dispersal" not in unused else None
    conditions: _Conditions = {
        "growth.height_ratio season.height": wind or scenario.processes,
        "dispersal.wind_mean dispersal.wind_shape": wind and not wind.wind_speeds,
        "dispersal.fall_speed dispersal.fall_speed_sd": wind and not wind.fall_speeds,
        "dispersal.arriving": not isinstance(life, FittedShrub),
        "second_move.trapping": scenario.shrubs,
    }
    if isinstance(life, ShrubLife):
        conditions |= {
            "start.density start.depth": not life.start.map,
            "start.radius_shape start.radius_scale": getattr(life.start, "oldest", None) is None,
            # A disc is never cut by a neighbour's.
            "interactions.competition interactions.thirst": life.effective_area.kind != "disc",
        }
    if isinstance(life, CensusShrub):
        is_unsure = life.fitted_steps or any(rate.covariance for rate in life.rates.values())
        conditions["uncertainty"] = is_unsure
        conditions["recruitment.rain recruitment.earlier_rain"] = life.rain
    if isinstance(life, ClassedShrub):
        conditions["normal.nurse_share"] = any(life.normal.recruits)
        conditions["drought.nurse_share"] = any(life.drought.recruits)
    return conditions | dict.fromkeys(unused, False)
