"""The layers of a map besides canopies: cells, effective areas, recruits, deaths and seeds."""

import math
from collections.abc import Collection, Mapping

import numpy as np
import pandas as pd
import shapely
from matplotlib.colors import PowerNorm, to_rgba
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from abm.space.cells.outlines import disc_outlines, on_plot, uncut_cells
from abm.storage.gis import cell_weights, local_positions
from abm.viz import style
from abm.viz.maps.canvas import MapCanvas

_NARROWEST_CELL = 6  # pixels, on average
_MOST_CELLS = 10_000
_MOST_SYMBOLS = 1_000  # more become dots


def draw_cells_and_areas(
    canvas: MapCanvas,
    plants: pd.DataFrame,
    weighted: bool,
    layers: Collection[str],
    reach: Mapping[str, float],
) -> None:
    """Draw Thiessen cells and effective areas, if they are in `layers` and large enough to see."""
    if plants.empty or not {"cells", "effective_areas"} & set(layers):
        return
    plot = canvas.plot
    pixels_across = math.sqrt(plot.area / len(plants)) / canvas.pixel
    if pixels_across < _NARROWEST_CELL or len(plants) > _MOST_CELLS:
        if "effective_areas" in layers:
            canvas.legend.add_symbol("Areas too small to draw", Patch(visible=False))
        return
    cells = uncut_cells(plot, *local_positions(plants, plot), cell_weights(plants, weighted))
    if "cells" in layers:
        # Lines fade with the canopies' size, or they would be all that the eye sees.
        weight = float(np.clip(plants["radius"].mean() / canvas.pixel / 4, 0.3, 1))
        appearance = {"edgecolor": style.CELL, "linewidth": 0.45 * weight, "fill": False}
        canvas.shapes(on_plot(plot, cells), zorder=2, gid="cells", **appearance)
        canvas.legend.add_symbol("Thiessen cell", Line2D([], [], color=style.CELL, linewidth=1))
    if "effective_areas" in layers:
        _draw_effective_areas(canvas, plants, cells, reach)


def _draw_effective_areas(
    canvas: MapCanvas, plants: pd.DataFrame, cells: np.ndarray, reach: Mapping[str, float]
) -> None:
    """Draw each plant's root disc, cut by its cell where it has less than the whole disc."""
    area = plants["effective_area"].to_numpy(float)
    radius = plants["species"].map(dict(reach)).to_numpy(float) * plants["radius"].to_numpy()
    radius = np.where(np.isnan(radius), np.sqrt(area / math.pi), radius)
    cut = area < math.pi * radius**2 * (1 - 1e-9)  # never true of a "disc" species
    discs = disc_outlines(*local_positions(plants[cut], canvas.plot), radius[cut])
    pieces = shapely.intersection(discs, cells[cut])
    fill, edge = to_rgba(style.SKY, 0.3), to_rgba(style.BLUE, 0.5)
    appearance = {"linewidth": 0.4, "edgecolor": edge, "zorder": 1.5, "gid": "effective_areas"}
    canvas.shapes(
        on_plot(canvas.plot, pieces[shapely.area(pieces) > 0]), facecolor=fill, **appearance
    )
    canvas.discs(plants[~cut], radius[~cut], fill, **appearance)
    canvas.legend.add_symbol("Effective area", Patch(facecolor=fill, edgecolor=edge))


def draw_recruits(canvas: MapCanvas, plants: pd.DataFrame) -> None:
    _mark_points(canvas, plants[plants["age"] == 0], "Recruits", "+", style.BLUE)


def draw_deaths(canvas: MapCanvas, dead: pd.DataFrame) -> None:
    if len(dead) <= _MOST_SYMBOLS:
        radius = dead["radius"].to_numpy(float)
        canvas.discs(dead, radius, edgecolors=style.VERMILION, linewidths=0.6, zorder=4)
    _mark_points(canvas, dead, "Deaths", "x", style.VERMILION)


def _mark_points(
    canvas: MapCanvas, table: pd.DataFrame, name: str, marker: str, colour: str
) -> None:
    """Mark each row's position, with dots if there are too many for symbols."""
    size = 4.5
    if len(table) > _MOST_SYMBOLS:
        marker, size = ".", max(2.5 * math.sqrt(_MOST_SYMBOLS / len(table)), 0.7)
    (marks,) = canvas.ax.plot(table["x"], table["y"], marker, color=colour, zorder=4, gid=name)
    marks.set(markersize=size, markeredgewidth=min(size / 5, 0.9), in_layout=False)
    sample = Line2D([], [], marker=marker, color=colour, linestyle="none")
    canvas.legend.add_symbol(f"{name} ({len(table):,})", sample)


def draw_seeds(canvas: MapCanvas, seeds: pd.DataFrame, beneath_shrubs: bool) -> None:
    """Draw seeds per m² as an image, paler if shrubs stand over it."""
    if seeds.empty:
        return
    patch = np.array(seeds.attrs.get("patch", 1.0))
    side = patch * np.ceil(canvas.pixel / patch)  # whole patches, or stripes would appear
    square, shape = canvas.squares(seeds, side)
    count = np.bincount(square, seeds["count"].to_numpy(float), math.prod(shape)).reshape(shape)
    density = count / canvas.ground_in_squares(shape, side)
    norm = PowerNorm(0.5, 0, density.max() or 1)
    image = canvas.image(density, side, cmap=style.fading(style.PURPLE), norm=norm, zorder=1)
    image.set(gid="seeds", alpha=0.45 if beneath_shrubs else 1)
    canvas.legend.add_colour_bar("Seeds per m²", image)


def draw_picked(
    canvas: MapCanvas, plants: pd.DataFrame, picked: int, near: Collection[int]
) -> None:
    """Ring the plant whose id is `picked`, and its neighbours, whose ids are `near`."""
    groups = ((f"Shrub {picked}", [picked], style.INK, 2), ("Neighbours", near, style.BLUE, 1.2))
    for label, ids, colour, width in groups:
        ringed = plants[plants["id"].isin(list(ids))]
        if len(ringed):
            radius = np.maximum(ringed["radius"].to_numpy(), 2 * canvas.pixel) + 2 * canvas.pixel
            canvas.discs(ringed, radius, edgecolors=colour, linewidths=width, zorder=6, gid=label)
            ring = Line2D([], [], marker="o", color=colour, linestyle="none", fillstyle="none")
            ring.set(markersize=8, markeredgewidth=width)
            canvas.legend.add_symbol(label, ring)
