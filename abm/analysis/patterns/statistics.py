"""Measuring every statistic of one map, at distances that other maps can share."""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from abm.analysis.patterns import pairs
from abm.analysis.patterns.nearest import Nearest
from abm.core.arrays import Floats, Mask
from abm.core.errors import ShrublandError, option
from abm.space.plot import Plot

_POINTS_ON_CURVE = 60
_NEAREST_REACH = 1.5  # spacings, within which 99.9% of random plants have a neighbour
_LARGEST_CELL = 3  # times the mean Thiessen area


@dataclass(frozen=True, eq=False)
class Pattern:
    """The plants on a plot, in metres from its corner.

    Where stages are known, `adults` and `juveniles` hold their positions, each of shape (2, n).
    """

    plot: Plot
    x: Floats
    y: Floats
    adults: Floats | None = None
    juveniles: Floats | None = None

    @classmethod
    def of(cls, plot: Plot, x: Floats, y: Floats, adult: Mask | None) -> Self:
        """Return the pattern of these plants, split into stages if `adult` is given."""
        if adult is None:
            return cls(plot, x, y)
        points = np.array([x, y])
        return cls(plot, x, y, points[:, adult], points[:, ~adult])

    @cached_property
    def nearest(self) -> Nearest:
        return Nearest(self.plot, self.x, self.y)


@dataclass(frozen=True)
class Scales:
    """The distances or areas `at` which each curve is read, and the settings of `pairs`."""

    at: dict[str, Floats]
    half_width: float
    correction: pairs.Correction

    @classmethod
    def suiting(
        cls, pattern: Pattern, reach: float | None, correction: pairs.Correction = "isotropic"
    ) -> Self:
        """Return scales that suit a map. `reach` is the greatest distance, if it is chosen."""
        plot, plants = pattern.plot, len(pattern.x)
        reach = pairs.usual_reach(plot, plants) if reach is None else reach
        if reach > (most := min(plot.width, plot.height) / 2):
            raise ShrublandError(
                f"{option('max_distance')} {reach:g}: give at most {most:.6g} m, half the plot's "
                "shorter side."
            )
        steps = np.arange(1, _POINTS_ON_CURVE + 1) / _POINTS_ON_CURVE
        spacing = pairs.spacing(plot, plants)
        at = {"G": steps * min(reach, _NEAREST_REACH * spacing)}
        at |= dict.fromkeys(("K", "L", "pair_correlation"), steps * reach)
        if all(stage is not None and stage.size for stage in (pattern.adults, pattern.juveniles)):
            at["juveniles_around_adults"] = steps * reach
        at["thiessen_area"] = steps * _LARGEST_CELL * spacing**2
        return cls(at, min(pairs.usual_half_width(plot, plants), reach / 4), correction)


def measure(pattern: Pattern, scales: Scales) -> dict[str, Floats]:
    """Return every statistic of a map, by name. A single number is an array of one."""
    plot, nearest, at = pattern.plot, pattern.nearest, scales.at
    settings = at["K"], scales.half_width, scales.correction
    k, g = pairs.pair_functions(plot, pattern.x, pattern.y, *settings)
    found = {
        "n": len(pattern.x),
        "mean_nearest_distance": nearest.mean_distance,
        "clark_evans": nearest.clark_evans,
        "clark_evans_donnelly": nearest.clark_evans_donnelly,
        "clark_evans_cdf": nearest.clark_evans_cdf,
        "thiessen_cv": nearest.thiessen_cv,
        "G": nearest.g(at["G"]),
        "K": k,
        "L": pairs.besag_l(k),
        "pair_correlation": g,
    }
    if "juveniles_around_adults" in at:
        assert pattern.adults is not None and pattern.juveniles is not None
        around = pairs.pair_functions_around(plot, pattern.adults, pattern.juveniles, *settings)
        found["juveniles_around_adults"] = around.g
    found["thiessen_area"] = nearest.thiessen_cdf(at["thiessen_area"])
    return {name: np.array(values, float, ndmin=1) for name, values in found.items()}
