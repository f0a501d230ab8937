"""The rabbitbrush stands of Worman (2010)."""

import math
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from abm.agents.model import Model
from abm.analysis.patterns.nearest import Nearest
from abm.runs.runner import run
from abm.scenario.loading import load_scenario
from abm.scenario.sources import BUNDLED
from abm.space.plot import Plot
from abm.species.moisture import MoistureShrub
from abm.validation.checks import Check, StudyChecks, near

_RUNS = 6
_PREFACE = (
    "The study's curves were not available to us, so its simulations are compared with its words, "
    "and our numbers with an independent implementation. Both use our recruitment rate. m is the "
    f"sensitivity of death to moisture. Ours are means of {_RUNS} runs, after the first 100 years. "
    "Their tolerance is four standard errors of the difference, from the spread of the independent "
    "runs, plus 0.5%."
)
_FIELD_MAP = BUNDLED.parent / "assets" / "field_map.csv"
_SPECIES = "species.rabbitbrush."
_BURN_IN = 100  # years


@dataclass(frozen=True)
class _Ensemble:
    """Replicate runs of a scenario, with one `sensitivity` of death to moisture (the study's m)."""

    sensitivity: float
    changes: dict[str, Any] = field(default_factory=dict)
    years: int = 300
    scenario: str = "rabbitbrush-disc"

    @cached_property
    def _runs(self) -> list[pd.DataFrame]:
        settings = self.changes | {
            "years": self.years,
            "output.every": 0,
            f"{_SPECIES}mortality.sensitivity": self.sensitivity,
        }
        scenarios = (load_scenario(self.scenario, settings | {"seed": n}) for n in range(_RUNS))
        return [run(scenario, figures=False).years[_BURN_IN + 1 :] for scenario in scenarios]

    def mean(self, column: str = "plants") -> float:
        return float(np.mean([years[column].mean() for years in self._runs]))

    @property
    def variation(self) -> float:
        """The mean coefficient of variation of the count of shrubs."""
        counts = (years["plants"] for years in self._runs)
        return float(np.mean([count.std() / (count.mean() or math.nan) for count in counts]))

    @property
    def correlation(self) -> float:
        """The mean correlation of the count of shrubs with the same year's summer rain."""
        return float(np.mean([years["plants"].corr(years["summer_mm"]) for years in self._runs]))


def check_study() -> StudyChecks:
    """Return the checks of the field map, the rules for one year, and stands under varied rain."""
    checks = [*_field_pattern(), _deep_roots(), _printed_rate()]
    checks += _constant_rain() + _rain_responses() + _cycles()
    return StudyChecks("Rabbitbrush: Worman (2010)", _PREFACE, checks)


def _field_pattern() -> list[Check]:
    plants = pd.read_csv(_FIELD_MAP)
    nearest = Nearest(Plot(20, 20), plants["x_m"].to_numpy(), plants["y_m"].to_numpy())
    index, rounding = nearest.clark_evans, 0.00005
    return [
        near("Field map: distance to nearest shrub, m", "0.6556", rounding, nearest.mean_distance),
        near("Field map: Clark–Evans index", "1.0077", rounding, index).known_to_differ(
            "A misprint: the study's own distances, 0.6556 and 0.6086 m, have the ratio 1.077."
        ),
        near("Field map: Clark–Evans index (spatstat)", "1.0772101", 1e-6, index).independent(),
    ]


def _deep_roots() -> Check:
    """Check the study's claim that deep-rooted shrubs die less often than shallow ones."""
    model = Model(load_scenario("rabbitbrush-disc", {f"{_SPECIES}mortality.sensitivity": 4}))
    species = model.engine.scenario.species["rabbitbrush"]
    assert isinstance(species, MoistureShrub)
    traits = model.engine.stand.species["rabbitbrush"].traits
    radii = traits.max_radius * np.cbrt([0.25, 0.75])  # depth goes as volume
    shallow, deep = species.mortality.probability(radii, traits, model.engine.weather.of_year(1)[1])
    name, ratio = "Death of deep roots ÷ shallow, m = 4", deep / shallow
    return Check(name, "safer", "below 1", f"{ratio:.1f}", ratio < 1).known_to_differ(
        "By the study's equations, deep soil can be the wetter only in summers with under "
        "32 mm of rain. The default is 125 mm."
    )


