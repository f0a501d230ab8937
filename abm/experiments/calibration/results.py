"""What a calibration found, as tables, figures and a scenario."""

import math
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property, partial
from pathlib import Path
from typing import TYPE_CHECKING, Any, Protocol

import numpy as np
import pandas as pd

from abm.experiments.execution.jobs import Case, Measure
from abm.experiments.loading import ExperimentSetup
from abm.experiments.ranges import Range, short_names, values_at
from abm.experiments.study import ReportFigure, StudyResults, TextTable
from abm.scenario.list_items import split_indices
from abm.scenario.loading import ScenarioDraft, key_parts, with_files
from abm.scenario.schema import Scenario
from abm.scenario.sources import table_at
from abm.scenario.writing import dotted, toml_value
from abm.viz.calibration import draw_posterior
from abm.viz.reports import page

if TYPE_CHECKING:
    from abm.experiments.calibration.posterior import Posterior

_QUANTILES = (0.025, 0.5, 0.975)
_PRIOR_SD = math.sqrt(1 / 12)  # of a uniform share


class Evidence(Protocol):
    """What a calibration is to match: a map or a series."""

    noun: str  # "map" or "series"
    file: Path
    setup: ExperimentSetup  # with any change that the comparison needs
    measure: Measure  # of a run
    fitted: str  # what of it counts towards the distance
    distance_unit: str
    from_map: Scenario | None  # the scenario, but starting from the map

    def distance(self, measured: Any) -> float:
        """Return how far a run is from what was observed."""

    def columns(self, measured: Any) -> dict[str, float]:
        """Return a run's own columns of runs.csv. A failed run is None."""

    def compared(self, checked: list[Any], predicted: list[Any], example: Case) -> StudyResults:
        """Compare it with runs of the best set, and with runs of sets from the posterior.

        `example` is one of the former.
        """


@dataclass(frozen=True)
class Calibrated:
    """A finished search, the best parameter set, and the runs that checked them."""

    setup: ExperimentSetup
    evidence: Evidence
    ranges: list[Range]
    posterior: "Posterior"
    best: Mapping[str, float]
    comparison: StudyResults  # as `Evidence.compared` gives it
    shortfall: str  # the warning that the search fell short, or ""

    def results(self, runs: pd.DataFrame) -> StudyResults:
        weights, distances = self.posterior.weights, self.posterior.distances
        sets = pd.DataFrame(values_at(self.ranges, self.posterior.shares))
        parameters, names = self.parameters, short_names(list(sets))
        evidence, comparison = self.evidence, self.comparison
        effective_size = 1 / float(weights @ weights)  # Kish's
        lead = (
            f"{len(runs):,} runs found {len(sets):,} parameter sets (worth {effective_size:.0f} "
            f"independent ones) within {distances.max():.2f} {evidence.distance_unit} of "
            f"{evidence.file.name}. {comparison.lead}"
        ).strip()
        summary = {
            "runs": len(runs),
            "failed": (runs["error"] != "").sum(),
            "generations": len(self.posterior.tolerances),
            "tolerance": distances.max(),
            "effective_size": effective_size,
            "parameters": parameters.to_dict("records"),
            **comparison.summary,
        }
        tables = {
            "runs": runs,
            "posterior": sets.assign(weight=weights, distance=distances),
            "parameters": parameters,
            **comparison.tables,
        }
        in_words = self._parameters_in_words(names)
        draw = partial(draw_posterior, parameters, sets, weights, names)
        report: list[page.Section | ReportFigure] = [
            in_words.section(),
            *(part for part in comparison.report if isinstance(part, page.Section)),
            ReportFigure("posterior", "The posterior", draw),
            *comparison.figures,
            page.Section(
                "The calibrated scenario", [page.code(self.scenario_text(self.setup.scenario))]
            ),
        ]
        return StudyResults(
            f"{lead}\n\n{in_words}\n\n{comparison.text}", summary, tables, report, lead
        )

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

    def scenario_text(self, scenario: Scenario, naming: Callable[[Path], Path] = Path) -> str:
        """Return a scenario's stated keys and the fitted ones. `naming` renames its files."""
        evidence, noun = self.evidence, self.evidence.noun
        warnings = [f"Warning: {self.shortfall}"] if self.shortfall else []
        stated = scenario.model_dump(mode="json", exclude_unset=True, exclude_none=True)
        stated = with_files(stated, naming)
        fitted = f"Fitted to {evidence.file.name}: {', '.join(span.key for span in self.ranges)}."
        stated["description"] = " ".join([fitted, f"Compared by {evidence.fitted}.", *warnings])
        lines = [
            f"# Made by the experiment {toml_value(self.setup.path.stem)}.",
            f"# The fitted values hold only together: other sets match the {noun} as well.",
            *(f"# {warning}" for warning in warnings),
            *_toml_lines(scenario.model_dump(mode="json"), stated, self._fitted_values(), ()),
        ]
        return "\n".join(lines) + "\n"

    def _fitted_values(self) -> dict[str, str]:
        """Return each fitted key's value and comment. A list with fitted items is written whole."""
        table = ScenarioDraft.of(self.setup.scenario).changed(self.best).table
        values: dict[str, str] = {}
        for row in self.parameters.itertuples():
            key, _ = split_indices(row.parameter)
            *path, name = key_parts(key)
            start = f"{toml_value(table_at(table, *path)[name])}  # fitted; 95% of the posterior is"
            item = f" for {row.parameter[len(key) :]}" if key != row.parameter else ""
            values[key] = f"{values[key]}," if key in values else start
            values[key] += f" from {_interval(row)}{item}"
        return values

    def _parameters_in_words(self, names: Mapping[str, str]) -> TextTable:
        rows = [
            [names[row.parameter], f"{row.calibrated:g}", _interval(row), f"{row.spread:.0%}"]
            for row in self.parameters.itertuples()
        ]
        columns = ["parameter", "calibrated", "95% of the posterior", "spread left of the prior's"]
        return TextTable("Fitted values", columns, rows)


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
