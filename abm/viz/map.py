"""The map of a stand: canopies to scale, over their Thiessen cells."""

import math

import numpy as np
import pandas as pd
import shapely
from matplotlib.axes import Axes
from matplotlib.collections import EllipseCollection, LineCollection
from matplotlib.colors import LinearSegmentedColormap
from matplotlib.patches import Patch, PathPatch
from matplotlib.path import Path as Outline

from abm.io.gis import cell_weights, local_positions
from abm.io.results import Run
from abm.space.outlines import cell_outlines
from abm.space.plot import Plot
from abm.viz import style

_MOST_CELLS = 20_000
_MOST_CANOPIES = 50_000


def draw_run_map(run: Run, year: int | None = None, ax: Axes | None = None) -> Axes:
    year = run.stored_year(year)
    plants = run.plants(year)
    title = f"{', '.join(run.scenario.species)}, year {year}: {len(plants):,} plants"
    return draw_map(plants, run.plot, run.scenario.weighted_cells, ax, title)


@style.styled
def draw_map(
    plants: pd.DataFrame, plot: Plot, weighted_cells: bool, ax: Axes | None = None, title: str = ""
) -> Axes:
    ax = ax or style.new_axes(7.5, 1 + 6.5 * min(max(plot.height / plot.width, 0.3), 1.2))
    rings = shapely.get_rings(shapely.get_parts(shapely.orient_polygons(plot.outline)))
    outline = Outline.make_compound_path(
        *(Outline(shapely.get_coordinates(ring) + plot.origin, closed=True) for ring in rings)
    )
    ground = ax.add_patch(
        PathPatch(outline, facecolor=style.GROUND, edgecolor=style.INK, linewidth=0.8)
    )
    if len(plants) > _MOST_CANOPIES:
        _draw_cover(ax, plants, plot, ground)
    else:
        if len(plants) <= _MOST_CELLS:
            _draw_cells(ax, plants, plot, weighted_cells)
        _draw_canopies(ax, plants)
    (west, south), margin = plot.origin, 0.02 * max(plot.width, plot.height)
    ax.set(xlabel="x (m)", ylabel="y (m)", aspect="equal", title=title)
    ax.set(
        xlim=(west - margin, west + plot.width + margin),
        ylim=(south - margin, south + plot.height + margin),
    )
    return ax


def _draw_cells(ax: Axes, plants: pd.DataFrame, plot: Plot, weighted: bool) -> None:
    cells = cell_outlines(plot, *local_positions(plants, plot), cell_weights(plants, weighted))
    corners, ring = shapely.get_coordinates(
        shapely.get_rings(shapely.get_parts(cells)), return_index=True
    )
    lines = np.split(corners + plot.origin, np.flatnonzero(np.diff(ring)) + 1)
    ax.add_collection(LineCollection(lines, colors=style.FAINT_INK, linewidths=0.4))


def _draw_canopies(ax: Axes, plants: pd.DataFrame) -> None:
    stages = {"adult": style.ADULT, "juvenile": style.JUVENILE}
    for stage, colour in stages.items():
        own = plants[plants["stage"] == stage]
        widths, centres = 2 * own["radius"].to_numpy(), own[["x", "y"]].to_numpy()
        ax.add_collection(
            EllipseCollection(
                widths,
                widths,
                0,
                units="xy",
                offsets=centres,
                offset_transform=ax.transData,
                facecolors=colour,
                alpha=0.75,
            )
        )
    keys = [Patch(color=colour, label=stage.capitalize()) for stage, colour in stages.items()]
    ax.legend(handles=keys, loc="upper left", bbox_to_anchor=(1, 1))


def _draw_cover(ax: Axes, plants: pd.DataFrame, plot: Plot, ground: Patch) -> None:
    side = math.sqrt(10 * plot.width * plot.height / len(plants))
    shape = math.ceil(plot.width / side), math.ceil(plot.height / side)
    area, _, _ = np.histogram2d(
        *local_positions(plants, plot),
        shape,
        [(0, plot.width), (0, plot.height)],
        weights=math.pi * plants["radius"] ** 2,
    )
    west, south = plot.origin
    image = ax.imshow(
        area.T * area.size / (plot.width * plot.height),
        origin="lower",
        extent=(west, west + plot.width, south, south + plot.height),
        cmap=LinearSegmentedColormap.from_list("cover", [style.GROUND, style.GREEN]),
        vmin=0,
        zorder=2,
    )
    image.set_clip_path(ground)
    ax.figure.colorbar(image, ax=ax, shrink=0.6, label="Canopy area (m² per m²)")
