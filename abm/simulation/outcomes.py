"""What became of a species. A run's summary and an experiment's measures share these rules."""

import numpy as np

from abm.space.plot import Plot
from abm.species.annual import AnnualSpecies
from abm.species.fitted import FittedShrub
from abm.species.life_history import ShrubLife


def extinction_year(plants: np.ndarray, seeds: np.ndarray) -> int | None:
    """Return the first year from which a species has neither plants nor seeds.

    The counts are one for each year, from year 0. The result is None if the species is present in
    the last year, and 0 if it never was.
    """
    if plants[-1] + seeds[-1] > 0:
        return None
    return int(np.flatnonzero(plants + seeds > 0).max(initial=-1)) + 1


def starts_in_strip(species: ShrubLife | AnnualSpecies, plot: Plot) -> bool:
    """Return whether a fitted shrub starts along the west edge, with ground to advance into."""
    return isinstance(species, FittedShrub) and (species.start.depth or plot.width) < plot.width
