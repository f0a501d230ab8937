"""A water balance as tables: by day, by year, and against measured soil water."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from abm.core.arrays import Floats
from abm.environment.rain.daily import DailyRecord, normal_temperature
from abm.environment.water.balance import WaterBalance
from abm.environment.water.weather import DailyWeather

LOSSES = ("evaporation_mm", "uptake_mm", "drainage_mm")
FLUXES = ("rain_mm", "demand_mm", *LOSSES)

_FEWEST_DAYS_COMPARED = 30


def by_day(
    weather: DailyWeather, demand_mm: Floats, balance: WaterBalance, depths: Sequence[float]
) -> pd.DataFrame:
    """Return each day's fluxes, the water at each depth in cm, and the temperatures."""
    return pd.DataFrame(
        {"date": weather.date, "rain_mm": weather.rain_mm, "demand_mm": demand_mm}
        | {name: getattr(balance, name) for name in LOSSES}
        | {f"water_{depth:g}cm": balance.at_depth(depth) for depth in depths}
        | {"storage_change_mm": np.diff(balance.stored_mm, prepend=balance.start_mm)}
        | {"tmax_c": weather.tmax_c, "tmin_c": weather.tmin_c}
    )


def for_seasons(record: DailyRecord, warming: float) -> dict[str, object]:
    """Return the columns with which the days, read as a record, give the same seasons again."""
    mean = record.temperature_c
    mean = np.where(np.isnan(mean), normal_temperature(record.date, mean), mean)
    flag = np.where(np.isnan(record.rain_mm), "missing", "measured")
    return {"tmean_c": mean + warming, "rain_flag": flag}


def by_year(daily: pd.DataFrame) -> pd.DataFrame:
    """Return each calendar year's days, total fluxes, and mean water at each depth."""
    counted = daily.assign(days=1, missing_days=daily["rain_flag"] == "missing")
    rules = dict.fromkeys(("days", "missing_days", *FLUXES, "storage_change_mm"), "sum")
    rules |= dict.fromkeys(daily.filter(like="water_"), "mean")
    return counted.groupby(daily["date"].dt.year.rename("year")).agg(rules).reset_index()


def scores(daily: pd.DataFrame, depths: Sequence[float]) -> pd.DataFrame:
    """Return, by depth, how the simulated water follows the measured.

    The bias is their mean difference, and `rmse` the root mean square of what is left without it.
    """
    rows = []
    for depth in depths:
        pair = daily.reindex(columns=[f"water_{depth:g}cm", f"observed_{depth:g}cm"]).dropna()
        if len(pair) >= _FEWEST_DAYS_COMPARED:
            error = pair.iloc[:, 0] - pair.iloc[:, 1]
            rows.append((depth, len(pair), pair.corr().iloc[0, 1], error.std(ddof=0), error.mean()))
    return pd.DataFrame(rows, columns=["depth_cm", "days", "r", "rmse", "bias"])
