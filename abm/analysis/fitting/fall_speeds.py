"""Seeds' terminal velocity, from tracks of their fall against quadratic drag."""

from collections.abc import Mapping

import numpy as np
from scipy.optimize import minimize_scalar

from abm.core import notices
from abm.core.arrays import Floats
from abm.core.errors import ShrublandError
from abm.core.wording import counted, listing

GRAVITY = 9.81  # m/s²
FREE_FALL = 10.0  # m/s; a drop of a few metres cannot tell faster seeds apart

_SEARCHED = (0.005, 100.0)  # m/s
_SLOWEST = 0.01  # m/s
_LEAST_POINTS = 3


def distance_fallen(time: Floats, speed: float) -> Floats:
    """Return the metres fallen from rest, v²/g · ln cosh(g·t/v), at a terminal velocity v."""
    phase = GRAVITY * time / speed
    return speed**2 / GRAVITY * (np.logaddexp(phase, -phase) - np.log(2))


def terminal_velocity(time: Floats, fallen: Floats) -> float:
    """Fit a track's terminal velocity in m/s; NaN if it is too short, or does not go down.

    A single point is a fall that was timed from its release.
    """
    if len(time) == 1:
        time, fallen = np.append(0, time), np.append(0, fallen)
    elif len(time) < _LEAST_POINTS:
        return np.nan
    if fallen[time.argmax()] <= fallen[time.argmin()]:
        return np.nan
    best = minimize_scalar(
        lambda log: np.sum((fallen - fallen.min() - distance_fallen(time, np.exp(log))) ** 2),
        bounds=np.log(_SEARCHED),
    )
    return float(np.exp(best.x))


def fall_speeds(tracks: Mapping[str, tuple[Floats, Floats]], source: str) -> dict[str, float]:
    """Return the terminal velocity of each trial that shows one. `source` names the file."""
    speeds = {name: terminal_velocity(*track) for name, track in tracks.items()}
    kept = {name: speed for name, speed in speeds.items() if _SLOWEST < speed < FREE_FALL}
    if len(kept) < len(speeds) / 2:
        raise ShrublandError(
            f"Fall speed cannot be fitted: only {len(kept)} of the {len(speeds)} tracks in "
            f"{source} show one below {FREE_FALL:g} m/s. Give seconds since release, and the "
            'distance fallen (not the height) in metres or with its unit, as "distance (cm)".'
        )
    if others := [name for name in speeds if name not in kept]:
        notices.note(
            f"{source}: left out {counted(len(others), 'track')} too short or too near free fall "
            f"to give a speed: {listing(others)}."
        )
    return kept
