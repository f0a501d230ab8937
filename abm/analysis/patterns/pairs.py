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

_USUAL_HALF_WIDTH = 0.15  # spacings, by Stoyan's rule of thumb
_USUAL_REACH = 10  # spacings
_MOST_CENTRES = 2000
# Maps are rounded, so many pairs lie exactly at a radius. They must not fall beyond it by chance.
TIE = 1e-8  # m


class PairFunctions(NamedTuple):
    """Ripley's K and the pair correlation g. Under randomness K is πr² and g is 1."""

    k: Floats
    g: Floats


def spacing(plot: Plot, plants: int) -> float:
    """Return √(area / plants), the side of the square that each plant has on average."""
    return math.sqrt(plot.area / max(plants, 1))


def usual_reach(plot: Plot, plants: int) -> float:
    """Return the default for the greatest distance of K and pair correlation, in metres.

    It is ten spacings, but at most a quarter of the plot's breadth, past which edge corrections
    grow unsteady. A thin, winding plot is less broad than the rectangle around it.
    """
    breadth = min(plot.width, plot.height, 8 * plot.area / plot.outline.length)
    return min(breadth / 4, _USUAL_REACH * spacing(plot, plants))


def usual_half_width(plot: Plot, plants: int) -> float:
    """Return the default half-width of the kernel that smooths pair correlation, in metres."""
    return min(_USUAL_HALF_WIDTH * spacing(plot, plants), min(plot.width, plot.height) / 8)


def ripley_k(
    plot: Plot, x: Floats, y: Floats, radii: Floats, correction: Correction = "isotropic"
) -> Floats:
    """Return K: the mean number of other plants within each radius of one, over their density."""
    points = np.array([x, y], float)
    return _sums(plot, points, points, _checked(plot, radii) + TIE, correction, same_set=True)[0]


def besag_l(k: Floats) -> Floats:
    """Return L = √(K/π), which is r under randomness."""
    return np.sqrt(k / np.pi)


def pair_functions(
    plot: Plot,
    x: Floats,
    y: Floats,
    radii: Floats,
    half_width: float | None = None,
    correction: Correction = "isotropic",
) -> PairFunctions:
    """Return K and the pair correlation g at each radius.

    g is the density of plants at that distance from a plant, over their mean density. It is
    smoothed by an Epanechnikov kernel of `half_width` metres.
    """
    points = np.array([x, y], float)
    return pair_functions_around(plot, points, points, radii, half_width, correction, same_set=True)


def sampled_pair_correlation(plot: Plot, x: Floats, y: Floats, radii: Floats) -> Floats:
    """Estimate pair correlation quickly, around a fixed sample of the plants.

    A rectangle gets the translation correction, because that needs no compiled code.
    """
    points = np.array([x, y], float)
    sample = np.random.default_rng(0).choice(len(x), min(len(x), _MOST_CENTRES), replace=False)
    centres = points[:, sample]
    correction: Correction = "translation" if plot.polygon is None else "isotropic"
    return pair_functions_around(plot, centres, points, radii, None, correction, same_set=True).g


def pair_functions_around(
    plot: Plot,
    centres: Floats,
    others: Floats,
    radii: Floats,
    half_width: float | None = None,
    correction: Correction = "isotropic",
    same_set: bool = False,
) -> PairFunctions:
    """Return K and pair correlation for the plants `others` around the plants `centres`.

    Each is an array of shape (2, n). `same_set` says that the centres are among the others, so that
    none is counted as its own neighbour.
    """
    r, h = _checked(plot, radii), half_width or usual_half_width(plot, others.shape[1])
    distances = np.concatenate([r + TIE, r - h, r + h])
    sums = _sums(plot, centres, others, distances, correction, same_set)
    within, inner, outer = np.split(sums, 3, axis=1)
    # The kernel is quadratic, so its sum follows from the moments of the pairs within r ± h.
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
    distances: Floats,
    correction: Correction,
    same_set: bool,
) -> Floats:
    """Return the edge-corrected moments of the pairs within each distance, on the scale of K.

    The three rows sum 1, the pair's distance and its square. The first row is K itself.
    """
    if correction == "translation" and plot.polygon is not None:
        raise ShrublandError("The translation correction needs a rectangle. Use the isotropic one.")
    pairs = centres.shape[1] * (others.shape[1] - same_set)
    if pairs <= 0:
        return np.full((3, len(distances)), np.nan)
    rising, place = np.unique(distances, return_inverse=True)
    add_up = isotropic_sums if correction == "isotropic" else translation_sums
    sums = add_up(plot, centres, others, rising)
    sums[0, rising >= 0] -= same_set * centres.shape[1]  # no plant is its own neighbour
    return sums[:, place] * (plot.area / pairs)


def _checked(plot: Plot, radii: Floats) -> Floats:
    radii, most = np.array(radii, float, ndmin=1), min(plot.width, plot.height) / 2
    if not (len(radii) and ((radii >= 0) & (radii <= most)).all()):
        raise ShrublandError(
            f"Give distances from 0 to {most:.6g} m, which is half the plot's shorter side."
        )
    return radii
