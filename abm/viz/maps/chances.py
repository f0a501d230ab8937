"""An experiment's maps of mean cover or of chances, side by side on one colour scale."""

import math
import re
import textwrap
from typing import TYPE_CHECKING

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import LinearSegmentedColormap
from matplotlib.ticker import PercentFormatter

from abm.space.plot import Plot
from abm.viz import style
from abm.viz.maps.canvas import MapCanvas

if TYPE_CHECKING:
    import xarray

_MOST_PANELS, _MOST_COLUMNS = 24, 4
_WIDTH, _TALLEST = 8.0, 3.6  # inches, of the figure and of a map
_GAP, _LINE, _BELOW, _ABOVE = 0.3, 0.16, 0.55, 0.85  # inches
_COLOURS = LinearSegmentedColormap.from_list("cover", [style.GROUND, style.GREEN, "#00261c"])
_LETTERS = 90  # of titles, across the figure


@style.styled
def draw_chances(maps: "xarray.DataArray", plot: Plot, ax: Axes | None = None) -> Axes:
    """Draw a panel for each setting and year; of too many, the first settings and last years."""
    shown = maps[maps.runs > 0][:_MOST_PANELS]
    shown = shown[:, -(_MOST_PANELS // len(shown)) :]
    panels = [one for year in shown.transpose("year", ...) for one in year]
    alike = len(shown) if len(shown) > 1 else len(panels)  # these are spread evenly over rows
    columns = math.ceil(alike / math.ceil(alike / _MOST_COLUMNS))
    rows = math.ceil(len(panels) / columns)
    titles = [_title(one, _LETTERS // columns) for one in panels]
    across = _WIDTH / columns
    high = min((across - _GAP) * plot.height / plot.width, _TALLEST)
    step = high + _GAP + _LINE * (1 + max(title.count("\n") for title in titles))
    size = np.array([_WIDTH, _BELOW + rows * step + _ABOVE])
    figure = style.new_panels(tuple(size), ax)
    if ax is None:
        figure.figure.set_layout_engine("none")  # which would take longer than the drawing
    top, axes = 1.0 if maps.name == "chance" else float(shown.max()) or 1.0, []
    for place, (one, title) in enumerate(zip(panels, titles, strict=True)):
        corner = place % columns * across + _GAP / 2, _BELOW + (rows - 1 - place // columns) * step
        axes.append(panel := figure.add_axes((*corner / size, *(across - _GAP, high) / size)))
        image = MapCanvas(panel, plot).image(one.values, maps.x.cell, cmap=_COLOURS, clim=(0, top))
        panel.set_title(title, y=1, fontsize=9, fontweight="normal")
        panel.yaxis.set_visible(False)
        panel.xaxis.set_visible(place == (rows - 1) * columns)
    ticks = [
        tick for tick in style.whole_numbers().tick_values(0, plot.width) if tick <= plot.width
    ]
    scaled = axes[(rows - 1) * columns]
    scaled.set_xticks([plot.origin[0] + tick for tick in ticks], [f"{tick:g}" for tick in ticks])
    scaled.set_xlabel("metres")
    label = f"{maps.long_name} (cells of {maps.x.cell:g} m)"
    if len(panels) < (count := int((maps.runs > 0).sum()) * maps.year.size):
        label += f"\n{len(panels)} of {count} maps; maps.csv lists them all"
    bar = figure.add_axes((0.2, 1 - (_ABOVE - 0.05) / size[1], 0.6, 0.14 / size[1]))
    figure.colorbar(image, bar, location="top", label=label, format=PercentFormatter(1))
    return axes[0]


def _title(one: "xarray.DataArray", letters: int) -> str:
    """Return a panel's setting and year. Keys are cut to their last two parts, or one."""
    setting = re.sub(r"(?:[^\s.]+\.)+(?=[^\s.]+\.[^\s.]+ = )", "", one.setting.item())
    setting = setting.replace("climate.rain_factor", "rain_factor")
    if any(len(word) > letters for word in setting.replace(" = ", "=").split()):
        setting = re.sub(r"[^\s.]+\.(?=[^\s.]+ = )", "", setting)
    lines = textwrap.wrap(setting.replace(" = ", "="), letters, max_lines=4, placeholder="…")
    return "\n".join([*lines, f"year {one.year.item()}"])
