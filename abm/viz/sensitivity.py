"""Parameters ranked by how much they move a result."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from abm.viz import style

_BARS = {
    "total": ("Total, with interactions", style.BLUE),
    "first_order": ("Alone", style.SKY),
    "mu_star": ("Mean size of the effect, μ*", style.BLUE),
    "sigma": ("Its standard deviation, σ", style.SKY),
}


@style.styled
def draw_indices(panels: Mapping[str, pd.DataFrame], ax: Axes | None = None) -> Axes:
    """Draw a panel of bars for each title, whose table has the parameters in rank order."""
    columns = min(len(panels), 2)
    rows, parameters = -(-len(panels) // columns), max(map(len, panels.values()))
    figure = style.new_panels((6.2 * columns, (1.1 + 0.34 * parameters) * rows + 0.3), ax)
    for place, (title, indices) in enumerate(panels.items(), 1):
        panel = figure.add_subplot(rows, columns, place)
        _draw_ranked(panel, indices)
        style.entitle(panel, title)
    figure.legend(*panel.get_legend_handles_labels(), loc="outside upper right", ncols=2)
    return figure.axes[0]


def _draw_ranked(ax: Axes, indices: pd.DataFrame) -> None:
    ranks = np.arange(len(indices))
    for shift, name in zip((-0.19, 0.19), [name for name in _BARS if name in indices], strict=True):
        label, colour = _BARS[name]
        ax.barh(ranks + shift, indices[name], 0.38, color=colour, label=label)
        if f"{name}_low" in indices:
            ends = indices[f"{name}_low"], indices[f"{name}_high"]
            ax.hlines(ranks + shift, *ends, color=style.INK, linewidth=1)
    ax.axvline(0, color=style.FAINT_INK, linewidth=0.8)
    ax.set_yticks(ranks, indices["parameter"])
    ax.set_ylim(len(indices) - 0.4, -0.6)
    what = "Share of the variance" if "total" in indices else "Change over the whole range"
    ax.set_xlabel(f"{what}, with 95% intervals")
