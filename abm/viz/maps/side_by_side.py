"""Stands side by side at one scale, to be compared by eye."""

import math
from collections.abc import Mapping

import numpy as np
import pandas as pd
import shapely
from matplotlib.axes import Axes

from abm.core.arrays import Floats
from abm.space.plot import Plot
from abm.viz import style
from abm.viz.maps.canvas import MapCanvas

_RADII_ACROSS = 200  # the widest window in which crowns still show, in mean radii
_SPACINGS_ACROSS = 10  # the narrowest that still holds a pattern
_INCHES = 4.6
_WINDOWS_TRIED = 200


@style.styled
def draw_side_by_side(
    stands: Mapping[str, tuple[Plot, Floats, Floats, Floats]], ax: Axes | None = None
) -> Axes:
    """Draw each plot with its plants' x, y and radius, under its title. Overlaps are darker.

    Plots too large to show the crowns of the first are all cut to one window, typical of it.
    """
    plots = [stand[0] for stand in stands.values()]
    first, *positions, sizes = next(iter(stands.values()))
    spacing = math.sqrt(first.area / len(sizes))
    widest = max(_RADII_ACROSS * np.nan_to_num(sizes.mean()), _SPACINGS_ACROSS * spacing)
    span = np.minimum(np.max([(plot.width, plot.height) for plot in plots], axis=0), widest)
    typical = _typical_corner(first, np.column_stack(positions), span)
    height = _INCHES * np.clip(span[1] / span[0], 0.3, 1) + 0.7
    figure = style.new_panels((len(stands) * (_INCHES + 0.4), height), ax)
    axes: list[Axes] = list(figure.subplots(1, len(stands)))
    for panel, (title, (plot, x, y, radius)) in zip(axes, stands.items(), strict=True):
        corner = _kept_inside(plot, typical, span)
        window = plot.outline.intersection(shapely.box(*corner, *corner + span)).buffer(0)
        canvas = MapCanvas(panel, Plot.from_boundary(window))
        shown = np.fmax(radius, canvas.pixel)  # a plant with no size is a dot
        canvas.discs(pd.DataFrame({"x": x, "y": y}), shown, style.ADULT, alpha=0.55, linewidths=0)
        xlim, ylim = (corner + np.outer([-0.003, 1.003], span)).T
        panel.set(xlim=xlim, ylim=ylim)
        style.entitle(panel, title)
    if max(first.width, first.height) > widest:
        whole = f"{first.width:,.0f} × {first.height:,.0f} m"
        figure.supxlabel(
            f"A part of the plot of {whole}, where the map has about its mean density",
            size="medium",
        )
    return axes[0]


def _typical_corner(plot: Plot, points: Floats, span: Floats) -> Floats:
    """Return the corner of a window with about the mean density. The middle might be bare."""
    centres = points[:: math.ceil(len(points) / _WINDOWS_TRIED)]
    corners = _kept_inside(plot, centres - span / 2, span)
    counts = np.array([((points >= at) & (points <= at + span)).all(1).sum() for at in corners])
    return np.array(corners[np.abs(counts - len(points) * span.prod() / plot.area).argmin()])


def _kept_inside(plot: Plot, corners: Floats, span: Floats) -> Floats:
    return np.clip(corners, 0, np.maximum((plot.width, plot.height) - span, 0))
