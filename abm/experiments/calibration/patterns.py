"""The patterns by which a simulated stand is compared with a mapped one."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from abm.analysis.patterns.nearest import Nearest
from abm.analysis.patterns.pairs import pair_functions, spacing, usual_half_width, usual_reach
from abm.core.arrays import Floats
from abm.space.cells.thiessen import cell_areas, lone_area
from abm.space.plot import Plot

Patterns = dict[str, Floats]
Crowns = tuple[Plot, Floats, Floats, Floats]  # a plot, and its plants' x, y and radius

SHARES = np.arange(1, 10) / 10  # a distribution is compared at its deciles
UNDEFINED_MISFIT = 100.0  # standard errors, for a pattern that a dead stand does not have

_PAIR_DISTANCES = 8
_PAIR_REACH = 3  # spacings
_CLARK_EVANS_SD = 0.52272  # of one random plant's distance, over the mean (Clark and Evans 1954)
_DECILE_SD = 1.5  # times sd/√n; for a normal variable, 1.25 at the median and 1.71 at the ends
_KERNEL_ROUGHNESS = 0.6  # the integral of the squared Epanechnikov kernel
_LENS_ROUGHNESS = 0.6  # see `overlap_error`; 0.46 for equal discs, and 1 for very unequal ones


@dataclass(frozen=True)
class Ruler:
    """Measures every stand at the distances, and with the smoothing, that suit the user's map.

    Both are those of the pair correlation, in metres. The names of this class and its fields are
    part of the keys of saved runs.
    """

    distances: tuple[float, ...]
    half_width: float

    @classmethod
    def for_map(cls, plot: Plot, plants: int) -> "Ruler":
        reach = min(_PAIR_REACH * spacing(plot, plants), usual_reach(plot, plants))
        distances = reach * np.arange(1, _PAIR_DISTANCES + 1) / _PAIR_DISTANCES
        return cls(tuple(distances.tolist()), usual_half_width(plot, plants))

    def measure(self, plot: Plot, x: Floats, y: Floats, radius: Floats) -> Patterns:
        """Return a stand's patterns: NaN where there are too few plants, or no sizes."""
        nearest = Nearest(plot, x, y)
        pairs = pair_functions(plot, x, y, np.array(self.distances), self.half_width)
        return {
            "density": np.array([len(x) / plot.area]),
            "cover": np.array([math.pi * (radius @ radius) / plot.area]),
            "mean_radius": np.array([radius.mean() if len(x) else math.nan]),
            "sizes": _deciles(radius),
            "clark_evans": np.array([nearest.clark_evans]),
            "nearest_neighbours": _deciles(nearest.distances),
            "pair_correlation": pairs.g,
        }

    def standard_errors(self, plot: Plot, x: Floats, y: Floats, radius: Floats) -> Patterns:
        """Return roughly how much each pattern varies among maps of as many independent plants."""
        root = math.sqrt(len(x))
        density = len(x) / plot.area
        rings = 2 * math.pi * np.array(self.distances) * self.half_width
        # Sizes or distances that are all alike must not make a pattern infinitely exact.
        size_sd = max(radius.std(), 0.1 * radius.mean())
        distance_sd = _CLARK_EVANS_SD * spacing(plot, len(x)) / 2
        return {
            "density": np.array([density / root]),
            "cover": np.array([math.pi * math.sqrt((radius**4).sum()) / plot.area]),
            "mean_radius": np.array([size_sd / root]),
            "sizes": np.full(len(SHARES), _DECILE_SD * size_sd / root),
            "clark_evans": np.array([_CLARK_EVANS_SD / root]),
            "nearest_neighbours": np.full(len(SHARES), _DECILE_SD * distance_sd / root),
            "pair_correlation": np.sqrt(2 * _KERNEL_ROUGHNESS / (len(x) * density * rings)),
        }

    def positions(self, pattern: str) -> Floats:
        """Return where a pattern's values are taken: at shares of the plants, or distances."""
        if pattern == "pair_correlation":
            return np.array(self.distances)
        return SHARES if pattern in ("sizes", "nearest_neighbours") else np.array([math.nan])


@dataclass(frozen=True)
class Target:
    """A map's patterns, of which those in `fitted` count towards the distance."""

    ruler: Ruler
    observed: Patterns
    errors: Patterns
    fitted: tuple[str, ...]

    def misfit(self, pattern: str, simulated: Floats) -> float:
        """Return one pattern's root mean square difference from the map, in standard errors."""
        scores = (simulated - self.observed[pattern]) / self.errors[pattern]
        return math.sqrt(np.mean(np.nan_to_num(scores, nan=UNDEFINED_MISFIT) ** 2))

    def distance(self, simulated: Mapping[str, Floats]) -> float:
        """Return the root mean square of the misfits, so that each pattern weighs the same."""
        return math.sqrt(np.mean([self.misfit(name, simulated[name]) ** 2 for name in self.fitted]))


def overlap(plot: Plot, x: Floats, y: Floats, radius: Floats) -> float:
    """Return the share of the summed crown area, inside the plot, that lies over another crown.

    It is 1 − the ground covered / the summed area: 0 if no crowns touch, and ½ for two that
    coincide.
    """
    summed = lone_area(plot, x, y, radius)
    covered = float(cell_areas(plot, x, y, radius * radius, radius).sum())
    # Rounded, so that crowns which do not touch give exactly 0.
    return round(abs(1 - covered / summed), 12) if summed else math.nan


def overlap_error(plot: Plot, radius: Floats) -> float:
    """Return roughly how much `overlap` varies among maps of such crowns, placed at random.

    The area shared by crowns of areas a ≤ b has a variance of about 0.6 a²b / the plot's area.
    Overlap also follows half the cover, which varies too, and it levels off as the ground fills.
    """
    areas = np.sort(math.pi * radius**2)
    summed, larger = areas.sum(), areas.sum() - areas.cumsum()
    by_placing = math.sqrt(_LENS_ROUGHNESS * (areas**2 @ larger) / plot.area) / summed
    by_cover = math.sqrt(areas @ areas) / plot.area / 2
    return float(math.hypot(by_placing, by_cover) / (1 + summed / plot.area))


def averaged(stands: Sequence[Patterns]) -> Patterns:
    """Return each value's mean over the stands in which it is defined."""
    means = {}
    for name in stands[0]:
        values = np.array([stand[name] for stand in stands])
        defined = np.count_nonzero(~np.isnan(values), axis=0)
        means[name] = np.nansum(values, axis=0) / np.where(defined, defined, np.nan)
    return means


def _deciles(values: Floats) -> Floats:
    return np.quantile(values, SHARES) if len(values) else np.full(len(SHARES), np.nan)
