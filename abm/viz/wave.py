"""Figures of an integral projection model and its wave."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from abm.viz import style


@style.styled
def draw_growth_rates(curve: pd.DataFrame, ax: Axes | None = None) -> Axes:
    """Draw λ against crowding, with the bootstrap's interval if the table has one."""
    ax = ax or style.new_axes()
    if "lambda_q05" in curve:
        band = curve["crowding"], curve["lambda_q05"], curve["lambda_q95"]
        ax.fill_between(*band, color=style.GREEN, alpha=0.2, linewidth=0, label="Bootstrap, 5-95%")
        ax.legend()
    ax.axhline(1, color=style.FAINT_INK, linestyle=":")
    ax.plot(curve["crowding"], curve["lambda"], color=style.GREEN)
    ax.set(xlabel="Crowding (sum of neighbours' sizes)", ylabel="Growth rate λ", xlim=(0, None))
    return ax


@style.styled
def draw_tails(tails: pd.DataFrame, ax: Axes | None = None) -> Axes:
    """Draw the speed against the kernel's cut, with a level line for each uncut treatment."""
    ax = ax or style.new_axes()
    cut = tails[tails["tail"] == "truncated"]
    ax.plot(cut["cut"], cut["speed"], "o-", color=style.GREEN, label="Truncated")
    others = {"sampled": ("Sampled", style.BLUE), "mean": ("Mean conditions", style.ORANGE)}
    for tail, (label, colour) in others.items():
        for speed in tails["speed"][tails["tail"] == tail]:
            ax.axhline(speed, color=colour, linestyle="--", label=label)
    ax.set(xlabel="Longest flight (m)", ylabel="Speed (m a year)", xlim=(0, None))
    ax.set_ylim(bottom=0)
    ax.legend()
    return ax


@style.styled
def draw_elasticities(sensitivities: pd.DataFrame, ax: Axes | None = None) -> Axes:
    """Draw the speed's elasticity to each rate as a bar, with the largest on top."""
    ax = ax or style.new_axes()
    ordered = sensitivities.fillna(0).sort_values("elasticity", key=np.abs)
    colours = [style.GREEN if value > 0 else style.VERMILION for value in ordered["elasticity"]]
    bars = ax.barh(ordered["rate"], ordered["elasticity"], color=colours)
    ax.bar_label(bars, fmt="{:.3g}", padding=3)
    ax.use_sticky_edges = False
    ax.margins(x=0.15)
    ax.set(xlabel="Change in speed (%) when the rate rises by 1%")
    return ax


@style.styled
def draw_replicates(replicates: pd.DataFrame, speed: float, ax: Axes | None = None) -> Axes:
    """Draw a histogram of the bootstrap's speeds, and mark the scenario's `speed`."""
    ax = ax or style.new_axes()
    ax.hist(replicates["speed"], bins="sqrt", color=style.SKY)
    ax.axvline(speed, color=style.INK, label="The scenario")
    ax.set(xlabel="Speed (m a year)", ylabel="Bootstrap replicates")
    ax.yaxis.set_major_locator(style.whole_numbers())
    ax.legend()
    return ax
