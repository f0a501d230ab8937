"""The terms of each rate: the numbers that its coefficients multiply.

Size is ln(area in cm²). A term with several values is piecewise linear in size, between knots that
are evenly spaced from a `small` plant to a `large` one.
"""

import math

import numpy as np

from abm.core.arrays import Floats
from abm.numerics.compiling import inlined, kernel

# The terms in their order, and how many coefficients each has. Year effects follow them.
PLANT_TERMS = {
    "size": 4,
    "crowding": 2,
    "other_species": 2,
    "cover": 1,
    "rain": 2,
    "earlier_rain": 2,
    "plot": 1,
}
RECRUIT_TERMS = {"intercept": 1, "cover": 1, "rain": 1, "earlier_rain": 1, "plot": 1}
PLANT_YEAR_EFFECTS, RECRUIT_YEAR_EFFECTS = 3, 1

SIZE_KNOTS = PLANT_TERMS["size"]
PLANT_WIDTH = sum(PLANT_TERMS.values()) + PLANT_YEAR_EFFECTS
_LEAST_COVER = 0.001  # added to cover, so that a bare plot still has recruits
_MOST_RAIN_SDS = 2.5


@kernel
def plant_terms(
    knots: Floats, size: Floats, same: Floats, others: Floats, cover: float, rain: Floats
) -> Floats:
    """Return the terms of survival and growth, with a row for each plant of one species and plot.

    `knots` are the small and large sizes. `same` and `others` are the plants' crowding, `cover` is
    their share of the plot, and `rain` comes from `rain_terms`.
    """
    terms = np.zeros((len(size), PLANT_WIDTH))
    for plant in range(len(size)):
        row, along = terms[plant], (size[plant] - knots[0]) / (knots[1] - knots[0])
        within = min(max(along, 0.0), 1.0)
        _share_among_knots(row, 0, SIZE_KNOTS, along, 1.0)
        _share_among_knots(row, 4, 2, within, same[plant])
        _share_among_knots(row, 6, 2, within, others[plant])
        row[8] = math.sqrt(cover)
        _share_among_knots(row, 9, 2, within, rain[0])
        _share_among_knots(row, 11, 2, within, rain[1])
        row[13] = 1.0
        _share_among_knots(row, 14, PLANT_YEAR_EFFECTS, within, 1.0)
    return terms


@inlined
def _share_among_knots(row: Floats, first: int, knots: int, along: float, value: float) -> None:
    """Split a value between the two nearest knots. `along` is 0 at the first, and 1 at the last."""
    place = along * (knots - 1)
    below = min(max(int(place), 0), knots - 2)
    row[first + below] = value * (below + 1 - place)
    row[first + below + 1] = value * (place - below)


@kernel
def recruit_terms(cover: float, rain: Floats) -> Floats:
    """Return the terms of ln(recruits per m²), for a species with this share of a plot."""
    return np.array([1.0, math.log(cover + _LEAST_COVER), rain[0], rain[1], 1.0, 1.0])


def rain_terms(yearly_mm: Floats, mean_mm: float, sd_mm: float) -> Floats:
    """Return the rain of a step and that of the year before it, in standard deviations.

    The last axis of `yearly_mm` has the year before, and then the step's years. NaN counts as the
    mean.
    """
    surplus = np.nan_to_num((yearly_mm - mean_mm) / sd_mm)
    during = surplus[..., 1:].sum(axis=-1) / math.sqrt(surplus.shape[-1] - 1)
    return np.stack([during, surplus[..., 0]], axis=-1).clip(-_MOST_RAIN_SDS, _MOST_RAIN_SDS)
