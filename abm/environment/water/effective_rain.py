"""How the daily balance drives the shrubs: as rain that stands for the water that the soil held.

The shrub model's moisture is an index of supply, several times any real soil's, so simulated
moisture cannot take its place. Instead each season's rain becomes its mean in the reference period,
times the water held that year over the mean water held then. This coupling is assumed.
"""

import numpy as np

from abm.core import notices
from abm.core.arrays import Floats, Ints
from abm.environment.rain.split import DaySeasons
from abm.environment.water.balance import daily_balance
from abm.environment.water.demand import demand_mm
from abm.environment.water.soil_classes import SoilClasses
from abm.environment.water.weather import DailyWeather

_LEAST_HELD_MM = 0.1


def water_held(
    weather: DailyWeather, latitude: float, split: DaySeasons, years: Ints, soils: SoilClasses
) -> Floats:
    """Return the water held above the wilting point in mm, by class of soil, year and layer.

    For the top 20 cm it is Au, the mean over the summer. Below that it is Al, the mean over that
    summer and the winter before it.
    """
    demand, first = demand_mm(weather, latitude), split.year.min()

    def means(values: Floats, counted: np.ndarray) -> Floats:
        sums, days = (
            np.bincount(split.year - first, weights * counted, years.max() - first + 1)
            for weights in (values, np.ones(len(values)))
        )
        return (sums / np.maximum(days, 1))[years - first]

    held = np.empty((len(soils.values), len(years), 2))
    for number, values in enumerate(soils.values.tolist()):
        upper, lower = daily_balance(weather.rain_mm, demand, *values).held_mm
        held[number, :, 0] = means(upper, split.summer)
        held[number, :, 1] = means(lower, np.ones(len(lower)))
    return held


def effective_rain(
    held: Floats,
    usually_held: Floats,
    recorded_mm: Floats,
    reference_mm: Floats,
    soils: SoilClasses,
) -> Floats:
    """Return Ps′ = mean(Ps)·Au/mean(Au) and Pw′ = mean(Pw)·Al/mean(Al), by class, year and season.

    The means are those of the unaltered record over the whole plot, since a future's own would
    erase its change. Row 0 is the plot's mean, and any classes follow. A layer that hardly ever
    holds water passes on the season's `recorded_mm`.
    """
    usual = np.average(usually_held, axis=0, weights=soils.shares).mean(axis=0)
    effective = reference_mm * held / np.maximum(usual, _LEAST_HELD_MM)
    for season, (name, layer) in enumerate(
        [("summer", "top 20 cm"), ("winter", "soil below 20 cm")]
    ):
        if usual[season] < _LEAST_HELD_MM:
            effective[..., season] = recorded_mm[:, season]
            notices.warn(
                f"In the daily balance, the {layer} holds under {_LEAST_HELD_MM} mm of usable "
                f"water on average. The shrubs get the recorded {name} rain instead, which heat "
                "does not change."
            )
    if soils.of_cell is None:
        return effective
    return np.concatenate([np.average(effective, axis=0, weights=soils.shares)[None], effective])
