"""Simulated bursage, against the projection matrix of the rates that it was given."""

import math
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from scipy.spatial import KDTree

from abm.core.arrays import Floats, Ints, Mask
from abm.processes.size_classes import ClassRates, Regime
from abm.runs.runner import run
from abm.scenario.loading import load_scenario
from abm.species.classed import ClassedShrub
from abm.theory.matrices import analyse
from abm.validation import class_matrices
from abm.validation.checks import Check, Source, StudyChecks, near

_PREFACE = (
    "Rates are per five years. N is a plant with an adult neighbour and I an isolated one, so NI "
    "lost its neighbour. D is the distance between stable and observed structure. The independent "
    "figures were derived from the archived matrices, as were the bundled rates; they are not in "
    "the paper. Simulations cover four hectares, and are allowed four standard errors."
)
_SPECIES = "species.bursage."
_PLOT = {"plot.width": 200, "plot.height": 200}
_INTERVALS = 10
# The threshold of drought that makes each regime permanent, and its λ for N and for I.
_REGIMES = {"normal": (0, "0.947", "0.920"), "drought": (30_000, "0.905", "0.928")}


def check_study(archive: class_matrices.Archive | None = None) -> StudyChecks:
    """Return the checks of the archived matrices, and of bursage in normal and drought years."""
    shrub = load_scenario("bursage").species["bursage"]
    assert isinstance(shrub, ClassedShrub)
    checks = class_matrices.checks(archive)
    for name, (threshold, *derived) in _REGIMES.items():
        regime, settings = getattr(shrub, name), _PLOT | {f"{_SPECIES}drought_below_mm": threshold}
        by_status = zip("NI", (regime.with_neighbour, regime.isolated), derived, strict=True)
        for status, rates, theirs in by_status:
            ours = analyse(_matrix(regime, rates)).growth_rate
            label = f"λ of bundled rates for {status}, {name}"
            checks.append(near(label, theirs, 0.001, ours).independent())
        checks += _one_interval(shrub, name, settings)
        checks.append(_many_intervals(shrub, name, settings))
    return StudyChecks("Bursage: Miriti et al. (2001)", _PREFACE, checks)


def _one_interval(shrub: ClassedShrub, name: str, settings: dict[str, Any]) -> list[Check]:
    """Check the survival of the smallest class, and the recruits, over one census interval."""
    done = run(load_scenario("bursage", settings | {"years": shrub.interval}), figures=False)
    start, end = done.plants(0), done.plants(shrub.interval)
    regime, size_class = getattr(shrub, name), _classes(shrub, start)
    nursed = _under_an_adult(start, size_class >= shrub.adult_class)
    survived, checks = start["id"].isin(end["id"]).to_numpy(), []
    for status, rates, members in (
        ("N", regime.with_neighbour, nursed),
        ("I", regime.isolated, ~nursed),
    ):
        fates, chance = survived[members & (size_class == 0)], rates.survival[0]
        variance = chance * (1 - chance) / len(fates)
        label = f"Survival of J1 for {status}, {name}"
        checks.append(_expected(label, f"{chance:.3f}", variance, fates.mean()))
    expected, recruits = np.array(regime.recruits)[size_class].sum(), len(end) - survived.sum()
    label = f"Recruits in five years, {name}"
    return [*checks, _expected(label, f"{expected:.0f}", expected, recruits)]  # Poisson


def _many_intervals(shrub: ClassedShrub, name: str, settings: dict[str, Any]) -> Check:
    """Check the number of plants after many intervals.

    With one set of rates for both statuses, the stand is a branching process whose mean and
    variance the matrix gives exactly.
    """
    regime, years = getattr(shrub, name), _INTERVALS * shrub.interval
    alike = {f"{_SPECIES}{name}.with_neighbour": regime.isolated.model_dump()}
    done = run(load_scenario("bursage", settings | alike | {"years": years}), figures=False)
    matrix, moves = _matrix(regime, regime.isolated), regime.isolated.transitions
    mean = np.bincount(_classes(shrub, done.plants(0)), minlength=len(matrix)).astype(float)
    covariance = np.zeros_like(matrix)
    for _ in range(_INTERVALS):
        chance = np.diag(matrix @ mean) - (moves * mean) @ moves.T  # multinomial, plus Poisson
        mean, covariance = matrix @ mean, matrix @ covariance @ matrix.T + chance
    label, plants = f"Plants after {years} years as I, {name}", len(done.plants(years))
    return _expected(label, f"{mean.sum():.0f}", covariance.sum(), plants)


def _expected(name: str, mean: str, variance: float, ours: float) -> Check:
    """Check that a simulated figure is within four standard errors of its exact expectation."""
    check = near(name, mean, 4 * math.sqrt(variance), ours)
    return replace(check, source=Source.OWN_MATRIX, simulated=True)


def _matrix(regime: Regime, rates: ClassRates) -> Floats:
    """Return one status's projection matrix: its transitions, plus recruits in the first row."""
    matrix = rates.transitions
    matrix[0] += regime.recruits
    return matrix


def _classes(shrub: ClassedShrub, plants: pd.DataFrame) -> Ints:
    """Return each plant's size class, from 0."""
    return np.digitize(np.log2(shrub.volume(plants["radius"].to_numpy())), shrub.class_cuts)


def _under_an_adult(plants: pd.DataFrame, adult: Mask) -> Mask:
    """Return which plants stand under an adult's canopy.

    This avoids the engine's search for neighbours, which is part of what is being checked.
    """
    places, under = plants[["x", "y"]].to_numpy(), np.zeros(len(plants), bool)
    canopies = places[adult], plants["radius"].to_numpy()[adult]
    for inside in KDTree(places).query_ball_point(*canopies):
        under[inside] = True
    return under
