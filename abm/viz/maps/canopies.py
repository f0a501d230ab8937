"""Canopies on a map: each to scale, or as an image of their density where they are too small."""

import math
from collections.abc import Sequence

import numpy as np
import pandas as pd
from matplotlib.cm import ScalarMappable
from matplotlib.colors import Normalize, PowerNorm, to_rgba_array
from matplotlib.patches import Patch

from abm.core.arrays import Floats
from abm.viz import style
from abm.viz.maps.canvas import MapCanvas

_QUANTITIES = {"age": "Age (years)", "effective_area": "Effective area (m²)"}
_MOST_CANOPIES = 30_000
_MOST_DOTS = 10_000  # so few can be told apart, even if each has to be enlarged
_SMALLEST_RADIUS = 1.1  # pixels
_PLANTS_PER_SQUARE = 8


def draw_canopies(
    canvas: MapCanvas, plants: pd.DataFrame, colour_by: str, species: Sequence[str]
) -> None:
    """Draw the plants coloured by a column. The order of `species` decides their colours."""
    radius = plants["radius"].to_numpy(float)
    dense = len(plants) > _MOST_CANOPIES or (
        len(plants) > _MOST_DOTS and 2 * radius.mean() < canvas.pixel
    )
    if colour_by in _QUANTITIES:
        values = plants[colour_by].to_numpy(float)
        scale = ScalarMappable(Normalize(0, values.max(initial=0) or 1), style.QUANTITY)
        if dense:
            _draw_means(canvas, plants, values, scale)
            canvas.legend.add_colour_bar(f"Mean {_QUANTITIES[colour_by].lower()}", scale)
            return
        canvas.legend.add_colour_bar(_QUANTITIES[colour_by], scale)
        colours = scale.to_rgba(values)
    else:
        kinds = style.STAGES if colour_by == "stage" else style.species_colours(species)
        for kind, colour in kinds.items():
            label = kind.capitalize() if colour_by == "stage" else kind
            canvas.legend.add_symbol(label, Patch(color=colour))
        codes, present = pd.factorize(plants[colour_by])
        colours = to_rgba_array([kinds[kind] for kind in present])[codes]
        if dense:
            _draw_cover(canvas, plants, colours)
            return
    order = np.argsort(-radius, kind="stable")  # so that no canopy hides a smaller one
    shown = np.maximum(radius[order], _SMALLEST_RADIUS * canvas.pixel)
    rim = 0.4 if len(plants) and radius.mean() > 3 * canvas.pixel else 0
    appearance = {"edgecolors": "white", "linewidths": rim, "alpha": 0.9, "zorder": 3}
    canvas.discs(
        plants[["x", "y"]].iloc[order], shown, colours[order], gid="canopies", **appearance
    )


def _square_side(canvas: MapCanvas, plants: pd.DataFrame) -> float:
    """Return the side in metres of a density image's squares, which hold several plants each."""
    return max(math.sqrt(_PLANTS_PER_SQUARE * canvas.plot.area / len(plants)), 2 * canvas.pixel)


def _draw_means(
    canvas: MapCanvas, plants: pd.DataFrame, values: Floats, scale: ScalarMappable
) -> None:
    """Draw the mean of `values` in each square of a grid."""
    side = _square_side(canvas, plants)
    square, shape = canvas.squares(plants, side)
    count, total = (np.bincount(square, weights, math.prod(shape)) for weights in (None, values))
    means = (total / np.where(count, count, np.nan)).reshape(shape)
    scale.set_clim(0, np.nanmax(means) or 1)
    canvas.image(means, side, cmap=scale.cmap, norm=scale.norm, zorder=3, gid="means")


def _draw_cover(canvas: MapCanvas, plants: pd.DataFrame, colours: np.ndarray) -> None:
    """Draw canopy cover on a grid: hue mixes the plants' colours, and opacity shows their area.

    The scale of opacity is the same for all maps.
    """
    side, area = _square_side(canvas, plants), math.pi * plants["radius"].to_numpy() ** 2
    square, shape = canvas.squares(plants, side)
    red, green, blue, total = (
        np.bincount(square, area * channel, math.prod(shape)).reshape(shape)
        for channel in colours.T
    )
    strength = PowerNorm(0.5, 0, 1, clip=True)
    hue = np.dstack([red, green, blue]) / np.where(total, total, 1)[..., None]
    cover = total / canvas.ground_in_squares(shape, side)
    canvas.image(np.dstack([hue.clip(0, 1), strength(cover)]), side, zorder=3, gid="cover")
    canvas.legend.add_colour_bar(
        "Canopy (m² per m²)", ScalarMappable(strength, style.fading(style.ADULT))
    )
