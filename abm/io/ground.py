"""The plot and the mapped plants that a scenario starts from."""

from collections.abc import Mapping

from abm.io.mapped import MappedPlants
from abm.io.sidecars import input_files
from abm.scenario.ground import PlotSettings, Start
from abm.space.plot import Plot

__all__ = ["MappedPlants", "input_files", "read_ground"]


def read_ground(
    plot: PlotSettings, starts: Mapping[str, Start]
) -> tuple[Plot, dict[str, MappedPlants]]:
    """The plot, and the plants of each species whose start names a map."""
    if plot.boundary or plot.crs or any(start.map for start in starts.values()):
        # Imported late, since experiments start thousands of runs that read no file.
        from abm.io.maps.site import read_site

        return read_site(plot, starts)
    return Plot(plot.width, plot.height, plot.origin, torus=plot.edges == "torus"), {}
