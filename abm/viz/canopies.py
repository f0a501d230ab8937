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
from abm.viz.sheet import Sheet

_QUANTITIES = {"age": "Age (years)", "effective_area": "Effective area (m²)"}
_MOST_CANOPIES = 30_000
_MOST_DOTS = 10_000  # so few can be told apart, even if each has to be enlarged
_SMALLEST_RADIUS = 1.1  # pixels
_PLANTS_PER_SQUARE = 8


def draw_canopies(
    sheet: Sheet, plants: pd.DataFrame, colour_by: str, species: Sequence[str]
) -> None:
    radius = plants["radius"].to_numpy(float)
    dense = len(plants) > _MOST_CANOPIES or (
        len(plants) > _MOST_DOTS and 2 * radius.mean() < sheet.pixel
    )
    if colour_by in _QUANTITIES:
        values = plants[colour_by].to_numpy(float)
        scale = ScalarMappable(Normalize(0, values.max(initial=0) or 1), style.QUANTITY)
        if dense:
            _draw_means(sheet, plants, values, scale)
            sheet.keys.scale(f"Mean {_QUANTITIES[colour_by].lower()}", scale)
            return
        sheet.keys.scale(_QUANTITIES[colour_by], scale)
        colours = scale.to_rgba(values)
    else:
        kinds = style.STAGES if colour_by == "stage" else style.species_colours(species)
        for kind, colour in kinds.items():
            label = kind.capitalize() if colour_by == "stage" else kind
            sheet.keys.symbol(label, Patch(color=colour))
        codes, present = pd.factorize(plants[colour_by])
        colours = to_rgba_array([kinds[kind] for kind in present])[codes]
        if dense:
            _draw_cover(sheet, plants, colours)
            return
    order = np.argsort(-radius, kind="stable")  # so that no canopy hides a smaller one
    shown = np.maximum(radius[order], _SMALLEST_RADIUS * sheet.pixel)
    rim = 0.4 if len(plants) and radius.mean() > 3 * sheet.pixel else 0
    look = {"edgecolors": "white", "linewidths": rim, "alpha": 0.9, "zorder": 3}
    sheet.discs(plants[["x", "y"]].iloc[order], shown, colours[order], gid="canopies", **look)


def _side(sheet: Sheet, plants: pd.DataFrame) -> float:
    return max(math.sqrt(_PLANTS_PER_SQUARE * sheet.plot.area / len(plants)), 2 * sheet.pixel)


def _draw_means(sheet: Sheet, plants: pd.DataFrame, values: Floats, scale: ScalarMappable) -> None:
    side = _side(sheet, plants)
    square, shape = sheet.squares(plants, side)
    count, total = (np.bincount(square, own, math.prod(shape)) for own in (None, values))
    means = (total / np.where(count, count, np.nan)).reshape(shape)
    scale.set_clim(0, np.nanmax(means) or 1)
    sheet.image(means, side, cmap=scale.cmap, norm=scale.norm, zorder=3, gid="means")


def _draw_cover(sheet: Sheet, plants: pd.DataFrame, colours: np.ndarray) -> None:
    """Hue mixes the canopies' colours; strength shows their area, on one scale for all maps."""
    side, area = _side(sheet, plants), math.pi * plants["radius"].to_numpy() ** 2
    square, shape = sheet.squares(plants, side)
    red, green, blue, total = (
        np.bincount(square, area * channel, math.prod(shape)).reshape(shape)
        for channel in colours.T
    )
    strength = PowerNorm(0.5, 0, 1, clip=True)
    hue = np.dstack([red, green, blue]) / np.where(total, total, 1)[..., None]
    cover = total / sheet.ground_in_squares(shape, side)
    sheet.image(np.dstack([hue.clip(0, 1), strength(cover)]), side, zorder=3, gid="cover")
    sheet.keys.scale("Canopy (m² per m²)", ScalarMappable(strength, style.fading(style.ADULT)))
