"""Figures. Each function takes an `ax`, or makes its own, and returns it.

The names load on first use, since Matplotlib is slow to import.
"""

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from abm.viz.distributions import draw_ages as draw_ages
    from abm.viz.distributions import draw_sizes as draw_sizes
    from abm.viz.map import draw_map as draw_map
    from abm.viz.map import draw_run_map as draw_run_map
    from abm.viz.series import draw_counts as draw_counts

_HOMES = {
    "draw_ages": "abm.viz.distributions",
    "draw_counts": "abm.viz.series",
    "draw_map": "abm.viz.map",
    "draw_run_map": "abm.viz.map",
    "draw_sizes": "abm.viz.distributions",
}
__all__ = list(_HOMES)


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'abm.viz' has no attribute {name!r}")
    return getattr(importlib.import_module(_HOMES[name]), name)


def __dir__() -> list[str]:
    return __all__
