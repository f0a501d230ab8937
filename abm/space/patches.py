"""The plot as a grid of equal patches, in which seeds are counted."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import shapely

from abm.core.arrays import Floats, Ints, Mask
from abm.numerics.compiling import kernel
from abm.numerics.randomness import Stream
from abm.space.plot import Plot

_SAMPLES = 4  # along each side of a patch, to measure its cover
_TRIES = 50  # at a random point inside the outline, before a fixed one is taken


@dataclass(frozen=True)
class Patches:
    """A plot's patches, numbered row by row from the lower left."""

    plot: Plot
    columns: int
    rows: int

    @classmethod
    def of(cls, plot: Plot, side: float) -> "Patches":
        """Return the patches whose sides are as near to `side` as divides the plot evenly."""
        return cls(plot, max(round(plot.width / side), 1), max(round(plot.height / side), 1))

    def __len__(self) -> int:
        return self.columns * self.rows

    @property
    def size(self) -> tuple[float, float]:
        """The width and height of a patch, in metres."""
        return self.plot.width / self.columns, self.plot.height / self.rows

    @property
    def area(self) -> Floats:
        """Each patch's area inside the plot, in m², which is 0 outside a polygon's outline."""
        return self._areas_and_centres[0]

    @property
    def x(self) -> Floats:
        """The x of each patch's centre; or if the outline cuts it, of a point inside the plot."""
        return self._areas_and_centres[1]

    @property
    def y(self) -> Floats:
        """The y that goes with `x`."""
        return self._areas_and_centres[2]

    @cached_property
    def share_inside(self) -> Floats:
        """The share of each patch that is inside the plot."""
        return np.minimum(self.area / (self.size[0] * self.size[1]), 1.0)

    def at(self, x: Floats, y: Floats) -> Ints:
        """Return the number of the patch that holds each point."""
        column = np.clip(x // self.size[0], 0, self.columns - 1)
        row = np.clip(y // self.size[1], 0, self.rows - 1)
        return (row * self.columns + column).astype(np.int64)

    def points_in(self, patch: Ints, draws: Stream) -> tuple[Floats, Floats]:
        """Return a random point inside the plot for each listed patch."""
        x, y, waiting = self.x[patch], self.y[patch], np.arange(len(patch))
        random = draws.generator()
        for _ in range(_TRIES):
            row, column = np.divmod(patch[waiting], self.columns)
            try_x = (column + random.random(len(waiting))) * self.size[0]
            try_y = (row + random.random(len(waiting))) * self.size[1]
            if self.plot.polygon is None:
                return try_x, try_y
            inside = self.plot.contains(try_x, try_y)
            x[waiting[inside]], y[waiting[inside]] = try_x[inside], try_y[inside]
            if not len(waiting := waiting[~inside]):
                break
        return x, y

    def cover(self, x: Floats, y: Floats, radius: Floats) -> Floats:
        """Return the share of each patch that lies under these discs, from 16 sample points."""
        shaded = np.zeros((self.rows * _SAMPLES, self.columns * _SAMPLES), np.bool_)
        _shade(shaded, self.size, self.plot.torus, x, y, radius)
        return shaded.reshape(self.rows, _SAMPLES, self.columns, _SAMPLES).mean(axis=(1, 3)).ravel()

    @cached_property
    def _areas_and_centres(self) -> tuple[Floats, Floats, Floats]:
        """Each patch's `area`, `x` and `y`, which are found together."""
        (width, height), (row, column) = self.size, np.divmod(np.arange(len(self)), self.columns)
        area = np.full(len(self), width * height)
        x, y = (column + 0.5) * width, (row + 0.5) * height
        if self.plot.polygon is None:
            return area, x, y
        outline, half = self.plot.outline, np.array([[width], [height]]) / 2
        for start in range(0, len(self), self.columns):  # a row at a time, to save memory
            strip = slice(start, start + self.columns)
            centres = np.array([x[strip], y[strip]])
            boxes = shapely.box(*(centres - half), *(centres + half))
            touching = shapely.intersects(outline, boxes)
            area[strip] *= touching
            for cut in np.flatnonzero(touching & ~shapely.covers(outline, boxes)):
                piece = outline.intersection(boxes[cut])
                area[start + cut] = piece.area
                x[start + cut], y[start + cut] = piece.point_on_surface().coords[0]
        return area, x, y


@kernel
def _shade(
    shaded: Mask, size: tuple[float, float], torus: bool, xs: Floats, ys: Floats, radii: Floats
) -> None:
    """Mark the sample points that lie under a disc. `size` is a patch's width and height."""
    (rows, columns), step_x, step_y = shaded.shape, size[0] / _SAMPLES, size[1] / _SAMPLES
    for disc in range(len(xs)):
        x, y, radius = xs[disc], ys[disc], radii[disc]
        for row in range(int((y - radius) // step_y), int((y + radius) // step_y) + 1):
            for column in range(int((x - radius) // step_x), int((x + radius) // step_x) + 1):
                dx, dy = (column + 0.5) * step_x - x, (row + 0.5) * step_y - y
                on_plot = torus or (0 <= row < rows and 0 <= column < columns)
                if dx * dx + dy * dy <= radius * radius and on_plot:
                    shaded[row % rows, column % columns] = True
