"""Matrices, their eigen-analysis and their LTRE as tables with one value in a cell."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from abm.core.arrays import Floats
from abm.theory.ltre import Effect
from abm.theory.matrices import Eigen


def entry_table(
    labels: dict[str, str], stages: Sequence[str], eigen: Eigen, **entries: Floats
) -> pd.DataFrame:
    """Return a row for each entry: `labels`, its stages, `entries`, sensitivity and elasticity."""
    return _by_entry(
        labels, stages, **entries, sensitivity=eigen.sensitivity, elasticity=eigen.elasticity
    )


def stage_table(labels: dict[str, str], stages: Sequence[str], eigen: Eigen) -> pd.DataFrame:
    """Return a row for each stage: `labels`, its stable share and its reproductive value."""
    vectors = {name: getattr(eigen, name) for name in ("stable_structure", "reproductive_value")}
    return pd.DataFrame({**labels, "stage": stages, **vectors})


def effect_table(effects: Sequence[Effect]) -> pd.DataFrame:
    """Return each exact effect on λ, beside the sum of its contributions."""
    rows = [(e.term, " ".join(e.levels), e.exact, e.contributions.sum()) for e in effects]
    return pd.DataFrame(rows, columns=["term", "level", "effect", "sum_of_contributions"])


def comparison_tables(
    effects: Sequence[Effect], totals: pd.DataFrame, variance: Floats | None, stages: Sequence[str]
) -> dict[str, pd.DataFrame]:
    """Return the tables of the fixed and the random LTRE by name, where there is one.

    `totals` is the `effect_table`, and `variance` each entry's share of the variance of λ.
    """
    tables = {}
    if effects:
        parts = (
            _by_entry(
                {"term": e.term, "level": " ".join(e.levels)}, stages, contribution=e.contributions
            )
            for e in effects
        )
        tables = {"ltre_effects": totals, "ltre_fixed": pd.concat(parts, ignore_index=True)}
    if variance is not None:
        tables["ltre_random"] = _by_entry({}, stages, contribution=variance)
    return tables


def _by_entry(labels: dict[str, str], stages: Sequence[str], **matrices: Floats) -> pd.DataFrame:
    places = {"to": np.repeat(stages, len(stages)), "from": np.tile(stages, len(stages))}
    return pd.DataFrame(labels | places | {name: cells.ravel() for name, cells in matrices.items()})
