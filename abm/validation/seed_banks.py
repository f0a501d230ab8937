"""The desert annual of Wilcott (1973)."""

from typing import Any

from abm.environment.rain.classes import ClassClimate
from abm.processes.seeds.bank import SeedBank
from abm.scenario.loading import load_scenario
from abm.species.annual import AnnualSpecies
from abm.theory.constant_bank import production_ratio
from abm.theory.dormancy import PUBLISHED_COHORTS, dormancy_curve
from abm.theory.seed_bank import MEASURES, RainSequences, outcomes
from abm.validation.checks import Check, StudyChecks, near

_PREFACE = (
    "The rain is that of the published runs, from our reconstruction of their random numbers. "
    "Means cover 80 years, per m², and are cut to whole numbers as in the study's tables."
)
_YEARS, _YEARS_TO_DIE_OUT = 80, 300
_PUBLISHED_RAIN = (1,)  # the seed that replays it
_BASE_MEANS = "11", "140", "44", "2232", "3376"


def check_study() -> StudyChecks:
    """Return the checks of Wilcott's worked examples, runs, extinctions and best dormancy."""
    checks = [*_constant_environment(), *_random_rain(), *_extinctions(), *_best_dormancy()]
    return StudyChecks("Desert annuals: Wilcott (1973)", _PREFACE, checks)


def _constant_environment() -> list[Check]:
    steady = SeedBank(ages=(0,), germinable=(0.01,), loss=(0.2,))
    rising = SeedBank(cohorts=5, ages=(0, 1, 2), germinable=(0.01, 0.05, 0.9), loss=(0.9, 0.5, 0.5))
    first = production_ratio(steady, 0.5 * 42)  # survival × seeds per plant
    second = production_ratio(rising, 0.5 * 150)
    return [
        near("Seed production ratio, example 1", "1.000", 0.001, first),
        near("Seed production ratio, example 2", "4.462", 0.001, second),
    ]


def _random_rain() -> list[Check]:
    rains = _rains()
    base = outcomes(_annual(), rains).means[0]
    checks = [
        _whole(f"Base run: {measure.replace('_', ' ')}", printed, mean)
        for measure, printed, mean in zip(MEASURES, _BASE_MEANS, base, strict=True)
    ]
    variants = {
        "Tucson rain": ("11204", _annual(), _rains("tucson")),
        "10% more seeds a plant": ("3802", _annual({"season.seeds_factor": 1.1}), rains),
        "10% more survival": ("3548", _annual({"season.survival_factor": 1.1}), rains),
        "loss 0.8, then 0.2": ("3989", _annual(_by_age("loss", 0.8, 0.2)), rains),
        "0.1 germinable at all ages": ("3539", _annual(_by_age("germinable", 0.1, 0.1)), rains),
    }
    return checks + [
        _whole(f"Total seed: {name}", printed, outcomes(annual, rain).means[0, -1])
        for name, (printed, annual, rain) in variants.items()
    ]


def _extinctions() -> list[Check]:
    rains, checks = _rains(years=_YEARS_TO_DIE_OUT), []
    for name, printed, changes in (
        ("0.01 germinable", "71", _by_age("germinable", 0.01, 0.01)),
        ("0.02 germinable", "195", _by_age("germinable", 0.02, 0.02)),
        ("loss 0.9, then 0.5", "58", _by_age("loss", 0.9, 0.5)),
    ):
        year = outcomes(_annual(changes), rains).years[0]
        checks.append(near(f"Year of extinction: {name}", printed, 0, year))
    return checks


def _best_dormancy() -> list[Check]:
    grid = 0.05, 0.08, 0.1, 0.12, 0.2, 0.3, 0.4
    curve = dormancy_curve(_annual(), _rains(), PUBLISHED_COHORTS, grid)
    seeds = curve.set_index("germinable")["mean_total_seed"]
    note = f"We infer that these runs kept {PUBLISHED_COHORTS} cohorts; with 20 the best is 0.12."
    return [
        near("Best germinability of older seeds", "0.10", 0, seeds.idxmax()),
        _whole("Total seed at that germinability", "3457", seeds.max()).noting(note),
    ]


def _whole(name: str, printed: str, mean: float) -> Check:
    """Check a mean that the study printed without its decimals."""
    return near(name, printed, 1, mean // 1)


def _by_age(rate: str, fresh: float, older: float) -> dict[str, Any]:
    """Return the change that gives a rate one value for fresh seeds and one for all older ones."""
    return {f"seed_bank.{rate}": [fresh, *[older] * 4]}


def _annual(changes: dict[str, Any] | None = None) -> AnnualSpecies:
    """Return the bundled annual, with changes to its keys."""
    overrides = {f"species.annual.{key}": value for key, value in (changes or {}).items()}
    annual = load_scenario("desert-annual", overrides).species["annual"]
    assert isinstance(annual, AnnualSpecies)
    return annual


def _rains(site: Any = "las_vegas", years: int = _YEARS) -> RainSequences:
    """Return the sequence of rain that the published runs met at a site."""
    return RainSequences.drawn(ClassClimate(site=site).classes, _PUBLISHED_RAIN, years)
