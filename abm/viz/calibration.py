"""A calibration's posterior, and its predictions beside the map."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator, NullFormatter

from abm.core.arrays import Floats
from abm.viz import style

_BINS = 16
_COLUMNS = 4
# The title, then what the values and the positions are.
_PATTERNS = {
    "density": ("Density", "Plants per m²", ""),
    "cover": ("Cover", "Share of the plot", ""),
    "mean_radius": ("Mean radius", "m", ""),
    "clark_evans": ("Clark–Evans", "Index", ""),
    "sizes": ("Sizes", "Radius (m)", "Share of plants"),
    "nearest_neighbours": ("Neighbours", "Nearest distance (m)", "Share of plants"),
    "pair_correlation": ("Pair correlation", "g", "Distance (m)"),
}


@style.styled
def draw_posterior(
    parameters: pd.DataFrame, sets: pd.DataFrame, weights: Floats, names: Mapping[str, str]
) -> Axes:
    """Each parameter across its prior range. `sets` has a column for each row of `parameters`."""
    axes = _panels(len(parameters))
    for ax, own in zip(axes, parameters.itertuples(), strict=True):
        spaced: Any = np.geomspace if own.log else np.linspace
        edges = spaced(own.prior_low, own.prior_high, _BINS + 1)
        ax.hist(sets[own.parameter], edges, weights=weights, color=style.SKY, label="Posterior")
        ax.axhline(1 / _BINS, color=style.FAINT_INK, linestyle="--", label="Prior")
        ax.axvline(own.calibrated, color=style.VERMILION, label="Calibrated scenario")
        if own.log:
            ax.set_xscale("log")
            narrow = own.prior_high < 30 * own.prior_low
            ax.xaxis.set_major_locator(LogLocator(subs=(1, 2, 5) if narrow else (1,), numticks=5))
            ax.xaxis.set_minor_formatter(NullFormatter())
        else:
            ax.xaxis.set_major_locator(MaxNLocator(4))
        ax.xaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
        ax.set(xlabel=names[own.parameter], xlim=edges[[0, -1]], yticks=[])
        ax.spines["left"].set_visible(False)
    return _with_legend(axes[-1])


@style.styled
def draw_check(check: pd.DataFrame) -> Axes:
    """`check` is as check.csv."""
    names = [name for name in _PATTERNS if name in set(check["pattern"])]
    axes = _panels(len(names))
    for ax, name in zip(axes, names, strict=True):
        own, (title, values, positions) = check[check["pattern"] == name], _PATTERNS[name]
        if len(own) > 1:
            at, line = own["at"], own
        else:
            at, line = pd.Series([0.0]), pd.concat([own, own]).assign(at=[-1, 1])
            ax.set(xlim=(-2, 2), xticks=[])
            ax.margins(y=0.3)
        band = line["at"], line["low"], line["high"]
        ax.fill_between(*band, color=style.SKY, alpha=0.4, lw=0, label="95% of predicted maps")
        ax.plot(line["at"], line["calibrated"], color=style.VERMILION, label="Calibrated scenario")
        ax.plot(at, own["observed"], "o", color=style.INK, markersize=4, label="The map")
        ax.set(xlabel=positions, ylabel=values)
        style.entitle(ax, title if own["fitted"].all() else f"{title} (not fitted)")
    return _with_legend(axes[-1])


def _panels(count: int) -> list[Axes]:
    columns = min(count, _COLUMNS)
    rows = -(-count // columns)
    figure = Figure(figsize=(max(3.1 * columns, 5.5), 2.4 * rows + 0.4), layout="constrained")
    return [figure.add_subplot(rows, columns, place + 1) for place in range(count)]


def _with_legend(ax: Axes) -> Axes:
    ax.figure.figure.legend(*ax.get_legend_handles_labels(), loc="outside upper left", ncols=3)
    return ax
