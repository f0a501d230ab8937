"""How old and how large the plants are."""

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
    """Ages in a table like map.csv.

    So that years can be compared, `oldest` fixes the classes and `species` the colours.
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
    """Canopy radii in a table like map.csv."""
    largest = plants["radius"].to_numpy(float).max(initial=0) or 1
    ax = _draw_histogram(plants, "radius", np.linspace(0, largest, _MOST_BARS + 1), ax, species)
    ax.set_xlabel("Canopy radius (m)")
    ax.locator_params(axis="x", nbins=5)
    return ax


def age_classes(oldest: int) -> Floats:
    """Edges between whole years, so that every class holds as many of them."""
    ages = max(oldest, 5) + 1
    width = math.ceil(ages / _MOST_BARS)
    return width * np.arange(math.ceil(ages / width) + 1.0) - 0.5


def _draw_histogram(
    plants: pd.DataFrame, column: str, edges: Floats, ax: Axes | None, names: Sequence[str]
) -> Axes:
    """Stacked by stage, or by species if there are several."""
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
