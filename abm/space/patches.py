"""The plot as a grid of equal patches, in which seeds are counted."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import shapely
from numpy.typing import NDArray

from abm.core.arrays import Floats, Ints
from abm.numerics.compiling import kernel
from abm.numerics.randomness import Stream
from abm.space.plot import Plot

_SAMPLES = 4  # along each side of a patch, to measure its cover
_TRIES = 50


@dataclass(frozen=True)
class Patches:
    """Numbered row by row from the lower left. Those outside a polygon plot have no area."""

    plot: Plot
    columns: int
    rows: int

    @classmethod
    def of(cls, plot: Plot, side: float) -> "Patches":
        """As near to `side` as divides the plot evenly."""
        return cls(plot, max(round(plot.width / side), 1), max(round(plot.height / side), 1))

    def __len__(self) -> int:
        return self.columns * self.rows

    @property
    def size(self) -> tuple[float, float]:
        return self.plot.width / self.columns, self.plot.height / self.rows

    @property
    def area(self) -> Floats:
        return self._ground[0]

    @property
    def x(self) -> Floats:
        """The centre; or where the outline cuts the patch, a point of it inside the plot."""
        return self._ground[1]

    @property
    def y(self) -> Floats:
        return self._ground[2]

    @cached_property
    def share_inside(self) -> Floats:
        return np.minimum(self.area / (self.size[0] * self.size[1]), 1.0)

    def at(self, x: Floats, y: Floats) -> Ints:
        column = np.clip(x // self.size[0], 0, self.columns - 1)
        row = np.clip(y // self.size[1], 0, self.rows - 1)
        return (row * self.columns + column).astype(np.int64)

    def points_in(self, patch: Ints, draws: Stream) -> tuple[Floats, Floats]:
        """A random point of the plot in each listed patch."""
        x, y, waiting = self.x[patch], self.y[patch], np.arange(len(patch))
        random = draws.generator()
        for _ in range(_TRIES):
            row, column = np.divmod(patch[waiting], self.columns)
            try_x = (column + random.random(len(waiting))) * self.size[0]
            try_y = (row + random.random(len(waiting))) * self.size[1]
            inside = (
                np.ones(len(waiting), bool)
                if self.plot.polygon is None
                else self.plot.contains(try_x, try_y)
            )
            x[waiting[inside]], y[waiting[inside]] = try_x[inside], try_y[inside]
            if not len(waiting := waiting[~inside]):
                break
        return x, y

    def cover(self, x: Floats, y: Floats, radius: Floats) -> Floats:
        """The share of each patch that lies under these discs, to the nearest sixteenth."""
        shaded = np.zeros((self.rows * _SAMPLES, self.columns * _SAMPLES), np.bool_)
        _shade(
            shaded, self.size[0] / _SAMPLES, self.size[1] / _SAMPLES, self.plot.torus, x, y, radius
        )
        return shaded.reshape(self.rows, _SAMPLES, self.columns, _SAMPLES).mean(axis=(1, 3)).ravel()

    @cached_property
    def _ground(self) -> tuple[Floats, Floats, Floats]:
        (width, height), (row, column) = self.size, np.divmod(np.arange(len(self)), self.columns)
        area = np.full(len(self), width * height)
        x, y = (column + 0.5) * width, (row + 0.5) * height
        for start in range(0, len(self), self.columns) if self.plot.polygon is not None else ():
            own, outline = slice(start, start + self.columns), self.plot.outline
            boxes = shapely.box(
                x[own] - width / 2, y[own] - height / 2, x[own] + width / 2, y[own] + height / 2
            )
            touching = shapely.intersects(outline, boxes)
            area[own] *= touching
            for cut in np.flatnonzero(touching & ~shapely.covers(outline, boxes)):
                piece = outline.intersection(boxes[cut])
                area[start + cut] = piece.area
                x[start + cut], y[start + cut] = piece.point_on_surface().coords[0]
        return area, x, y


@kernel
def _shade(
    shaded: NDArray[np.bool_],
    step_x: float,
    step_y: float,
    torus: bool,
    x: Floats,
    y: Floats,
    radius: Floats,
) -> None:
    rows, columns = shaded.shape
    for disc in range(len(x)):
        reach = radius[disc]
        for row in range(int((y[disc] - reach) // step_y), int((y[disc] + reach) // step_y) + 1):
            for column in range(
                int((x[disc] - reach) // step_x), int((x[disc] + reach) // step_x) + 1
            ):
                dx, dy = (column + 0.5) * step_x - x[disc], (row + 0.5) * step_y - y[disc]
                if dx * dx + dy * dy <= reach * reach and (
                    torus or (0 <= row < rows and 0 <= column < columns)
                ):
                    shaded[row % rows, column % columns] = True
