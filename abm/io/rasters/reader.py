"""A scenario's rasters of elevation and soil, on the plot's grid, with their values checked."""

import re
from pathlib import Path
from typing import Annotated, Any

import numpy as np
import shapely
from pydantic import TypeAdapter, ValidationError

from abm.core import notices
from abm.core.arrays import Floats, Mask
from abm.core.errors import ShrublandError
from abm.core.limits import require_room_for_cells
from abm.environment.soil import Soil, soil_field
from abm.environment.terrain import Terrain
from abm.io.maps.coordinates import metres_per_unit
from abm.io.maps.places import read_places
from abm.io.plants.units import METRES_IN, unit_named
from abm.io.rasters.opening import opened
from abm.io.rasters.placing import PlacedRaster, placed
from abm.io.rasters.sampling import sample
from abm.scenario.schema import Scenario
from abm.scenario.writing import dotted
from abm.space.plot import Plot
from abm.space.raster import RasterGrid

_HIGHEST_GROUND = 9000.0  # m
_STEEPEST_HILLSIDE, _STEEPEST_CLIFF = 1.0, 20.0  # fall over run: of most cells, and of any
_VERTICAL_UNIT = re.compile(r'VERT_CS\[.*UNIT\["([^"]+)"')


def read_rasters(scenario: Scenario, plot: Plot) -> dict[str, Floats]:
    """Return each field that comes from a raster, on the terrain's grid. Row 0 has the least y."""
    terrain = scenario.terrain
    files: dict[Any, Path] = {**scenario.soil.rasters}
    if terrain and terrain.elevation:
        files["elevation"] = terrain.elevation
    if not files:
        return {}
    grid = RasterGrid.over(plot, (terrain or Terrain()).cell)
    require_room_for_cells(soil_field(list(files)[-1]), grid.cells * len(files))
    fields, on_plot = {}, grid.on_plot(plot)
    for key, path in files.items():
        with opened(path) as dataset:
            raster = placed(path, dataset, scenario, plot)
            values = sample(raster, plot, grid, smooth=key == "elevation")
            if (missing := np.isnan(values[on_plot]).mean()) == 1:
                raise raster.refusal("has only missing values on", scenario, plot)
            if key == "elevation":
                values, outcome = _heights(values, raster, grid, on_plot), "have no elevation"
            else:
                usual = getattr(scenario.soil, key)
                # Rounded, so that a file's single precision does not put 0.1 above 0.1.
                values = np.where(on_plot & ~np.isnan(values), values.round(6), usual)
                _check_range(key, values, path)
                outcome = f"take soil.{key} = {usual:g}"
        if missing:
            notices.note(
                f"{path.name} has no value for {100 * missing:.3g}% of the plot's cells, which "
                f"{outcome}."
            )
        fields[soil_field(key)] = values
    if files.keys() & {"wilting_point", "field_capacity"}:
        _check_holds_water(fields, scenario, plot, grid)
    return fields


def _heights(values: Floats, raster: PlacedRaster, grid: RasterGrid, on_plot: Mask) -> Floats:
    """Return heights in metres. Refuse those of no place on Earth, and warn of unlikely slopes."""
    name, dataset = raster.path.name, raster.dataset
    vertical = _VERTICAL_UNIT.search(dataset.crs.to_wkt() if dataset.crs else "")
    unit = unit_named(dataset.units[0] or (vertical[1] if vertical else "")) or ""
    remedy = "Give its heights in metres, and declare any value that marks missing cells as nodata."
    if unit in METRES_IN.keys() - {"m"}:
        notices.note(f"{name}: heights are converted from {unit} to metres.")
    elif not unit and raster.crs and metres_per_unit(raster.crs) not in (1, None):
        notices.warn(
            f"{name} states no unit for its heights, so they are read as metres, though its x and "
            "y are not. If they are feet, convert them: slopes are 3.3 times too steep."
        )
    values = values * METRES_IN.get(unit, 1.0)
    heights = np.where(on_plot, values, np.nan)
    if abs(extreme := heights.flat[np.nanargmax(np.abs(heights))]) > _HIGHEST_GROUND:
        raise ShrublandError(f"{raster.path} puts the ground at {extreme:.6g} m. {remedy}")
    along_x, along_y = np.diff(heights[1:], axis=1), np.diff(heights[:, 1:], axis=0)
    slopes = np.hypot(along_x / grid.size[0], along_y / grid.size[1])
    slopes = slopes[~np.isnan(slopes)]
    if slopes.size and (np.median(slopes) > _STEEPEST_HILLSIDE or slopes.max() > _STEEPEST_CLIFF):
        notices.warn(
            f"{name} is too steep to be likely: its median slope is {np.median(slopes):.2g}, and "
            f"its greatest {slopes.max():.3g}. {remedy}"
        )
    return values


def _check_range(key: str, values: Floats, path: Path) -> None:
    """Refuse values that the key of [soil] could not have."""
    valid: Any = TypeAdapter(Annotated[float, Soil.model_fields[key]])
    try:
        for value in (values.min(), values.max()):
            valid.validate_python(value)
    except ValidationError as error:
        remedy = (
            "If that marks missing cells, declare it as the file's nodata value"
            if not 0 < value <= 1000
            else "Give per cent: divide g/kg by 10"
            if key == "organic_matter"
            else "Give a share of 1: divide per cent by 100, and g/kg (as in SoilGrids) by 1,000"
        )
        rule = error.errors()[0]["msg"].removeprefix("Input ")
        raise ShrublandError(f"{path} holds {value:g}, but soil.{key} {rule}. {remedy}.") from None


def _check_holds_water(
    fields: dict[str, Floats], scenario: Scenario, plot: Plot, grid: RasterGrid
) -> None:
    """Refuse a cell whose field capacity is not above its wilting point, within a zone or not."""
    x, y = np.meshgrid(grid.x, grid.y)
    with notices.silenced():  # they are read again for the run
        places = read_places(scenario, plot)
    zones = {dotted("zones", name): zone.soil_values for name, zone in scenario.zones.items()}
    for name, values in {"the plot": {}, **zones}.items():
        soil = scenario.soil.model_dump() | fields | values
        reach = places.get(name, plot.outline).buffer(np.hypot(*grid.size) / 2)
        dry = np.broadcast_to(soil["field_capacity"] <= soil["wilting_point"], grid.shape)
        if count := shapely.intersects_xy(reach, x[dry], y[dry]).sum():
            raise ShrublandError(
                f"soil.rasters: field_capacity is not above wilting_point in {count:,} cells of "
                f"{name}. Give both there, as shares of the soil's volume."
            )
