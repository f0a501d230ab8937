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
    """By key, such as "zones.wash". A planting from a map is its points, with their radii as z."""
    places = {}
    tables: dict[str, Area] = {dotted("zones", name): zone for name, zone in scenario.zones.items()}
    tables |= {dotted("events", name): event for name, event in scenario.events.items()}
    for key, area in tables.items():
        ground = _ground(area, plot)
        if ground.area == 0:
            west, south = plot.origin
            raise ShrublandError(
                f"{key} lies outside the plot, which spans {plot.width:g} × {plot.height:g} m from "
                f"({west:.10g}, {south:.10g}). Give its outline in the plot's coordinates."
            )
        places[key] = (
            _planted(area, scenario, plot, ground)
            if isinstance(area, Planting) and area.map
            else ground
        )
    return places


def _ground(area: Area, plot: Plot) -> shapely.Geometry:
    if area.boundary:
        own, _ = read_ground(
            PlotSettings(boundary=area.boundary, crs=plot.user_crs or plot.crs), {}
        )
        shape = shapely.transform(own.outline, lambda points: _onto(plot, own, points))
    elif area.polygon:
        shape = shapely.Polygon(np.array(area.polygon) - plot.origin)
    else:
        return plot.outline
    return shape.intersection(plot.outline).buffer(0)


def _planted(
    planting: Planting, scenario: Scenario, plot: Plot, ground: shapely.Geometry
) -> shapely.Geometry:
    own, maps = read_ground(scenario.plot, {planting.species: Start(map=planting.map)})
    mapped = maps[planting.species]
    points = _onto(plot, own, np.column_stack([mapped.x, mapped.y]))
    within = shapely.dwithin(ground, shapely.points(points), 1e-6)
    return shapely.multipoints(
        np.column_stack([points, np.nan_to_num(mapped.radius, nan=planting.radius)])[within]
    )


def _onto(plot: Plot, other: Plot, points: np.ndarray) -> np.ndarray:
    x, y = (points + other.origin).T
    return np.column_stack(transform(x, y, other.crs, plot.crs)) - plot.origin
