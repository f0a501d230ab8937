"""Random positions for recruits, under adult canopies or in the open between them."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from abm.core.arrays import Floats
from abm.numerics.randomness import Stream
from abm.space.neighbours import Neighbours
from abm.space.placement import random_points
from abm.space.plot import Plot

_ROUNDS = 200  # of drawing again in place of the points that were refused


@dataclass(frozen=True)
class Nurses:
    """The adult canopies of a plot, in metres.

    Its methods return an array of two rows, x and y, with fewer points than were asked for if there
    is no room.
    """

    plot: Plot
    x: Floats
    y: Floats
    radius: Floats

    def under(self, count: int, random: np.random.Generator) -> Floats:
        """Return points of the plot under canopies, which are chosen in proportion to area."""
        area = self.radius**2

        def draw(wanted: int) -> Floats:
            nurse = random.choice(len(area), wanted, p=area / area.sum())
            x, y = points_under(self.plot, self.x[nurse], self.y[nurse], self.radius[nurse], random)
            return np.array([x, y])[:, self.plot.contains(x, y)]

        return _draw_until(count if len(area) else 0, draw)

    def between(self, count: int, random: np.random.Generator) -> Floats:
        """Return points of the plot that are under no canopy."""

        def draw(wanted: int) -> Floats:
            x, y = random_points(self.plot, wanted, Stream(int(random.integers(2**63))))
            _, shaded = Neighbours(self.plot, x, y).within(self.x, self.y, self.radius)
            return np.delete([x, y], shaded, axis=1)

        return _draw_until(count, draw)


def points_under(
    plot: Plot, x: Floats, y: Floats, radius: Floats, random: np.random.Generator
) -> tuple[Floats, Floats]:
    """Return one random point in each canopy. Past a hard edge, it may be off the plot."""
    reach = radius * np.sqrt(random.random(len(x)))
    angle = 2 * np.pi * random.random(len(x))
    x, y = x + reach * np.cos(angle), y + reach * np.sin(angle)
    return (x % plot.width, y % plot.height) if plot.torus else (x, y)


def _draw_until(count: int, draw: Callable[[int], Floats]) -> Floats:
    """Call `draw` for the number of points still lacking, until there are `count` or we give up."""
    points = np.empty((2, 0))
    for _ in range(_ROUNDS):
        if points.shape[1] == count:
            break
        points = np.hstack([points, draw(int(count) - points.shape[1])])
    return points
