"""A figure that is drawn many times a second. Axes, ticks and lettering are made only once."""

import functools
import io
import itertools
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.backend_bases import GraphicsContextBase
from matplotlib.backends.backend_agg import FigureCanvasAgg, RendererAgg
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties
from matplotlib.ticker import AutoLocator, ScalarFormatter
from matplotlib.transforms import ScaledTranslation
from PIL import Image

from abm.viz import style

_PIXELS_PER_INCH = 84
_LONGEST_TEXT = 120  # characters; no more would fit on a picture

Size = tuple[float, float]  # in the page's pixels


class ReusedFigure:
    """A figure whose panels are cleared and drawn on again, which is quicker than making them."""

    @style.styled
    def __init__(self, panels: int) -> None:
        self.figure = FigureCanvasAgg(Figure(facecolor="white")).figure
        self._panels = [self.figure.add_axes((0, 0, 1, 1)) for _ in range(panels)]
        self._renderer = _TextCachingRenderer(1, 1, 1)
        for ax in self._panels:
            style.entitle(ax, "")

    def resize(self, size: Size, pixel_ratio: float) -> tuple[float, float]:
        """Fit the figure to a box on the page, and return its size in inches."""
        dpi, now = _PIXELS_PER_INCH * pixel_ratio, self._renderer
        width, height = (round(side * pixel_ratio) for side in size)
        if (width, height, dpi) != (now.width, now.height, now.dpi):
            self._renderer = _TextCachingRenderer(width, height, dpi)
            self.figure.set_dpi(dpi)
            self.figure.set_size_inches(width / dpi, height / dpi)
        return width / dpi, height / dpi

    def cleared_axes(
        self, panel: int, left: float, bottom: float, right: float, top: float
    ) -> Axes:
        """Return a panel, emptied, with its edges this many inches from the figure's corner."""
        ax, (width, height) = self._panels[panel], self.figure.get_size_inches()
        # A colour bar can be removed only while its image is still there.
        drawn = (ax.child_axes, ax.lines, ax.collections, ax.patches, ax.images, ax.texts)
        for artist in [*itertools.chain(*drawn, ax.artists), *filter(None, [ax.get_legend()])]:
            artist.remove()
        # Or the last drawing's limits and ticks would hold.
        ax.relim()
        ax.set_autoscale_on(True)
        for axis in (ax.xaxis, ax.yaxis):
            axis.set_major_locator(AutoLocator())
            axis.set_major_formatter(ScalarFormatter())
        ax.set_position(
            (left / width, bottom / height, (right - left) / width, (top - bottom) / height)
        )
        # Left to place the labels itself, Matplotlib would measure every tick.
        inches = self.figure.dpi_scale_trans
        ax.xaxis.set_label_coords(0.5, 0, ax.transAxes + ScaledTranslation(0, -0.3, inches))
        ax.yaxis.set_label_coords(0, 0.5, ax.transAxes + ScaledTranslation(0.28 - left, 0, inches))
        return ax

    def png(self) -> bytes:
        self._renderer.clear()
        self.figure.draw(self._renderer)
        picture = Image.fromarray(np.asarray(self._renderer.buffer_rgba())).convert("RGB")
        picture.save(file := io.BytesIO(), "png", compress_level=1)
        return file.getvalue()


class _TextCachingRenderer(RendererAgg):
    """Keeps each text's pixels, since lettering would be a third of a drawing's time."""

    def draw_text(
        self,
        gc: GraphicsContextBase,
        x: float,
        y: float,
        s: str,
        prop: FontProperties,
        angle: float,
        ismath: Any = False,
        mtext: Any = None,
    ) -> None:
        pixels, right, up = _text_pixels(
            s[:_LONGEST_TEXT], prop.copy(), angle, gc.get_rgb(), self.dpi
        )
        self.draw_image(gc, round(x) + right, round(self.height - y) + up, pixels)


@functools.lru_cache(2048)
def _text_pixels(
    text: str, font: FontProperties, angle: float, colour: Any, dpi: float
) -> tuple[np.ndarray, int, int]:
    """Return a text's pixels, lowest row first, and their corner's offset from its origin."""
    length, height, _ = RendererAgg(1, 1, dpi).get_text_width_height_descent(text, font, False)
    reach = int(length + height) + 4
    scratch = RendererAgg(2 * reach, 2 * reach, dpi)
    pen = scratch.new_gc()
    pen.set_foreground(colour)
    scratch.draw_text(pen, reach, reach, text, font, angle)
    picture = Image.fromarray(np.asarray(scratch.buffer_rgba())[::-1])
    inked = picture.getbbox() or (0, 0, 1, 1)
    return np.array(picture.crop(inked)), inked[0] - reach, inked[1] - reach
