"""What can be drawn under the shrubs: a field, the annuals or the seeds."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from matplotlib.colors import Colormap, to_hex

from abm.browser.map.scales import Scale
from abm.browser.map.window import Window
from abm.browser.scene import Scene
from abm.core.arrays import Floats, Mask
from abm.populations.fields import FieldLayout
from abm.space.patches import Patches
from abm.space.plot import Plot
from abm.space.raster import Bounds, RasterGrid
from abm.storage.gis import local_positions
from abm.viz import style
from abm.viz.maps.field import field_colours, usual_field

FIELD = "field:"  # before a field's name, since a user may call one "seeds"
_SMALLEST_CELL = 1.5  # pixels; smaller ones are averaged in blocks


@dataclass(frozen=True)
class Ground:
    """Values on a grid, lowest row first, and NaN where there is none."""

    layout: FieldLayout
    values: Floats

    def at(self, x: float, y: float) -> float | None:
        cell = self.layout.grid.cell_of(np.array([x]), np.array([y]))[0]
        value = float(self.values.flat[cell])
        return value if cell >= 0 and np.isfinite(value) else None

    def image(self, window: Window, scale: Scale, colours: Colormap) -> tuple[np.ndarray, Bounds]:
        """Return the colours of the cells in a window, and the bounds that they fill."""
        grid, spans, ends = self.layout.grid, [], []
        for axis, count in enumerate((grid.columns, grid.rows)):
            start, side = grid.bounds[axis], grid.size[axis]
            block = min(int(np.ceil(_SMALLEST_CELL * window.pixel / side)), count)
            low, high = ((edge - start) / side for edge in window.bounds[axis::2])
            first = int(np.clip(low, 0, count - 1)) // block * block
            spans.append(np.arange(first, min(max(high, first + 1), count), block, dtype=int))
            ends.append((spans[-1][-1] + block, start + side * first, side * block))
        (columns, rows), ((right, west, across), (top, south, up)) = spans, ends
        values = self.values[rows[0] : top, columns[0] : right]
        known = np.isfinite(values)
        total, cells = (
            np.add.reduceat(np.add.reduceat(part, rows - rows[0]), columns - columns[0], axis=1)
            for part in (np.where(known, values, 0), known.astype(float))
        )
        means = total / np.where(cells, cells, np.nan)
        bounds = west, south, west + across * len(columns), south + up * len(rows)
        return colours(scale.shares(means), bytes=True), bounds


def grounds_on_offer(scene: Scene) -> dict[str, str]:
    """Return the label of each ground that the scenario has, by name."""
    scenario, offer = scene.scenario, {"none": "Bare"}
    if len(scenario.species) > len(scenario.shrubs):
        offer["annuals"] = "Annuals"
    if scenario.seed_ages:
        offer["seeds"] = "Seeds"
    return offer | {FIELD + name: name.replace("_", " ").capitalize() for name in scene.fields}


def usual_ground(scene: Scene) -> str:
    if scene.annuals:
        return "annuals"
    if field := usual_field(scene.fields, scene.plot):
        return FIELD + field
    return "seeds" if scene.scenario.seed_ages else "none"


def ground_colours(scene: Scene, name: str) -> Colormap:
    """Return a ground's colours. Annuals take their first species', paler under shrubs."""
    if name.startswith(FIELD):
        return field_colours(name.removeprefix(FIELD))
    colours = style.species_colours([*scene.scenario.shrubs, *scene.scenario.species])
    annual = next(iter(scene.annuals), None)
    fading = style.fading(colours[annual] if name == "annuals" and annual else style.PURPLE)
    return style.fading(to_hex(fading(0.6))) if scene.scenario.shrubs else fading


def ground_of(scene: Scene, name: str) -> Ground | None:
    """Return the ground of this name, or None if the scene has no such thing."""
    if name.startswith(FIELD) and (field := name.removeprefix(FIELD)) in scene.fields:
        layout = scene.fields[field]
        inside = _on_plot(layout.grid, scene.plot)
        return Ground(layout, np.where(inside, scene.field_values(field), np.nan))
    if name == "annuals" and scene.annuals:
        return _per_square_metre(scene, "Annuals", np.sum([*scene.annuals.values()], axis=0))
    if name == "seeds" and scene.scenario.seed_ages:
        patch = scene.patches.at(*local_positions(scene.seeds, scene.plot))
        seeds = np.bincount(patch, scene.seeds["count"].to_numpy(float), len(scene.patches))
        return _per_square_metre(scene, "Seeds", seeds)
    return None


def _per_square_metre(scene: Scene, meaning: str, counts: np.ndarray) -> Ground:
    grid, area = RasterGrid.over(scene.plot, scene.scenario.plot.patch), _areas(scene.patches)
    density = (counts.ravel() / np.where(area, area, np.nan)).reshape(grid.shape)
    return Ground(FieldLayout(meaning, "per m²", grid, fixed=False), density)


# Both are slow within a polygon, and the same in every year.
@lru_cache(maxsize=2)
def _areas(patches: Patches) -> Floats:
    return patches.area


@lru_cache(maxsize=2)
def _on_plot(grid: RasterGrid, plot: Plot) -> Mask:
    return grid.on_plot(plot)
