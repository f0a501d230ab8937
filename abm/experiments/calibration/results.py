"""What a calibration found, as tables, figures and a scenario."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property, partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from abm.experiments.calibration.patterns import Patterns, Target, averaged
from abm.experiments.loading import ExperimentSetup
from abm.experiments.ranges import Range, short_names, values_at
from abm.experiments.study import ReportFigure, StudyResults, TextTable
from abm.scenario.writing import dotted, toml_value
from abm.viz.calibration import draw_check, draw_posterior
from abm.viz.reports import page

if TYPE_CHECKING:
    from abm.experiments.calibration.posterior import Posterior

_QUANTILES = (0.025, 0.5, 0.975)
_PRIOR_SD = math.sqrt(1 / 12)  # of a uniform share


@dataclass(frozen=True)
class Calibrated:
    """A finished search, the best parameter set, and the runs that checked them."""

    setup: ExperimentSetup
    map: Path
    years: tuple[int, int]  # the first and the last that were compared
    target: Target
    ranges: list[Range]
    posterior: "Posterior"
    best: Mapping[str, float]
    checked: list[Patterns]  # the long-term means of runs of `best`
    predicted: list[Patterns]  # single maps, from sets drawn from the posterior

    def results(self, runs: pd.DataFrame) -> StudyResults:
        weights, distances = self.posterior.weights, self.posterior.distances
        sets = pd.DataFrame(values_at(self.ranges, self.posterior.shares))
        parameters, names = self.parameters, short_names(list(sets))
        means = averaged(self.checked)
        check = pd.concat(self._check(name, means[name]) for name in self.target.observed)
        effective_size = 1 / float(weights @ weights)  # Kish's
        lead = (
            f"{len(runs):,} runs found {len(sets):,} parameter sets (worth {effective_size:.0f} "
            f"independent ones) within {distances.max():.2f} standard errors of {self.map.name}."
        )
        summary = {
            "runs": len(runs),
            "failed": (runs["error"] != "").sum(),
            "generations": len(self.posterior.tolerances),
            "tolerance": distances.max(),
            "effective_size": effective_size,
            "parameters": parameters.to_dict("records"),
            "check": check.to_dict("records"),
        }
        tables = {
            "runs": runs,
            "posterior": sets.assign(weight=weights, distance=distances),
            "parameters": parameters,
            "check": check.reset_index(drop=True),
        }
        in_words = [self._parameters_in_words(names), self._check_in_words(check, means)]
        draw = partial(draw_posterior, parameters, sets, weights, names)
        report: list[page.Section | ReportFigure] = [
            *(table.section() for table in in_words),
            ReportFigure("posterior", "The posterior", draw),
            ReportFigure("check", "The map beside the model", partial(draw_check, check)),
            page.Section("The calibrated scenario", [page.code(self.scenario_text)]),
        ]
        return StudyResults("\n\n".join([lead, *map(str, in_words)]), summary, tables, report, lead)

    @cached_property
    def parameters(self) -> pd.DataFrame:
        """parameters.csv. `spread` is the posterior's standard deviation over the prior's."""
        weights, rows = self.posterior.weights, []
        for span, shares in zip(self.ranges, self.posterior.shares.T, strict=True):
            quantiles = np.quantile(shares, _QUANTILES, weights=weights, method="inverted_cdf")
            low, median, high = span.at(quantiles).tolist()
            spread = math.sqrt(weights @ (shares - weights @ shares) ** 2) / _PRIOR_SD
            rows.append(
                {"parameter": span.key, "calibrated": self.best[span.key]}
                | {"median": median, "low": low, "high": high, "spread": spread}
                | {"prior_low": span.low, "prior_high": span.high, "log": span.log}
            )
        return pd.DataFrame(rows)

    @cached_property
    def scenario_text(self) -> str:
        """scenario.toml: the keys that the experiment's scenario states, and the fitted ones."""
        scenario, fitted = self.setup.scenario, ", ".join(self.target.fitted)
        stated = scenario.model_dump(mode="json", exclude_unset=True, exclude_none=True)
        stated["description"] = f"Calibrated to {self.map.name}: {fitted}"
        fitted_values = {
            row.parameter: f"{toml_value(self.best[row.parameter])}  "
            f"# fitted; 95% of the posterior is from {_interval(row)}"
            for row in self.parameters.itertuples()
        }
        lines = [
            f"# Made by the experiment {toml_value(self.setup.path.stem)}.",
            "# The fitted values hold only together: other sets match the map as well.",
            *_toml_lines(scenario.model_dump(mode="json"), stated, fitted_values, ()),
        ]
        return "\n".join(lines) + "\n"

    def _check(self, pattern: str, calibrated: np.ndarray) -> pd.DataFrame:
        """Return one pattern's rows of check.csv."""
        target, positions = self.target, range(len(calibrated))
        maps = pd.DataFrame([one[pattern] for one in self.predicted], columns=positions)
        low, median, high = maps.astype(float).quantile(list(_QUANTILES)).to_numpy()
        return pd.DataFrame(
            {
                "pattern": pattern,
                "at": target.ruler.positions(pattern),
                "fitted": pattern in target.fitted,
                "observed": target.observed[pattern],
                "standard_error": target.errors[pattern],
                "calibrated": calibrated,
                "median": median,
                "low": low,
                "high": high,
            }
        )

    def _parameters_in_words(self, names: Mapping[str, str]) -> TextTable:
        rows = [
            [names[row.parameter], f"{row.calibrated:g}", _interval(row), f"{row.spread:.0%}"]
            for row in self.parameters.itertuples()
        ]
        columns = ["parameter", "calibrated", "95% of the posterior", "spread left of the prior's"]
        return TextTable("Fitted values", columns, rows)

    def _check_in_words(self, check: pd.DataFrame, means: Patterns) -> TextTable:
        rows = []
        for name, part in check.groupby("pattern", sort=False):
            fitted = "yes" if name in self.target.fitted else "no"
            compared = part[["observed", "calibrated"]].iloc[0]
            values = [f"{value:.3g}" if len(part) == 1 else "" for value in compared]
            misfit = self.target.misfit(name, means[name])
            inside = part["observed"].between(part["low"], part["high"]).sum()
            rows.append([name, fitted, *values, f"{misfit:.1f}", f"{inside} of {len(part)}"])
        first, last = self.years
        return TextTable(
            f"The calibrated scenario on {len(self.checked)} fresh seeds, years {first} to {last}",
            [
                "pattern",
                "fitted",
                "map",
                "model",
                "standard errors off",
                "inside the 95% prediction",
            ],
            rows,
        )


def _interval(parameter: Any) -> str:
    return f"{parameter.low:.3g} to {parameter.high:.3g}"


def _toml_lines(
    table: dict[str, Any], stated: dict[str, Any], fitted: Mapping[str, str], path: tuple[str, ...]
) -> Iterator[str]:
    """Yield the TOML of those keys of `table` that are in `stated`, or have a text in `fitted`."""
    entries, inner = [], []
    for key, value in table.items():
        name = dotted(*path, key)
        if name in fitted:
            entries.append(f"{dotted(key)} = {fitted[name]}")
        elif isinstance(value, dict):
            lines = list(_toml_lines(value, stated.get(key, {}), fitted, (*path, key)))
            inner += lines or (["", f"[{name}]"] if key in stated else [])
        elif key in stated:
            entries.append(f"{dotted(key)} = {toml_value(stated[key])}")
    if path and entries:
        yield from ("", f"[{dotted(*path)}]")
    yield from entries + inner
