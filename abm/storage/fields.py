"""A run's fields as rows of fields.parquet, and as xarray's labelled arrays."""

from typing import TYPE_CHECKING

import numpy as np
import pyarrow as pa

from abm.core.arrays import Floats
from abm.populations.fields import FieldLayout, Fields
from abm.space.plot import Plot

if TYPE_CHECKING:
    import xarray


def field_rows(fields: Fields, year: int) -> pa.Table:
    """Return a row for each cell, field after field, and row by row from the lower left.

    `field` counts the fields of run.json from 0. A fixed one has rows only in year 0.
    """
    stored = {
        number: fields[name].values.ravel()
        for number, (name, layout) in enumerate(fields.layouts.items())
        if year == 0 or not layout.fixed
    }
    numbers = np.repeat(
        np.array(list(stored), np.int16), np.array([*map(len, stored.values())], int)
    )
    return pa.table({"field": numbers, "value": np.concatenate([np.empty(0), *stored.values()])})


def labelled(name: str, values: Floats, layout: FieldLayout, plot: Plot) -> "xarray.DataArray":
    """Return a field with the plot's coordinates, its unit, and NaN outside the plot's outline."""
    import xarray  # here, since it is slow to load

    grid, (west, south) = layout.grid, plot.origin
    values = np.where(grid.on_plot(plot), values.reshape(grid.shape), np.nan)
    axes = {"y": grid.y + south, "x": grid.x + west}
    cell = dict(zip("xy", grid.size, strict=True))  # which a single row or column would not show
    coordinates = {axis: (axis, axes[axis], {"units": "m", "cell": cell[axis]}) for axis in axes}
    described = {"long_name": layout.meaning or name, "units": layout.unit, "crs": plot.crs}
    attributes = {key: text for key, text in described.items() if text}
    return xarray.DataArray(values, coordinates, ("y", "x"), name, attributes)
