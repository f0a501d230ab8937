"""Figures of a forecast: fans of cover and counts, and a map of the chance of surviving.

Each plot is a tile on one pair of axes, since hundreds of axes would take many seconds to draw.
"""

import re
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
import shapely
from matplotlib.axes import Axes
from matplotlib.collections import EllipseCollection
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch, PathPatch
from matplotlib.path import Path as Outline

from abm.space.plot import Plot
from abm.viz import style

MOST_SPECIES, MOST_FANS, MOST_MAPS = 8, 120, 30
_LABELS = {"cover": ("Cover (%)", 100), "plants": ("Plants in a plot", 1)}
_COLUMNS, _WIDTH = 6, 10.0  # of tiles, and their inches together
_LETTERS_ACROSS = 105  # for the names in one row of fans
_MOST_WITH_YEARS = 24  # fans; more leave no room between them
_RECENT_SURVEYS = 10
_FILL = 0.88  # the share of its place that a tile takes


@style.styled
def draw_site(
    history: pd.DataFrame, site: pd.DataFrame, start: int, remark: str, ax: Axes | None = None
) -> Axes:
    """Draw each species' mean cover and count over the plots, as observed and then as forecast."""
    species, history = _commonest(history, start), history[history["year"] <= site["year"].max()]
    names = species[:MOST_SPECIES]
    figure = style.new_panels((_WIDTH, 0.8 + 1.7 * len(names)), ax)
    panels = figure.subplots(len(names), 2, sharex=True, squeeze=False)
    for row, (name, colour) in zip(panels, style.species_colours(names).items(), strict=True):
        seen, ahead = history[history["species"] == name], site[site["species"] == name]
        fill = np.where(seen["share"] == 1, style.INK, "white")
        for panel, (measure, (label, factor)) in zip(row, _LABELS.items(), strict=True):
            years, values = _fan(seen, ahead, measure, start)
            _draw_fan(panel, years, factor * values, colour)
            panel.plot(seen["year"], factor * seen[measure], color=style.CELL, linewidth=0.8)
            panel.scatter(seen["year"], factor * seen[measure], 14, fill, ec=style.INK, zorder=3)
            panel.set(ylabel=label, ylim=(0, None))
            panel.tick_params(labelbottom=True)
            panel.xaxis.set_major_locator(style.whole_numbers())
        style.entitle(row[0], style.shortened(name))
    dot: dict[str, Any] = {"marker": "o", "markersize": 4, "linewidth": 0, "color": style.INK}
    keys = {
        "Mean of all the plots": Line2D([], [], **dot),
        "Of those surveyed that year": Line2D([], [], markerfacecolor="white", **dot),
        "Median forecast": Line2D([], [], color=style.FAINT_INK),
        "90% of members": Patch(color=style.FAINT_INK, alpha=0.3),
    }
    figure.legend(keys.values(), keys, loc="outside upper center", ncols=4)
    figure.supxlabel(remark, size=9)
    return panels[0, 0]


@style.styled
def draw_plots(
    observed: pd.DataFrame, forecast: pd.DataFrame, measure: str, start: int, ax: Axes | None = None
) -> Axes:
    """Draw a small fan of "cover" or "plants" for each species in each plot, on its own scale."""
    colours = style.species_colours(_commonest(observed, start))
    first = np.unique(observed.loc[observed["year"] <= start, "year"])[-_RECENT_SURVEYS:][0]
    last, (label, factor) = forecast["year"].max(), _LABELS[measure]
    past = observed[observed["year"].between(first, last)].groupby(["species", "plot"])
    futures = forecast.groupby(["species", "plot"])
    cases = sorted(futures.indices, key=lambda case: _by_number(case[1]))[:MOST_FANS]
    cases.sort(key=lambda case: list(colours).index(case[0]))
    title = f"{label}, {first} to {last}. Each scale runs from 0 to its grey number"
    ax, corners = _tiles(len(cases), len(futures), 0.55, title, ax)
    dots, frames, is_roomy = [], [], len(cases) <= _MOST_WITH_YEARS
    for (name, plot), (left, bottom) in zip(cases, corners, strict=True):
        seen = past.get_group((name, plot))
        years, values = _fan(seen, futures.get_group((name, plot)), measure, start)
        top = max(values.max(), seen[measure].max())
        across, up = _FILL / (last - first), 0.36 / (top or 1)
        _draw_fan(ax, left + across * (years - first), bottom + up * values, colours[name])
        dots.append(np.c_[left + across * (seen["year"] - first), bottom + up * seen[measure]])
        frames.append((bottom, left, left + _FILL))
        room = max(int(_LETTERS_ACROSS / ax.get_xlim()[1]) - len(plot[-12:]), 4)
        ax.text(left, bottom + 0.39, f"{name[:room]}, {plot[-12:]}", size=8)
        for year, side in {first: "left", last: "right"}.items() if is_roomy else ():
            place = left + across * (year - first), bottom - 0.01
            ax.text(*place, str(year), size=8, ha=side, va="top", color=style.FAINT_INK)
        scale = f"{float(f'{factor * top:.2g}'):,g}"
        ax.text(left + _FILL, bottom + 0.39, scale, size=8, ha="right", color=style.FAINT_INK)
    ax.hlines(*np.transpose(frames), color=style.CELL, linewidth=0.8)
    x, y = np.concatenate(dots).T
    ax.scatter(x, y, s=5, c=style.INK, linewidths=0, zorder=3)
    return ax


