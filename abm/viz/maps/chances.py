"""An experiment's maps of mean cover or of chances, side by side on one colour scale."""

import math
import re
import textwrap
from typing import TYPE_CHECKING

from matplotlib.axes import Axes
from matplotlib.ticker import PercentFormatter

from abm.space.plot import Plot
from abm.viz import style
from abm.viz.maps.canvas import MapCanvas

if TYPE_CHECKING:
    import xarray

_MOST_PANELS, _MOST_COLUMNS = 24, 4
_WIDTH, _TALLEST = 8.0, 3.6  # inches, of the figure and of a map
_LETTERS = 100  # of titles, across the figure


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
    height = min((_WIDTH - 0.6) / columns * plot.height / plot.width, _TALLEST)
    height += 0.3 + 0.16 * max(title.count("\n") for title in titles)
    figure = style.new_panels((_WIDTH, rows * height + 1.2), ax)
    top = 1.0 if maps.name == "chance" else float(shown.max()) or 1.0
    axes = [figure.add_subplot(rows, columns, place + 1) for place in range(len(panels))]
    for panel, one, title in zip(axes, panels, titles, strict=True):
        canvas = MapCanvas(panel, plot)
        image = canvas.image(one.values, maps.x.cell, cmap=style.QUANTITY, vmin=0, vmax=top)
        panel.set(xticks=[], yticks=[], xlabel="", ylabel="")
        panel.set_title(title, y=1, fontsize=9, fontweight="normal")
    ticks = [
        tick for tick in style.whole_numbers().tick_values(0, plot.width) if tick <= plot.width
    ]
    scaled = axes[(rows - 1) * columns]
    scaled.set_xticks([plot.origin[0] + tick for tick in ticks], [f"{tick:g}" for tick in ticks])
    scaled.set_xlabel("metres")
    label = f"{maps.long_name} (cells of {maps.x.cell:g} m)"
    if len(panels) < (count := int((maps.runs > 0).sum()) * maps.year.size):
        label += f"\n{len(panels)} of {count} maps; maps.csv lists them all"
    bar = {"location": "top", "shrink": 0.6, "aspect": 30, "pad": 0.05 / rows}
    figure.colorbar(image, ax=axes, label=label, format=PercentFormatter(1), **bar)
    return axes[0]


def _title(one: "xarray.DataArray", letters: int) -> str:
    """Return a panel's setting and year. Long keys are cut to their last two parts."""
    setting = re.sub(r"(?:[^\s.]+\.)+(?=[^\s.]+\.[^\s.]+ = )", "", one.setting.item())
    lines = textwrap.wrap(setting, letters, max_lines=4, placeholder="…")
    return "\n".join([*lines, f"year {one.year.item()}"])
