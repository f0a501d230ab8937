"""The rabbitbrush stands of Worman (2010)."""

import math
from dataclasses import dataclass, field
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
from abm.validation.checks import Check, Source, StudyChecks, claim, near

_RUNS = 6
_PREFACE = (
    "The study's curves were not available to us, so its simulations are compared with its words, "
    "and our numbers with an independent implementation. Both use our recruitment rate. m is the "
    f"sensitivity of death to moisture. Ours are means of {_RUNS} runs, after the first 100 years. "
    "Their tolerance is four standard errors of the difference, from the spread of the independent "
    "runs, plus 0.5%."
)
_FIELD_MAP = BUNDLED.parent / "assets" / "field_map.csv"
_OWN = "species.rabbitbrush."
_SETTLING_YEARS = 100


@dataclass(frozen=True)
class _Ensemble:
    sensitivity: float
    changes: dict[str, Any] = field(default_factory=dict)
    years: int = 300
    scenario: str = "rabbitbrush-disc"

    @cached_property
    def _runs(self) -> list[pd.DataFrame]:
        settings = self.changes | {
            "years": self.years,
            "output.every": 0,
            f"{_OWN}mortality.sensitivity": self.sensitivity,
        }
        scenarios = (load_scenario(self.scenario, settings | {"seed": n}) for n in range(_RUNS))
        return [run(own, figures=False).years[_SETTLING_YEARS + 1 :] for own in scenarios]

    def mean(self, column: str = "plants") -> float:
        return float(np.mean([own[column].mean() for own in self._runs]))

    @property
    def variation(self) -> float:
        return float(
            np.mean(
                [own["plants"].std() / (own["plants"].mean() or math.nan) for own in self._runs]
            )
        )

    @property
    def correlation(self) -> float:
        return float(np.mean([own["plants"].corr(own["summer_mm"]) for own in self._runs]))


def check_study() -> StudyChecks:
    checks = [*_field_pattern(), *_one_year(), *_constant_rain(), *_rain_responses(), *_cycles()]
    return StudyChecks("Rabbitbrush: Worman (2010)", _PREFACE, checks)


def _field_pattern() -> list[Check]:
    plants = pd.read_csv(_FIELD_MAP)
    field = Nearest(Plot(20, 20), plants["x_m"].to_numpy(), plants["y_m"].to_numpy())
    rounding = 0.00005
    return [
        near(
            "Field map: distance to nearest shrub, m",
            Source.PUBLISHED,
            "0.6556",
            rounding,
            field.mean_distance,
        ),
        near(
            "Field map: Clark–Evans index", Source.PUBLISHED, "1.0077", rounding, field.clark_evans
        ).known_to_differ(
            "A misprint: the study's own distances, 0.6556 and 0.6086 m, have the ratio 1.077."
        ),
        near(
            "Field map: Clark–Evans index (spatstat)",
            Source.INDEPENDENT,
            "1.0772101",
            1e-6,
            field.clark_evans,
        ),
    ]


def _one_year() -> list[Check]:
    model = Model(load_scenario("rabbitbrush-disc", {f"{_OWN}mortality.sensitivity": 4}))
    species = model.engine.scenario.species["rabbitbrush"]
    assert isinstance(species, MoistureShrub)
    traits = model.engine.stand.species["rabbitbrush"].traits
    radii = traits.max_radius * np.cbrt([0.25, 0.75])  # depth goes as volume
    shallow, deep = species.mortality.probability(radii, traits, model.engine.weather.of_year(1)[1])

    as_printed = load_scenario("rabbitbrush-disc", {f"{_OWN}recruitment.rate": 0.0055, "years": 1})
    first = run(as_printed, figures=False).years.iloc[-1]
    placed = first["recruits"] / (first["recruits"] + first["unplaced"])
    return [
        claim(
            "Death of deep roots ÷ shallow, m = 4",
            "safer",
            "below 1",
            f"{deep / shallow:.1f}",
            deep < shallow,
        ).known_to_differ(
            "By the study's equations, deep soil can be the wetter only in summers with under "
            "32 mm of rain. The default is 125 mm."
        ),
        claim(
            "Share of recruits that fit, rate 0.0055",
            "all (implied)",
            "1",
            f"{placed:.2f}",
            placed == 1,
        )
        .known_to_differ(
            "At the printed rate the first year's recruits overfill the plot, and the stand then "
            "booms and crashes. Our scenarios use 0.00011, which is our calibration."
        )
        .by_simulation(),
    ]


