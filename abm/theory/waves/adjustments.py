"""Changes to whole rate functions, for what-if scenarios and sensitivities."""

from dataclasses import dataclass

import numpy as np

from abm.core.arrays import Floats
from abm.processes.vital_rates import Rates

RATE_TARGETS = (
    "survival",
    "growth_mean",
    "growth_sd",
    "flowering",
    "fruits",
    "recruitment",
    "recruit_size_mean",
    "recruit_size_sd",
)
FLIGHT_TARGETS = ("flight_mean", "flight_shape")  # of the WALD kernel
PROBABILITIES = ("survival", "flowering", "recruitment")


@dataclass(frozen=True)
class Adjustment:
    """A change to the rate function `target`: each value becomes value × `factor` + `shift`.

    If `capped`, a probability stops at 1. Sensitivities are not capped, which would hide the slope
    of a probability near 1.
    """

    target: str
    factor: float = 1.0
    shift: float = 0.0
    capped: bool = False


Adjustments = tuple[Adjustment, ...]


def adjusted(values: Floats, target: str, adjustments: Adjustments) -> Floats:
    """Return the values of the function `target`, after each adjustment that names it."""
    for change in adjustments:
        if change.target == target:
            values = values * change.factor + change.shift
            if change.capped and target in PROBABILITIES:
                values = np.minimum(values, 1)
    return values


def adjusted_rates(rates: Rates, adjustments: Adjustments) -> Rates:
    """Return all the vital rates after their adjustments."""
    changed = {name: adjusted(getattr(rates, name), name, adjustments) for name in RATE_TARGETS}
    return Rates(**changed, seeds_per_fruit=rates.seeds_per_fruit)
