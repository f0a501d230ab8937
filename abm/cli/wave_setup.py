"""The invasion that the options of `shrubland wave` describe."""

import math
from dataclasses import replace

from abm.core import notices
from abm.core.errors import ShrublandError
from abm.io.inputs import read_rainfall
from abm.scenario.schema import Scenario
from abm.species.fitted import FittedShrub
from abm.theory.waves.adjustments import FLIGHT_TARGETS, PROBABILITIES, Adjustment, Adjustments
from abm.theory.waves.invasion import Invasion, Tail, yearly_boosts

_FACTORS = 1e-3, 1e6  # for the rates that cannot be 0, and for all


def invasion_of(
    scenario: Scenario, shrub: FittedShrub, tail: Tail, cut: float, scale: list[str]
) -> Invasion:

    boosts = yearly_boosts(shrub, read_rainfall(scenario), scenario.seed)
    invasion = Invasion(shrub, tail, cut, scenario.seed, boosts=boosts)
    invasion = replace(invasion, adjustments=_adjustments(scale, invasion))
    if invasion.pulled:
        return invasion
    if invasion.can_grow:
        notices.note(
            "The wave is pushed, so it is followed through space, with the truncated kernel."
        )
    return replace(invasion, tail="truncated")


def _adjustments(scale: list[str], invasion: Invasion) -> Adjustments:

    changes = {}
    for assignment in scale:
        target, _, text = (part.strip() for part in assignment.partition("="))
        if target not in invasion.targets or target in changes:
            raise ShrublandError(
                f"--scale {assignment}: write RATE=FACTOR, once for each of "
                f"{', '.join(invasion.targets)}."
            )
        try:
            factor = float(text)
        except ValueError:
            factor = math.nan
        least = _FACTORS[0] if target in FLIGHT_TARGETS or target.endswith("_sd") else 0
        if not least <= factor <= _FACTORS[1]:
            raise ShrublandError(
                f"--scale {assignment}: give a factor from {least:g} to {_FACTORS[1]:,.0f}, such "
                f"as {target}=0.9."
            )
        if target in PROBABILITIES and factor * getattr(invasion.rates(0), target).max() > 1:
            notices.note(f"--scale {assignment}: chances that would pass 1 stop there.")
        changes[target] = Adjustment(target, factor, capped=True)
    return tuple(changes.values())
