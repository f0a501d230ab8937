"""Panels of response curves, each a mean with its interval."""

import math
import textwrap
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.ticker import NullFormatter, PercentFormatter

from abm.core.arrays import Floats
from abm.viz import style

POOLED = -1  # in place of a colour, for a line that pools treatments

_COLOURS = tuple(colour for colour in style.PALETTE if colour != style.YELLOW)
_TREATMENT_COLOURS = (*_COLOURS, "#8c510a", "#999933", "#332288", "#882255", "#7f7f7f")
_DASHES = "-", "--", ":", "-.", (0, (7, 2)), (0, (4, 1, 1, 1, 1, 1)), (0, (1, 3))
_MARKERS = "o^xsDv+"  # dots have no dashes to tell a reused colour by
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
    colour: int | None = None  # its treatment's number; unset, the lines take colours in turn
    style: int = 0  # which tells apart the lines of one treatment


@dataclass(frozen=True)
class Chart:
    """What one panel shows."""

    title: str
    x_label: str
    y_label: str
    curves: Sequence[Response]
    categories: Sequence[str] = ()  # if given, x counts them from 0
    joined: bool = True  # whether lines join the points
    category_colours: Sequence[int] = ()  # if the categories are treatments, their numbers
    level: float | None = None  # where to rule a line: at the target, or at 0 for differences
    percent: str | None = None  # if given, shares are shown times 100, with this sign


@style.styled
def draw_charts(charts: Sequence[Chart], ax: Axes | None = None) -> Axes:
    """Draw a panel for each chart, and return the first."""
    across = min(len(charts), 2)  # with more, a page would shrink the lettering too far
    down = math.ceil(len(charts) / across)
    figure = style.new_panels((max(4.8 * across, 6.5), 3.9 * down), ax)
    with_target: dict[tuple[str, str], Axes] = {}  # like panels share a scale, so its lines agree
    for place, chart in enumerate(charts, 1):
        labels = chart.x_label, chart.y_label
        panel = figure.add_subplot(down, across, place, sharey=with_target.get(labels))
        if chart.level:
            with_target[labels] = panel
        keys = _draw_curves(panel, chart)
        _label_axes(panel, chart)
        legend_rows = _add_legend(panel, keys) if len(keys) > 1 else 0
        panel.set_title(_wrapped(chart.title), y=1, pad=8 + 11.5 * legend_rows)
    return figure.axes[0]


def _draw_curves(ax: Axes, chart: Chart) -> dict[str, Artist]:
    """Draw the curves with their intervals, and return their lines by name."""
    keys: dict[str, Artist] = {}
    for place, curve in enumerate(chart.curves):
        colour, look = _COLOURS[place % len(_COLOURS)], place // len(_COLOURS)
        if chart.category_colours:
            colour, look = style.INK, place
        elif curve.colour is not None:
            colour, look = _colour_of(curve.colour), curve.style
        dashes = _DASHES[look % len(_DASHES)]
        marker = _MARKERS[(look + look // len(_DASHES)) % len(_MARKERS)]
        if chart.categories or not chart.joined:
            # Within a category, the curves stand side by side.
            x = curve.x + 0.5 * ((place + 0.5) / len(chart.curves) - 0.5) * bool(chart.categories)
            numbers = chart.category_colours
            colours = [_colour_of(numbers[round(at)]) for at in curve.x] if numbers else colour
            ax.vlines(x, curve.low, curve.high, color=colours, linewidth=1.2)
            ax.scatter(x, curve.y, 20, color=colours, marker=marker, zorder=3)
            line = Line2D([], [], color=colour, marker=marker, markersize=4, linestyle="")
        elif len(curve.x) <= _MOST_MARKERS:
            ax.vlines(curve.x, curve.low, curve.high, color=colour, linewidth=1.2, alpha=0.6)
            (line,) = ax.plot(curve.x, curve.y, ls=dashes, color=colour, marker=marker, ms=3.5)
        else:
            ax.fill_between(curve.x, curve.low, curve.high, color=colour, alpha=0.2, linewidth=0)
            (line,) = ax.plot(curve.x, curve.y, ls=dashes, color=colour)
        keys[curve.name] = line
    return keys


def _colour_of(treatment: int) -> str:
    if treatment == POOLED:
        return style.FAINT_INK
    return _TREATMENT_COLOURS[treatment % len(_TREATMENT_COLOURS)]


def _label_axes(ax: Axes, chart: Chart) -> None:
    ax.set(xlabel=_wrapped(chart.x_label), ylabel=_wrapped(chart.y_label))
    places = np.concatenate([[], *(curve.x for curve in chart.curves)])
    if chart.percent is not None:
        ax.yaxis.set_major_formatter(PercentFormatter(1, symbol=chart.percent))
    if chart.level is not None:
        ax.axhline(chart.level, color=style.FAINT_INK, linewidth=1, zorder=1)
    if chart.level:
        place = ax.get_yaxis_transform()
        ax.text(0.01, chart.level, "Target", transform=place, va="bottom", fontsize=9)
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
    columns = max(1, (_LETTERS_ACROSS + 8) // (max(map(len, names)) + 6))
    spacing = {"borderaxespad": 0, "handlelength": 2.2, "columnspacing": 1.2, "labelspacing": 0.2}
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
