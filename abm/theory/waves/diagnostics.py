"""How far to trust a wave's speed, and what it depends on."""

from collections.abc import Callable
from dataclasses import replace

import pandas as pd

from abm.core import notices
from abm.core.errors import command, option
from abm.theory.waves.invasion import Invasion, Tail

_CUT_FACTORS = (0.5, 1, 2.5)  # the cuts that are compared, as multiples of the chosen one


def checked(invasion: Invasion) -> Invasion:
    """Return the invasion as it is actually solved, and warn of whatever weakens its speed.

    A pushed wave can only be followed with the truncated kernel, whichever tail was asked for.
    """
    if not invasion.pulled:
        if invasion.can_grow:
            notices.note(
                "The wave is pushed, so it is followed through space, with the truncated kernel."
            )
        invasion = replace(invasion, tail="truncated")
    if invasion.speed <= 0:
        notices.warn(
            f"The stand does not advance: with no crowding λ = {invasion.growth_rate:.4f}."
        )
    elif invasion.pulled and invasion.linear_speed.on_bound:
        notices.warn(
            f"The least speed lies at s = {invasion.linear_speed.steepness:.3g} per m, the end of "
            "the range that this tail allows, so it may be too high. Check that seeds leave "
            f"their parents, or try another {option('tail')} or {option('cut')}."
        )
    if invasion.mesh.too_coarse:
        notices.warn(
            "Growth varies too little for the finest size bins, which round it. Check "
            f"rates.growth_log_sd, and compare with {command('run')}."
        )
    return invasion


def speeds_by_tail(invasion: Invasion) -> pd.DataFrame:
    """Return the speed, in m a year, under each treatment of the tail that suits this wave."""
    choices: list[tuple[Tail, float]] = [("truncated", invasion.cut * n) for n in _CUT_FACTORS]
    if invasion.pulled:
        choices += [(tail, invasion.cut) for tail in invasion.tails if tail != "truncated"]
    rows = []
    for tail, cut in choices:
        solved = (tail, cut) == (invasion.tail, invasion.cut)
        variant = invasion if solved else replace(invasion, tail=tail, cut=cut)
        speed = variant.linear_speed.metres_a_year if invasion.pulled else variant.speed
        rows.append((tail, cut if tail == "truncated" else None, speed))
    return pd.DataFrame(rows, columns=["tail", "cut", "speed"])


def sensitivities(invasion: Invasion, progress: Callable[[int, int], None]) -> pd.DataFrame:
    """Return the speed's sensitivity and elasticity to each rate function."""
    rows = []
    for target in invasion.targets:
        rows.append((target, *invasion.sensitivity_to(target)))
        if invasion.can_grow and not invasion.pulled:  # only then does each take seconds
            progress(len(rows), len(invasion.targets))
    return pd.DataFrame(rows, columns=["rate", "sensitivity", "elasticity"])
