"""A rectangular plot, laid along the axes of the user's coordinate system.

Where that system is not the one in which distances are taken, the rectangle arrives turned. It may
also be shrunk, as from Web Mercator, or slightly skewed, as from Albers.
"""

import math

import numpy as np
import shapely

from abm.core import notices
from abm.core.arrays import Floats
from abm.io.maps import coordinates
from abm.io.maps.coordinates import WGS84, describe, transform_points
from abm.io.maps.positions.projection import CoordinateSystems
from abm.scenario.plot import PlotSettings
from abm.space.plot import Plot

_MOST_ADDED_GROUND = 0.02  # as a share; more would thin the stand noticeably


def is_turned(systems: CoordinateSystems) -> bool:
    """Return whether a rectangle follows other axes than those in which distances are taken.

    Degrees are no lengths, so a rectangle with its corner in degrees follows the metric axes.
    """
    return systems.assumed != systems.metric and not systems.assumes_degrees


def rectangular_plot(settings: PlotSettings, systems: CoordinateSystems) -> Plot:
    """Return the plot of `origin`, `width` and `height`. If it is turned, it is a polygon."""
    origin, torus = systems.origin_in_metres(settings.origin), settings.edges == "torus"
    if is_turned(systems):
        if plot := turned_plot(_as_drawn(settings, systems), systems):
            _note_true_size(settings, systems)
            return plot
        origin = math.inf, math.inf  # some of it has no place on the map
    return Plot(settings.width, settings.height, origin, torus, None, systems.metric, systems.user)


def turned_plot(drawn: shapely.Polygon, systems: CoordinateSystems) -> Plot | None:
    """Return the plot within a polygon in the user's coordinates; None if it is off the map."""
    outline = coordinates.transform_polygon(drawn, systems.assumed, systems.metric)
    return None if outline.is_empty else Plot.from_boundary(outline, systems.metric, systems.user)


def squared_up(turned: Plot, settings: PlotSettings, systems: CoordinateSystems) -> Plot:
    """Return the rectangle that just holds a turned plot, on a grid that is turned with it.

    The grid's zero is the rectangle's corner, and its unit is a true metre.
    """
    middles = transform_points(_middles_of_sides(settings, systems), systems.assumed, WGS84)
    start, end = middles[:2] if settings.width >= settings.height else middles[2:]
    centre, bearing = coordinates.midway(start, end)
    turn = (bearing + 45) % 90 - 45  # the least turn that lays an axis along the longer sides
    centred = coordinates.turned_grid(centre, turn, zero=(0, 0))
    corners = shapely.get_coordinates(turned.outline) + turned.origin
    corners = transform_points(corners, turned.crs, centred)
    width, height = np.ptp(corners, axis=0).tolist()
    grid = coordinates.turned_grid(centre, turn, zero=corners.min(axis=0).tolist())
    torus = settings.edges == "torus"
    added = width * height / turned.area - 1
    say = notices.warn if added > _MOST_ADDED_GROUND else notices.note
    say(
        f"{'A torus' if torus else 'A starting strip'} needs sides along x and y, so these are "
        f"measured from the plot's corner, on {describe(grid)}. The plot is the rectangle of "
        f"{width:,.2f} by {height:,.2f} m that just holds the one given, with "
        f"{added:.1%} more ground."
    )
    return Plot(width, height, (0.0, 0.0), torus, None, grid, turned.user_crs)


def moved(points: Floats, source: Plot, target: Plot) -> Floats:
    """Convert points, of shape (n, 2), from metres from one plot's corner to another's."""
    if (source.crs, source.origin) == (target.crs, target.origin):
        return points
    return transform_points(points + source.origin, source.crs, target.crs) - target.origin


def unit_in_metres(systems: CoordinateSystems) -> float:
    """Return the length of the unit of a turned plot's `origin`, such as 0.3048 for feet."""
    assert systems.assumed
    return coordinates.metres_per_unit(systems.assumed) or 1.0


def _as_drawn(settings: PlotSettings, systems: CoordinateSystems) -> shapely.Polygon:
    """Return the rectangle in the user's coordinates."""
    (x, y), unit = settings.origin, unit_in_metres(systems)
    return shapely.box(x, y, x + settings.width / unit, y + settings.height / unit)


def _middles_of_sides(settings: PlotSettings, systems: CoordinateSystems) -> Floats:
    """Return the middles of the left, right, lower and upper sides, in the user's coordinates."""
    shares = np.array([[0, 0.5], [1, 0.5], [0.5, 0], [0.5, 1]])
    return settings.origin + shares * (settings.width, settings.height) / unit_in_metres(systems)


def _note_true_size(settings: PlotSettings, systems: CoordinateSystems) -> None:
    """Say how long the sides are on the ground, if the map's metres are not true ones."""
    assert systems.assumed
    middles = _middles_of_sides(settings, systems)
    left, right, lower, upper = transform_points(middles, systems.assumed, systems.metric)
    width, height = math.dist(left, right), math.dist(lower, upper)
    errors = width / settings.width - 1, height / settings.height - 1
    if max(map(abs, errors)) > coordinates.MAX_SCALE_ERROR:
        notices.note(
            f"The plot is {settings.width:g} by {settings.height:g} m along the axes of "
            f"{describe(systems.assumed)}, which is {width:,.1f} by {height:,.1f} m on the ground."
        )
