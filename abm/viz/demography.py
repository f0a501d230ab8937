"""Figures of rates by size class and neighbour status."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from abm.viz import style
from abm.viz.matrices import label_ticks

_STATUSES = {"N": ("With a neighbour", style.GREEN), "I": ("Isolated", style.ORANGE)}


@style.styled
def draw_survival(rates: pd.DataFrame, years: str, ax: Axes | None = None) -> Axes:
    """Draw survival by size class and status, from one interval's rows of `vital_rates`."""
    ax = ax or style.new_axes()
    _draw_series(ax, rates, "class", "survival", "status", _STATUSES)
    ax.set(xlabel="Size class", ylabel=f"Survival over {years}, with 95% interval", ylim=(0, 1.03))
    return ax


@style.styled
def draw_growth(growth: pd.DataFrame, years: str, ax: Axes | None = None) -> Axes:
    """Draw each interval's λ, for all plants and for each status, from the table `growth`."""
    ax = ax or style.new_axes(8, 4)
    series = {"megamatrix": ("All plants (megamatrix)", style.INK), **_STATUSES}
    _draw_series(ax, growth, "interval", "lambda", "matrix", series)
    ax.axhline(1, color=style.FAINT_INK, linestyle=":", zorder=0)
    ax.set(xlabel="Interval", ylabel=f"λ over {years}, with 95% interval")
    return ax


def _draw_series(
    ax: Axes,
    table: pd.DataFrame,
    across: str,
    value: str,
    group: str,
    series: Mapping[str, tuple[str, str]],
) -> None:
    """Draw the column `value`, with its interval, against the column `across`.

    `series` gives the label and colour for each value of the column `group` that is to be drawn.
    """
    labels, keys = list(table[across].unique()), {}
    for number, (name, (label, colour)) in enumerate(series.items()):
        rows = table[table[group] == name]
        places = np.arange(len(rows)) + 0.16 * (number - (len(series) - 1) / 2)
        ax.vlines(places, rows["low"], rows["high"], color=colour, linewidth=1.2)
        (keys[label],) = ax.plot(places, rows[value], "o", color=colour, ms=5, clip_on=False)
    label_ticks(ax, labels)
    ax.set_xlim(-0.6, len(labels) - 0.4)
    style.legend_above(ax, keys)
