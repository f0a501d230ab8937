"""A column of soil layers that rain fills from the top, and that the air and roots empty.

Each day, with θ a layer's moisture, W the wilting point, F the field capacity, E0 the demand and c
the plants' cover:

1. Rain fills the layers to F from the top, as in SOILWAT2. The rest drains away.
2. Each layer evaporates (1 − c) E0 e ((θ − W/2)/(F − W/2))², stopping at W/2.
3. Roots take c E0 r min(1, (θ − W)/(0.5 (F − W))), stopping at W.

e and r are the layer's shares of the evaporation and of the roots. There is no snow or runoff.
"""

from dataclasses import dataclass

import numpy as np

from abm.core.arrays import Floats
from abm.environment.soil import Soil
from abm.environment.water.texture import water_limits
from abm.numerics.compiling import kernel

BOTTOMS_CM = np.array([5.0, 10, 20, 30, 45, 60, 80, 110, 160])
UPPER_CM = 20
SETTLING_DAYS = 365

_THICKNESS_MM = 10 * np.diff(BOTTOMS_CM, prepend=0)
_MIDDLES_CM = BOTTOMS_CM - _THICKNESS_MM / 20
_EVAPORATION_SHARES = np.array([0.70, 0.25, 0.05, 0, 0, 0, 0, 0, 0])
_ROOTS_ABOVE = 1 - 0.975**BOTTOMS_CM  # in deserts (Jackson and others 1996)
_ROOT_SHARES = np.diff(_ROOTS_ABOVE, prepend=0) / _ROOTS_ABOVE[-1]
USUAL_SOIL = Soil()


@dataclass(frozen=True)
class WaterBalance:
    """Where each day's water went, in mm, and what the soil held.

    `moisture` is θ by day and layer: the average of the day's first and last. `stored_mm` is the
    whole column's water as each day ends, and `start_mm` its water before the first.
    """

    evaporation_mm: Floats
    uptake_mm: Floats
    drainage_mm: Floats
    stored_mm: Floats
    moisture: Floats
    start_mm: float
    wilting_point: float
    field_capacity: float

    @property
    def held_mm(self) -> Floats:
        """Each day's water above the wilting point: a row for the top 20 cm, and one for below."""
        upper = BOTTOMS_CM <= UPPER_CM
        usable = np.maximum(self.moisture - self.wilting_point, 0) * _THICKNESS_MM
        return np.array([usable[:, upper].sum(axis=1), usable[:, ~upper].sum(axis=1)])

    def at_depth(self, depth_cm: float) -> Floats:
        """Return each day's moisture at a depth, along a straight line between layers' middles."""
        weights = [np.interp(depth_cm, _MIDDLES_CM, layer) for layer in np.eye(len(BOTTOMS_CM))]
        return (self.moisture * weights).sum(axis=1)


def daily_balance(
    rain_mm: Floats,
    demand_mm: Floats,
    sand: float = USUAL_SOIL.sand,
    clay: float = USUAL_SOIL.clay,
    organic_matter: float = USUAL_SOIL.organic_matter,
    cover: float = USUAL_SOIL.cover,
) -> WaterBalance:
    """Return the balance of every day given.

    The soil starts at the wilting point a year earlier, and settles under a copy of the first 365
    days, which is discarded. With fewer days, the first starts at the wilting point.
    """
    wilting, capacity = water_limits(sand, clay, organic_matter)
    weather = np.column_stack([rain_mm, demand_mm]).astype(float)
    theta = np.full(len(BOTTOMS_CM), wilting)
    if len(weather) >= SETTLING_DAYS:
        _follow_days(weather[:SETTLING_DAYS], theta, wilting, capacity, float(cover))
    start = float((theta * _THICKNESS_MM).sum())
    totals, moisture = _follow_days(weather, theta, wilting, capacity, float(cover))
    evaporation, uptake, drainage, stored = totals
    return WaterBalance(evaporation, uptake, drainage, stored, moisture, start, wilting, capacity)


@kernel
def _follow_days(
    weather: Floats, theta: Floats, wilting: float, capacity: float, cover: float
) -> tuple[Floats, Floats]:
    """Advance `theta` in place. Return the days' three losses and storage, and their moisture."""
    totals, moisture = np.zeros((4, len(weather))), np.empty((len(weather), len(theta)))
    driest, unstressed = wilting / 2, (capacity - wilting) / 2
    for day in range(len(weather)):
        sinking, demand = weather[day, 0], weather[day, 1]
        for layer in range(len(theta)):
            first, mm = theta[layer], _THICKNESS_MM[layer]
            kept = min(sinking, max(capacity - first, 0.0) * mm)
            sinking -= kept
            now = first + kept / mm

            wetness = max(now - driest, 0.0) / (capacity - driest)
            evaporated = (1 - cover) * demand * _EVAPORATION_SHARES[layer] * wetness**2
            evaporated = min(evaporated, max(now - driest, 0.0) * mm)
            now -= evaporated / mm

            usable = max(now - wilting, 0.0)
            taken = cover * demand * _ROOT_SHARES[layer] * min(1.0, usable / unstressed)
            taken = min(taken, usable * mm)
            theta[layer] = now - taken / mm

            totals[0, day] += evaporated
            totals[1, day] += taken
            totals[3, day] += theta[layer] * mm
            moisture[day, layer] = (first + theta[layer]) / 2
        totals[2, day] = sinking
    return totals, moisture
