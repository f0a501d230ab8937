"""Panels of response curves, each a mean with its interval."""

import itertools
import math
import textwrap
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.ticker import NullFormatter

from abm.core.arrays import Floats
from abm.viz import style

_COLOURS = tuple(colour for colour in style.PALETTE if colour != style.YELLOW)
_MARKERS = {"-": "o", "--": "^", ":": "x"}  # dots have no dashes to tell a reused colour by
_MOST_MARKERS = 20
_SPAN_FOR_LOG = 100
_LETTERS_ACROSS = 46


@dataclass(frozen=True)
class Response:
    """One line of a chart: the means, and the ends of their intervals."""

    name: str
    x: Floats
    y: Floats
    low: Floats
    high: Floats


@dataclass(frozen=True)
class Chart:
    """What one panel shows."""

    title: str
    x_label: str
    y_label: str
    curves: Sequence[Response]
    categories: Sequence[str] = ()  # if given, x counts them from 0
    joined: bool = True  # whether lines join the points


@style.styled
def draw_charts(charts: Sequence[Chart], ax: Axes | None = None) -> Axes:
    """Draw a panel for each chart, and return the first."""
    across = len(charts) if len(charts) <= 3 else 2 if len(charts) == 4 else 3
    down = math.ceil(len(charts) / across)
    figure = style.new_panels((max(4.6 * across, 6.5), 3.9 * down), ax)
    for place, chart in enumerate(charts, 1):
        panel = figure.add_subplot(down, across, place)
        keys = _draw_curves(panel, chart)
        _label_axes(panel, chart)
        legend_rows = _add_legend(panel, keys) if len(keys) > 1 else 0
        panel.set_title(_wrapped(chart.title), y=1, pad=8 + 11.5 * legend_rows)
    return figure.axes[0]


def _draw_curves(ax: Axes, chart: Chart) -> dict[str, Artist]:
    """Draw the curves with their intervals, and return their lines by name."""
    looks = itertools.cycle(itertools.product(_MARKERS, _COLOURS))
    keys: dict[str, Artist] = {}
    for place, (curve, (dashes, colour)) in enumerate(zip(chart.curves, looks, strict=False)):
        if chart.categories or not chart.joined:
            # Within a category, the curves stand side by side.
            x = curve.x + 0.5 * ((place + 0.5) / len(chart.curves) - 0.5) * bool(chart.categories)
            ax.vlines(x, curve.low, curve.high, color=colour, linewidth=1.2)
            (line,) = ax.plot(x, curve.y, _MARKERS[dashes], color=colour, markersize=4)
        elif len(curve.x) <= _MOST_MARKERS:
            ax.vlines(curve.x, curve.low, curve.high, color=colour, linewidth=1.2, alpha=0.6)
            (line,) = ax.plot(curve.x, curve.y, dashes, color=colour, marker="o", markersize=3.5)
        else:
            ax.fill_between(curve.x, curve.low, curve.high, color=colour, alpha=0.2, linewidth=0)
            (line,) = ax.plot(curve.x, curve.y, dashes, color=colour)
        keys[curve.name] = line
    return keys


def _label_axes(ax: Axes, chart: Chart) -> None:
    ax.set(xlabel=_wrapped(chart.x_label), ylabel=_wrapped(chart.y_label))
    places = np.concatenate([[], *(curve.x for curve in chart.curves)])
    ax.locator_params(axis="x", nbins=6, integer=not (places % 1).any())
    if chart.categories:
        names = [style.shortened(name) for name in chart.categories]
        crowded = max(map(len, names)) * len(names) > _LETTERS_ACROSS
        ax.set_xticks(range(len(names)), names)
        ax.set_xlim(-0.5, len(names) - 0.5)
        for label in ax.get_xticklabels() if crowded else ():
            label.set(rotation=30, horizontalalignment="right", rotation_mode="anchor")
    elif _is_geometric(places):
        ax.set_xscale("log")
        ax.xaxis.set_major_formatter("{x:g}")
        ax.xaxis.set_minor_formatter(NullFormatter())


def _add_legend(ax: Axes, keys: dict[str, Artist]) -> int:
    """Add a legend above the panel, and return its number of rows."""
    names = [name[:_LETTERS_ACROSS] + "…" * (len(name) > _LETTERS_ACROSS) for name in keys]
    columns = max(1, (_LETTERS_ACROSS + 8) // (max(map(len, names)) + 5))
    spacing = {"borderaxespad": 0, "handlelength": 1.4, "columnspacing": 1.2, "labelspacing": 0.2}
    ax.legend(
        keys.values(), names, loc="lower left", bbox_to_anchor=(0, 1), ncols=columns, **spacing
    )
    return math.ceil(len(names) / columns)


def _is_geometric(x: Floats) -> bool:
    """Return whether most values would huddle at the left of a linear axis."""
    x = np.unique(x)
    return len(x) > 2 and x[0] > 0 and x[-1] / x[0] >= _SPAN_FOR_LOG and np.median(x) < x[-1] / 5


def _wrapped(text: str) -> str:
    return textwrap.fill(text, _LETTERS_ACROSS, max_lines=3, placeholder="…")
