"""How deep roots go, and how much ground they hold."""

from abm.core.parameters import Parameters, parameter, setting
from abm.populations.traits import Sharing


def final_root_depth(annual_rain_mm: float) -> float:
    """Return the depth in metres that a full-grown shrub's roots reach.

    log₁₀ Df = −0.3857 + 0.2412·log₁₀(mean annual rain in mm), the regression that Worman (2010)
    uses. It gives 1.56 m for 250 mm.
    """
    # The regression gives no roots at all without rain; a floor lets a dry run take its course.
    return 10**-0.3857 * max(annual_rain_mm, 1.0) ** 0.2412


class EffectiveArea(Parameters):
    """The ground that a shrub denies to seedlings.

    `disc` is the whole root disc, as in Worman (2010), so overlaps count twice. `power` and
    `voronoi` are ours: the part of that disc inside the plot and the shrub's own Thiessen cell,
    weighted by canopy radius or not.
    """

    kind: Sharing = setting(
        "power", 'Root disc within a "power" or "voronoi" cell (ours), or the whole "disc"'
    )
    root_reach: float = parameter(
        2.2,
        "Radius of the root disc, in canopy radii; the published disc has 1.2247",
        origin="fitted",
        usual=(1, 3),
        ge=1,
        le=100,
    )
