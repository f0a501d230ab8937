"""The shapes of a scenario's zones and events, measured from the plot's corner."""

from functools import partial
from typing import Any

import numpy as np
import shapely

from abm.core import notices
from abm.core.arrays import Floats
from abm.core.errors import ShrublandError
from abm.environment.zones import Area
from abm.io.maps import coordinates
from abm.io.maps.boundary import plot_within, read_outline
from abm.io.maps.coordinates import describe, is_geographic, transform_points, transform_polygon
from abm.io.maps.ground import read_planting, stated_system
from abm.io.maps.options import BOUNDARY_PREFIX
from abm.io.maps.positions.projection import choose_systems
from abm.io.maps.rectangles import moved
from abm.processes.disturbance import Planting
from abm.scenario.plot import PlotSettings
from abm.scenario.schema import Scenario
from abm.scenario.writing import dotted
from abm.space.plot import Plot

_WIDEST_IN_DEGREES = 2.0  # corners further apart than this are lengths
_SPARE = 10.0  # m; the ground around a plot within which an outline is converted


def read_places(scenario: Scenario, plot: Plot) -> dict[str, shapely.Geometry]:
    """Return the shape of each zone and event by its key, such as "zones.wash".

    For a planting from a map, the shape is its points, with their radii as z.
    """
    places = {}
    areas: dict[str, Area] = {dotted("zones", name): zone for name, zone in scenario.zones.items()}
    areas |= {dotted("events", name): event for name, event in scenario.events.items()}
    for key, area in areas.items():
        with notices.options_as_keys(partial(_keys_for, key)):
            places[key] = shape_within(key, area, scenario.plot, plot)
            if places[key].area == 0:
                raise ShrublandError(
                    f"{key} lies outside the plot, which spans {plot_span(plot)}. Give its outline "
                    "in those coordinates."
                )
            if isinstance(area, Planting):
                area.require_room(key, plot, places[key])
            if isinstance(area, Planting) and area.map:
                plants = read_planting(area, scenario.plot, plot)
                radius = np.nan_to_num(plants.radius, nan=area.radius)
                points = shapely.points(plants.x, plants.y, radius)
                within = shapely.dwithin(places[key], points, 1e-6)
                places[key] = shapely.MultiPoint(list(points[within]))
    return places


def _keys_for(key: str, name: str, value: Any, _message: str) -> dict[str, Any]:
    """Return the keys of a zone or event that do for its files what an option does for a map."""
    if name == "column":
        ((role, header),) = value.items()
        table = "boundary_columns" if role.startswith(BOUNDARY_PREFIX) else "map_columns"
        return {f"{key}.{table}.{role.removeprefix(BOUNDARY_PREFIX)}": header}
    keys = {"map_units": "map_units", "size_units": "size_units", "layer": "map_layer"}
    return {f"{key}.{keys[name]}": value} if name in keys else {}


def shape_within(key: str, area: Area, settings: PlotSettings, plot: Plot) -> shapely.Geometry:
    """Return the part of the plot that a zone or event covers; all of it, if it has no outline."""
    if area.boundary:
        crs = plot.user_crs or plot.crs
        outline = read_outline(area.boundary, crs, area.boundary_columns)
        outlined = plot_within(outline, choose_systems([outline], crs))
        shape = shapely.transform(outlined.outline, lambda xy: moved(xy, outlined, plot))
    elif area.polygon:
        shape = _from_corners(key, shapely.Polygon(area.polygon), settings, plot)
    else:
        return plot.outline
    return shape.intersection(plot.outline).buffer(0)


def _from_corners(
    key: str, drawn: shapely.Polygon, settings: PlotSettings, plot: Plot
) -> shapely.Geometry:
    """Return a polygon from the plot's corner, taking it in the first system that fits the plot."""
    for crs in systems_for_corners(settings, plot):
        shape = drawn
        if crs and crs != plot.crs:
            if is_geographic(crs) and np.ptp(drawn.exterior.coords, 0).max() > _WIDEST_IN_DEGREES:
                continue
            # Cut first, since corners far from the plot may have no place in its system.
            around = shapely.box(*plot.origin, *np.add(plot.origin, (plot.width, plot.height)))
            around = transform_polygon(around.buffer(_SPARE, join_style="mitre"), plot.crs, crs)
            shape = transform_polygon(drawn.intersection(around), crs, plot.crs)
        shape = shapely.transform(shape, lambda points: points - plot.origin)
        if shape.intersection(plot.outline).area:
            if crs and crs != plot.crs:
                notices.note(f"The corners of {key} are taken to be in {describe(crs)}.")
            return shape
    return shapely.Polygon()


def systems_for_corners(settings: PlotSettings, plot: Plot) -> list[str | None]:
    """Return the systems that corners may be in: that of the distances, and the user's."""
    if plot.crs is None:
        return [None]
    users = [stated_system(settings), plot.user_crs]
    systems = [plot.crs, *users]
    if coordinates.is_turned_grid(plot.crs):
        # Its small numbers could be mistaken for the user's. With hard edges it would be UTM.
        centre = np.array([[plot.width, plot.height]]) / 2
        zone = coordinates.utm_zone(*transform_points(centre, plot.crs, coordinates.WGS84)[0])
        systems = [*users, zone, plot.crs]
    return list(dict.fromkeys(filter(None, systems)))


def span(points: Floats, crs: str | None) -> str:
    """Word the extent of points, of shape (n, 2), as "(0, 0) to (20, 20)"."""
    decimals = 6 if crs and is_geographic(crs) else 2
    extent = np.round([*points.min(axis=0), *points.max(axis=0)], decimals) + 0.0  # never -0
    return "({:.10g}, {:.10g}) to ({:.10g}, {:.10g})".format(*extent)


def plot_span(plot: Plot) -> str:
    """Word the plot's extent in the user's coordinates, and name their system."""
    crs = plot.user_crs
    corners = transform_points(shapely.get_coordinates(plot.outline) + plot.origin, plot.crs, crs)
    return span(corners, crs) + (f" in {describe(crs)}" if crs else "")
