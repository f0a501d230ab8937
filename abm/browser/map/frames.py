"""The layers of one frame: what a window shows of a scene, as arrays for the browser to draw."""

import math
from collections.abc import Collection, Sequence
from typing import Any

import numpy as np
from matplotlib.colors import to_rgba_array

from abm.browser.map.window import Seen, Window, load_kernels
from abm.browser.scene import Scene
from abm.core.arrays import Floats, Ints
from abm.storage.gis import local_positions

Layers = dict[str, Any]

MOST_CANOPIES = 60_000
_MOST_CELLS = 8_000
_NARROWEST_CELL = 8  # pixels, on average
_PLANTS_PER_SQUARE = 3  # of the density image


def canopy_layers(
    scene: Scene,
    window: Window,
    shades: np.ndarray,
    palette: Sequence[str],
    chosen: Collection[str],
) -> Layers:
    """Return the canopies in view, largest first, and their cells; or an image of too many."""
    load_kernels()
    shrubs = scene.shrubs
    seen = window.near(shrubs.x, shrubs.y, shrubs.radius.max(initial=0))
    radius, shade = shrubs.radius[seen.rows], shades[seen.rows].astype(np.uint8)
    if len(radius) > MOST_CANOPIES:
        note = "Stronger colour is more canopy. Zoom in to see each shrub."
        return {"density": _density(window, seen, radius, shade, palette), "note": note}
    order = np.argsort(-radius)
    layers: Layers = {"canopies": {"discs": _discs(seen, radius)[order], "shades": shade[order]}}
    room = math.prod(window.size) / (_NARROWEST_CELL * window.pixel) ** 2
    if {"cells", "effective_areas"} & {*chosen} and len(radius) <= min(room, _MOST_CELLS):
        layers |= _cell_layers(scene, window, "effective_areas" in chosen)
    if "effective_areas" in chosen and len(radius) and "cells" not in layers:
        layers["note"] = "Zoom in to see effective areas."
    return layers


def mark_layers(
    scene: Scene, window: Window, picked: int | None, chosen: Collection[str]
) -> Layers:
    """Return the picked shrub and its neighbours, and any chosen recruits and deaths, as discs."""
    x, y, radius = scene.shrubs.x, scene.shrubs.y, scene.shrubs.radius
    groups = {}
    if picked is not None and (row := scene.row_of(picked)) is not None:
        groups = {"picked": np.array([row]), "neighbours": scene.neighbours(picked)[0]}
    if "recruits" in chosen:
        groups["recruits"] = _recruits(scene)
    marks = {name: (x[rows], y[rows], radius[rows]) for name, rows in groups.items()}
    if "deaths" in chosen:
        marks["deaths"] = *local_positions(scene.dead, scene.plot), scene.dead["radius"].to_numpy()
    return {name: _marks(window, *discs) for name, discs in marks.items()}


def _recruits(scene: Scene) -> Ints:
    """Return the rows of this year's recruits. They have the newest ids, but may have any age."""
    ids, count = scene.shrubs.id, scene.counts.get("recruits", 0)
    newest = np.sort(np.concatenate([ids, scene.dead["id"].to_numpy(np.int64)]))[::-1][:count]
    return np.flatnonzero(ids >= newest[-1]) if len(newest) else np.empty(0, np.int64)


def _marks(window: Window, x: Floats, y: Floats, radius: Floats) -> np.ndarray:
    """Return the discs in view, evenly thinned if they are too many to draw."""
    seen = window.near(x, y, radius.max(initial=0))
    return _discs(seen, radius[seen.rows])[:: len(seen.rows) // MOST_CANOPIES + 1]


def _discs(seen: Seen, radius: Floats) -> np.ndarray:
    return np.column_stack([seen.x, seen.y, radius]).astype(np.float32)


def _cell_layers(scene: Scene, window: Window, with_areas: bool) -> Layers:
    """Return the cells, each with its plant's root disc, and the discs that no cell cuts."""
    shrubs, areas = scene.shrubs, [life.effective_area for life in scene.scenario.shrubs.values()]
    cells = window.cells(shrubs.x, shrubs.y, shrubs.radius**2 * scene.scenario.weighted_cells)
    if cells is None:
        return {}
    layer = {"sides": cells.sides.astype(np.uint32), "corners": cells.corners.astype(np.float32)}
    if with_areas:
        reach = np.array([area.root_reach for area in areas])[shrubs.species] * shrubs.radius
        whole = np.array([area.kind == "disc" for area in areas])[shrubs.species]
        layer["cutRoots"] = _discs(cells.plants, (reach * ~whole)[cells.plants.rows])
        layer["wholeRoots"] = _marks(window, shrubs.x[whole], shrubs.y[whole], reach[whole])
    return {"cells": layer}


def _density(
    window: Window, seen: Seen, radius: Floats, shade: np.ndarray, palette: Sequence[str]
) -> Layers:
    """Return an image whose hue mixes the shrubs' colours, and whose opacity shows their cover."""
    wanted = math.sqrt(_PLANTS_PER_SQUARE * math.prod(window.size) / len(radius))
    side = np.clip(wanted, 1.5 * window.pixel, 4 * window.pixel)
    (west, south, _, _), (width, height) = window.bounds, window.size
    columns, rows = math.ceil(width / side), math.ceil(height / side)
    # A rim of squares catches the shrubs beyond the window, and is then cut off.
    column = np.clip((seen.x - west) * (columns / width) + 1, 0, columns + 1).astype(np.int64)
    row = np.clip((seen.y - south) * (rows / height) + 1, 0, rows + 1).astype(np.int64)
    square, shape = row * (columns + 2) + column, (rows + 2, columns + 2)
    cover = radius**2 * (math.pi * columns * rows / (width * height))
    sums = np.dstack(
        [
            np.bincount(square, cover * channel[shade], math.prod(shape)).reshape(shape)
            for channel in to_rgba_array(palette).T
        ]
    )[1:-1, 1:-1]
    total = sums[..., 3:]
    rgba = np.dstack([sums[..., :3] / np.where(total, total, 1), np.sqrt(total.clip(0, 1))])
    return image_layer(np.rint(255 * rgba).astype(np.uint8), window.bounds)


def image_layer(rgba: np.ndarray, bounds: Sequence[float]) -> Layers:
    """Return an image whose first row is its lowest, with the bounds that it fills."""
    return {"rgba": rgba, "columns": rgba.shape[1], "bounds": [*map(float, bounds)]}
