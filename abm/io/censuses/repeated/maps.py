"""A site's repeated maps, as a forecast takes them."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import pandas as pd

from abm.space.plot import Plot


@dataclass(frozen=True)
class RepeatedMaps:
    """The living plants of every species, at each survey of each plot.

    Attributes
    ----------
    plants : DataFrame
        A row for each living plant at each survey, with these columns:

        - plot, species, id: text, as the census writes them. Untagged plants are given an id.
        - year: the calendar year
        - plant: a number that tells plants apart, even between plots and species
        - x, y: in metres from the corner of its own plot
        - area: in cm², above 0
    surveys : DataFrame
        The `plot` and `year` of every survey, in that order, and whether it `follows` the plot's
        survey before: that is, whether a plant that lived through both has one number in both.
    plots : dict of Plot
        The ground of each, by name.
    """

    plants: pd.DataFrame
    surveys: pd.DataFrame
    plots: Mapping[str, Plot]

    def until(self, year: int) -> "RepeatedMaps":
        """Return the maps of this year and earlier."""
        plants, surveys = (one[one["year"] <= year] for one in (self.plants, self.surveys))
        return replace(self, plants=plants, surveys=surveys)
