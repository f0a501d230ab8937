"""Everything that a run reads: the plot, maps, weather, winds, and zones' outlines."""

from dataclasses import replace

import numpy as np

from abm.core import notices
from abm.core.errors import ShrublandError
from abm.environment.microsites import SOIL_CLASS
from abm.environment.rain.record import RecordClimate, Seasons
from abm.environment.rain.yearly import Rainfall
from abm.environment.water.soil_classes import SoilClasses, warn_of_other_limits
from abm.io.maps.ground import read_ground
from abm.io.maps.places import read_places
from abm.io.rasters.reader import read_rasters
from abm.io.weather.for_a_run import read_seasons
from abm.io.weather.wind import with_wind_records
from abm.scenario.rainfall import rainfall_for
from abm.scenario.schema import Scenario
from abm.simulation.inputs import Inputs
from abm.space.plot import Plot


def read_inputs(scenario: Scenario, plot: Plot | None = None) -> Inputs:
    """Read every file that a scenario names, and return the values that the engine starts from.

    `plot` takes the place of the ground of a scenario that starts from no map.
    """
    starts = {name: shrub.start for name, shrub in scenario.shrubs.items()}
    plot, maps = (plot, {}) if plot else read_ground(scenario.plot, starts)
    rasters = read_rasters(scenario, plot)
    soils = SoilClasses.of(scenario.soil, rasters) if scenario.soil.water == "daily" else None
    if soils is not None and soils.of_cell is not None:
        rasters[SOIL_CLASS] = soils.of_cell.astype(np.float64)
    seasons, scenario = seasons_for(scenario, soils), with_wind_records(scenario)
    return Inputs(scenario, plot, seasons, read_places(scenario, plot), maps, rasters)


def read_rainfall(scenario: Scenario) -> Rainfall:
    """Return the scenario's source of yearly rain, for a model that needs no plot."""
    return rainfall_for(scenario, seasons_for(scenario))


def seasons_for(scenario: Scenario, soils: SoilClasses | None = None) -> Seasons | None:
    """Read the scenario's weather record, or return None if its rain is generated.

    If the run depends on germinating rain, years that lack it take the mean of the others.
    `soils` are the plot's, for daily water; by default, the one of `[soil]`.
    """
    climate = scenario.climate
    if not isinstance(climate, RecordClimate):
        return None
    if scenario.soil.water == "daily":
        soils = soils or SoilClasses.of(scenario.soil, {})
        warn_of_other_limits(scenario.soil, soils)
    seasons = read_seasons(climate, soils)
    needed = climate.order == "classes" or any(
        life.bank and life.bank.depends_on_rain for life in scenario.species.values()
    )
    unknown = np.isnan(seasons.germinating_mm)
    if not (needed and unknown.any()):
        return seasons
    if unknown.all():
        raise ShrublandError(
            f"{climate.file.name} gives no germinating rain, which the seed bank needs. "
            "Use a daily record that includes autumns, or a yearly table with a column "
            "germinating_mm."
        )
    mean = float(np.nanmean(seasons.germinating_mm))
    notices.warn(
        f"{climate.file.name} gives no germinating rain for {unknown.sum():,} of its years "
        f"(the first is {seasons.year[unknown][0]}). They take the mean of the others, "
        f"{mean:.1f} mm."
    )
    return replace(seasons, germinating_mm=np.where(unknown, mean, seasons.germinating_mm))
