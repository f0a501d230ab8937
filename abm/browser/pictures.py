"""The page's two pictures, drawn at the size of their boxes. Margins are fixed, for speed."""

import io
from dataclasses import dataclass

import numpy as np
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.transforms import Transform
from PIL import Image

from abm.browser.scene import Scene
from abm.viz import keys, style
from abm.viz.distributions import draw_ages, draw_sizes
from abm.viz.map import draw_map
from abm.viz.series import draw_counts

_PIXELS_PER_INCH = 84
_KEYS_WIDTH = 1.8  # inches; enough unless the keys name species

Size = tuple[float, float]  # in the page's pixels


@dataclass(frozen=True)
class Look:
    colour_by: str = "stage"
    layers: tuple[str, ...] = ("cells", "seeds")
    map_size: Size = (700, 600)
    charts_size: Size = (350, 690)
    sharpness: float = 1  # the screen's pixels to each of the page's


@style.styled
def map_picture(scene: Scene, look: Look, picked: int | None) -> tuple[bytes, Transform]:
    """A PNG, and the way from shares of its width and height, leftmost and lowest, to metres."""
    figure = _figure(look.map_size, look.sharpness)
    width, height = figure.get_size_inches()
    digits = len(f"{max(abs(scene.plot.origin[1]), scene.plot.height):.0f}")
    beside = keys.WIDTH if look.colour_by == "species" else _KEYS_WIDTH
    ax = _axes(figure, 0.5 + 0.09 * digits, 0.55, width - beside, height - 0.1)
    draw_scene(scene, look, picked, ax)
    return _png(figure), figure.transFigure - ax.transData


def draw_scene(
    scene: Scene, look: Look, picked: int | None, ax: Axes | None = None, title: str = ""
) -> Axes:
    near = scene.neighbours(picked)["id"].tolist()
    return draw_map(
        scene.plants,
        scene.plot,
        scene.scenario.weighted_cells,
        ax,
        title,
        colour_by=look.colour_by,
        layers=look.layers,
        dead=scene.dead,
        seeds=scene.seeds,
        picked=picked if len(scene.plant(picked)) else None,
        near=near,
        reach={name: own.effective_area.root_reach for name, own in scene.scenario.species.items()},
    )


@style.styled
def charts_picture(scene: Scene, look: Look) -> bytes:
    figure = _figure(look.charts_size, look.sharpness)
    width, height = figure.get_size_inches()
    left = 0.5 + 0.085 * len(f"{scene.years['plants'].max():3,}")
    below, legend, legends = 0.55, 0.3, 0.68  # inches, for axis labels and for keys
    row = (height - 3 * below - 2 * legend - legends) / 4.2
    species, right = list(scene.scenario.species), width - 0.72
    ages_from = 2 * below + legend + row
    counts_from = ages_from + row + legend + below
    draw_counts(scene.years, _axes(figure, left, counts_from, right, height - legends))
    draw_ages(scene.plants, _axes(figure, left, ages_from, right, ages_from + row), species=species)
    draw_sizes(scene.plants, _axes(figure, left, below, right, below + row), species=species)
    return _png(figure)


def _figure(size: Size, sharpness: float) -> Figure:
    width, height = np.divide(size, _PIXELS_PER_INCH)
    return Figure(figsize=(width, height), dpi=_PIXELS_PER_INCH * sharpness)


def _axes(figure: Figure, left: float, bottom: float, right: float, top: float) -> Axes:
    width, height = figure.get_size_inches()
    return figure.add_axes(
        (left / width, bottom / height, (right - left) / width, (top - bottom) / height)
    )


def _png(figure: Figure) -> bytes:
    canvas, file = FigureCanvasAgg(figure), io.BytesIO()
    canvas.draw()
    Image.fromarray(np.asarray(canvas.buffer_rgba())).convert("RGB").save(
        file, "png", compress_level=1
    )
    return file.getvalue()