def _constant_rain() -> list[Check]:
    discs = _Ensemble(2)
    cells = _Ensemble(2, _noise(0), years=200, scenario="rabbitbrush")
    return [
        _like_theirs("Shrubs, m = 2", "333.54", 1.61, 40, discs.mean()),
        _like_theirs("Juveniles, m = 2", "25.82", 0.806, 40, discs.mean("juveniles")),
        _like_theirs("Shrubs with our Thiessen cells, m = 2", "326.68", 4.5, 12, cells.mean()),
    ]


def _rain_responses() -> list[Check]:
    steady, noisy = _Ensemble(0.25), _Ensemble(0.25, _noise(50))
    dry, wet = (_Ensemble(0.25, _rain(total)).mean() for total in (200, 500))
    hardy_dry, hardy_wet = (_Ensemble(2, _rain(total)).mean() for total in (200, 500))
    return [
        _in_words(
            "Variation of count, erratic rain ÷ steady",
            "greater",
            noisy.variation / steady.variation,
            above=1,
        ),
        _in_words("Shrubs at 500 mm ÷ 200 mm, m = 1/4", "more", wet / (dry or math.nan), above=1),
        _in_words(
            "Shrubs at 500 mm ÷ 200 mm, m = 2", "more", hardy_wet / (hardy_dry or math.nan), above=1
        ).known_to_differ(
            "The study does not say which m it used. At m = 2 ground is what limits the stand, "
            "and a wet one holds fewer juveniles."
        ),
        _like_theirs("Shrubs, m = 1/4", "337.68", 5.7, 40, steady.mean()),
        _like_theirs("Shrubs in erratic rain, m = 1/4", "279.69", 21.6, 40, noisy.mean()),
        _like_theirs("Shrubs at 200 mm, m = 1/4", "226.96", 14.3, 30, dry),
        _like_theirs("Shrubs at 500 mm, m = 1/4", "496.11", 1.86, 30, wet),
        _like_theirs("Shrubs at 200 mm, m = 2", "339.14", 1.44, 30, hardy_dry),
        _like_theirs("Shrubs at 500 mm, m = 2", "318.69", 1.66, 30, hardy_wet),
    ]


def _cycles() -> list[Check]:
    cycle = {"climate.cycle_mm": 50}
    tracking, lagging = (_Ensemble(m, cycle, years=500).correlation for m in (0.25, 4))
    small = _Ensemble(0.25, cycle | {"plot.width": 10, "plot.height": 10}, years=500).correlation
    name = "Correlation with a rain cycle"
    return [
        _in_words(f"{name}, m = 1/4", "positive", tracking, above=0),
        claim(
            f"{name}, m = 4", "negative", "below 0", f"{lagging:.2f}", lagging < 0
        ).by_simulation(),
        claim(f"{name} on 100 m²", "absent", "0 or less", f"{small:.2f}", small <= 0)
        .known_to_differ("At m = 1/4 a small plot weakens the correlation, but does not remove it.")
        .by_simulation(),
        _like_theirs(f"{name}, m = 1/4", "0.869", 0.0384, 30, tracking),
        _like_theirs(f"{name}, m = 4", "-0.425", 0.0168, 30, lagging),
        _like_theirs(f"{name} on 100 m²", "0.754", 0.0872, 30, small),
    ]


def _like_theirs(name: str, mean: str, sd: float, runs: int, ours: float) -> Check:
    margin = 4 * sd * math.sqrt(1 / runs + 1 / _RUNS) + 0.005 * abs(float(mean))
    return near(name, Source.INDEPENDENT, mean, margin, ours).by_simulation()


def _in_words(name: str, words: str, ours: float, above: float) -> Check:
    return claim(name, words, f"above {above:g}", f"{ours:.2f}", ours > above).by_simulation()


def _noise(sd_mm: float) -> dict[str, Any]:
    return {"climate.summer_sd_mm": sd_mm, "climate.winter_sd_mm": sd_mm}


def _rain(total_mm: float) -> dict[str, Any]:
    return {"climate.summer_mm": total_mm / 2, "climate.winter_mm": total_mm / 2}
