"""Statistics of each plant's nearest neighbours: Clark–Evans, G and Thiessen areas.

Positions are metres from the plot's corner. What too few plants leave undefined is NaN.
"""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from abm.analysis.patterns.pairs import TIE, spacing
from abm.core.arrays import Floats, Mask
from abm.space.borders import border_distances, border_length
from abm.space.cells.thiessen import cell_areas
from abm.space.neighbours import Neighbours
from abm.space.plot import Plot

_GUARD = 1.5  # spacings from the border, beyond which it seldom shapes a cell


@dataclass(frozen=True, eq=False)
class Nearest:
    """`Nearest(plot, x, y).clark_evans`, and so on; what they share is measured once."""

    plot: Plot
    x: Floats
    y: Floats

    @cached_property
    def distances(self) -> Floats:
        if len(self.x) < 2:
            return np.full(len(self.x), np.nan)
        x, y = (np.array(values, float) for values in (self.x, self.y))
        return Neighbours(self.plot, x, y).nearest()[1]

    @cached_property
    def to_border(self) -> Floats:
        return border_distances(self.plot, self.x, self.y)

    @property
    def mean_distance(self) -> float:
        return float(self.distances.mean()) if len(self.x) else math.nan

    @property
    def clark_evans(self) -> float:
        """The mean distance over that of random plants on endless ground; below 1 is clumped."""
        return self.mean_distance / (self._spacing / 2)

    @property
    def clark_evans_donnelly(self) -> float:
        """With Donnelly's (1978) allowance for the length of the border."""
        plants = max(len(self.x), 1)
        allowance = (0.0514 + 0.0412 / math.sqrt(plants)) * border_length(self.plot) / plants
        return self.mean_distance / (self._spacing / 2 + allowance)

    @property
    def clark_evans_cdf(self) -> float:
        """From the mean of the Kaplan–Meier G, which suits a plot of any shape."""
        distances, share = self._kaplan_meier
        if not share[-1] > 0:
            return math.nan
        return float(distances @ np.diff(share) / share[-1]) / (self._spacing / 2)

    def g(self, radii: Floats) -> Floats:
        """The share of plants with a neighbour within each radius, by Kaplan–Meier: the border
        censors the search for a neighbour (Baddeley and Gill 1997)."""
        distances, share = self._kaplan_meier
        return share[np.searchsorted(distances, radii + TIE)]

    @cached_property
    def thiessen_areas(self) -> Floats:
        """Ordinary cells, cut to the plot. Plants at one spot share theirs."""
        x, y = (np.array(values, float) for values in (self.x, self.y))
        return cell_areas(self.plot, x, y, np.zeros(len(x)), np.full(len(x), np.inf))

    @property
    def interior(self) -> Mask:
        """Chosen by where the plant stands: to drop the cells that touch the border instead
        would favour small ones."""
        return self.to_border >= _GUARD * self._spacing

    @property
    def thiessen_cv(self) -> float:
        """The interior cells' coefficient of variation, which is 0.53 under randomness."""
        areas = self.thiessen_areas[self.interior]
        return float(areas.std(ddof=1) / areas.mean()) if len(areas) > 1 else math.nan

    @property
    def _spacing(self) -> float:
        return spacing(self.plot, len(self.x))

    @cached_property
    def _kaplan_meier(self) -> tuple[Floats, Floats]:
        """The distances at which G steps, and its value before the first and after each."""
        if len(self.x) < 2:
            return np.empty(0), np.array([np.nan])
        found = self.distances <= self.to_border + TIE
        searched = np.where(found, self.distances, self.to_border + 2 * TIE)
        order = np.argsort(searched)
        still_searching = np.arange(len(order), 0, -1)
        return searched[order], np.append(0.0, 1 - np.cumprod(1 - found[order] / still_searching))


def share_up_to(values: Floats, limits: Floats) -> Floats:
    if not len(values) or np.isnan(values).any():
        return np.full(np.shape(limits), np.nan)
    return np.searchsorted(np.sort(values), limits, side="right") / len(values)
