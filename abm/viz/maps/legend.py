"""The column beside a map: its scale bar, legend and colour bars."""

import math
from typing import Any, cast

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import TwoSlopeNorm
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator
from matplotlib.transforms import ScaledTranslation, blended_transform_factory

from abm.viz import style

LEGEND_WIDTH = 2.3  # inches, as are the lengths below
_INDENT, _BAR, _ROW, _LINE = 0.15, 1.3, 0.2, 0.15


class MapLegend:
    """Collects the symbols and colour bars of a map's layers, and draws them beside it.

    Everything drawn belongs to the map's axes, so clearing those clears it too.
    """

    def __init__(self) -> None:
        self._symbols: dict[str, Artist] = {}
        self._scales: dict[str, tuple[ScalarMappable, type]] = {}

    def add_symbol(self, label: str, sample: Artist) -> None:
        self._symbols[label] = sample

    def add_colour_bar(self, label: str, colours: ScalarMappable, kind: type = float) -> None:
        self._scales[label] = colours, kind

    def draw(self, ax: Axes, metres_per_inch: float) -> None:
        """Draw the scale bar, then the symbols, then the colour bars, from the top down."""
        corner = ax.figure.dpi_scale_trans + ScaledTranslation(1, 1, cast(Any, ax.transAxes))
        length = _round_length(_BAR * metres_per_inch)
        east = ax.get_xlim()[1]
        in_metres = ax.transData + ScaledTranslation(_INDENT, 0, ax.figure.dpi_scale_trans)
        bar = Line2D([east, east + length], [-0.25, -0.25], color=style.INK, linewidth=3)
        bar.set(transform=blended_transform_factory(in_metres, corner), clip_on=False)
        bar.set(solid_capstyle="butt", gid="scale-bar")
        ax.add_artist(bar)
        label = f"{length / 1000:g} km" if length >= 1000 else f"{length:g} m"
        ax.text(_INDENT, -0.16, label, transform=corner, fontsize=9)

        top = -0.45
        if self._symbols:
            ax.legend(
                self._symbols.values(),
                [style.shortened(label) for label in self._symbols],
                loc="upper left",
                bbox_to_anchor=(_INDENT, top),
                bbox_transform=corner,
                borderaxespad=0,
                borderpad=0,
                handlelength=1.2,
            )
            top -= _ROW * len(self._symbols) + 0.1
        for label, (colours, kind) in self._scales.items():
            top -= _LINE * label.count("\n")
            ax.text(_INDENT, top - 0.12, label, transform=corner, fontsize=9)
            strip = ax.inset_axes((_INDENT, top - 0.32, _BAR, 0.12), transform=corner)
            ticks = MaxNLocator(2, steps=[1, 2, 2.5, 5, 10], integer=kind is int)
            ax.figure.colorbar(colours, strip, orientation="horizontal", ticks=ticks)
            if kind is bool:
                strip.set_xticks([0, 1], ["false", "true"])
            if isinstance(norm := colours.norm, TwoSlopeNorm):
                marks: list[Any] = [norm.vmin, norm.vcenter, norm.vmax]
                more = "+" if np.ma.any(colours.get_array() > marks[2] + 1e-9) else ""
                strip.set_xticks(marks, [f"{marks[0]:g}", f"{marks[1]:g}", f"{marks[2]:g}{more}"])
                strip.get_xticklabels()[0].set_horizontalalignment("left")  # clear of the map
            strip.tick_params(labelsize=8)
            top -= 0.7


def _round_length(longest: float) -> float:
    """Return the largest length of 1, 2 or 5 times a power of ten that is at most `longest`."""
    power = 10.0 ** math.floor(math.log10(longest))
    return max(step * power for step in (0.5, 1, 2, 5) if step * power <= longest)
