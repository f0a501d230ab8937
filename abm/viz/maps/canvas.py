"""A plot laid out on axes, with quick ways to draw thousands of shapes on it."""

from typing import Any

import numpy as np
import pandas as pd
import shapely
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.collections import EllipseCollection
from matplotlib.image import AxesImage
from matplotlib.patches import PathPatch
from matplotlib.path import Path as Outline
from matplotlib.ticker import MaxNLocator
from matplotlib.transforms import Bbox, ScaledTranslation, TransformedBbox

from abm.core.arrays import Floats, Ints
from abm.io.maps.coordinates import is_turned_grid, short_name
from abm.space.plot import Plot
from abm.storage.gis import local_positions
from abm.viz import style
from abm.viz.maps.legend import MapLegend

_PIXELS_PER_INCH = 100

Side = float | Floats  # of a square, or along x and y


class MapCanvas:
    """Axes that show a plot to scale. The bare ground is drawn as soon as it is made.

    `pixel` is the length in metres that one pixel of a screen spans.
    """

    def __init__(self, ax: Axes, plot: Plot) -> None:
        self.ax, self.plot, self.legend = ax, plot, MapLegend()
        (west, south), margin = plot.origin, 0.003 * max(plot.width, plot.height)
        spans = np.array([plot.width, plot.height]) + 2 * margin
        room = np.array(ax.get_position(original=True).size) * ax.figure.bbox.size / ax.figure.dpi
        self._metres_per_inch = float(max(spans / room))
        self.pixel = self._metres_per_inch / _PIXELS_PER_INCH
        ax.set_xlim(west - margin, west + plot.width + margin)
        ax.set_ylim(south - margin, south + plot.height + margin)
        ax.set_aspect("equal")
        self._label_axes(*(spans / self._metres_per_inch))
        self._ground = self.shapes(plot.outline, facecolor=style.GROUND, linewidth=0, zorder=0)
        edge = (0, (5, 3)) if plot.torus else "solid"
        self._edge = self.shapes(
            plot.outline, fill=False, edgecolor=style.INK, linewidth=0.8, linestyle=edge, zorder=5
        )

    def finish(self) -> None:
        """Draw the legend, once every layer has been drawn."""
        if self.plot.torus:
            self.legend.add_symbol("Edges wrap round", self._edge)
        self.legend.draw(self.ax, self._metres_per_inch)

    def shapes(self, polygons: Any, **appearance: Any) -> PathPatch:
        """Draw shapely polygons, measured from the plot's corner, as one path."""
        rings = shapely.get_rings(shapely.get_parts(shapely.orient_polygons(polygons)))
        corners, ring = shapely.get_coordinates(rings, return_index=True)
        codes = np.full(len(ring), Outline.LINETO)
        codes[np.diff(ring, prepend=-1) > 0] = Outline.MOVETO
        codes[np.diff(ring, append=len(rings)) > 0] = Outline.CLOSEPOLY
        patch = PathPatch(Outline(corners + self.plot.origin, codes), snap=False, **appearance)
        self.ax.add_artist(patch)  # add_patch would walk every corner in Python
        patch.set_in_layout(False)
        return patch

    def discs(
        self, table: pd.DataFrame, radius: Floats, fill: Any = "none", **appearance: Any
    ) -> EllipseCollection:
        """Draw a disc at each row's x and y. `fill` is one colour, or an array of one for each."""
        centres, rows = table[["x", "y"]].to_numpy(float), np.arange(len(table))
        if self.plot.torus:
            centres, rows = self._wrapped(centres, radius)
        widths = 2 * radius[rows]
        if isinstance(edges := appearance.get("edgecolors"), np.ndarray):
            appearance["edgecolors"] = edges[rows]
        discs = EllipseCollection(
            widths,
            widths,
            0,
            units="xy",
            offsets=centres,
            offset_transform=self.ax.transData,
            facecolors=fill[rows] if isinstance(fill, np.ndarray) else fill,
            **appearance,
        )
        self.ax.add_collection(discs, autolim=False)
        discs.set_in_layout(False)
        self._clip(discs)
        return discs

    def squares(self, table: pd.DataFrame, side: Side) -> tuple[Ints, tuple[int, int]]:
        """Return the number of the grid square that holds each row, and the grid's shape."""
        x, y = local_positions(table, self.plot)
        across, up = np.broadcast_to(side, 2)
        rows, columns = (
            int(np.ceil(n - 1e-9)) for n in (self.plot.height / up, self.plot.width / across)
        )
        row = np.clip((y / up).astype(np.int64), 0, rows - 1)
        column = np.clip((x / across).astype(np.int64), 0, columns - 1)
        return row * columns + column, (rows, columns)

    def ground_in_squares(self, shape: tuple[int, int], side: Side) -> Floats:
        """Return each grid square's area, less any part that overhangs the plot's rectangle."""
        heights, widths = (
            np.clip(span - step * np.arange(count), step * 1e-9, step)
            for span, count, step in zip(
                (self.plot.height, self.plot.width),
                shape,
                np.broadcast_to(side, 2)[::-1],
                strict=True,
            )
        )
        return np.outer(heights, widths)

    def image(
        self,
        squares: np.ndarray,
        side: Side,
        start: tuple[float, float] = (0, 0),
        **appearance: Any,
    ) -> AxesImage:
        """Draw a value or a colour for each grid square, from `start` metres off the corner."""
        (west, south), (rows, columns) = np.add(self.plot.origin, start), squares.shape[:2]
        across, up = np.broadcast_to(side, 2)
        extent = (west, west + columns * across, south, south + rows * up)
        image = self.ax.imshow(
            squares, origin="lower", extent=extent, interpolation="nearest", **appearance
        )
        self._clip(image)
        return image

    def _clip(self, artist: Artist) -> None:
        if self.plot.polygon is None:  # a box is much quicker than a path
            box = Bbox.from_bounds(*self.plot.origin, self.plot.width, self.plot.height)
            artist.set_clip_path(None)
            artist.set_clip_box(TransformedBbox(box, self.ax.transData))
        else:
            artist.set_clip_path(self._ground)

    def _wrapped(self, centres: Floats, radius: Floats) -> tuple[Floats, Ints]:
        """Return every centre at which a disc shows on a torus, and the row that each is from."""
        size = np.array([self.plot.width, self.plot.height])
        turns = np.array([(across, up) for across in (-1, 0, 1) for up in (-1, 0, 1)])
        images = centres[:, None] + turns * size
        from_middle = np.abs(images - self.plot.origin - size / 2)
        seen = (from_middle <= size / 2 + radius[:, None, None]).all(axis=2)
        return images[seen], np.nonzero(seen)[0]

    def _label_axes(self, inches_wide: float, inches_high: float) -> None:
        ax, crs = self.ax, self.plot.crs
        across, up = ("Easting", "Northing") if crs and not is_turned_grid(crs) else ("x", "y")
        ax.set_xlabel(f"{across} (m), {short_name(crs)}" if crs else "x (m)")
        ax.set_ylabel(f"{up} (m)")
        for axis, inches in ((ax.xaxis, inches_wide), (ax.yaxis, inches_high)):
            gaps = int(np.clip(inches / 0.95, 1, 5))
            axis.set_major_locator(MaxNLocator(gaps, steps=[1, 2, 2.5, 5, 10], min_n_ticks=1))
        ax.spines[:].set_visible(False)
        # Left to place the labels itself, Matplotlib would measure every tick at each drawing.
        digits = max(len(f"{y:.10g}") for y in ax.yaxis.get_majorticklocs())
        scale = ax.figure.dpi_scale_trans
        below, beside = (
            ScaledTranslation(0, -0.3, scale),
            ScaledTranslation(-0.16 - 0.09 * digits, 0, scale),
        )
        ax.xaxis.set_label_coords(0.5, 0, ax.transAxes + below)
        ax.yaxis.set_label_coords(0, 0.5, ax.transAxes + beside)
