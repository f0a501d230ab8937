"""The figure of a weather record, year by year."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from abm.core.arrays import Floats
from abm.environment.rain.record import YearlyRain
from abm.viz import style

_MOST_BARS = 150  # past this, gaps between bars would be thinner than a pixel


@style.styled
def draw_seasons(rain: YearlyRain, ax: Axes | None = None, title: str = "Rain by season") -> Axes:
    """Draw each summer's rain stacked on that of the winter before, and mark years left out."""
    ax = ax or style.new_axes(9, 4)
    half_width = 0.4 if len(rain.year) <= _MOST_BARS else 0.5
    # One collection for all bars: a patch for each would take minutes on the longest tables.
    edges = (rain.year[:, None] + [-half_width, half_width, half_width]).ravel()

    def tops(depth: Floats) -> Floats:
        return (np.where(rain.shown, depth, np.nan)[:, None] * [1, 1, np.nan]).ravel()

    ground = np.zeros(len(rain.year))
    for label, colour, bottom, depth in (
        ("Summer", style.SUMMER, np.nan_to_num(rain.winter_mm), rain.summer_mm),
        ("Winter before it", style.WINTER, ground, rain.winter_mm),
        ("Whole year", style.FAINT_INK, ground, rain.unsplit_mm),
    ):
        if np.isfinite(depth).any():
            bars = tops(bottom), tops(bottom + depth)
            ax.fill_between(edges, *bars, color=colour, linewidth=0, label=label)
    if np.isfinite(rain.germinating_mm).any():
        ax.plot(rain.year, rain.germinating_mm, ".", color=style.INK, label="Germinating rain")
    if len(left_out := rain.year[~rain.shown]):
        marks = np.zeros(len(left_out))
        ax.plot(left_out, marks, "x", color=style.FAINT_INK, clip_on=False, label="Left out")

    ax.set(xlabel="Year", ylabel="Rain (mm)", xlim=(rain.year[0] - 1, rain.year[-1] + 1))
    ax.set_ylim(bottom=0)
    ax.set_title(title, pad=24)
    ax.xaxis.set_major_locator(MaxNLocator(integer=True, steps=[1, 2, 5, 10]))
    if ax.has_data():
        ax.legend(loc="lower left", bbox_to_anchor=(0, 1), ncols=4, borderaxespad=0)
    return ax
