"""What to tell a user whose plants lie outside the plot."""

import numpy as np

from abm.core.arrays import Mask
from abm.core.errors import ShrublandError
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
        remedies = ["give an outline that holds them: --boundary FILE"]
        resize = "leave out the boundary, and set a rectangle that holds them"
    else:
        (east, north), width, height = settings.origin, settings.width, settings.height
        present = f"The plot is {width:g} by {height:g} m from ({east:.12g}, {north:.12g})."
        hard_edges = " --set plot.edges=hard" if settings.edges == "torus" else ""
        remedies = [f"give the plot's outline: --boundary FILE{hard_edges}"]
        resize = "set a rectangle that holds them"
    if rectangle:
        # The quotes keep shells from reading the brackets as a pattern.
        remedies.append(
            f"{resize}: --set "
            f'"plot.origin=[{rectangle.origin[0]:.15g},{rectangle.origin[1]:.15g}]" '
            f"--set plot.width={rectangle.width:g} --set plot.height={rectangle.height:g}"
        )
    if not outside.all():
        remedies.append("leave those plants out: --clip")
    if not (layer.crs or layer.unit) and outside.mean() > 0.5:
        remedies.append("if the positions are not metres, give their unit: --map-units cm")
    if outside.all() and settings.boundary and not layer.crs:
        remedies.append("if the positions are in another coordinate system, name it: --crs CODE")
    if outside.all():
        remedies.append("once the plot holds some of them, leave out the rest: --clip")
    choices = "".join(f"\n  - {remedy}" for remedy in remedies)
    error = OutsideError(f"{count_outside(layer.table, outside)} {present} You can:{choices}")
    error.rectangle = rectangle
    return error
