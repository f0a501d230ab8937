"""A century of daily soil water."""

from collections.abc import Iterator

import numpy as np

from abm.environment.water.balance import daily_balance
from abm.environment.water.demand import demand_mm
from abm.environment.water.weather import DailyWeather
from benchmarks.measure import Result, in_turns


def results() -> Iterator[Result]:
    date = np.arange("1901-01-01", "2001-01-01", dtype="datetime64[D]")
    random = np.random.default_rng(1)
    rain = (random.random(len(date)) < 0.15) * random.exponential(4.5, len(date))
    mean = 15 - 11 * np.cos(2 * np.pi * np.arange(len(date)) / 365.25)
    weather = DailyWeather(date, rain, mean + 9, mean - 9)
    (seconds,) = in_turns(lambda: daily_balance(rain, demand_mm(weather, 32.6)).held_mm)
    yield Result("A century's demand and balance, in ms", 1000 * seconds, at_most=100)
