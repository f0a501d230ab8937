"""Counts through time, over the seasons' rain."""

import math
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator
from numpy.typing import ArrayLike

from abm.viz import style

_MOST_POINTS = 500  # a longer run is drawn as means of several years
_RAIN_BAND = 0.3  # its height, as a share of the counts'
_DWARFING = 30  # times as many plants, beside which another species would look like none
_DASHES: dict[str, Any] = {"plants": "solid", "adults": (0, (4, 1.5)), "juveniles": (0, (1, 1.2))}


@style.styled
def draw_counts(
    years: pd.DataFrame, ax: Axes | None = None, mean_field: ArrayLike | None = None
) -> Axes:
    """Draw the numbers of plants through time, over a band of each year's rain.

    Parameters
    ----------
    years : DataFrame
        A table like years.csv, such as ``run.years``.
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default, a new figure.
    mean_field : array_like, optional
        A predicted number of plants for each year, drawn dashed.

    Returns
    -------
    matplotlib.axes.Axes

    Examples
    --------
    >>> import abm
    >>> run = abm.run("rabbitbrush", years=5)
    >>> abm.viz.draw_counts(run.years).get_ylabel()
    'Plants (count)'
    """
    ax = ax or style.new_axes(8, 3.8)
    first, last = int(years["year"].min()), int(years["year"].max())
    span = max(math.ceil((last - first) / _MOST_POINTS), 1)
    keys, highest = _draw_stages(ax, years, span)
    yearly = years.drop_duplicates("year")
    if mean_field is not None:
        predicted = _means(yearly[["year"]].assign(plants=np.asarray(mean_field)), span)
        (keys["Mean field"],) = ax.plot(
            predicted["year"], predicted["plants"], "--", color=style.PURPLE, gid="mean field"
        )
        highest = max(highest, predicted["plants"].max())
    top = 1.05 * max(highest, 1)
    ticks = np.asarray(style.whole_numbers().tick_values(0, top))
    ax.set_yticks(ticks[(ticks >= 0) & (ticks <= top)])
    ax.yaxis.set_major_formatter("{x:,.0f}")
    ax.set_ylim(0, top)
    rain = _means(yearly[["year", "winter_mm", "summer_mm"]].dropna(), span)
    if len(rain):
        keys |= _draw_rain(ax, rain, span, top)
    ax.set_xlim(first - 0.5, max(last, first + 1) + 0.5)
    ax.xaxis.set_major_locator(style.whole_numbers())
    ax.xaxis.set_major_formatter("{x:,.0f}")
    ax.set_xlabel("Time (years)" + (f", in means of {span:,} years" if span > 1 else ""))
    ax.set_ylabel("Plants (count)")
    style.legend_above(ax, keys)
    return ax


@style.styled
def draw_measure(years: pd.DataFrame, name: str, label: str, ax: Axes) -> Axes:
    """Draw a column of years.csv through time, for each species that has it."""
    lines = years.pivot(index="year", columns="species", values=name).dropna(axis=1, how="all")
    colours = style.species_colours(years["species"])
    keys = {one: ax.plot(lines[one], color=colours[one])[0] for one in map(str, lines)}
    if len(keys) > 1 and len(lines.T.drop_duplicates()) == 1:  # as a measure of the whole plot is
        keys = {"Every species alike": [*keys.values()][-1]}
    if keys and len(colours) > 1:
        style.legend_above(ax, keys)
    ax.set(xlabel="Time (years)", ylabel=label)
    ax.xaxis.set_major_locator(style.whole_numbers())
    return ax


def _means(table: pd.DataFrame, span: int) -> pd.DataFrame:
    """Return means over each `span` years. Year 0 stays alone, to show the start as it was."""
    return table if span == 1 else table.groupby((table["year"] + span - 1) // span).mean()


def _counting_units(years: pd.DataFrame) -> pd.Series:
    """Return the plants that count as one on the chart, for each species: 1, 10, 100 and so on.

    Annuals far outnumber shrubs, whose line would otherwise lie flat on the axis.
    """
    peaks = years.groupby("species")["plants"].max().sort_values()
    ratios = (peaks / peaks.shift().replace(0, np.nan)).fillna(1)
    return (10 ** np.round(np.log10(ratios.where(ratios > _DWARFING, 1)))).cumprod().astype(int)


def _draw_stages(ax: Axes, years: pd.DataFrame, span: int) -> tuple[dict[str, Artist], float]:
    """Draw all plants, adults and juveniles. Return the legend's entries and the highest count.

    With one species, colour shows the stage. With several, dashes do, and colour the species.
    """
    species = style.species_colours(years["species"].unique())
    alone = len(species) == 1
    colours = {"plants": style.INK, "adults": style.ADULT, "juveniles": style.JUVENILE}
    keys: dict[str, Artist] = {}
    highest, units = 0.0, _counting_units(years)
    for name, rows in years.groupby("species", sort=False):
        counts = _means(rows[["year", *_DASHES]], span)
        counts[list(_DASHES)] /= units[name]
        highest = max(highest, counts["plants"].max())
        for column, dashes in _DASHES.items():
            (line,) = ax.plot(counts["year"], counts[column], gid=f"{name} {column}")
            line.set(color=colours[column] if alone else species[name])
            line.set(linestyle="solid" if alone else dashes, marker="o" if len(rows) == 1 else "")
            line.set_linewidth(1.6 if column == "plants" else 1.1)
            if alone:
                keys["All plants" if column == "plants" else column.capitalize()] = line
            elif column == "plants":
                keys[f"{units[name]:,}s of {name}" if units[name] > 1 else str(name)] = line
    if not alone:
        for column in ("adults", "juveniles"):
            keys[column.capitalize()] = Line2D([], [], color=style.INK, linestyle=_DASHES[column])
    return keys, highest


def _draw_rain(ax: Axes, rain: pd.DataFrame, span: int, top: float) -> dict[str, Artist]:
    """Draw the rain in a band below zero, where it hides no line. Return the legend's entries."""
    winter = rain["winter_mm"].to_numpy()
    both = winter + rain["summer_mm"].to_numpy()
    floor, wettest = -_RAIN_BAND * top, max(both.max(), 1)
    per_mm = -0.85 * floor / wettest
    edges = (rain["year"].to_numpy()[:, None] + [-span / 2, span / 2]).ravel()
    middle, upper = (floor + per_mm * np.repeat(depth, 2) for depth in (winter, both))
    keys: dict[str, Artist] = {
        "Summer rain": ax.fill_between(edges, middle, upper, color=style.SUMMER, lw=0, alpha=0.7),
        "Winter rain": ax.fill_between(edges, floor, middle, color=style.WINTER, lw=0, alpha=0.7),
    }
    ax.axhline(0, color=style.FAINT_INK, linewidth=0.6, zorder=1)
    ax.set_ylim(floor, top)
    rain_axis = ax.secondary_yaxis(
        "right",
        functions=(
            lambda y: (np.asarray(y) - floor) / per_mm,
            lambda mm: floor + np.asarray(mm) * per_mm,
        ),
    )
    ticks = np.asarray(MaxNLocator(2).tick_values(0, wettest))
    rain_axis.set_yticks(ticks[ticks <= wettest / 0.85])
    rain_axis.spines["right"].set_bounds(0, wettest / 0.85)
    rain_axis.set_ylabel("Rain (mm)", loc="bottom")
    return keys
