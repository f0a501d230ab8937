"""Matrices, their eigen-analysis and their LTRE as tables with one value in a cell."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from abm.core.arrays import Floats
from abm.theory.ltre import Effect
from abm.theory.matrices import Eigen


def _by_entry(labels: dict[str, str], stages: Sequence[str], **squares: Floats) -> pd.DataFrame:
    places = {"to": np.repeat(stages, len(stages)), "from": np.tile(stages, len(stages))}
    return pd.DataFrame(
        {**labels, **places, **{name: own.ravel() for name, own in squares.items()}}
    )


def entry_table(
    labels: dict[str, str], stages: Sequence[str], eigen: Eigen, **entries: Floats
) -> pd.DataFrame:
    return _by_entry(
        labels, stages, **entries, sensitivity=eigen.sensitivity, elasticity=eigen.elasticity
    )


def stage_table(labels: dict[str, str], stages: Sequence[str], eigen: Eigen) -> pd.DataFrame:
    vectors = {
        "stable_structure": eigen.stable_structure,
        "reproductive_value": eigen.reproductive_value,
    }
    return pd.DataFrame({**labels, "stage": stages, **vectors})


def effect_table(effects: Sequence[Effect]) -> pd.DataFrame:
    """Each exact effect on λ, beside the sum of its contributions."""
    rows = [(e.term, " ".join(e.levels), e.exact, e.contributions.sum()) for e in effects]
    return pd.DataFrame(rows, columns=["term", "level", "effect", "sum_of_contributions"])


def comparison_tables(
    effects: Sequence[Effect], totals: pd.DataFrame, variance: Floats | None, stages: Sequence[str]
) -> dict[str, pd.DataFrame]:
    """By file name, the fixed and the random LTRE, where there is one."""
    tables = {}
    if effects:
        tables["ltre_effects.csv"] = totals
        tables["ltre_fixed.csv"] = pd.concat(
            _by_entry(
                {"term": e.term, "level": " ".join(e.levels)}, stages, contribution=e.contributions
            )
            for e in effects
        )
    if variance is not None:
        tables["ltre_random.csv"] = _by_entry({}, stages, contribution=variance)
    return tables
