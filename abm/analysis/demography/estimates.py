"""Growth rates, vital rates and LTRE from counts by size and neighbours, with their bootstrap."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import reduce
from operator import add
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import betaincinv

from abm.analysis.demography.class_limits import ClassLimits
from abm.analysis.demography.state_counts import (
    MEGAMATRIX,
    SUBSETS,
    UNSTRUCTURED,
    CensusMatrix,
    JuvenileStatus,
    StateCounts,
)
from abm.analysis.matrices.tables import comparison_tables, effect_table, entry_table, stage_table
from abm.core import notices
from abm.core.arrays import Floats
from abm.core.errors import option
from abm.theory import ltre
from abm.theory.matrices import (
    Eigen,
    analyse,
    elasticity_by_process,
    growth_rates,
    structure_distance,
)

POOLED = "pooled"

Key = tuple[str, str]  # an interval, and a kind of matrix


@dataclass(frozen=True)
class Demography:
    """Every matrix of a census, with its analysis, and the LTRE that compares them."""

    limits: ClassLimits
    projections: dict[Key, CensusMatrix]
    eigens: dict[Key, Eigen]
    tables: dict[str, pd.DataFrame]  # as `DemographyResult` describes them
    effects: pd.DataFrame  # of the fixed LTRE, on λ
    variance: Floats | None  # each entry's contribution to the variance of λ


def estimate(
    intervals: Mapping[str, StateCounts],
    limits: ClassLimits,
    years: int,
    juveniles: JuvenileStatus = "end",
    samples: int = 0,
    seed: int = 1,
) -> Demography:
    """Estimate every matrix of each interval of `years`, and of their pooled counts.

    The 95% intervals of λ and of its effects come from `samples` bootstrap samples.
    """
    counts = {**intervals, POOLED: reduce(add, intervals.values())}
    projections = {
        (interval, kind): projection
        for interval in counts
        for kind, projection in counts[interval].projections(juveniles).items()
    }
    eigens = {key: analyse(projection.matrix) for key, projection in projections.items()}
    sampled = {key: np.full(samples, np.nan) for key in projections}
    for interval, drawn in _resampled(intervals, samples, seed):
        for kind, projection in drawn.projections(juveniles).items():
            if not np.isnan(eigens[interval, kind].growth_rate):
                sampled[interval, kind] = growth_rates(projection.matrix)

    growth, entries, stages = [], [], []
    for key, matrix in projections.items():
        labels, names = {"interval": key[0], "matrix": key[1]}, stage_names(limits, key[1])
        growth.append(labels | _growth_row(key, matrix, eigens[key], sampled[key], limits, years))
        parts = {"transition": matrix.transitions, "fecundity": matrix.fecundity}
        entries.append(entry_table(labels, names, eigens[key], **parts))
        stages.append(stage_table(labels, names, eigens[key]).assign(observed=matrix.observed))
    vital_rates = [_vital_rates(interval, counts[interval], limits) for interval in counts]
    tables = {
        "growth": pd.DataFrame(growth),
        "vital_rates": pd.concat(vital_rates, ignore_index=True),
        "entries": pd.concat(entries, ignore_index=True),
        "stages": pd.concat(stages, ignore_index=True),
    }
    _warn_of_gaps(tables["growth"])

    effects, variance = _ltre(projections, list(intervals), eigens[POOLED, UNSTRUCTURED])
    bounds = np.reshape([_bounds(_sampled_effect(effect, sampled)) for effect in effects], (-1, 2))
    totals = effect_table(effects).assign(low=bounds[:, 0], high=bounds[:, 1])
    tables |= comparison_tables(effects, totals, variance, limits.names)
    return Demography(limits, projections, eigens, tables, totals, variance)


def stage_names(limits: ClassLimits, kind: str) -> list[str]:
    """Return the names of the rows and columns of a kind of matrix."""
    return limits.states if kind == MEGAMATRIX else limits.names


def _ltre(
    projections: Mapping[Key, CensusMatrix], intervals: list[str], overall: Eigen
) -> tuple[list[ltre.Effect], Floats | None]:
    """Return the effects of subset and interval on λ, and each entry's share in its variance.

    These are a fixed and a random life table response experiment. Their reference is the pooled
    matrix of all plants, whose analysis is `overall`. Matrices with an empty class are left out.
    """
    matrices = {key: projection.matrix for key, projection in projections.items()}
    reference = matrices[POOLED, UNSTRUCTURED]
    cells = {(subset, name): matrices[name, subset] for name in intervals for subset in SUBSETS}
    factors = {
        "subset": {subset: matrices[POOLED, subset] for subset in SUBSETS},
        "interval": {name: matrices[name, UNSTRUCTURED] for name in intervals},
    }
    effects = [
        effect
        for effect in ltre.two_way_effects(cells, factors, reference)
        if not np.isnan(effect.exact) and (len(intervals) > 1 or effect.term == "subset")
    ]
    known = np.array([matrix for matrix in cells.values() if not np.isnan(matrix).any()])
    comparable = len(known) > 1 and overall.unique
    return effects, ltre.variance_contributions(known, reference) if comparable else None


def _resampled(
    intervals: Mapping[str, StateCounts], samples: int, seed: int
) -> Iterator[tuple[str, StateCounts]]:
    """Yield bootstrap samples of each interval's counts, and last their sums.

    Pooling the same samples keeps the two correlated, as their differences in the LTRE require.
    """
    random, total = np.random.default_rng(seed), None
    for name, counts in intervals.items():
        drawn = counts.resampled(samples, random)
        total = drawn if total is None else total + drawn
        yield name, drawn
    assert total is not None
    yield POOLED, total


def _bounds(samples: Floats) -> Floats:
    """Return the limits of the middle 95% of the samples, or NaN if there are none."""
    return np.quantile(samples, [0.025, 0.975]) if len(samples) else np.full(2, np.nan)


def _sampled_effect(effect: ltre.Effect, sampled: Mapping[Key, Floats]) -> Floats:
    """Return an LTRE effect in each bootstrap sample, from the samples of each matrix's λ."""
    base, first, last = sampled[POOLED, UNSTRUCTURED], effect.levels[0], effect.levels[-1]
    if effect.term == ltre.INTERACTION:
        return sampled[last, first] - sampled[POOLED, first] - sampled[last, UNSTRUCTURED] + base
    return sampled[(POOLED, first) if effect.term == "subset" else (first, UNSTRUCTURED)] - base


