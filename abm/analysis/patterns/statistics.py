"""Every statistic of one map, on scales that other maps can share."""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from abm.analysis.patterns import pairs
from abm.analysis.patterns.nearest import Nearest, share_up_to
from abm.core.arrays import Floats, Mask
from abm.space.plot import Plot

_STEPS = 60
_NEAREST_REACH = 1.5  # spacings, within which 99.9% of random plants have a neighbour
_LARGEST_CELL = 3  # mean cells

NUMBERS = (
    *("n", "mean_nearest_distance", "clark_evans", "clark_evans_donnelly", "clark_evans_cdf"),
    "thiessen_cv",
)


@dataclass(frozen=True, eq=False)
class Pattern:
    """`adults` and `juveniles`, where stages are known, are a row of x over a row of y."""

    plot: Plot
    x: Floats
    y: Floats
    adults: Floats | None = None
    juveniles: Floats | None = None

    @classmethod
    def of(cls, plot: Plot, x: Floats, y: Floats, adult: Mask | None) -> Self:
        if adult is None:
            return cls(plot, x, y)
        points = np.array([x, y])
        return cls(plot, x, y, points[:, adult], points[:, ~adult])

    @cached_property
    def nearest(self) -> Nearest:
        return Nearest(self.plot, self.x, self.y)


@dataclass(frozen=True)
class Scales:
    """Where each curve is read, and how."""

    at: dict[str, Floats]
    half_width: float
    correction: pairs.Correction

    @classmethod
    def suiting(
        cls, pattern: Pattern, reach: float | None, correction: pairs.Correction = "isotropic"
    ) -> Self:
        plot, plants = pattern.plot, len(pattern.x)
        reach = pairs.usual_reach(plot, plants) if reach is None else reach
        steps, spacing = np.arange(1, _STEPS + 1) / _STEPS, pairs.spacing(plot, plants)
        at = {"G": steps * min(reach, _NEAREST_REACH * spacing)}
        at |= dict.fromkeys(("K", "L", "pair_correlation"), steps * reach)
        if all(own is not None and own.size for own in (pattern.adults, pattern.juveniles)):
            at["juveniles_around_adults"] = steps * reach
        at["thiessen_area"] = steps * _LARGEST_CELL * spacing**2
        return cls(at, min(pairs.usual_half_width(plot, plants), reach / 4), correction)


def measure(pattern: Pattern, scales: Scales) -> dict[str, Floats]:
    """The `NUMBERS`, each as an array of one, and the curves of `scales`."""
    plot, nearest, at = pattern.plot, pattern.nearest, scales.at
    how = at["K"], scales.half_width, scales.correction
    k, g = pairs.pair_functions(plot, pattern.x, pattern.y, *how)
    numbers = (
        len(pattern.x),
        nearest.mean_distance,
        nearest.clark_evans,
        nearest.clark_evans_donnelly,
        nearest.clark_evans_cdf,
        nearest.thiessen_cv,
    )
    found = dict(zip(NUMBERS, np.array(numbers)[:, None], strict=True))
    found |= {"G": nearest.g(at["G"]), "K": k, "L": pairs.besag_l(k), "pair_correlation": g}
    if "juveniles_around_adults" in at:
        assert pattern.adults is not None and pattern.juveniles is not None
        around = pairs.pair_functions_around(plot, pattern.adults, pattern.juveniles, *how)
        found["juveniles_around_adults"] = around.g
    interior_areas = nearest.thiessen_areas[nearest.interior]
    return found | {"thiessen_area": share_up_to(interior_areas, at["thiessen_area"])}
