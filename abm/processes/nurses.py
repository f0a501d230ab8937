"""Places for recruits under adult canopies, and in the open between them."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from abm.core.arrays import Floats
from abm.numerics.randomness import Stream
from abm.space.neighbours import Neighbours
from abm.space.placement import random_points
from abm.space.plot import Plot

_ROUNDS = 200  # of drawing again for the places that were refused


@dataclass(frozen=True)
class Nurses:
    """Places come as a row of x over a row of y; fewer than asked for, if there is no room."""

    plot: Plot
    x: Floats
    y: Floats
    radius: Floats

    def under(self, count: int, random: np.random.Generator) -> Floats:
        """A canopy is chosen by its area, and then any point of it that is on the plot."""
        area = self.radius**2

        def draw(wanted: int) -> Floats:
            nurse = random.choice(len(area), wanted, p=area / area.sum())
            x, y = points_under(self.plot, self.x[nurse], self.y[nurse], self.radius[nurse], random)
            return np.array([x, y])[:, self.plot.contains(x, y)]

        return _gathered(count if len(area) else 0, draw)

    def between(self, count: int, random: np.random.Generator) -> Floats:
        def draw(wanted: int) -> Floats:
            x, y = random_points(self.plot, wanted, Stream(int(random.integers(2**63))))
            _, shaded = Neighbours(self.plot, x, y).within(self.x, self.y, self.radius)
            return np.delete([x, y], shaded, axis=1)

        return _gathered(count, draw)


def points_under(
    plot: Plot, x: Floats, y: Floats, radius: Floats, random: np.random.Generator
) -> tuple[Floats, Floats]:
    """A random point of each canopy. A torus wraps it; past a hard edge it is off the plot."""
    reach = radius * np.sqrt(random.random(len(x)))
    angle = 2 * np.pi * random.random(len(x))
    x, y = x + reach * np.cos(angle), y + reach * np.sin(angle)
    return (x % plot.width, y % plot.height) if plot.torus else (x, y)


def _gathered(count: int, draw: Callable[[int], Floats]) -> Floats:
    places = np.empty((2, 0))
    for _ in range(_ROUNDS):
        if places.shape[1] == count:
            break
        places = np.hstack([places, draw(int(count) - places.shape[1])])
    return places
