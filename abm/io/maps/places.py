"""The shapes of a scenario's zones and events, measured from the plot's corner."""

import numpy as np
import shapely

from abm.core.errors import ShrublandError
from abm.environment.zones import Area
from abm.io.maps.coordinates import transform
from abm.io.maps.ground import read_ground
from abm.processes.disturbance import Planting
from abm.scenario.plot import PlotSettings
from abm.scenario.schema import Scenario
from abm.scenario.writing import dotted
from abm.space.plot import Plot
from abm.species.start import Start


def read_places(scenario: Scenario, plot: Plot) -> dict[str, shapely.Geometry]:
    """Return the shape of each zone and event by its key, such as "zones.wash".

    For a planting from a map, the shape is its points, with their radii as z.
    """
    places = {}
    areas: dict[str, Area] = {dotted("zones", name): zone for name, zone in scenario.zones.items()}
    areas |= {dotted("events", name): event for name, event in scenario.events.items()}
    for key, area in areas.items():
        ground = _shape_within(area, plot)
        if ground.area == 0:
            west, south = plot.origin
            raise ShrublandError(
                f"{key} lies outside the plot, which spans {plot.width:g} × {plot.height:g} m from "
                f"({west:.10g}, {south:.10g}). Give its outline in the plot's coordinates."
            )
        places[key] = ground
        if isinstance(area, Planting) and area.map:
            places[key] = _planted(area, scenario, plot, ground)
    return places


def _shape_within(area: Area, plot: Plot) -> shapely.Geometry:
    """Return the part of the plot that a zone or event covers; all of it, if it has no outline."""
    if area.boundary:
        settings = PlotSettings(boundary=area.boundary, crs=plot.user_crs or plot.crs)
        outlined, _ = read_ground(settings, {})
        shape = shapely.transform(outlined.outline, lambda xy: _moved(xy, outlined, plot))
    elif area.polygon:
        shape = shapely.Polygon(np.array(area.polygon) - plot.origin)
    else:
        return plot.outline
    return shape.intersection(plot.outline).buffer(0)


def _planted(
    planting: Planting, scenario: Scenario, plot: Plot, ground: shapely.Geometry
) -> shapely.Geometry:
    """Return the points of a planting's map that lie on its ground, with their radii as z."""
    map_plot, maps = read_ground(scenario.plot, {planting.species: Start(map=planting.map)})
    mapped = maps[planting.species]
    points = _moved(np.column_stack([mapped.x, mapped.y]), map_plot, plot)
    within = shapely.dwithin(ground, shapely.points(points), 1e-6)
    return shapely.multipoints(
        np.column_stack([points, np.nan_to_num(mapped.radius, nan=planting.radius)])[within]
    )


def _moved(points: np.ndarray, source: Plot, target: Plot) -> np.ndarray:
    """Convert points measured from one plot's corner to metres from another's."""
    x, y = (points + source.origin).T
    return np.column_stack(transform(x, y, source.crs, target.crs)) - target.origin
