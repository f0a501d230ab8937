"""One step of one species on one plot: who survives, how they grow, and which recruits arrive."""

import math
from typing import Any, NamedTuple

import numpy as np

from abm.core.arrays import Floats, Ints, Mask
from abm.numerics.compiling import inlined, kernel
from abm.numerics.randomness import key_within, uniform_at
from abm.processes.census.crowding import CM2_IN_M2
from abm.processes.census.terms import SIZE_KNOTS, plant_terms, recruit_terms
from abm.space.placement import random_point
from abm.space.triangulation import TiledPlot

MOST_RECRUIT_SIZES = 200
DEVIATES = 50
# What is fixed for a species, as kernels take it. `CensusRates` says what each is.
CONSTANTS = np.dtype(
    [
        ("knots", float, 2),
        ("crowding_scale", float),
        ("log_sd", float, SIZE_KNOTS),
        ("deviates", float, (SIZE_KNOTS, DEVIATES)),
        ("size_bounds", float, 2),
        ("clumping", float),
        ("most_recruits", float),
        ("recruit_sizes", float, MOST_RECRUIT_SIZES),
        ("recruit_size_count", np.int64),
    ]
)
BOUNDS = "smallest size", "largest size", "recruits", "cover"
_SMALLEST, _LARGEST, _RECRUITS, _COVER = range(len(BOUNDS))
_LEAST_LOG_CHANCE = -500.0  # whose exponential a float still holds


class Conditions(NamedTuple):
    """The coefficients of one step, with its year effects at their ends, and its rain's terms."""

    survival: Floats
    growth: Floats
    recruitment: Floats
    rain: Floats


class Fates(NamedTuple):
    """What became of each plant, and the recruits. `bounded` counts each bound's acts."""

    alive: Mask
    size: Floats
    recruit_x: Floats
    recruit_y: Floats
    recruit_size: Floats
    bounded: Ints


@kernel
def fates(
    species: Any,
    conditions: Conditions,
    plot: TiledPlot,
    plot_area: float,
    key: int,
    ids: Ints,
    size: Floats,
    same: Floats,
    others: Floats,
) -> Fates:
    """Draw the fates of plants with these sizes and crowding. All rates use the opening map.

    `species` is a record of `CONSTANTS`. `key` is a `Stream`'s, in which `ids` are the addresses.
    """
    ground, bounded = CM2_IN_M2 * plot_area, np.zeros(len(BOUNDS), np.int64)
    cover = np.exp(size).sum() / ground
    terms = plant_terms(species.knots, size, same, others, cover, conditions.rain)
    alive, grown, total = np.zeros(len(size), np.bool_), size.copy(), 0.0
    for plant in range(len(size)):
        row, address = terms[plant], ids[plant]
        chance = 1 / (1 + math.exp(-_dot(conditions.survival, row)))
        if uniform_at(key, address, 0) < chance:
            noise = math.exp(_dot(species.log_sd, row)) * _deviate(species, row, key, address)
            wanted = size[plant] + _dot(conditions.growth, row) + noise
            # A plant that starts beyond a bound may stay where it is.
            least = min(species.size_bounds[0], size[plant])
            most = max(species.size_bounds[1], size[plant])
            bounded[_SMALLEST] += wanted < least
            bounded[_LARGEST] += wanted > most
            alive[plant], grown[plant] = True, min(max(wanted, least), most)
            total += math.exp(grown[plant])

    key, allowed = key_within(~key, 0), math.ceil(species.most_recruits * plot_area)
    density = math.exp(_dot(conditions.recruitment, recruit_terms(cover, conditions.rain)))
    count = _negative_binomial(key, density * plot_area, species.clumping, allowed + 1)
    bounded[_RECRUITS], count = count > allowed, min(count, allowed)
    x, y, new = np.empty(count), np.empty(count), np.empty(count)
    for recruit in range(count):
        x[recruit], y[recruit] = random_point(plot, key, recruit + 1, 0)
        chosen = int(uniform_at(key, recruit + 1, 3) * species.recruit_size_count)
        new[recruit] = species.recruit_sizes[chosen]
        total += math.exp(new[recruit])

    if total > ground:
        bounded[_COVER], shrinking = 1, math.log(ground / total)
        grown[alive] += shrinking
        new += shrinking
    return Fates(alive, grown, x, y, new, bounded)


@inlined
def _dot(coefficients: Floats, terms: Floats) -> float:
    """Return the sum of the coefficients times the first so many terms."""
    total = 0.0
    for term in range(len(coefficients)):
        total += coefficients[term] * terms[term]
    return total


@inlined
def _deviate(species: Any, terms: Floats, key: int, address: int) -> float:
    """Return how many SDs a plant's growth is from the mean, as seen at about its size."""
    left, knot = uniform_at(key, address, 1), 0
    while knot < SIZE_KNOTS - 1 and left > terms[knot]:
        left, knot = left - terms[knot], knot + 1
    return species.deviates[knot, int(uniform_at(key, address, 2) * DEVIATES)]


@inlined
def _negative_binomial(key: int, mean: float, clumping: float, most: int) -> int:
    """Return a count with variance mean + clumping·mean², by inversion, but no more than `most`.

    If the chance of none is too small for a float, it is the sum of several smaller counts.
    """
    mean, shape = min(mean, 1e15), 1 / clumping
    log_none = -shape * math.log1p(mean * clumping)
    parts, ratio, total = int(log_none / _LEAST_LOG_CHANCE) + 1, mean / (mean + shape), 0
    for part in range(parts):
        left, chance, count = uniform_at(key, 0, part), math.exp(log_none / parts), 0
        while left > chance > 0 and total + count < most:
            left -= chance
            chance *= ratio * (shape / parts + count) / (count + 1)
            count += 1
        total += count
        if total >= most:
            break
    return total
