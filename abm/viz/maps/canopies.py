"""Canopies on a map: each to scale, or as an image of their density where they are too small."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.cm import ScalarMappable
from matplotlib.colors import Normalize, PowerNorm, to_rgba_array
from matplotlib.patches import Patch

from abm.core.arrays import Floats
from abm.populations.declared import Column
from abm.viz import style
from abm.viz.maps.canvas import MapCanvas

QUANTITIES = {
    "age": Column(int, meaning="Age", unit="years"),
    "effective_area": Column(float, meaning="Effective area", unit="m²"),
}
_MOST_CANOPIES = 30_000
_MOST_DOTS = 10_000  # so few can be told apart, even if each has to be enlarged
_SMALLEST_RADIUS = 1.1  # pixels
_PLANTS_PER_SQUARE = 8
_RING, _MOST_INK = (0.4, 1.7), 0.3  # pixels thick; and the share of a field that rings may hide
_PIXELS_PER_DOT = 30  # which leaves most of a field in view


def colour_limits(values: Floats, name: str) -> tuple[float, float]:
    """Return the ends of a colour scale that spans a column's values.

    It takes in zero if they are ages or areas, or are all equal.
    """
    values = values[np.isfinite(values)]
    if name in QUANTITIES or not len(values) or values.min() == values.max():
        values = np.append(values, 0 if values.any() else [0, 1])
    return values.min(), values.max()


def draw_canopies(
    canvas: MapCanvas,
    plants: pd.DataFrame,
    colour_by: str,
    species: Sequence[str],
    quantity: Column | None,
    limits: tuple[float, float] | None,
    over_field: bool,
) -> None:
    """Draw the plants coloured by stage, by species in the order given, or by a `quantity`."""
    radius = plants["radius"].to_numpy(float)
    dense = len(plants) > _MOST_CANOPIES or (
        len(plants) > _MOST_DOTS and 2 * radius.mean() < canvas.pixel
    )
    if dense and over_field:  # an image of their density would hide the field
        dots = min(math.ceil(canvas.plot.area / canvas.pixel**2 / _PIXELS_PER_DOT), len(plants))
        canvas.legend.add_symbol(f"A sample of {dots:,}", Patch(visible=False))
        plants, dense = plants.sample(dots, random_state=0), False
        radius = plants["radius"].to_numpy(float)
    if quantity:
        values, label = (
            plants[colour_by].to_numpy(float, na_value=np.nan),
            quantity.label(colour_by),
        )
        known, side = np.isfinite(values), _square_side(canvas, plants) if dense else 0
        if dense:
            values = _means(canvas, plants[known], values[known], side)
            label = f"Mean {label[:1].lower()}{label[1:]}"
        limits = limits or ((0, 1) if quantity.kind is bool else colour_limits(values, colour_by))
        scale = ScalarMappable(Normalize(*limits), style.QUANTITY)
        canvas.legend.add_colour_bar(label, scale, quantity.kind)
        if dense:
            canvas.image(values, side, cmap=scale.cmap, norm=scale.norm, zorder=3, gid="means")
            return
        colours = np.where(known[:, None], scale.to_rgba(values), to_rgba_array(style.CELL))
        if not known.all():
            canvas.legend.add_symbol("No value", Patch(color=style.CELL))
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
    fill: Any = colours[order]
    if over_field:  # rings, since mounds and wet ground lie under the canopies
        girth = 2 * math.pi * shown.sum() or 1
        ring = np.clip(_MOST_INK * canvas.plot.area / girth / canvas.pixel, *_RING)
        fill, appearance = "none", {"edgecolors": fill, "linewidths": 0.72 * ring, "zorder": 3}
        shown = shown - ring / 2 * canvas.pixel  # so that the outer edge is to scale
    canvas.discs(plants[["x", "y"]].iloc[order], shown, fill, gid="canopies", **appearance)


def _square_side(canvas: MapCanvas, plants: pd.DataFrame) -> float:
    """Return the side in metres of a density image's squares, which hold several plants each."""
    return max(math.sqrt(_PLANTS_PER_SQUARE * canvas.plot.area / len(plants)), 2 * canvas.pixel)


def _means(canvas: MapCanvas, plants: pd.DataFrame, values: Floats, side: float) -> Floats:
    """Return the mean of `values` in each square of a grid."""
    square, shape = canvas.squares(plants, side)
    count, total = (np.bincount(square, weights, math.prod(shape)) for weights in (None, values))
    return (total / np.where(count, count, np.nan)).reshape(shape)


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
