"""Shrubland: an agent-based spatial simulator of desert plants.

The names below are the public interface. They load on first use, since Mesa and numba take
seconds to import and `shrubland --help` needs neither.
"""

from typing import TYPE_CHECKING

from abm.core.lazy import on_first_use
from abm.core.version import __version__ as __version__

if TYPE_CHECKING:
    from abm.agents.cohorts import SeedCohort as SeedCohort
    from abm.agents.model import Model as Model
    from abm.agents.shrub import Shrub as Shrub
    from abm.browser.page import view as view
    from abm.core.errors import ShrublandError as ShrublandError
    from abm.core.notices import ShrublandWarning as ShrublandWarning
    from abm.scenario.loading import load_scenario as load_scenario
    from abm.scenario.schema import Scenario as Scenario
    from abm.storage.run_folder import open_run as open_run

_COMMANDS = (
    *("scenarios", "run", "resume", "serve", "export", "weather", "seedbank"),
    *("pattern", "demography", "matrix", "fit", "wave", "experiment", "validate"),
)
_HOMES = {name: f"api.{name}" for name in _COMMANDS} | {
    "Model": "agents.model",
    "Scenario": "scenario.schema",
    "SeedCohort": "agents.cohorts",
    "Shrub": "agents.shrub",
    "ShrublandError": "core.errors",
    "ShrublandWarning": "core.notices",
    "load_scenario": "scenario.loading",
    "open_run": "storage.run_folder",
    "view": "browser.page",
}
__all__ = list(_HOMES)
__getattr__ = on_first_use(__name__, _HOMES)


def __dir__() -> list[str]:
    return [*__all__, "viz", "__version__"]
