"""A calibration's posterior, and its predictions beside the map or the series."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import LogLocator, MaxNLocator, NullFormatter

from abm.core.arrays import Floats
from abm.viz import style

_BINS = 16
_COLUMNS = 4
# The title, then what the values and the positions are.
_PATTERNS = {
    "density": ("Density", "Plants per m²", ""),
    "cover": ("Cover", "Share of the plot", ""),
    "mean_radius": ("Mean radius", "m", ""),
    "clark_evans": ("Clark–Evans", "Index", ""),
    "overlap": ("Overlap", "Share of crown area", ""),
    "sizes": ("Sizes", "Radius (m)", "Share of plants"),
    "nearest_neighbours": ("Neighbours", "Nearest distance (m)", "Share of plants"),
    "pair_correlation": ("Pair correlation", "g", "Distance (m)"),
}


@style.styled
def draw_posterior(
    parameters: pd.DataFrame,
    sets: pd.DataFrame,
    weights: Floats,
    names: Mapping[str, str],
    ax: Axes | None = None,
) -> Axes:
    """Draw each parameter's posterior across its prior range. `sets` has a column for each."""
    axes = _panels(len(parameters), ax)
    for panel, row in zip(axes, parameters.itertuples(), strict=True):
        spaced: Any = np.geomspace if row.log else np.linspace
        edges = spaced(row.prior_low, row.prior_high, _BINS + 1)
        panel.hist(sets[row.parameter], edges, weights=weights, color=style.SKY, label="Posterior")
        panel.axhline(1 / _BINS, color=style.FAINT_INK, linestyle="--", label="Prior")
        panel.axvline(row.calibrated, color=style.VERMILION, label="Calibrated scenario")
        if row.log:
            panel.set_xscale("log")
            narrow = row.prior_high < 30 * row.prior_low
            panel.xaxis.set_major_locator(
                LogLocator(subs=(1, 2, 5) if narrow else (1,), numticks=5)
            )
            panel.xaxis.set_minor_formatter(NullFormatter())
        else:
            panel.xaxis.set_major_locator(MaxNLocator(4))
        panel.xaxis.set_major_formatter("{x:g}")
        panel.set(xlabel=names[row.parameter], xlim=edges[[0, -1]], yticks=[])
        panel.spines["left"].set_visible(False)
    return _with_legend(axes)


@style.styled
def draw_check(check: pd.DataFrame, ax: Axes | None = None) -> Axes:
    """Draw each pattern of the map beside the model's predictions, from the table check.csv."""
    names = [name for name in _PATTERNS if name in set(check["pattern"])]
    axes = _panels(len(names), ax)
    for panel, name in zip(axes, names, strict=True):
        rows, (title, values, positions) = check[check["pattern"] == name], _PATTERNS[name]
        if len(rows) > 1:
            at, line = rows["at"], rows
        else:  # a single number is drawn as a short level line
            at, line = pd.Series([0.0]), pd.concat([rows, rows]).assign(at=[-1, 1])
            panel.set(xlim=(-2, 2), xticks=[])
            panel.margins(y=0.3)
        band = line["at"], line["low"], line["high"]
        panel.fill_between(*band, color=style.SKY, alpha=0.4, lw=0, label="95% of predicted maps")
        panel.plot(
            line["at"], line["calibrated"], color=style.VERMILION, label="Calibrated scenario"
        )
        panel.plot(at, rows["observed"], "o", color=style.INK, markersize=4, label="The map")
        panel.set(xlabel=positions, ylabel=values)
        style.entitle(panel, title if rows["fitted"].all() else f"{title} (not fitted)")
    return _with_legend(axes)


@style.styled
def draw_series_check(
    check: pd.DataFrame, label: str, offsets: Mapping[str, float], ax: Axes | None = None
) -> Axes:
    """Draw each species' series in its predicted band, from the table check.csv.

    Where values span over tenfold, the axis is logarithmic above the species' offset.
    """
    figure = style.new_panels((9, 2.8 * len(offsets) + 0.7), ax)
    axes = list(figure.subplots(len(offsets), squeeze=False)[:, 0])
    for panel, (name, rows) in zip(axes, check.groupby("species", sort=False), strict=True):
        year, fitted = rows["year"], rows["fitted"]
        band = year, rows["low"], rows["high"]
        panel.fill_between(*band, color=style.SKY, alpha=0.4, lw=0, label="95% prediction")
        panel.plot(year, rows["predicted"], color=style.VERMILION, label="Model")
        panel.plot(
            year, rows["observed"], "o", color=style.INK, ms=4, clip_on=False, label="Observed"
        )
        panel.plot(
            year,
            rows["earlier_mean"],
            "--",
            color=style.FAINT_INK,
            label="Mean of the fitted years",
        )
        if not fitted.all():
            panel.axvline(year[fitted].max() + 0.5, color=style.INK, lw=1, label="End of the fit")
        values = rows[["low", "high", "observed"]].stack()
        if values.max() > 10 * values.min():
            panel.set_yscale("symlog", linthresh=offsets[name], linscale=0.4)
            panel.set_ylim(0, 2 * values.max())
        panel.set(xlabel="Year", ylabel=label)
        panel.xaxis.set_major_locator(MaxNLocator(integer=True))
        panel.yaxis.set_major_formatter("{x:,g}")
        style.entitle(panel, style.shortened(name))
    return _with_legend(axes)


def _panels(count: int, within: Axes | None) -> list[Axes]:
    columns = min(count, _COLUMNS)
    rows = -(-count // columns)
    figure = style.new_panels((max(3.1 * columns, 5.5), 2.4 * rows + 0.4), within)
    return [figure.add_subplot(rows, columns, place + 1) for place in range(count)]


def _with_legend(axes: list[Axes]) -> Axes:
    """Give the panels one legend, and return the first."""
    axes[0].figure.legend(*axes[0].get_legend_handles_labels(), loc="outside upper left", ncols=3)
    return axes[0]
