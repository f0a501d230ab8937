"""What to tell a user whose plants lie outside the plot."""

import math
from collections.abc import Sequence

import numpy as np
import shapely

from abm.core import notices
from abm.core.arrays import Floats, Mask
from abm.core.errors import ShrublandError
from abm.core.limits import MAX_PLOT_SIDE
from abm.core.options import option
from abm.core.wording import counted
from abm.io.maps.coordinates import is_geographic, transform
from abm.io.maps.positions.projection import CoordinateSystems, choose_systems, in_metres
from abm.io.maps.positions.reader import Positions
from abm.io.tables import Table
from abm.scenario.plot import MAX_COORDINATE, PlotSettings

_MARGIN = 0.05  # m, more than the rounding of a converted corner


def corner_in_metres(
    origin: tuple[float, float], systems: CoordinateSystems
) -> tuple[float, float]:
    """`plot.origin` in the metric system. Where it cannot be degrees, it is those metres."""
    if _in_degrees(systems) and not (abs(origin[0]) <= 360 and abs(origin[1]) <= 90):
        return origin
    x, y = transform(np.array(origin[:1]), np.array(origin[1:]), systems.assumed, systems.metric)
    return float(x[0]), float(y[0])


def rectangle_to_hold(maps: Sequence[Positions], plot_crs: str | None) -> PlotSettings | None:
    """The settings of a rectangle around the plants of these maps, if one is allowed."""
    # Chosen afresh, since a boundary that is to be left out may have set the plot's system.
    try:
        with notices.listening(lambda _: None):
            systems = choose_systems(maps, plot_crs)
            positions = [_positions(in_metres(layer, systems)) for layer in maps]
    except ShrublandError:
        return None
    x, y = np.concatenate(positions).T
    if not np.isfinite([x, y]).all():
        return None
    margin = 0.0 if systems.assumed == systems.metric else _MARGIN
    corner = np.floor([[x.min() - margin], [y.min() - margin]])
    east, north = transform(corner[0], corner[1], systems.metric, systems.assumed)
    digits = 7 if _in_degrees(systems) else 2
    origin = round(float(east[0]), digits), round(float(north[0]), digits)
    west, south = corner_in_metres(origin, systems)
    width, height = max(x.max() - west, 1), max(y.max() - south, 1)
    if not (max(width, height) <= MAX_PLOT_SIDE and np.abs(origin).max() <= MAX_COORDINATE):
        return None
    return PlotSettings(origin=origin, width=math.ceil(width), height=math.ceil(height))


def _positions(layer: Positions) -> Floats:
    if layer.geometries is None:
        return np.column_stack((layer.x, layer.y))
    return shapely.get_coordinates(layer.geometries)


def _in_degrees(systems: CoordinateSystems) -> bool:
    return systems.assumed is not None and is_geographic(systems.assumed)


class OutsideError(ShrublandError):
    """`rectangle` would hold all the plants, if any that is allowed would."""

    rectangle: PlotSettings | None = None


def count_outside(table: Table, outside: Mask) -> str:
    count = np.count_nonzero(outside)
    return (
        f"{count:,} of {counted(len(outside), 'plant')} {'lies' if count == 1 else 'lie'} "
        f"outside the plot, the first at {table.place(int(outside.argmax()))}."
    )


def outside_error(
    layer: Positions, outside: Mask, settings: PlotSettings, rectangle: PlotSettings | None
) -> OutsideError:
    """One message with every remedy that applies."""
    if settings.boundary:
        present = f"The plot is the outline in {settings.boundary.name}."
        remedies = [f"give an outline that holds them: {option('boundary', 'FILE')}"]
        resize = "leave out the boundary, and set a rectangle that holds them"
    else:
        (east, north), width, height = settings.origin, settings.width, settings.height
        present = f"The plot is {width:g} by {height:g} m from ({east:.12g}, {north:.12g})."
        hard_edges = f" and {option('set', {'plot.edges': 'hard'})}" * (settings.edges == "torus")
        remedies = [f"give the plot's outline: {option('boundary', 'FILE')}{hard_edges}"]
        resize = "set a rectangle that holds them"
    if rectangle:
        keys = {
            "plot.origin": [int(value) if value % 1 == 0 else value for value in rectangle.origin],
            "plot.width": int(rectangle.width),
            "plot.height": int(rectangle.height),
        }
        remedies.append(f"{resize}: {option('set', keys)}")
    if not outside.all():
        remedies.append(f"leave those plants out: {option('clip', True)}")
    if not (layer.crs or layer.unit) and outside.mean() > 0.5:
        remedies.append(
            f"if the positions are not metres, give their unit: {option('map_units', 'cm')}"
        )
    if outside.all() and settings.boundary and not layer.crs:
        remedies.append(
            f"if the positions are in another coordinate system, name it: {option('crs', 'CODE')}"
        )
    if outside.all():
        remedies.append(
            f"once the plot holds some of them, leave out the rest: {option('clip', True)}"
        )
    choices = "".join(f"\n  - {remedy}" for remedy in remedies)
    error = OutsideError(f"{count_outside(layer.table, outside)} {present} You can:{choices}")
    error.rectangle = rectangle
    return error
