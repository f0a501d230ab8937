"""Warnings about settings that are valid, but that nothing in the scenario or the model feels."""

from typing import get_args

from abm.core import notices
from abm.core.errors import command
from abm.environment.soil import DailyKey, Soil
from abm.environment.terrain import Terrain
from abm.scenario.felt import Felt, felt_by
from abm.scenario.schema import Scenario

_UNLESS_DAILY = 'has no effect unless soil.water = "daily"'


def warn_of_unfelt_settings(scenario: Scenario) -> None:
    """Warn of soil, grass, run-on and changes of climate that some or all species cannot feel."""
    _warn_of_unfelt_ground(scenario)
    _warn_of_unfelt_climate(scenario)


def _warn_of_unfelt_ground(scenario: Scenario) -> None:
    soil, species = scenario.soil, scenario.species.values()
    for key in get_args(DailyKey) if soil.water != "daily" else ():
        if key in soil.rasters:
            notices.warn(f"soil.rasters.{key} {_UNLESS_DAILY}.")
        elif getattr(soil, key) != Soil.model_fields[key].default:
            notices.warn(f"soil.{key} {_UNLESS_DAILY}.")
    in_zones = any(zone.grass_cover for zone in scenario.zones.values())
    grassy = soil.grass_cover or in_zones or "grass_cover" in soil.rasters
    if grassy and not any(life.interactions.grass for life in species):
        notices.warn("grass_cover has no effect until a species sets interactions.grass.")
    is_fenced = any(zone.fenced for zone in scenario.zones.values())
    if is_fenced and not (scenario.browsing or scenario.processes):
        notices.warn("A fenced zone has no effect without livestock. Add a table [browsing].")
    terrain, level = scenario.terrain, Terrain()
    if terrain and terrain.elevation and (terrain.slope or terrain.aspect != level.aspect):
        notices.warn("terrain.slope and terrain.aspect have no effect beside terrain.elevation.")
    feels_run_on = any(Felt.RUN_ON in felt_by(life) for life in species)
    if scenario.runoff and not feels_run_on and not scenario.processes:
        notices.warn(
            f"Runoff is mapped, but has no effect on {', '.join(scenario.species)}, whose rates "
            'know no soil moisture. Only species of kind "shrub" or "annual" feel it.'
        )


def _warn_of_unfelt_climate(scenario: Scenario) -> None:
    climate = scenario.climate
    of_rain = ["climate.rain_factor"] if climate.rain_factor != 1 else []
    of_record = "first_year", "last_year", "projection"
    of_rain += (f"climate.{key}" for key in of_record if getattr(climate, key, None))
    if not getattr(climate, "projection", None):
        for key in "baseline_years", "future_years":
            if getattr(climate, key, None):
                notices.warn(
                    f"climate.{key} has no effect without climate.projection. For a part of the "
                    "record, set first_year and last_year."
                )
    is_daily = scenario.soil.water == "daily"
    # What acts only through the daily balance.
    of_soil = ["climate.warming"] * bool(climate.warming) + ['soil.water = "daily"'] * is_daily
    for name, life in scenario.species.items():
        if Felt.MOISTURE in felt_by(life):
            if climate.warming and not is_daily:
                notices.warn(
                    f"climate.warming {_UNLESS_DAILY}, which needs a record with temperatures."
                )
            continue
        if not felt_by(life):
            unfelt, reason = of_rain + of_soil, "depend on neither rain nor temperature"
        else:
            unfelt, reason = of_soil, "depend on the rain, and not on the soil's water"
        if unfelt:
            notices.warn(f"{name} cannot feel {' or '.join(unfelt)}: its rates {reason}.")


def warn_of_unused_ground(scenario: Scenario) -> None:
    """Warn that a model without space ignores events, zones, runoff and processes."""
    if scenario.events or scenario.zones:
        notices.warn(f"The scenario's events and zones act only on the plot: use {command('run')}.")
    if scenario.soil.rasters:
        notices.warn(f"soil.rasters act only on the plot: use {command('run')}.")
    if scenario.browsing:
        notices.warn(f"Browsing acts only on the plot: use {command('run')}.")
    if scenario.runoff:
        notices.warn(f"Runoff acts only on the plot: use {command('run')}.")
    warn_of_unused_processes(scenario)


def warn_of_unused_processes(scenario: Scenario) -> None:
    """Warn that a model without single plants ignores a user's processes."""
    if scenario.processes:
        names = ", ".join(scenario.processes)
        notices.warn(f"Your own processes ({names}) act only on the plot: use {command('run')}.")
