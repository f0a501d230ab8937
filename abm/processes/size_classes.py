"""Classes of canopy volume, and the rates that a repeated census gives for them."""

from dataclasses import dataclass

import numpy as np

from abm.core.arrays import Floats, Ints
from abm.core.parameters import Parameters, check, parameter, setting
from abm.processes.allometry import spheroid_volume
from abm.processes.curves import Amount, Share

_ROUNDING = 0.01  # by which shares that were copied from a table may miss 1


@dataclass(frozen=True)
class SizeClasses:
    """Converts between canopy radius, volume and size class, for spheroids of one shape."""

    edges: Floats  # log₂ cm³: the smallest size, the cuts, the largest size
    height_ratio: float  # height over canopy radius

    def volume(self, radius: Floats) -> Floats:
        """Return the volume in cm³ of canopies with these radii in metres."""
        return spheroid_volume(self.height_ratio, 2.0) * (100 * radius) ** 3

    def radius(self, log_volume: Floats) -> Floats:
        """Return the radius in metres of canopies with these volumes in log₂ cm³."""
        return np.cbrt(2.0**log_volume / self.volume(np.ones(1)))

    def of(self, radius: Floats) -> Ints:
        """Return each radius's class, from 0. A size on a cut belongs to the class above."""
        return np.searchsorted(self.radius(self.edges[1:-1]), radius, side="right")

    def radius_within(self, size_class: Ints, share: Floats) -> Floats:
        """Return the radius that lies `share` of the way through a class, in log volume."""
        return self.radius(self.edges[size_class] + share * np.diff(self.edges)[size_class])


class ClassRates(Parameters):
    """Survival and change of class over one interval, for plants of one neighbour status."""

    survival: tuple[Share, ...] = setting(..., "Chance of living through an interval, by class")
    moves: tuple[tuple[Share, ...], ...] = setting(
        ..., "A row for each class: the shares of its survivors that end in each class"
    )

    @check
    def _survivors_end_somewhere(self) -> None:
        classes = len(self.survival)
        if len(self.moves) != classes or any(len(row) != classes for row in self.moves):
            raise ValueError(f"survival has {classes} classes: give moves {classes} rows as long")
        for number, row in enumerate(self.moves, 1):
            if abs(sum(row) - 1) > _ROUNDING:
                raise ValueError(
                    f"row {number} of moves sums to {sum(row):g}: give shares of the survivors, "
                    "which sum to 1"
                )

    @property
    def destinations(self) -> Floats:
        """`moves`, with rows that sum to 1 exactly."""
        moves = np.array(self.moves)
        return moves / moves.sum(axis=1, keepdims=True)

    @property
    def transitions(self) -> Floats:
        """The matrix U, whose columns are origins and sum to survival."""
        return self.destinations.T * np.array(self.survival)


class Regime(Parameters):
    """The rates of one kind of interval: normal, or drought."""

    recruits: tuple[Amount, ...] = setting(
        ..., "Recruits alive at an interval's end, for each plant at its start, by class"
    )
    nurse_share: float = parameter(
        0.6,
        "Share of recruits that stand under an adult; derived from Miriti et al. (2001)",
        origin="fitted",
        usual=(0.3, 0.8),
        ge=0,
        le=1,
    )
    with_neighbour: ClassRates
    isolated: ClassRates
