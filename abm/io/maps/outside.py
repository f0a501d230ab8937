"""What to tell a user whose plants lie outside the plot."""

import numpy as np

from abm.core.arrays import Mask
from abm.core.errors import ShrublandError
from abm.core.options import option
from abm.core.wording import counted
from abm.io.maps.layers import Layer
from abm.io.tables import Table
from abm.scenario.plot import PlotSettings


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
    layer: Layer, outside: Mask, settings: PlotSettings, rectangle: PlotSettings | None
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
