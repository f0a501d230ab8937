"""Drawing how far and which way single seeds fly, from tables of quantiles."""

import functools
import math
from collections.abc import Callable

import numpy as np

from abm.core.arrays import Floats
from abm.numerics.compiling import inlined, kernel
from abm.numerics.randomness import Stream, uniform_at
from abm.numerics.threads import over_rows

# Each level of a table covers the last sixteenth of the one before, so the far tail is as finely
# drawn as the body.
_LEVELS, _STEPS, _ZOOM = 13, 2048, 16.0
_DIRECTIONS = 8192
_DISTANCES = np.geomspace(1e-7, 1e9, 16_000)


def distance_table(tail: Callable[[Floats], Floats]) -> Floats:
    """Return the quantiles of a dispersal kernel, given its share of seeds beyond a distance.

    Entry [level, step] is the distance beyond which the share step / 2048 / 16^level of seeds
    falls.
    """
    shares = np.linspace(0, 1, _STEPS + 1) / _ZOOM ** np.arange(_LEVELS)[:, None]
    # The cumulative hazard, −ln(tail), rises with distance, as interpolation needs.
    hazard = -np.log(np.maximum(np.minimum.accumulate(tail(_DISTANCES)), 1e-300))
    table = np.exp(np.interp(-np.log(np.maximum(shares, 1e-30)), hazard, np.log(_DISTANCES)))
    table[0, -1] = max(2 * table[0, -2] - table[0, -3], 0.0)
    return table


@functools.lru_cache(maxsize=32)
def direction_table(bearing: float, concentration: float) -> Floats:
    """Return equally likely unit vectors (x, y) of a von Mises distribution.

    `bearing` is its mean, in degrees clockwise from +y. A `concentration` of 0 favours no
    direction.
    """
    edges = np.linspace(-math.pi, math.pi, 4 * _DIRECTIONS + 1)
    weight = np.exp(concentration * (np.cos((edges[1:] + edges[:-1]) / 2) - 1))
    up_to = np.append(0, np.cumsum(weight)) / weight.sum()
    shares = (np.arange(_DIRECTIONS) + 0.5) / _DIRECTIONS
    angle = math.radians(bearing) + np.interp(shares, up_to, edges)
    return np.column_stack([np.sin(angle), np.cos(angle)])


def draw_flights(
    count: int, distances: Floats, directions: Floats, draws: Stream
) -> tuple[Floats, Floats]:
    """Return the moves in x and y of `count` seeds, from a distance and a direction table."""
    dx, dy = np.empty(count), np.empty(count)
    over_rows(count, _fill_flights, draws.key, distances, directions, dx, dy)
    return dx, dy


@inlined
def random_displacement(
    key: int, seed: int, distance: float, directions: Floats
) -> tuple[float, float]:
    """Return a move of this length in a random direction. It uses up the seed's draw 0."""
    heading = int(uniform_at(key, seed, 0) * len(directions))
    return distance * directions[heading, 0], distance * directions[heading, 1]


@kernel
def _fill_flights(
    start: int, stop: int, key: int, distances: Floats, directions: Floats, dx: Floats, dy: Floats
) -> None:
    """Fill a span of `dx` and `dy`, interpolating in the finest level that holds each draw."""
    for seed in range(start, stop):
        share, level = uniform_at(key, seed, 1), 0
        while share * _ZOOM < 1.0 and level < _LEVELS - 1:
            share, level = share * _ZOOM, level + 1
        step = int(share * _STEPS)
        further, nearer = distances[level, step], distances[level, step + 1]
        distance = further + (share * _STEPS - step) * (nearer - further)
        dx[seed], dy[seed] = random_displacement(key, seed, distance, directions)
