"""a century of daily soil water, and what it adds to a year of shrubs"""

from collections.abc import Iterator

import numpy as np
import pandas as pd

import abm
from abm.environment.water.balance import daily_balance
from abm.environment.water.demand import demand_mm
from abm.environment.water.weather import DailyWeather
from benchmarks.measure import Result, in_turns
from benchmarks.stand import LARGE, years


def results() -> Iterator[Result]:
    date = np.arange("1901-01-01", "2001-01-01", dtype="datetime64[D]")
    random = np.random.default_rng(1)
    rain = (random.random(len(date)) < 0.15) * random.exponential(4.5, len(date))
    mean = 15 - 11 * np.cos(2 * np.pi * np.arange(len(date)) / 365.25)
    weather = DailyWeather(date, rain, mean + 9, mean - 9)
    (seconds,) = in_turns(lambda: daily_balance(rain, demand_mm(weather, 32.6)).held_mm)
    yield Result("A century's demand and balance, in ms", 1000 * seconds, at_most=100)

    columns = {"date": date, "rain_mm": rain.round(1), "tmax_c": mean + 9, "tmin_c": mean - 9}
    keys = {"climate.latitude": 32.6, "climate.order": "resample", "years": 0}
    scenario = abm.run("rabbitbrush", weather=pd.DataFrame(columns), set=keys).scenario
    seasonal, daily = (
        abm.Model(scenario, plot__width=LARGE, plot__height=LARGE, soil__water=water)
        for water in ("seasonal", "daily")
    )
    for model in seasonal, daily:
        years(model, 50)()
    without, with_water = in_turns(years(seasonal, 1), years(daily, 1), rounds=201)
    with_water += seconds / 100  # its share of the balance, which is run before the first year
    # Daily water changes the number of shrubs, so the years are compared shrub for shrub.
    plain, watered = (model.years["plants"][50:].median() for model in (seasonal, daily))
    yield Result(
        "A shrub-year with daily water ÷ without",
        (with_water / watered) / (without / plain),
        at_most=1.05,
        detail=f"{with_water * 1e3:.1f} ms for {watered:,.0f}, "
        f"{without * 1e3:.1f} for {plain:,.0f}",
    )
