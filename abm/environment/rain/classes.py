"""Winter rain drawn from tables of classes, as for desert annuals in Wilcott (1973).

A year first draws its growing season's total T, the midpoint of a class 50 mm wide. It then draws
the share of T that fell in the germinating storm, the midpoint of a tenth. Years are independent.
"""

import bisect
from dataclasses import dataclass
from typing import Literal

import numpy as np

from abm.core.arrays import Floats
from abm.core.parameters import setting
from abm.environment.rain.record import AlterableClimate
from abm.environment.rain.yearly import Rain, rain_depth
from abm.numerics.randomness import Stream

CLASS_MM, CLASSES, TENTHS = 50.0, 6, 10

# The published runs' linear congruential generator, reconstructed from its start and their output.
_MULTIPLIER, _INCREMENT, _MODULUS = 152587890725, 116177073375, 2**39
_PUBLISHED_START = 945637000000

Cumulative = tuple[float, ...]


@dataclass(frozen=True)
class RainClasses:
    """The two tables from which a year's rain is drawn.

    Attributes
    ----------
    totals : tuple of float
        The cumulative chance of each class of total: 0–50 mm, 50–100 mm and so on.
    tenths : tuple of tuples
        For each class, the cumulative chance of each germinating share: 0–0.1, 0.1–0.2 and so on.
    summer_mm : float
        The rain of every summer, which the published model does not have.
    """

    totals: Cumulative
    tenths: tuple[Cumulative, ...]
    summer_mm: float = 0.0

    @classmethod
    def fitted(
        cls, growing_mm: Floats, germinating_mm: Floats, summer_mm: float = 0.0
    ) -> "RainClasses":
        """Return the tables that describe a record's years.

        A class's chance is its share of the years. Within a class, every tenth from the lowest seen
        to the highest is equally likely.
        """
        classes = np.minimum(growing_mm // CLASS_MM, CLASSES - 1).astype(np.int64)
        seen = np.minimum(TENTHS * germinating_mm // np.maximum(growing_mm, 1e-9), TENTHS - 1)
        tenths = []
        for in_class in (seen[classes == number] for number in range(CLASSES)):
            low, high = (in_class.min(), in_class.max()) if len(in_class) else (0, 0)
            cumulative = np.clip((np.arange(TENTHS) - low + 1) / (high - low + 1), 0, 1)
            tenths.append(tuple(cumulative.tolist()))
        totals = np.cumsum(np.bincount(classes, minlength=CLASSES)) / len(classes)
        return cls(tuple(totals.tolist()), tuple(tenths), summer_mm)

    @property
    def mean(self) -> Rain:
        chances = np.diff(self.totals, prepend=0)
        totals = CLASS_MM * (np.arange(len(self.totals)) + 0.5)
        shares = [
            np.diff(row, prepend=0) @ (np.arange(len(row)) + 0.5) / TENTHS for row in self.tenths
        ]
        return Rain(self.summer_mm, float(chances @ totals), float(chances @ (totals * shares)))

    def of_year(self, seed: int, year: int) -> Rain:
        first, second = _uniform_pair(seed, year)
        number = bisect.bisect_right(self.totals, first)
        total, tenth = CLASS_MM * (number + 0.5), bisect.bisect_right(self.tenths[number], second)
        return Rain(self.summer_mm, total, total * (tenth + 0.5) / TENTHS)


def _uniform_pair(seed: int, year: int) -> tuple[float, float]:
    """Return a year's two uniform random numbers. Seed 1 gives those of the published runs."""
    if seed != 1:
        total, share = Stream.at(seed, year, "rain class"), Stream.at(seed, year, "rain share")
        return total.one_uniform(), share.one_uniform()
    # n steps of x ← a·x + c give aⁿ·x + c·(aⁿ − 1)/(a − 1).
    power = pow(_MULTIPLIER, 2 * year - 1, _MODULUS * (_MULTIPLIER - 1))
    first = (power * _PUBLISHED_START + _INCREMENT * ((power - 1) // (_MULTIPLIER - 1))) % _MODULUS
    return first / _MODULUS, (_MULTIPLIER * first + _INCREMENT) % _MODULUS / _MODULUS


# The published tables, as cumulative chances. A row is a class of total, from the driest.
_LAS_VEGAS_TENTHS = (
    (0, 0, 0, 0.143, 0.286, 0.429, 0.572, 0.715, 0.858, 1),
    (0, 0.167, 0.334, 0.501, 0.668, 0.835, 1),
    (0, 0.333, 0.666, 1),
    (0, 0.333, 0.666, 1),
)
_TUCSON_TENTHS = (
    (0, 0, 0, 1),
    (0, 0.2, 0.4, 0.6, 0.8, 1),
    (0.1, 0.4, 0.6, 0.8, 1),  # inferred from the published output
    (0, 0.25, 0.5, 0.75, 1),
    (0, 0.333, 0.666, 1),
)
_SITES = {
    "las_vegas": ((0.475, 0.825, 0.975, 1), _LAS_VEGAS_TENTHS),
    "las_vegas_enhanced": ((0.238, 0.825, 0.975, 1), _LAS_VEGAS_TENTHS),
    "tucson": ((0.04, 0.44, 0.8, 0.88, 1), _TUCSON_TENTHS),
}


class ClassClimate(AlterableClimate):
    """Winters drawn from a site's tables of rain classes (Wilcott 1973).

    Seed 1 gives the published sequence of years.
    """

    kind: Literal["classes"] = "classes"
    site: Literal["las_vegas", "las_vegas_enhanced", "tucson"] = setting(
        "las_vegas", "las_vegas, las_vegas_enhanced (half as many dry years) or tucson"
    )
    summer_mm: float = rain_depth(
        0.0, "Summer rain, the same each year; only shrubs use it", origin="assumed", usual=(0, 300)
    )

    @property
    def classes(self) -> RainClasses:
        return RainClasses(*_SITES[self.site], self.summer_mm)
