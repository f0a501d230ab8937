"""The creosotebush front of Drees et al. (2023)."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from abm.analysis.fitting.field_data import FieldData, read_field_data
from abm.analysis.fitting.fit import fit_field_data
from abm.core.errors import ShrublandError, option
from abm.io.censuses.sizes.reader import CensusFiles
from abm.processes.seeds.wind import WaldKernel
from abm.scenario.loading import load_scenario
from abm.species.fitted import FittedShrub
from abm.theory.waves.invasion import Invasion
from abm.validation.checks import Check, StudyChecks, between, near, near_in_percent

_PREFACE = (
    "The bundled rates are our fit to the authors' census; the refit rows repeat that fit. The "
    "independent figures come from the authors' statistical models, fitted again in R. The wind "
    "is a substitute, and flights end at 20 m. The ranges for λ and speed are the study's own. "
    "The plant-by-plant front is our extension, and is not checked here."
)
_NEEDS = (
    f"Needs {option('sevilleta', 'DIR')}, the tables that examples/sevilleta.py makes of the "
    "authors' files."
)
_TABLES = "census", "survey", "transplants", "drops"
_TALLEST = 1.96  # m, the shrub whose kernel the study reports


def read_sevilleta(folder: Path) -> FieldData:
    """Read the four tables that examples/sevilleta.py makes of the authors' data."""
    census, survey, transplants, drops = files = [folder / f"{name}.csv" for name in _TABLES]
    if missing := [file.name for file in files if not file.is_file()]:
        raise ShrublandError(
            f"{option('sevilleta')}: {folder} lacks {', '.join(missing)}. Give the folder that "
            "examples/sevilleta.py writes."
        )
    return read_field_data(CensusFiles(census, survey, transplants, drops))


def check_study(census: FieldData | None = None) -> StudyChecks:
    """Return the checks of the bundled creosote's wave, and of a refit to `census` if given."""
    shrub = load_scenario("creosote").species["creosote"]
    assert isinstance(shrub, FittedShrub)
    bundled = Invasion(shrub)
    refit = Invasion(fit_field_data(census).species) if census else None
    checks = _growth_and_spread(bundled) + _shape_of_the_wave(bundled) + _flights(shrub)
    for check in _growth_and_spread(refit):
        name = f"Refit: {check.name[0].lower()}{check.name[1:]}"
        checks.append(replace(check, name=name).needing(_NEEDS))
    note = "Needs 500 refits, too slow for this command: use shrubland wave --bootstrap."
    checks.append(Check("Share of bootstrap waves that are pulled", "over 98%", note=note))
    return StudyChecks("Creosotebush: Drees et al. (2023)", _PREFACE, checks)


def _growth_and_spread(invasion: Invasion | None) -> list[Check]:
    """Check λ, the speed and recruitment. With no invasion they are marked as not run."""
    uncrowded = crowded = speed = recruits = None
    if invasion:
        uncrowded, speed = invasion.growth_rate, invasion.speed
        crowded = invasion.projection(100).growth_rate()
        recruits = 1e6 * float(invasion.shrub.rates.functions()(0.0, 0.0).recruitment)
    return [
        between("Yearly λ, uncrowded", "1.03", 1.01, 1.06, uncrowded),
        between("Wave speed, m a year", "0.08", 0.06, 0.12, speed),
        between("Recruits per million seeds", "2.47", 2.0, 3.6, recruits),
        near("Yearly λ, uncrowded", "1.0359", 0.005, uncrowded).independent(),
        near("Yearly λ at crowding 100", "1.0021", 0.005, crowded).independent(),
        near_in_percent("Wave speed, m a year", "0.0778", 15, speed).independent(),
    ]


def _shape_of_the_wave(invasion: Invasion) -> list[Check]:
    """Check that the wave is pulled, which rates matter most, and its speed in the mean wind."""
    kind = "pulled" if invasion.pulled else "pushed"
    checks = [Check("Kind of wave", "pulled", "the same", kind, invasion.pulled)]
    published = "recruitment", "survival", "growth_mean"
    # A pushed wave has failed already, and its sensitivities would take minutes.
    rates = invasion.targets if invasion.pulled else ()
    ranked = sorted(rates, key=lambda rate: -abs(invasion.sensitivity_to(rate)[0]))
    for place, theirs, ours in zip(("First", "Second", "Third"), published, ranked, strict=False):
        name = f"{place} in the speed's sensitivity"
        checks.append(Check(name, theirs, "the same", ours, ours == theirs))
    speed = replace(invasion, tail="mean").linear_speed.metres_a_year
    name = "Wave speed in the mean wind, m a year"
    return [*checks, near_in_percent(name, "0.0324", 15, speed).independent()]


def _flights(shrub: FittedShrub) -> list[Check]:
    """Check the shares of seeds that the tallest shrub sends beyond 3 and 6 m."""
    assert isinstance(shrub.dispersal, WaldKernel)
    beyond_3, beyond_6 = 100 * shrub.dispersal.tail(np.array([3.0, 6.0]), _TALLEST)
    name = "Tallest shrub: % of seeds beyond"
    note = "The wind was fitted to the published kernels, so this is calibration, not validation."
    return [
        near_in_percent(f"{name} 3 m", "6.2", 3, beyond_3).noting(note),
        between(f"{name} 6 m", "under 1", 0, 1, beyond_6).noting(note),
    ]
