"""Histograms of the plants' ages and sizes."""

import math
from collections.abc import Sequence

import numpy as np
import pandas as pd
from matplotlib.artist import Artist
from matplotlib.axes import Axes

from abm.core.arrays import Floats
from abm.viz import style

_MOST_BARS = 30


@style.styled
def draw_ages(
    plants: pd.DataFrame, ax: Axes | None = None, *, oldest: int = 0, species: Sequence[str] = ()
) -> Axes:
    """Draw a histogram of the plants' ages, stacked by stage or by species.

    Parameters
    ----------
    plants : DataFrame
        A table like map.csv, such as ``run.plants()``.
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default, a new figure.
    oldest : int
        The classes reach at least this age. Give several years the same, to compare them.
    species : sequence of str
        The order of the species' colours, so that they stay the same if one dies out.

    Returns
    -------
    matplotlib.axes.Axes

    Examples
    --------
    >>> import abm
    >>> run = abm.run("rabbitbrush", years=5)
    >>> abm.viz.draw_ages(run.plants()).get_xlabel()
    'Age (years)'
    """
    edges = age_classes(int(plants["age"].to_numpy().max(initial=oldest)))
    ax = _draw_histogram(plants, "age", edges, ax, species)
    width = edges[1] - edges[0]
    ax.set_xlabel("Age (years)" + (f", in classes of {width:,.0f}" if width > 1 else ""))
    ax.xaxis.set_major_locator(style.whole_numbers())
    return ax


@style.styled
def draw_sizes(
    plants: pd.DataFrame, ax: Axes | None = None, *, species: Sequence[str] = ()
) -> Axes:
    """Draw a histogram of canopy radii, stacked by stage or by species.

    Parameters
    ----------
    plants : DataFrame
        A table like map.csv, such as ``run.plants()``.
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default, a new figure.
    species : sequence of str
        The order of the species' colours, so that they stay the same if one dies out.

    Returns
    -------
    matplotlib.axes.Axes

    Examples
    --------
    >>> import abm
    >>> run = abm.run("rabbitbrush", years=5)
    >>> abm.viz.draw_sizes(run.plants()).get_xlabel()
    'Canopy radius (m)'
    """
    largest = plants["radius"].to_numpy(float).max(initial=0) or 1
    ax = _draw_histogram(plants, "radius", np.linspace(0, largest, _MOST_BARS + 1), ax, species)
    ax.set_xlabel("Canopy radius (m)")
    ax.locator_params(axis="x", nbins=5)
    return ax


def age_classes(oldest: int) -> Floats:
    """Return the edges of age classes that each span the same whole number of years."""
    ages = max(oldest, 5) + 1
    width = math.ceil(ages / _MOST_BARS)
    return width * np.arange(math.ceil(ages / width) + 1.0) - 0.5


def _draw_histogram(
    plants: pd.DataFrame, column: str, edges: Floats, ax: Axes | None, names: Sequence[str]
) -> Axes:
    """Draw a column's histogram, stacked by stage, or by species if there are several."""
    ax = ax or style.new_axes(4.5, 3)
    species = style.species_colours([*names, *plants["species"].unique()])
    by, kinds = ("species", species) if len(species) > 1 else ("stage", style.STAGES)
    gap = 0.06 * (edges[1] - edges[0])
    sides = np.column_stack([edges[:-1] + gap, edges[1:] - gap, edges[1:]]).ravel()
    values, below = plants[column].to_numpy(float), np.zeros(len(edges) - 1)
    keys: dict[str, Artist] = {}
    for kind, colour in kinds.items():
        above = below + np.histogram(values[(plants[by] == kind).to_numpy()], edges)[0]
        # One collection of bars: a patch for each would take most of a redraw.
        low, high = ((count[:, None] * [1, 1, np.nan]).ravel() for count in (below, above))
        label = kind.capitalize() if by == "stage" else kind
        keys[label] = ax.fill_between(sides, low, high, color=colour, linewidth=0, gid=kind)
        below = above
    ax.set(xlim=(edges[0], edges[-1]), ylim=(0, 1.05 * max(below.max(), 1)))
    ax.set_ylabel("Plants (count)")
    ax.yaxis.set_major_locator(style.whole_numbers())
    ax.yaxis.set_major_formatter("{x:,.0f}")
    style.legend_above(ax, keys)
    if plants.empty:
        style.say_empty(ax)
    return ax
