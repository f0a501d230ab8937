"""Figures, movies and reports.

Each `draw_*` function takes an `ax`, or makes its own, and returns it. The public names load on
first use, since Matplotlib is slow to import.
"""

from typing import TYPE_CHECKING

from abm.core.lazy import on_first_use

if TYPE_CHECKING:
    from abm.viz.distributions import draw_ages as draw_ages
    from abm.viz.distributions import draw_sizes as draw_sizes
    from abm.viz.maps.stand import draw_map as draw_map
    from abm.viz.maps.stand import draw_run_map as draw_run_map
    from abm.viz.series import draw_counts as draw_counts

_HOMES = {
    "draw_ages": "distributions",
    "draw_counts": "series",
    "draw_map": "maps.stand",
    "draw_run_map": "maps.stand",
    "draw_sizes": "distributions",
}
__all__ = list(_HOMES)
__getattr__ = on_first_use(__name__, _HOMES)


def __dir__() -> list[str]:
    return __all__
