"""Figures of a hindcast: skill by horizon, and whether stated chances came true."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from abm.viz import style
from abm.viz.forecasts import MOST_SPECIES

_MEASURES = {"cover": "Cover", "plants": "Count"}
_METHODS = {"model": (style.BLUE, -1), "pooled": (style.ORANGE, 1)}  # colour, and side of the year


@style.styled
def draw_skill(scores: pd.DataFrame, remark: str, ax: Axes | None = None) -> Axes:
    """Draw each species' skill against persistence at each horizon, with its 95% bounds."""
    names, horizons = _most_scored(scores), np.unique(scores["horizon"])
    figure = style.new_panels((10, 0.9 + 1.6 * len(names)), ax)
    panels = figure.subplots(len(names), 2, sharex=True, sharey="row", squeeze=False)
    for name, row in zip(names, panels, strict=True):
        for (measure, title), panel in zip(_MEASURES.items(), row, strict=True):
            own = scores[(scores["species"] == name) & (scores["measure"] == measure)]
            panel.axhline(0, color=style.INK, linewidth=0.8, label="Persistence")
            for method, (colour, side) in _METHODS.items():
                found = own[own["method"] == method]
                at = found["horizon"] + side * 0.008 * max(np.ptp(horizons), 5)
                panel.vlines(at, found["skill_low"], found["skill_high"], colour, alpha=0.6)
                panel.plot(at, found["skill"], "o-", color=colour, ms=4, label=method.title())
            panel.set(xticks=horizons, xlim=(0.5 * horizons[0], horizons[-1] + 0.5 * horizons[0]))
            style.entitle(panel, f"{style.shortened(name)}: {title.lower()}")
        row[0].set_ylabel("Skill")
    for panel in panels[-1]:
        panel.set_xlabel("Years ahead")
    figure.legend(*panels[0, 0].get_legend_handles_labels(), loc="outside upper center", ncols=3)
    figure.supxlabel(remark, size=9)
    return panels[0, 0]


@style.styled
def draw_calibration(calibration: pd.DataFrame, ax: Axes | None = None) -> Axes:
    """Draw how often the model's intervals held, and how often plants lived, against its claims."""
    model = calibration[calibration["method"] == "model"]
    figure = style.new_panels((10, 3.9), ax)
    panels, keys = figure.subplots(1, 3), {}
    for (measure, title), panel in zip(
        (_MEASURES | {"survival": "Survival"}).items(), panels, strict=True
    ):
        panel.axline((0, 0), slope=1, color=style.FAINT_INK, linestyle="--", linewidth=0.8)
        for name, colour in style.species_colours(_most_scored(model)).items():
            own = model[(model["species"] == name) & (model["measure"] == measure)]
            (keys[name],) = panel.plot(own["nominal"], own["actual"], "o-", color=colour, ms=3)
        panel.set(title=title, xlim=(0, 1.02), ylim=(0, 1.02), aspect="equal")
        panel.set(xlabel="Interval's claimed share", ylabel="Share of outcomes inside")
    panels[-1].set(xlabel="Forecast chance", ylabel="Share of plants that lived")
    figure.legend(keys.values(), map(style.shortened, keys), loc="outside upper center", ncols=4)
    return panels[0]


def _most_scored(table: pd.DataFrame) -> list[str]:
    """Return the species with the most cases, in alphabetical order."""
    return sorted(table.groupby("species")["cases"].sum().nlargest(MOST_SPECIES).index)
