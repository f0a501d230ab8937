"""Everything that a run reads: the plot, maps, weather, winds, and zones' outlines."""

from dataclasses import replace

import numpy as np

from abm.core import notices
from abm.core.errors import ShrublandError
from abm.environment.rain.record import RecordClimate, Seasons
from abm.environment.rain.yearly import Rainfall
from abm.io.maps.ground import read_ground
from abm.io.maps.places import read_places
from abm.io.rasters.reader import read_rasters
from abm.io.weather.reader import read_seasons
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
    seasons, scenario = seasons_for(scenario), with_wind_records(scenario)
    places = read_places(scenario, plot)
    return Inputs(scenario, plot, seasons, places, maps, read_rasters(scenario, plot))


def read_rainfall(scenario: Scenario) -> Rainfall:
    """Return the scenario's source of yearly rain, for a model that needs no plot."""
    return rainfall_for(scenario, seasons_for(scenario))


def seasons_for(scenario: Scenario) -> Seasons | None:
    """Read the scenario's weather record, or return None if its rain is generated.

    If the run depends on germinating rain, years that lack it take the mean of the others.
    """
    climate = scenario.climate
    if not isinstance(climate, RecordClimate):
        return None
    seasons = read_seasons(climate)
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
