"""Ripley's K and L, and pair correlation. Positions are metres from the plot's corner.

With fewer than two plants, every value is NaN.
"""

import math
from typing import Literal, NamedTuple

import numpy as np

from abm.core.arrays import Floats
from abm.core.errors import ShrublandError
from abm.space.pair_sums import isotropic_sums, translation_sums
from abm.space.plot import Plot

Correction = Literal["isotropic", "translation"]

_STOYAN = 0.15  # the smoothing's usual half-width, in spacings
_USUAL_REACH = 10  # spacings
_SAMPLE = 2000
# Maps are rounded, so many pairs lie exactly at a radius. They must not fall beyond it by chance.
TIE = 1e-8  # m


class PairFunctions(NamedTuple):
    """Under randomness `k` is πr² and `g` is 1."""

    k: Floats
    g: Floats


def spacing(plot: Plot, plants: int) -> float:
    """The side of the square that each plant has on average."""
    return math.sqrt(plot.area / max(plants, 1))


def usual_reach(plot: Plot, plants: int) -> float:
    """Ten spacings, or a quarter of the plot's breadth, past which corrections grow unsteady."""
    breadth = min(plot.width, plot.height, 8 * plot.area / plot.outline.length)
    return min(breadth / 4, _USUAL_REACH * spacing(plot, plants))


def usual_half_width(plot: Plot, plants: int) -> float:
    return min(_STOYAN * spacing(plot, plants), min(plot.width, plot.height) / 8)


def ripley_k(
    plot: Plot, x: Floats, y: Floats, radii: Floats, correction: Correction = "isotropic"
) -> Floats:
    """The mean number of other plants within each radius of a plant, over their density."""
    points = np.array([x, y], float)
    radii = _checked(plot, radii)
    return _sums(plot, points, points, True, radii + TIE, correction)[0]


def besag_l(k: Floats) -> Floats:
    """√(K/π), which is r under randomness."""
    return np.sqrt(k / np.pi)


def pair_functions(
    plot: Plot,
    x: Floats,
    y: Floats,
    radii: Floats,
    half_width: float | None = None,
    correction: Correction = "isotropic",
) -> PairFunctions:
    """K, and the pair correlation g: the density of plants at each distance from a plant, over
    their mean density, smoothed by an Epanechnikov kernel."""
    points = np.array([x, y], float)
    return _functions(plot, points, points, True, radii, half_width, correction)


def pair_functions_around(
    plot: Plot,
    centres: Floats,
    others: Floats,
    radii: Floats,
    half_width: float | None = None,
    correction: Correction = "isotropic",
) -> PairFunctions:
    """Of one set of plants round another. Each is a row of x over a row of y."""
    return _functions(plot, centres, others, False, radii, half_width, correction)


def sampled_pair_correlation(plot: Plot, x: Floats, y: Floats, radii: Floats) -> Floats:
    """Round a fixed sample of the plants: quick for any number, and uncompiled on a rectangle."""
    points = np.array([x, y], float)
    sample = np.random.default_rng(0).choice(len(x), min(len(x), _SAMPLE), replace=False)
    correction: Correction = "translation" if plot.polygon is None else "isotropic"
    return _functions(plot, points[:, sample], points, True, radii, None, correction).g


def _functions(
    plot: Plot,
    centres: Floats,
    others: Floats,
    among_others: bool,
    radii: Floats,
    half_width: float | None,
    correction: Correction,
) -> PairFunctions:
    r, h = _checked(plot, radii), half_width or usual_half_width(plot, others.shape[1])
    distances = np.concatenate([r + TIE, r - h, r + h])
    within, inner, outer = np.split(
        _sums(plot, centres, others, among_others, distances, correction), 3, axis=1
    )
    count, first, second = outer - inner
    smoothed = np.maximum(count - (second - 2 * r * first + r * r * count) / h**2, 0) * 0.75 / h
    # The kernel's mean distance is r, unless it overhangs zero; r there would inflate g.
    low = np.maximum(-r / h, -1)
    mean_distance = 0.75 * (r * (2 / 3 - low + low**3 / 3) + h * (1 - low**2) ** 2 / 4)
    return PairFunctions(within[0], smoothed / (2 * np.pi * mean_distance))


def _sums(
    plot: Plot,
    centres: Floats,
    others: Floats,
    among_others: bool,
    distances: Floats,
    correction: Correction,
) -> Floats:
    """The pair sums at distances in any order, for each centre and per unit of density."""
    if correction == "translation" and plot.polygon is not None:
        raise ShrublandError("The translation correction needs a rectangle. Use the isotropic one.")
    pairs = centres.shape[1] * (others.shape[1] - among_others)
    if pairs <= 0:
        return np.full((3, len(distances)), np.nan)
    rising, place = np.unique(distances, return_inverse=True)
    add_up = isotropic_sums if correction == "isotropic" else translation_sums
    sums = add_up(plot, centres, others, rising)
    sums[0, rising >= 0] -= among_others * centres.shape[1]  # no plant is its own neighbour
    return sums[:, place] * (plot.area / pairs)


def _checked(plot: Plot, radii: Floats) -> Floats:
    radii, most = np.array(radii, float, ndmin=1), min(plot.width, plot.height) / 2
    if not (len(radii) and ((radii >= 0) & (radii <= most)).all()):
        raise ShrublandError(
            f"Give distances from 0 to {most:.6g} m, which is half the plot's shorter side."
        )
    return radii
