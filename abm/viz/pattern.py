"""Figures of a point pattern."""

from functools import partial

import numpy as np
import pandas as pd
import shapely
from matplotlib.axes import Axes

from abm.analysis.patterns import pairs
from abm.analysis.patterns.statistics import Pattern
from abm.space.plot import Plot
from abm.storage.gis import local_positions
from abm.viz import style

_DISTANCE = "Distance (m)"
# Each curve's title, and the labels of its x and y axes.
_PANELS = {
    "G": ("Nearest neighbours, G", _DISTANCE, "Share with a neighbour this near"),
    "L": ("Ripley's K, as L(r) − r", _DISTANCE, "Metres; above 0 is clumped"),
    "pair_correlation": ("Pair correlation", _DISTANCE, "Density near a plant / mean"),
    "juveniles_around_adults": (
        "Juveniles around adults",
        _DISTANCE,
        "Density near an adult / mean",
    ),
    "thiessen_area": ("Thiessen areas", "Area (m²)", "Share of interior cells this small"),
}
_UNDER_RANDOMNESS = {"L": 0, "pair_correlation": 1, "juveniles_around_adults": 1}


def curve_names(curves: pd.DataFrame) -> list[str]:
    """Return the statistics that have a panel, among those of a table like curves.csv."""
    return [name for name in _PANELS if (curves["statistic"] == name).any()]


@style.styled
def draw_statistic(name: str, curves: pd.DataFrame, against: str, ax: Axes | None = None) -> Axes:
    """Draw one panel of `draw_pattern` alone."""
    ax = ax or style.new_axes()
    _draw_curve(name, curves[curves["statistic"] == name], style.shortened(against), ax)
    ax.legend()
    return ax


@style.styled
def draw_pattern(
    pattern: Pattern, curves: pd.DataFrame, against: str, ax: Axes | None = None
) -> Axes:
    """Draw the map and each curve in its envelope, and return the map's panel.

    `curves` is a table like curves.csv, and `against` names the null model in the legend.
    """
    figure = style.new_panels((12, 7.4), ax)
    first, *rest = figure.subplots(2, 3).flat
    _draw_points(pattern, first)
    shown = curve_names(curves)
    for name, panel in zip(shown, rest, strict=False):
        _draw_curve(name, curves[curves["statistic"] == name], style.shortened(against), panel)
    for panel in rest[len(shown) :]:
        panel.remove()
    figure.legend(*rest[0].get_legend_handles_labels(), loc="outside upper center", ncols=3)
    return first


@style.styled
def draw_pair_correlation(plot: Plot, plants: pd.DataFrame, ax: Axes | None = None) -> Axes:
    """Draw each species' pair correlation, from a table of plants like map.csv."""
    ax = ax or style.new_axes()
    keys = {}
    for name, colour in style.species_colours(plants["species"].unique()).items():
        x, y = local_positions(plants[plants["species"] == name], plot)
        if len(x) > 1:
            reach = min(pairs.usual_reach(plot, len(x)), 4 * pairs.spacing(plot, len(x)))
            radii = np.linspace(0, reach, 61)[1:]
            correlation = pairs.sampled_pair_correlation(plot, x, y, radii)
            (keys[name],) = ax.plot(radii, correlation, color=colour)
    keys["At random"] = ax.axhline(1, color=style.FAINT_INK, linestyle=":")
    ax.set(xlabel=_DISTANCE, ylabel="Pair correlation", xlim=(0, None), ylim=(0, None))
    style.legend_above(ax, keys)
    return ax


def _draw_points(pattern: Pattern, ax: Axes) -> None:
    for ring in shapely.get_rings(shapely.get_parts(pattern.plot.outline)):
        ax.plot(*shapely.get_coordinates(ring).T, color=style.FAINT_INK, linewidth=1)
    size = min(4.0, 90 / np.sqrt(len(pattern.x)))
    draw_dots = partial(ax.plot, linestyle="", marker="o", markersize=size, markeredgewidth=0)
    if pattern.adults is None or pattern.juveniles is None:
        draw_dots(pattern.x, pattern.y, color=style.GREEN)
    else:
        draw_dots(*pattern.adults, color=style.ADULT, label="Adult")
        draw_dots(*pattern.juveniles, color=style.JUVENILE, label="Juvenile")
        ax.legend(
            loc="lower right",
            bbox_to_anchor=(1, 1),
            ncols=2,
            borderaxespad=0,
            handletextpad=0,
            columnspacing=0.4,
            markerscale=5 / size,
        )
    ax.set(aspect="equal", xlabel="x from the corner (m)", ylabel="y from the corner (m)")
    style.entitle(ax, f"{len(pattern.x):,} plants")


def _draw_curve(name: str, rows: pd.DataFrame, against: str, ax: Axes) -> None:
    title, x_label, y_label = _PANELS[name]
    at = rows["at"].to_numpy()
    values = rows[["observed", "low", "mean", "high"]].to_numpy().T
    observed, low, mean, high = values - at if name == "L" else values
    ax.plot(at, observed, color=style.INK, label="This map", zorder=3)
    if not np.isnan(mean).all():
        ax.plot(at, mean, "--", color=style.BLUE, linewidth=1, label=f"Mean under {against}")
        ax.fill_between(
            at, low, high, color=style.SKY, alpha=0.35, linewidth=0, label="Pointwise envelope"
        )
    if name in _UNDER_RANDOMNESS:
        ax.axhline(_UNDER_RANDOMNESS[name], color=style.FAINT_INK, linestyle=":", linewidth=1)
    ax.set(xlabel=x_label, ylabel=y_label, xlim=(0, at[-1]))
    style.entitle(ax, title)
