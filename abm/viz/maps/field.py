"""A field as the ground of a map, in colours pale enough for the shrubs to stand out."""

from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING

import numpy as np
from matplotlib.colors import LinearSegmentedColormap, Normalize, TwoSlopeNorm

from abm.core.arrays import Floats
from abm.core.errors import ShrublandError
from abm.populations.declared import Column
from abm.populations.fields import FieldLayout
from abm.space.plot import Plot
from abm.space.raster import RasterGrid
from abm.viz import style
from abm.viz.maps.canvas import MapCanvas

if TYPE_CHECKING:
    import xarray

_MOST_TELLING = "mound", "water", "elevation"
_NEUTRAL = {"water": 1.0, "mound": 0.0}  # the rain itself, and the base slope
_LEAST_REACH = 0.001  # from neutral, so that rounding errors do not look like a pattern
_HIGHEST = {"water": 5.0}  # or the few cells of a channel would leave all others pale
_COLOURS = {
    "water": ["#cdb7a3", "white", "#bcd6f7", "#8095e6"],
    "mound": ["#7f9fd6", "white", "#b98a6e", "#5e3423"],
    "elevation": ["#b5a89b", "white"],
}
_OTHER_COLOURS = ["white", "#9a86c4"]


def usual_field(fields: Mapping[str, FieldLayout], plot: Plot) -> str | None:
    """Return the field to draw if none is chosen. One on under half the plot would hardly show."""
    grids = {name: fields[name].grid for name in _MOST_TELLING if name in fields}
    half = plot.width * plot.height / 2
    return next((name for name, grid in grids.items() if grid.cells * grid.cell_area >= half), None)


def field_colours(name: str) -> LinearSegmentedColormap:
    """Return a field's colours. If it has a neutral value, that is the white in their middle."""
    colours = _COLOURS.get(name, _OTHER_COLOURS)
    stops = [0, 0.5, 0.7, 1] if name in _NEUTRAL else [0, 1]
    return LinearSegmentedColormap.from_list(name, list(zip(stops, colours, strict=True)))


def value_range(fields: Iterable["xarray.DataArray"]) -> tuple[float, float] | None:
    """Return the values that one scale for these fields must span, or None if they have none."""
    capped = (field.clip(max=_HIGHEST.get(str(field.name), np.inf)).values for field in fields)
    known = (values[np.isfinite(values)] for values in capped)
    ends = [float(end) for values in known if values.size for end in (values.min(), values.max())]
    return (min(ends), max(ends)) if ends else None


def draw_field(
    canvas: MapCanvas, field: "xarray.DataArray", limits: tuple[float, float] | None
) -> None:
    """Draw a field and its colour bar. Ground that has no value is hatched."""
    plot, (values, grid) = canvas.plot, _on_grid(field, canvas.plot)
    west, south, east, north = grid.bounds
    partial = max(west, south, plot.width - east, plot.height - north) > 1e-6
    if partial or not np.isfinite(values[grid.on_plot(plot)]).all():
        hatching = {"hatch": "//", "edgecolor": style.CELL, "facecolor": style.GROUND}
        canvas.legend.add_symbol("No data", canvas.shapes(plot.outline, zorder=0.4, **hatching))
    if not (limits := limits or value_range([field])):
        return
    name, about = str(field.name or "field"), field.attrs
    scale = field_colours(name)
    image = canvas.image(values, np.array(grid.size), (west, south), cmap=scale, zorder=0.5)
    image.set(norm=_norm(name, *limits), interpolation_stage="data", gid="field")
    unit = str(about.get("units", "")).replace(" ", "\N{NO-BREAK SPACE}")  # to stay on one line
    label = Column(float, meaning=str(about.get("long_name", "")), unit=unit)
    canvas.legend.add_colour_bar(label.label(name), image)


def _norm(name: str, low: float, high: float) -> Normalize:
    """Return a scale that spans these values, with any neutral value in its middle."""
    if (middle := _NEUTRAL.get(name)) is None:
        return Normalize(low, high) if low != high else Normalize(min(low, 0), max(high, 0) or 1)
    reach = max(high - middle, middle - low, _LEAST_REACH)
    step = 10 ** np.floor(np.log10(reach) - 1)
    reach = step * np.ceil(reach / step - 1e-9)  # two figures, as the ends are labelled
    return TwoSlopeNorm(middle, max(middle - reach, 0) if middle else -reach, middle + reach)


def _on_grid(field: "xarray.DataArray", plot: Plot) -> tuple[Floats, RasterGrid]:
    """Return a field's values, lowest row first, and the grid that its coordinates describe."""
    refusal = ShrublandError(
        "A map's `field` must be a DataArray with evenly spaced `x` and `y` that reach the plot, "
        "in the coordinates of the plants. `run.field(NAME)` gives one."
    )
    if not (set(getattr(field, "dims", ())) == {"x", "y"} <= set(field.coords) and field.size):
        raise refusal
    field, ends = field.transpose("y", "x").sortby(["y", "x"]), []
    for axis, corner, span in zip("xy", plot.origin, (plot.width, plot.height), strict=True):
        centres = field[axis].to_numpy().astype(float) - corner
        steps = np.diff(centres) if len(centres) > 1 else field[axis].attrs.get("cell", span)
        low, high = centres[0] - np.mean(steps) / 2, centres[-1] + np.mean(steps) / 2
        if not (np.allclose(steps, np.mean(steps), rtol=0.01) and low < span and high > 0):
            raise refusal
        ends.append((low, high))
    (west, east), (south, north) = ends
    return field.to_numpy().astype(float), RasterGrid(
        (west, south, east, north), *field.shape[::-1]
    )
