"""The plot and the mapped plants that a scenario starts from."""

from collections.abc import Mapping

from abm.core import notices
from abm.scenario.plot import PlotSettings
from abm.simulation.inputs import MappedPlants
from abm.space.plot import Plot
from abm.species.start import Start


def read_ground(
    plot: PlotSettings, starts: Mapping[str, Start]
) -> tuple[Plot, dict[str, MappedPlants]]:
    """The plot, and the plants of each species whose start names a map."""
    if plot.boundary or plot.crs or any(start.map for start in starts.values()):
        # Imported late, since experiments start thousands of runs that read no file.
        from abm.io.maps.site import read_site

        site, maps = read_site(plot, starts)
        if plot.crs and not plot.boundary and plot.origin == (0, 0):
            notices.warn(
                "plot.crs is set but plot.origin is [0, 0], so exports will put the plot at "
                f"the zero point of {plot.crs[:40]}. Set plot.origin to its real corner, or leave "
                "plot.crs out for a local plot."
            )
        return site, maps
    return Plot(plot.width, plot.height, plot.origin, torus=plot.edges == "torus"), {}
