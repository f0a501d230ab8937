"""Figures of rates by size class and neighbour status."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from abm.viz import style
from abm.viz.matrices import label_ticks

_STATUSES = {"N": ("With a neighbour", style.GREEN), "I": ("Isolated", style.ORANGE)}


@style.styled
def draw_survival(rates: pd.DataFrame, years: str) -> Axes:
    """From one interval's rows of vital_rates.csv."""
    ax = style.new_axes()
    _draw_series(ax, rates, "class", "survival", "status", _STATUSES)
    ax.set(xlabel="Size class", ylabel=f"Survival over {years}, with 95% interval", ylim=(0, 1.03))
    return ax


@style.styled
def draw_growth(growth: pd.DataFrame, years: str) -> Axes:
    """From growth.csv: the rates that keep a plant when its neighbours change."""
    ax = style.new_axes(8, 4)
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
    labels, keys = list(table[across].unique()), {}
    for number, (name, (label, colour)) in enumerate(series.items()):
        own = table[table[group] == name]
        places = np.arange(len(own)) + 0.16 * (number - (len(series) - 1) / 2)
        ax.vlines(places, own["low"], own["high"], color=colour, linewidth=1.2)
        (keys[label],) = ax.plot(places, own[value], "o", color=colour, markersize=5, clip_on=False)
    label_ticks(ax, labels)
    ax.set_xlim(-0.6, len(labels) - 0.4)
    style.legend_above(ax, keys)
