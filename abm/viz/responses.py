"""Panels of response curves, each a mean with its interval."""

import itertools
import math
import textwrap
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, NullFormatter

from abm.core.arrays import Floats
from abm.viz import style

_COLOURS = tuple(colour for colour in style.PALETTE if colour != style.YELLOW)
_MARKERS = {"-": "o", "--": "^", ":": "x"}  # dots have no dashes to tell a reused colour by
_MOST_MARKERS = 20
_SPAN_FOR_LOG = 100
_LETTERS_ACROSS = 46


@dataclass(frozen=True)
class Curve:
    name: str
    x: Floats
    y: Floats
    low: Floats
    high: Floats


@dataclass(frozen=True)
class Chart:
    title: str
    x_label: str
    y_label: str
    curves: Sequence[Curve]
    categories: Sequence[str] = ()  # if given, x counts them from 0
    joined: bool = True


@style.styled
def draw_charts(charts: Sequence[Chart]) -> Axes:
    across = len(charts) if len(charts) <= 3 else 2 if len(charts) == 4 else 3
    down = math.ceil(len(charts) / across)
    figure = Figure(figsize=(max(4.6 * across, 6.5), 3.9 * down), layout="constrained")
    for place, chart in enumerate(charts, 1):
        _draw(figure.add_subplot(down, across, place), chart)
    return figure.axes[0]


def _draw(ax: Axes, chart: Chart) -> None:
    looks = itertools.cycle(itertools.product(_MARKERS, _COLOURS))
    keys = {}
    for place, (curve, (dashes, colour)) in enumerate(zip(chart.curves, looks, strict=False)):
        if chart.categories or not chart.joined:
            aside = 0.5 * ((place + 0.5) / len(chart.curves) - 0.5) * bool(chart.categories)
            ax.vlines(curve.x + aside, curve.low, curve.high, color=colour, linewidth=1.2)
            (line,) = ax.plot(
                curve.x + aside, curve.y, _MARKERS[dashes], color=colour, markersize=4
            )
        elif len(curve.x) <= _MOST_MARKERS:
            ax.vlines(curve.x, curve.low, curve.high, color=colour, linewidth=1.2, alpha=0.6)
            (line,) = ax.plot(curve.x, curve.y, dashes, color=colour, marker="o", markersize=3.5)
        else:
            ax.fill_between(curve.x, curve.low, curve.high, color=colour, alpha=0.2, linewidth=0)
            (line,) = ax.plot(curve.x, curve.y, dashes, color=colour)
        keys[curve.name] = line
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
        ax.xaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
        ax.xaxis.set_minor_formatter(NullFormatter())
    rows = 0
    if len(keys) > 1:
        names = [name[:_LETTERS_ACROSS] + "…" * (len(name) > _LETTERS_ACROSS) for name in keys]
        columns = max(1, (_LETTERS_ACROSS + 8) // (max(map(len, names)) + 5))
        rows = math.ceil(len(names) / columns)
        ax.legend(
            keys.values(),
            names,
            loc="lower left",
            bbox_to_anchor=(0, 1),
            ncols=columns,
            borderaxespad=0,
            handlelength=1.4,
            columnspacing=1.2,
            labelspacing=0.2,
        )
    ax.set_title(_wrapped(chart.title), y=1, pad=8 + 11.5 * rows)


def _is_geometric(x: Floats) -> bool:
    """Whether most values would huddle at the left of a linear axis."""
    x = np.unique(x)
    return len(x) > 2 and x[0] > 0 and x[-1] / x[0] >= _SPAN_FOR_LOG and np.median(x) < x[-1] / 5


def _wrapped(text: str) -> str:
    return textwrap.fill(text, _LETTERS_ACROSS, max_lines=3, placeholder="…")
