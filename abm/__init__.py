"""Shrubland: an agent-based spatial simulator of desert plants.

The names below are the whole public interface. They load on first use, since Mesa and numba take
seconds to import and `shrubland --help` needs neither.
"""

import importlib
from typing import TYPE_CHECKING, Any

from abm.core.version import __version__ as __version__

if TYPE_CHECKING:
    from abm.agents.cohorts import SeedCohort as SeedCohort
    from abm.agents.model import Model as Model
    from abm.agents.shrub import Shrub as Shrub
    from abm.browser.page import view as view
    from abm.core.errors import ShrublandError as ShrublandError
    from abm.core.notices import ShrublandWarning as ShrublandWarning
    from abm.runs.export import export as export
    from abm.runs.runner import resume as resume
    from abm.runs.runner import run as run
    from abm.scenario.loading import load_scenario as load_scenario
    from abm.storage.run_folder import open_run as open_run

_HOMES = {
    "Model": "abm.agents.model",
    "SeedCohort": "abm.agents.cohorts",
    "Shrub": "abm.agents.shrub",
    "ShrublandError": "abm.core.errors",
    "ShrublandWarning": "abm.core.notices",
    "export": "abm.runs.export",
    "load_scenario": "abm.scenario.loading",
    "open_run": "abm.storage.run_folder",
    "resume": "abm.runs.runner",
    "run": "abm.runs.runner",
    "view": "abm.browser.page",
}
__all__ = list(_HOMES)


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'abm' has no attribute {name!r}")
    globals()[name] = getattr(importlib.import_module(_HOMES[name]), name)
    return globals()[name]


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