def _printed_rate() -> Check:
    """Check whether the plot has room for a year's recruits at the study's recruitment rate."""
    changes = {f"{_SPECIES}recruitment.rate": 0.0055, "years": 1}
    first = run(load_scenario("rabbitbrush-disc", changes), figures=False).years.iloc[-1]
    placed = first["recruits"] / (first["recruits"] + first["unplaced"])
    name = "Share of recruits that fit, rate 0.0055"
    check = Check(name, "all (implied)", "1", f"{placed:.2f}", placed == 1, simulated=True)
    return check.known_to_differ(
        "At the printed rate the first year's recruits overfill the plot, and the stand then "
        "booms and crashes. Our scenarios use 0.00011, which is our calibration."
    )


def _constant_rain() -> list[Check]:
    discs = _Ensemble(2)
    cells = _Ensemble(2, _noise(0), years=200, scenario="rabbitbrush")
    return [
        _independent("Shrubs, m = 2", "333.54", 1.61, 40, discs.mean()),
        _independent("Juveniles, m = 2", "25.82", 0.806, 40, discs.mean("juveniles")),
        _independent("Shrubs with our Thiessen cells, m = 2", "326.68", 4.5, 12, cells.mean()),
    ]


def _rain_responses() -> list[Check]:
    steady, noisy = _Ensemble(0.25), _Ensemble(0.25, _noise(50))
    dry, wet = (_Ensemble(0.25, _rain(total)).mean() for total in (200, 500))
    dry_m2, wet_m2 = (_Ensemble(2, _rain(total)).mean() for total in (200, 500))
    variation = noisy.variation / steady.variation
    gain, gain_m2 = wet / (dry or math.nan), wet_m2 / (dry_m2 or math.nan)
    return [
        _in_words("Variation of count, erratic rain ÷ steady", "greater", "above 1", variation),
        _in_words("Shrubs at 500 mm ÷ 200 mm, m = 1/4", "more", "above 1", gain),
        _in_words("Shrubs at 500 mm ÷ 200 mm, m = 2", "more", "above 1", gain_m2).known_to_differ(
            "The study does not say which m it used. At m = 2 ground is what limits the stand, "
            "and a wet one holds fewer juveniles."
        ),
        _independent("Shrubs, m = 1/4", "337.68", 5.7, 40, steady.mean()),
        _independent("Shrubs in erratic rain, m = 1/4", "279.69", 21.6, 40, noisy.mean()),
        _independent("Shrubs at 200 mm, m = 1/4", "226.96", 14.3, 30, dry),
        _independent("Shrubs at 500 mm, m = 1/4", "496.11", 1.86, 30, wet),
        _independent("Shrubs at 200 mm, m = 2", "339.14", 1.44, 30, dry_m2),
        _independent("Shrubs at 500 mm, m = 2", "318.69", 1.66, 30, wet_m2),
    ]


def _cycles() -> list[Check]:
    cycle = {"climate.cycle_mm": 50}
    tracking, lagging = (_Ensemble(m, cycle, years=500).correlation for m in (0.25, 4))
    small = _Ensemble(0.25, cycle | {"plot.width": 10, "plot.height": 10}, years=500).correlation
    name = "Correlation with a rain cycle"
    return [
        _in_words(f"{name}, m = 1/4", "positive", "above 0", tracking),
        _in_words(f"{name}, m = 4", "negative", "below 0", lagging),
        _in_words(f"{name} on 100 m²", "absent", "0 or less", small).known_to_differ(
            "At m = 1/4 a small plot weakens the correlation, but does not remove it."
        ),
        _independent(f"{name}, m = 1/4", "0.869", 0.0384, 30, tracking),
        _independent(f"{name}, m = 4", "-0.425", 0.0168, 30, lagging),
        _independent(f"{name} on 100 m²", "0.754", 0.0872, 30, small),
    ]


def _independent(name: str, mean: str, sd: float, runs: int, ours: float) -> Check:
    """Check our mean against that of `runs` independent runs, whose standard deviation is `sd`."""
    margin = 4 * sd * math.sqrt(1 / runs + 1 / _RUNS) + 0.005 * abs(float(mean))
    return replace(near(name, mean, margin, ours).independent(), simulated=True)


def _in_words(name: str, words: str, rule: str, ours: float) -> Check:
    """Check a simulated figure against the study's `words`, which we read as `rule`."""
    holds = {"above 1": ours > 1, "above 0": ours > 0, "below 0": ours < 0, "0 or less": ours <= 0}
    return Check(name, words, rule, f"{ours:.2f}", holds[rule], simulated=True)


def _noise(sd_mm: float) -> dict[str, Any]:
    return {"climate.summer_sd_mm": sd_mm, "climate.winter_sd_mm": sd_mm}


def _rain(total_mm: float) -> dict[str, Any]:
    return {"climate.summer_mm": total_mm / 2, "climate.winter_mm": total_mm / 2}
