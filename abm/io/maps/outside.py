"""What to tell a user whose plants lie outside the plot."""

import numpy as np

from abm.arrays import Mask
from abm.errors import ShrublandError
from abm.io.maps.layers import Layer
from abm.io.tables import Table, counted
from abm.scenario.ground import PlotSettings


def count_outside(table: Table, outside: Mask) -> str:
    count = np.count_nonzero(outside)
    return (
        f"{count:,} of {counted(len(outside), 'plant')} {'lies' if count == 1 else 'lie'} "
        f"outside the plot, the first at {table.place(int(outside.argmax()))}."
    )


def outside_error(
    layer: Layer, outside: Mask, settings: PlotSettings, rectangle: str | None
) -> ShrublandError:
    """One message with every remedy that applies. `rectangle` is the options that set one."""
    if settings.boundary:
        present = f"The plot is the outline in {settings.boundary.name}."
        remedies = ["give an outline that holds them: --boundary FILE"]
        resize = "leave out the boundary, and set a rectangle that holds them"
    else:
        (east, north), width, height = settings.origin, settings.width, settings.height
        present = f"The plot is {width:g} by {height:g} m from ({east:.12g}, {north:.12g})."
        hard_edges = " --set plot.edges=hard" if settings.edges == "torus" else ""
        remedies = [f"give the plot's outline: --boundary FILE{hard_edges}"]
        resize = "set a rectangle that holds them"
    if rectangle:
        remedies.append(f"{resize}: {rectangle}")
    if not outside.all():
        remedies.append("leave those plants out: --clip")
    if not (layer.crs or layer.unit) and outside.mean() > 0.5:
        remedies.append("if the positions are not metres, give their unit: --map-units cm")
    if outside.all():
        remedies.append("once the plot holds some of them, leave out the rest: --clip")
    choices = "".join(f"\n  - {remedy}" for remedy in remedies)
    return ShrublandError(f"{count_outside(layer.table, outside)} {present} You can:{choices}")
