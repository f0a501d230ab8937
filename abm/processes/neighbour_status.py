"""Which plants have an adult for a neighbour (Miriti, Wright & Howe 2001)."""

from typing import Literal

import numpy as np

from abm.core.arrays import Floats, Mask
from abm.space.neighbours import Neighbours
from abm.space.plot import Plot

NeighbourRule = Literal["inside", "overlap"]


def has_neighbour(
    plot: Plot, x: Floats, y: Floats, radius: Floats, adult: Mask, rule: NeighbourRule = "inside"
) -> Mask:
    """Return whether each plant has an adult neighbour. A canopy's edge is part of it.

    By the published rule, "inside", a juvenile has one if it stands inside an adult's canopy, and
    an adult if another adult stands inside its own. By "overlap", which is ours, a plant has one if
    its canopy touches an adult's.
    """
    found = np.zeros(len(x), np.bool_)
    adults = np.flatnonzero(adult)
    if not len(adults):
        return found
    index = Neighbours(plot, x, y)
    if rule == "inside":
        which_adult, others, _ = index.pairs(x[adults], y[adults], radius[adults])
        owners = adults[which_adult]
        found[others[~adult[others]]] = True
        found[owners[adult[others] & (owners != others)]] = True
        return found
    # The larger of two touching canopies finds the other within twice its own radius.
    larger, smaller, squared = index.pairs(x, y, 2 * radius)
    touching = (larger != smaller) & (squared <= (radius[larger] + radius[smaller]) ** 2)
    found[larger[touching & adult[smaller]]] = True
    found[smaller[touching & adult[larger]]] = True
    return found
