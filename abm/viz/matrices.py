"""Figures of projection matrices and their life table response experiments (LTRE)."""

import math
from collections.abc import Callable, Sequence
from functools import partial

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.colors import LinearSegmentedColormap

from abm.core.arrays import Floats
from abm.theory.ltre import INTERACTION
from abm.viz import style

_SIGNED = LinearSegmentedColormap.from_list("signed", [style.VERMILION, style.GROUND, style.BLUE])
_MOST_LABELS, _MOST_PRINTED = 30, 12


def label_ticks(ax: Axes, labels: Sequence[str], upright: bool = False) -> None:
    """Label the ticks 0, 1, 2... of the x axis, or with `upright` the y axis; thin out many."""
    places = range(0, len(labels), math.ceil(len(labels) / _MOST_LABELS))
    shown = [style.shortened(labels[place]) for place in places]
    if upright:
        ax.set_yticks(places, shown)
    elif len(shown) * max(map(len, shown)) > 45:
        ax.set_xticks(places, shown, rotation=45, ha="right", rotation_mode="anchor")
    else:
        ax.set_xticks(places, shown)


@style.styled
def draw_entries(values: Floats, stages: Sequence[str], title: str, ax: Axes | None = None) -> Axes:
    """Draw a heat map of one value for each entry of a matrix, such as its elasticity."""
    ax = ax or style.new_axes(7, 5.8)
    style.entitle(ax, title)
    if np.isnan(values).all():
        ax.set_axis_off()
        ax.text(0.5, 0.5, "Undefined for this matrix", transform=ax.transAxes, ha="center")
        return ax
    top, signed = float(np.nanmax(np.abs(values))) or 1.0, bool((values < 0).any())
    colours = _SIGNED if signed else style.fading(style.BLUE)
    ax.figure.colorbar(ax.imshow(values, colours, vmin=-top * signed, vmax=top), shrink=0.8)
    if len(stages) <= _MOST_PRINTED:
        decimals = max(0, 1 - int(np.floor(np.log10(top))))
        for row, column in np.argwhere(np.abs(values) >= 0.5 * 10.0**-decimals):
            value = values[row, column]
            ink = "white" if abs(value) > 0.65 * top else style.INK
            ax.text(
                column, row, f"{value:.{decimals}f}", ha="center", va="center", color=ink, size=8
            )
    label_ticks(ax, stages)
    label_ticks(ax, stages, upright=True)
    ax.set(xlabel="From", ylabel="To")
    return ax


@style.styled
def draw_structure(
    stable: Floats, stages: Sequence[str], observed: Floats | None = None, ax: Axes | None = None
) -> Axes:
    """Draw each stage's stable share as a bar, and any `observed` counts as shares beside it."""
    ax, places = ax or style.new_axes(), np.arange(len(stages))
    keys: dict = {"Stable": ax.bar(places, np.nan_to_num(stable), color=style.SKY)}
    if observed is not None and observed.any():
        shares = observed / observed.sum()
        (keys["Observed"],) = ax.plot(places, shares, "o", color=style.INK, clip_on=False)
    if np.isnan(stable).all():
        ax.text(0.5, 0.5, "No stable structure", transform=ax.transAxes, ha="center")
    label_ticks(ax, stages)
    ax.set(ylabel="Share of plants", ylim=(0, None))
    style.legend_above(ax, keys)
    return ax


@style.styled
def draw_effects(effects: pd.DataFrame, ax: Axes | None = None) -> Axes:
    """Draw the main effects of a fixed LTRE, exact and as the sums of their contributions."""
    shown = effects[effects["term"] != INTERACTION]
    ax = ax or style.new_axes(7, min(1.8 + 0.22 * len(shown), 9))
    places = np.arange(len(shown))
    keys: dict = {"Exact": ax.barh(places, shown["effect"], color=style.SKY)}
    (keys["Sum of contributions"],) = ax.plot(
        shown["sum_of_contributions"], places, "o", color=style.INK, markersize=4
    )
    ax.axvline(0, color=style.FAINT_INK, linewidth=0.8)
    label_ticks(ax, list(shown["level"]), upright=True)
    ax.use_sticky_edges = False
    ax.set(xlabel="Effect on λ, against the reference", ylim=(len(shown) - 0.4, -0.6))
    style.legend_above(ax, keys)
    return ax


def comparison_figures(
    effects: pd.DataFrame, variance: Floats | None, stages: Sequence[str]
) -> dict[str, Callable[..., Axes]]:
    """Return what draws the fixed and the random LTRE, by name, where there is one."""
    figures: dict[str, Callable[..., Axes]] = {}
    if len(effects):
        figures["ltre_fixed"] = partial(draw_effects, effects)
    if variance is not None:
        title = "Contributions to the variance of λ"
        figures["ltre_random"] = partial(draw_entries, variance, stages, title)
    return figures
