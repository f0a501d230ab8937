"""Which dormancy serves an annual best.

As in Wilcott (1973), fresh seeds keep their germinability and all older ones share one value.
Judging by persistence over many sequences of rain is ours.
"""

from collections.abc import Sequence
from typing import Literal

import numpy as np
import pandas as pd

from abm.core import notices
from abm.core.errors import ShrublandError, option
from abm.species.annual import AnnualSpecies
from abm.theory.seed_bank import RainSequences, outcomes

Criterion = Literal["mean", "persistence"]

CRITERIA = {"mean": "mean_total_seed", "persistence": "persistence"}  # the column that each judges
GRID = (0.01, 0.02, 0.05, 0.08, 0.1, 0.12, 0.15, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9, 1.0)
PUBLISHED_COHORTS = 50  # with fewer, seeds that wait long expire and the peak moves

_MOST_HALVINGS = 12


def dormancy_curve(
    species: AnnualSpecies, rains: RainSequences, cohorts: int, grid: Sequence[float] = GRID
) -> pd.DataFrame:
    """Return how the bank fares at each germinability of older seeds in `grid`.

    Every value meets the same sequences of rain. The columns are the mean seeds per m², in which
    the years after an extinction count as none, and the shares of runs that persist and that grow
    without bound.
    """
    if len(species.bank.ages) < 2:
        raise ShrublandError(
            f"seed_bank.ages needs a second age, for the older seeds that {option('optimise')} "
            "varies."
        )
    rows = []
    for older in grid:
        germinable = (species.bank.germinable[0], *[older] * (len(species.bank.ages) - 1))
        bank = species.bank.model_copy(update={"germinable": germinable, "cohorts": cohorts})
        runs = outcomes(species.model_copy(update={"seed_bank": bank}), rains)
        # Otherwise a bank that soon dies out could have the highest mean.
        lived = np.where(runs.extinct, runs.years / rains.growing_mm.shape[1], 1)
        total_seed = (runs.means[:, -1] * lived).mean()
        rows.append((older, total_seed, 1 - runs.extinct.mean(), runs.unbounded.mean()))
    return pd.DataFrame(rows, columns=["germinable", "mean_total_seed", "persistence", "unbounded"])


def best_germinable(curve: pd.DataFrame, by: Criterion) -> float | None:
    """Return the germinability that does best in a `dormancy_curve`. Total seed breaks ties.

    It is None if the choice depends on runs that were cut short at the upper bound, since neither
    their mean nor their fate is known.
    """
    rivals = curve
    if by == "persistence":
        surely_persist = (curve["persistence"] - curve["unbounded"]).max()
        rivals = curve[curve["persistence"] >= surely_persist - 1e-12]
    if len(rivals) > 1 and rivals["unbounded"].any():
        return None
    if by == "persistence" and len(rivals) > 1:
        notices.note(
            "Several values persist equally often; mean total seed decides. More "
            f"{option('years')} would tell them apart."
        )
    return float(rivals.sort_values("mean_total_seed")["germinable"].iloc[-1])


def bounded_seeds_factor(
    species: AnnualSpecies, rains: RainSequences, cohorts: int
) -> float | None:
    """Return a lower `seeds_factor` at which no run is cut short, or None if halving finds none."""
    factor = species.season.seeds_factor
    for _ in range(_MOST_HALVINGS):
        factor = float(f"{factor / 2:.2g}")
        season = species.season.model_copy(update={"seeds_factor": factor})
        curve = dormancy_curve(species.model_copy(update={"season": season}), rains, cohorts)
        if not curve["unbounded"].any():
            return factor
    return None
