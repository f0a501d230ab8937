"""The daily balance of soil water."""

from dataclasses import replace

import numpy as np

from abm.environment.rain.daily import DAY
from abm.environment.water.balance import daily_balance
from abm.environment.water.demand import demand_mm, radiation
from abm.environment.water.texture import water_limits
from abm.environment.water.weather import DailyWeather
from abm.validation.checks import Source, StudyChecks, between, near

_PREFACE = (
    "The published sunshine is example 8 of FAO-56. The independent figures come from a prototype "
    "of the same equations. These checks test the arithmetic: docs/water.md compares the balance "
    "with measured soil water, which we do not ship."
)


def check_study() -> StudyChecks:
    """Return the checks of the demand, the default soil and ten years' budget."""
    day = np.arange(3650)
    rain = 10.0 * (day % 17 == 0) + 200.0 * (day % 1000 == 0)  # the floods drain through
    hot = np.full(len(day), 35.0)
    date = np.datetime64("2001-01-01") + day * DAY
    demand = demand_mm(DailyWeather(date, rain, hot, hot - 17), 32.61)
    soil = daily_balance(rain, demand)
    lost = soil.evaporation_mm + soil.uptake_mm + soil.drainage_mm
    error = abs(1 - (lost.sum() + soil.stored_mm[-1] - soil.start_mm) / rain.sum())
    wilting, capacity = water_limits(0.65, 0.1, 0.5)
    independent = [
        near("Demand at 32.61° N, day 196, 35 and 18 °C, mm", "6.975", 0.01, demand[195]),
        near("Wilting point of the default soil", "0.0626", 0.0005, wilting),
        near("Field capacity of the default soil", "0.1512", 0.0005, capacity),
    ]
    budget = between("Share of the rain unaccounted for", "0", 0, 1e-6, round(error, 12))
    checks = [
        near("Sunshine at 20° S, day 246, MJ/m²", "32.2", 0.05, radiation(day, -20)[246]),
        *(check.independent() for check in independent),
        replace(budget, source=Source.CLOSED_FORM),
    ]
    return StudyChecks("Daily soil water", _PREFACE, checks)