def _growth_row(
    key: Key, matrix: CensusMatrix, eigen: Eigen, sampled: Floats, limits: ClassLimits, years: int
) -> dict[str, Any]:
    """Return one matrix's values in the table `growth`. `sampled` holds its bootstrap λ."""
    stages, (low, high) = stage_names(limits, key[1]), _bounds(sampled).tolist()
    distance, critical = structure_distance(eigen.stable_structure, matrix.observed)
    ranks = np.arange(len(stages), dtype=np.float64) % len(limits)
    shares = elasticity_by_process(matrix.transitions, matrix.fecundity, ranks)
    empty = np.isnan(matrix.transitions).any(axis=0)
    return {
        "lambda": eigen.growth_rate,
        "low": low,
        "high": high,
        "annual_lambda": eigen.growth_rate ** (1 / years),
        "damping_ratio": eigen.damping_ratio,
        **{f"elasticity_{process}": share for process, share in shares.items()},
        "ks_d": distance,
        # Pooled counts hold the same plants many times over, so the test does not apply.
        "ks_d_at_1_percent": np.nan if key[0] == POOLED else critical,
        "reducible": eigen.reducible,
        "empty_classes": " ".join(np.array(stages)[empty]),
    }


def _vital_rates(interval: str, counts: StateCounts, limits: ClassLimits) -> pd.DataFrame:
    """Return one interval's rows of the table `vital_rates`, one for each state."""
    classes, plants, alive = len(limits), counts.at_start, counts.fates[:-1]
    state = np.arange(2 * classes)
    change = np.subtract.outer(state % classes, state % classes)
    moves = {
        "shrink": change < 0,
        "stay": change == 0,
        "grow": change > 0,
        "change_status": np.not_equal.outer(state // classes, state // classes),
    }
    started, survivors = (np.where(n > 0, n, np.nan) for n in (plants, alive.sum(axis=0)))
    # Clopper and Pearson's limits: a bootstrap would be sure of a class where all or none died.
    lived, died = started - counts.fates[-1], started - alive.sum(axis=0)
    low = np.where(lived == 0, 0, betaincinv(lived, died + 1, 0.025))
    high = np.where(died == 0, 1, betaincinv(lived + 1, died, 0.975))
    under, in_open = np.where(plants > 0, np.tile(counts.recruits_per_adult(), 2), np.nan)
    return pd.DataFrame(
        {
            "interval": interval,
            "status": np.repeat(["N", "I"], classes),
            "class": limits.names * 2,
            "plants": plants.astype(np.int64),
            "survival": alive.sum(axis=0) / started,
            "low": low,
            "high": high,
            **{name: (alive * move).sum(axis=0) / survivors for name, move in moves.items()},
            "recruits_under_adults": under,
            "recruits_in_open": in_open,
        }
    )


def _warn_of_gaps(growth: pd.DataFrame) -> None:
    """Warn of the matrices that have an empty class, and of those that are reducible."""

    def example(rows: pd.DataFrame) -> str:
        last = rows.iloc[-1]
        return (
            f"{len(rows):,} of {len(growth):,} matrices, such as {last['matrix']} "
            f"({last['interval']}),"
        )

    if len(empty := growth[growth["empty_classes"] != ""]):
        notices.warn(
            f"{example(empty)} had an empty class ({empty['empty_classes'].iloc[-1]}). Its rates "
            "are unknown, not zero, so their λ is undefined and the LTRE leaves them out. Fewer "
            f"{option('cuts')} would help."
        )
    if len(reducible := growth[growth["reducible"]]):
        notices.warn(
            f"{example(reducible)} proved reducible: some class never leads to some other. Their λ "
            "may describe only part of the life cycle, and their eigenvectors may be undefined."
        )
