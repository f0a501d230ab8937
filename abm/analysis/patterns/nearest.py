"""Statistics of each plant's nearest neighbours: Clark–Evans, G and Thiessen areas.

Positions are metres from the plot's corner. What too few plants leave undefined is NaN.
"""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from abm.analysis.patterns.pairs import TIE, spacing
from abm.core.arrays import Floats
from abm.space.borders import border_distances, border_length
from abm.space.cells.thiessen import cell_areas
from abm.space.neighbours import Neighbours
from abm.space.plot import Plot

_GUARD_STRIP = 1.5  # spacings; a plant further from the border seldom has a cell cut by it


@dataclass(frozen=True, eq=False)
class Nearest:
    """The nearest-neighbour statistics of the plants at `x`, `y` on a plot."""

    plot: Plot
    x: Floats
    y: Floats

    @cached_property
    def distances(self) -> Floats:
        """Each plant's distance to its nearest neighbour, in metres."""
        if len(self.x) < 2:
            return np.full(len(self.x), np.nan)
        return Neighbours(self.plot, *np.array([self.x, self.y], float)).nearest()[1]

    @cached_property
    def to_border(self) -> Floats:
        """Each plant's distance to the plot's border, in metres; infinite on a torus."""
        return border_distances(self.plot, self.x, self.y)

    @property
    def mean_distance(self) -> float:
        return float(self.distances.mean()) if len(self.x) else math.nan

    @property
    def clark_evans(self) -> float:
        """The Clark–Evans index, with no edge correction; below 1 is clumped.

        It is the mean distance over that of random plants on endless ground, 1 / (2√density).
        """
        return self.mean_distance / (self._spacing / 2)

    @property
    def clark_evans_donnelly(self) -> float:
        """The Clark–Evans index with Donnelly's (1978) correction for the border's length."""
        plants = max(len(self.x), 1)
        allowance = (0.0514 + 0.0412 / math.sqrt(plants)) * border_length(self.plot) / plants
        return self.mean_distance / (self._spacing / 2 + allowance)

    @property
    def clark_evans_cdf(self) -> float:
        """The Clark–Evans index from the mean of `g`, which suits a plot of any shape."""
        distances, share = self._kaplan_meier
        if not share[-1] > 0:
            return math.nan
        return float(distances @ np.diff(share) / share[-1]) / (self._spacing / 2)

    def g(self, radii: Floats) -> Floats:
        """Return G: the share of plants that have a neighbour within each radius.

        This is the Kaplan–Meier estimate, in which the border censors the search for a neighbour
        (Baddeley and Gill 1997).
        """
        distances, share = self._kaplan_meier
        return share[np.searchsorted(distances, radii + TIE)]

    @cached_property
    def thiessen_areas(self) -> Floats:
        """Each plant's unweighted Thiessen area within the plot. Plants at one spot share one."""
        x, y = np.array([self.x, self.y], float)
        return cell_areas(self.plot, x, y, np.zeros(len(x)), np.full(len(x), np.inf))

    @property
    def interior_areas(self) -> Floats:
        """The Thiessen areas of the plants inside a guard strip along the border.

        Dropping the cells that touch the border instead would favour small ones.
        """
        return self.thiessen_areas[self.to_border >= _GUARD_STRIP * self._spacing]

    @property
    def thiessen_cv(self) -> float:
        """The interior cells' coefficient of variation, which is 0.53 under randomness."""
        areas = self.interior_areas
        return float(areas.std(ddof=1) / areas.mean()) if len(areas) > 1 else math.nan

    def thiessen_cdf(self, limits: Floats) -> Floats:
        """Return the share of interior cells with an area of at most each limit, in m²."""
        if not len(areas := self.interior_areas):
            return np.full(len(limits), np.nan)
        return np.searchsorted(np.sort(areas), limits, side="right") / len(areas)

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
