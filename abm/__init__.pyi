from . import io as io
from . import theory as theory
from . import viz as viz
from .agents.cohorts import SeedCohort as SeedCohort
from .agents.model import Model as Model
from .agents.shrub import Shrub as Shrub
from .api.demography import demography as demography
from .api.experiment import experiment as experiment
from .api.export import export as export
from .api.fit import fit as fit
from .api.matrix import matrix as matrix
from .api.pattern import pattern as pattern
from .api.resume import resume as resume
from .api.run import run as run
from .api.scenarios import scenarios as scenarios
from .api.seedbank import seedbank as seedbank
from .api.serve import serve as serve
from .api.validate import validate as validate
from .api.wave import wave as wave
from .api.weather import weather as weather
from .browser.page import view as view
from .core.errors import ShrublandError as ShrublandError
from .core.notices import ShrublandWarning as ShrublandWarning
from .scenario.loading import load_scenario as load_scenario
from .scenario.schema import Scenario as Scenario
from .storage.run_folder import open_run as open_run

__version__: str