@style.styled
def draw_survival(
    plants: pd.DataFrame, plots: Mapping[str, Plot], start: int, end: int, ax: Axes | None = None
) -> Axes:
    """Draw each plot's starting plants to scale, coloured by their `probability` of surviving."""
    shown = {name: plots[name] for name in sorted(plots, key=_by_number)[:MOST_MAPS]}
    tallest = max(plot.height / max(plot.width, plot.height) for plot in shown.values())
    title = f"The plants of {start}, by their chance of being alive in {end}"
    ax, corners = _tiles(len(shown), len(plots), _FILL * tallest + 0.16, title, ax)
    smallest = 1.6 * ax.get_xlim()[1] / (100 * _WIDTH)  # a radius of 1.6 pixels
    plants = plants.sort_values("area", ascending=False)  # so that none hides a smaller one
    for (name, plot), corner in zip(shown.items(), corners, strict=True):
        scale, here = _FILL / max(plot.width, plot.height), plants[plants["plot"] == name]
        rings = shapely.get_rings(shapely.get_parts(shapely.orient_polygons(plot.outline)))
        edges = (Outline(corner + scale * np.array(ring.coords), closed=True) for ring in rings)
        ground = PathPatch(Outline.make_compound_path(*edges), fc=style.GROUND, ec=style.CELL)
        widths = 2 * np.maximum(scale * np.sqrt(here["area"].to_numpy() / np.pi) / 100, smallest)
        places = corner + scale * here[["x", "y"]].to_numpy()
        discs = EllipseCollection(widths, widths, 0, units="xy", offsets=places, zorder=2)
        discs.set(offset_transform=ax.transData, array=here["probability"].to_numpy(), clim=(0, 1))
        discs.set(cmap=style.QUANTITY, edgecolor="white", linewidth=0.2)
        ax.add_artist(ground)
        ax.add_collection(discs, autolim=False).set_clip_path(ground)
        size = f"{style.shortened(name)}: {plot.width:.3g} × {plot.height:.3g} m"
        ax.text(corner[0], corner[1] + scale * plot.height + 0.02, size, size=8)
    bar = ax.inset_axes((0.75, 1, 0.22, 0.1 / (ax.bbox.height / ax.figure.dpi)))
    ax.figure.colorbar(discs, bar, location="top", ticks=[0, 0.5, 1])
    return ax


def _commonest(observed: pd.DataFrame, year: int) -> list[str]:
    """Return the species, from the most cover in `year` to the least."""
    cover = observed[observed["year"] == year].groupby("species")["cover"].sum()
    return list(cover.sort_values(ascending=False, kind="stable").index)


def _by_number(plot: str) -> str:
    """Return what sorts "Q2" before "Q10"."""
    return re.sub(r"\d+", lambda digits: digits[0].zfill(20), plot)


def _fan(
    seen: pd.DataFrame, ahead: pd.DataFrame, measure: str, start: int
) -> tuple[np.ndarray, np.ndarray]:
    """Return the years from the start on, and rows of the median, the low and the high."""
    now = seen.loc[seen["year"] == start, measure].item()
    limits = ahead[[f"{measure}_{end}" for end in ("median", "low", "high")]].to_numpy(float)
    return np.r_[start, ahead["year"]], np.vstack([[now] * 3, limits]).T


def _draw_fan(ax: Axes, years: np.ndarray, values: np.ndarray, colour: str) -> None:
    ax.fill_between(years, *values[1:], color=colour, alpha=0.3, linewidth=0)
    ax.plot(years, values[0], color=colour)


def _tiles(
    count: int, among: int, height: float, title: str, ax: Axes | None
) -> tuple[Axes, np.ndarray]:
    """Return bare axes, and the lower left corners of `count` tiles, 1 wide and `height` high."""
    columns = int(np.clip(np.ceil(np.sqrt(1.5 * count)), 1, min(count, _COLUMNS)))
    row, column = np.divmod(np.arange(count), columns)
    depth = height * (row[-1] + 1) + 0.03
    inches = _WIDTH * depth / columns
    ax = ax or Figure((_WIDTH, inches + 0.5)).add_axes((0, 0, 1, inches / (inches + 0.5)))
    ax.set(xlim=(-0.03, columns), ylim=(-depth, 0), aspect="equal")
    ax.set_axis_off()
    style.entitle(ax, title + f" ({count} of {among:,} drawn)" * (count < among))
    return ax, np.c_[column, -height * (row + 1)]
