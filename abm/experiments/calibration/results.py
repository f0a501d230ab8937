"""What a calibration found, as tables, figures and a scenario."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from abm.core import notices
from abm.experiments.calibration.patterns import Patterns, Target, averaged
from abm.experiments.findings import Findings, Listing
from abm.experiments.loading import ExperimentSetup
from abm.experiments.ranges import Range, short_names, values_at
from abm.scenario.writing import dotted, toml_value
from abm.viz.calibration import draw_check, draw_posterior

if TYPE_CHECKING:
    from abm.experiments.calibration.abc import Posterior

_INTERVAL = (0.025, 0.5, 0.975)
_PRIOR_SD = math.sqrt(1 / 12)


@dataclass(frozen=True)
class Calibrated:
    study: ExperimentSetup
    map: Path
    years: tuple[int, int]  # the first and the last that were compared
    target: Target
    ranges: list[Range]
    posterior: "Posterior"
    wanted_tolerance: float
    best: Mapping[str, float]
    checked: list[Patterns]  # the long-term means of runs of `best`
    predicted: list[Patterns]  # single maps, from sets drawn from the posterior
    runs: pd.DataFrame


def findings_of(found: Calibrated) -> Findings:
    posterior, target = found.posterior, found.target
    tolerance, means = float(posterior.distances.max()), averaged(found.checked)
    if tolerance > found.wanted_tolerance:
        notices.warn(
            f"The runs were spent at a distance of {tolerance:.3g}, short of the tolerance of "
            f"{found.wanted_tolerance:g}, so the posterior is wider than it need be. Raise `runs` "
            "to go on. If that does not help, the model cannot make this map within these ranges."
        )
    parameters, check = pd.DataFrame(_parameters(found)), pd.concat(_check(found, means))
    sets = pd.DataFrame(values_at(found.ranges, posterior.shares))
    names = short_names(list(sets))
    effective = 1 / float(posterior.weights @ posterior.weights)
    return Findings(
        study=found.study,
        lead=f"{len(found.runs):,} runs found {len(sets):,} parameter sets (worth {effective:.0f} "
        f"independent ones) within {tolerance:.2f} standard errors of {found.map.name}.",
        summary={
            "runs": len(found.runs),
            "failed": int((found.runs["error"] != "").sum()),
            "generations": len(posterior.generations),
            "tolerance": tolerance,
            "effective_size": effective,
            "parameters": parameters.to_dict("records"),
            "check": check.to_dict("records"),
        },
        listings=[_parameter_listing(parameters, names), _check_listing(found, check, means)],
        tables={
            "runs.csv": found.runs,
            "posterior.csv": sets.assign(weight=posterior.weights, distance=posterior.distances),
            "parameters.csv": parameters,
            "check.csv": check,
        },
        figures={
            "posterior.png": partial(draw_posterior, parameters, sets, posterior.weights, names),
            "check.png": partial(draw_check, check),
        },
        texts={"scenario.toml": _scenario(found, parameters, target.fitted)},
    )


def _parameters(found: Calibrated) -> Iterator[dict[str, Any]]:
    weights = found.posterior.weights
    for own, shares in zip(found.ranges, found.posterior.shares.T, strict=True):
        quantiles = np.quantile(shares, _INTERVAL, weights=weights, method="inverted_cdf")
        low, median, high = own.at(quantiles).tolist()
        yield {
            "parameter": own.key,
            "calibrated": found.best[own.key],
            "median": median,
            "low": low,
            "high": high,
            "spread": math.sqrt(weights @ (shares - weights @ shares) ** 2) / _PRIOR_SD,
            "prior_low": own.low,
            "prior_high": own.high,
            "log": own.log,
        }


def _check(found: Calibrated, means: Patterns) -> Iterator[pd.DataFrame]:
    target = found.target
    for name, observed in target.observed.items():
        maps = pd.DataFrame([own[name] for own in found.predicted], columns=range(len(observed)))
        low, median, high = maps.astype(float).quantile(list(_INTERVAL)).to_numpy()
        yield pd.DataFrame(
            {
                "pattern": name,
                "at": target.ruler.positions(name),
                "fitted": name in target.fitted,
                "observed": observed,
                "standard_error": target.errors[name],
                "calibrated": means[name],
                "median": median,
                "low": low,
                "high": high,
            }
        )


def _parameter_listing(parameters: pd.DataFrame, names: Mapping[str, str]) -> Listing:
    rows = [
        [names[own.parameter], f"{own.calibrated:g}", _interval(own), f"{own.spread:.0%}"]
        for own in parameters.itertuples()
    ]
    head = ["parameter", "calibrated", "95% of the posterior", "spread left of the prior's"]
    return Listing("Fitted values", head, rows)


def _check_listing(found: Calibrated, check: pd.DataFrame, means: Patterns) -> Listing:
    rows = []
    for name, own in check.groupby("pattern", sort=False):
        values = [f"{own[key].iloc[0]:.3g}" if len(own) == 1 else "" for key in _COMPARED]
        inside = own["observed"].between(own["low"], own["high"]).sum()
        rows.append(
            [
                name,
                "yes" if name in found.target.fitted else "no",
                *values,
                f"{found.target.misfit(name, means[name]):.1f}",
                f"{inside} of {len(own)}",
            ]
        )
    first, last = found.years
    return Listing(
        f"The calibrated scenario on {len(found.checked)} fresh seeds, years {first} to {last}",
        ["pattern", "fitted", "map", "model", "standard errors off", "inside the 95% prediction"],
        rows,
    )


_COMPARED = ("observed", "calibrated")


def _interval(parameter: Any) -> str:
    return f"{parameter.low:.3g} to {parameter.high:.3g}"


def _scenario(found: Calibrated, parameters: pd.DataFrame, fitted: tuple[str, ...]) -> str:
    """The keys that the experiment's scenario states, and the fitted ones among them."""
    study = found.study
    stated = study.scenario.model_dump(mode="json", exclude_unset=True, exclude_none=True)
    stated["description"] = f"Calibrated to {found.map.name}: {', '.join(fitted)}"
    remarks = {
        own.parameter: f"  # fitted; 95% of the posterior is from {_interval(own)}"
        for own in parameters.itertuples()
    }
    whole = study.scenario.model_dump(mode="json")

    def lines(given: dict[str, Any], every: dict[str, Any], path: tuple[str, ...]) -> Iterator[str]:
        own, inner = [], []
        for key, value in every.items():
            name = dotted(*path, key)
            if name in found.best:
                own.append(f"{dotted(key)} = {toml_value(found.best[name])}{remarks[name]}")
            elif isinstance(value, dict):
                table = list(lines(given.get(key, {}), value, (*path, key)))
                inner += table or (["", f"[{name}]"] if key in given else [])
            elif key in given:
                own.append(f"{dotted(key)} = {toml_value(given[key])}")
        yield from ["", f"[{dotted(*path)}]"] if path and own else []
        yield from own + inner

    heading = [
        f"# Made by the experiment {toml_value(study.path.stem)}.",
        "# The fitted values hold only together: other sets match the map as well.",
    ]
    return "\n".join([*heading, *lines(stated, whole, ())]) + "\n"
