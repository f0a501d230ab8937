"""Figures of seed banks, without space and on the plot."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from abm.viz import style

_DOTS: dict[str, Any] = {"markersize": 4, "clip_on": False}


def _log_scale_to_zero(ax: Axes) -> None:
    """Make the y axis logarithmic above 1 and linear below, so that it reaches zero."""
    ax.set_yscale("symlog", linthresh=1, linscale=0.4)
    ax.yaxis.set_major_formatter("{x:,.0f}")
    ax.set_ylim(bottom=0)


@style.styled
def draw_bank_series(history: pd.DataFrame, ax: Axes | None = None) -> Axes:
    """Draw the seeds, seedlings and mature plants per m² of a non-spatial run, year by year."""
    ax = ax or style.new_axes(8, 4)
    lines = {
        "total_seed": ("All seeds", style.INK),
        "seedlings": ("Seedlings", style.JUVENILE),
        "mature_plants": ("Mature plants", style.ADULT),
    }
    for column, (label, colour) in lines.items():
        marks = "-" if column == "total_seed" else "."
        ax.plot(history["year"], history[column], marks, color=colour, label=label, clip_on=False)
    _log_scale_to_zero(ax)
    ax.set(xlabel="Year", ylabel="Number per m²")
    ax.xaxis.set_major_locator(style.whole_numbers())
    ax.legend(loc="lower left", bbox_to_anchor=(0, 1), ncols=3, borderaxespad=0)
    return ax


@style.styled
def draw_seed_ages(history: pd.DataFrame, ax: Axes | None = None) -> Axes:
    """Draw the seeds of each age in a non-spatial run: their mean, and the last year's."""
    ax = ax or style.new_axes()
    seeds = history.filter(like="seed_age_")
    ages = np.arange(seeds.shape[1])
    ax.bar(ages, seeds.mean(), color=style.SKY, label="Mean of all years")
    ax.plot(ages, seeds.iloc[-1], "o", color=style.INK, label="Last year", **_DOTS)
    _log_scale_to_zero(ax)
    ax.set(xlabel="Age of seeds (years)", ylabel="Seeds per m²")
    ax.xaxis.set_major_locator(style.whole_numbers())
    ax.legend()
    return ax


@style.styled
def draw_dormancy(
    curve: pd.DataFrame, column: str, best: float | None, ax: Axes | None = None
) -> Axes:
    """Draw one column of a dormancy curve, and mark any `best` value and any runs cut short."""
    ax = ax or style.new_axes()
    ax.plot(curve["germinable"], curve[column], "o-", color=style.GREEN, **_DOTS)
    if best is not None:
        ax.axvline(best, color=style.FAINT_INK, linestyle=":", label=f"Best: {best:g}")
    if len(stopped := curve[curve["unbounded"] > 0]):
        key = "Cut short at the upper bound"
        ax.plot(
            stopped["germinable"], stopped[column], "x", color=style.INK, label=key, clip_on=False
        )
    label = "Share of runs that persist" if column == "persistence" else "Mean seeds per m²"
    ax.set(xlabel="Share of older seeds that is ready to germinate", ylabel=label, xlim=(0, 1))
    ax.set_ylim(bottom=0)
    ax.legend()
    return ax


@style.styled
def draw_seed_totals(years: pd.DataFrame, plot_area: float, ax: Axes | None = None) -> Axes:
    """Draw each species' seeds per m² of the plot through time, from a table like years.csv."""
    ax = ax or style.new_axes()
    keys = {}
    for name, colour in style.species_colours(years["species"].unique()).items():
        rows = years[years["species"] == name]
        if rows["seeds"].any():
            marker = "o" * (len(rows) == 1)  # a single year makes no line
            (keys[name],) = ax.plot(rows.year, rows.seeds / plot_area, color=colour, marker=marker)
    ax.set(xlabel="Time (years)", ylabel="Seeds per m²", ylim=(0, None))
    ax.set_xlim(years["year"].min() - 0.5, max(years["year"].max(), 1) + 0.5)
    ax.xaxis.set_major_locator(style.whole_numbers())
    if keys:
        style.legend_above(ax, keys)
    return ax


@style.styled
def draw_cohort_ages(seeds: pd.DataFrame, plot_area: float, ax: Axes | None = None) -> Axes:
    """Draw the seeds of each age per m² of the plot, from a table like seeds.parquet."""
    ax = ax or style.new_axes()
    by_age = np.bincount(seeds["age"], seeds["count"], minlength=1) / plot_area
    ax.stairs(by_age, np.arange(len(by_age) + 1) - 0.5, fill=True, color=style.PURPLE)
    ax.set(xlabel="Age of seeds (years)", ylabel="Seeds per m²", ylim=(0, None))
    ax.xaxis.set_major_locator(style.whole_numbers())
    return ax
