"""What to tell a user whose plants lie outside the plot."""

import math
from collections.abc import Sequence

import numpy as np

from abm.core import notices
from abm.core.arrays import Mask
from abm.core.errors import ShrublandError, option
from abm.core.limits import MAX_PLOT_SIDE
from abm.core.wording import counted
from abm.io.maps.coordinates import transform
from abm.io.maps.positions.positions import Positions
from abm.io.maps.positions.projection import choose_systems, in_metres
from abm.io.maps.rectangles import is_turned, unit_in_metres
from abm.io.tables import Table
from abm.scenario.plot import MAX_COORDINATE, PlotSettings

_MARGIN = 0.05  # m; more than a corner moves when it is converted and rounded


class OutsideError(ShrublandError):
    """Mapped plants lie outside the plot. `rectangle` would hold them all, unless it is None."""

    rectangle: PlotSettings | None = None


def count_outside(table: Table, outside: Mask) -> str:
    """Return a sentence that says how many plants lie outside, and where the first is listed."""
    count = np.count_nonzero(outside)
    return (
        f"{count:,} of {counted(len(outside), 'plant')} {'lies' if count == 1 else 'lie'} "
        f"outside the plot, the first at {table.place(int(outside.argmax()))}."
    )


def outside_error(
    positions: Positions, outside: Mask, settings: PlotSettings, rectangle: PlotSettings | None
) -> OutsideError:
    """Return the error for plants outside the plot, with every remedy that applies."""
    clip, in_cm, crs = option("clip", True), option("map_units", "cm"), option("crs", "CODE")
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
        remedies.append(f"leave those plants out: {clip}")
    if not (positions.crs or positions.unit) and outside.mean() > 0.5:
        remedies.append(f"if the positions are not metres, give their unit: {in_cm}")
    if outside.all() and settings.boundary and not positions.crs:
        remedies.append(f"if the positions are in another coordinate system, name it: {crs}")
    if outside.all():
        remedies.append(f"once the plot holds some of them, leave out the rest: {clip}")
    choices = "".join(f"\n  - {remedy}" for remedy in remedies)
    error = OutsideError(f"{count_outside(positions.table, outside)} {present} You can:{choices}")
    error.rectangle = rectangle
    return error


def rectangle_to_hold(maps: Sequence[Positions], plot_crs: str | None) -> PlotSettings | None:
    """Return the settings of a rectangle around these maps' plants, or None if none is allowed."""
    try:
        with notices.silenced():
            # Chosen afresh, since a boundary that is to be left out may have set the plot's system.
            systems = choose_systems(maps, plot_crs)
            x, y = np.concatenate([in_metres(one, systems).vertices for one in maps]).T
    except ShrublandError:
        return None
    unit = 1.0
    if is_turned(systems):
        (x, y), unit = transform(x, y, systems.metric, systems.assumed), unit_in_metres(systems)
    if not np.isfinite([x, y]).all():
        return None
    margin = 0.0 if systems.assumed == systems.metric else _MARGIN
    west, south = (float(np.floor(values.min() - margin / unit)) for values in (x, y))
    origin = west, south
    if systems.assumes_degrees:
        longitude, latitude = transform(west, south, systems.metric, systems.assumed)
        origin = round(float(longitude), 7), round(float(latitude), 7)
        (west, south), margin = systems.origin_in_metres(origin), 0.0
    width = max((x.max() - west) * unit + margin, 1)
    height = max((y.max() - south) * unit + margin, 1)
    if not (max(width, height) <= MAX_PLOT_SIDE and np.abs(origin).max() <= MAX_COORDINATE):
        return None
    return PlotSettings(origin=origin, width=math.ceil(width), height=math.ceil(height))
