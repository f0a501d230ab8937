"""Which dormancy serves an annual best.

As in Wilcott (1973), fresh seeds keep their germinability and all older ones share one value.
Judging by persistence over many sequences of rain is ours.
"""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from abm.species.annual import AnnualSpecies
from abm.theory.seed_bank import Rains, outcomes

GRID = (0.01, 0.02, 0.05, 0.08, 0.1, 0.12, 0.15, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9, 1.0)
PUBLISHED_COHORTS = 50  # with fewer, seeds that wait long expire and the peak moves


def dormancy_curve(
    species: AnnualSpecies, rains: Rains, cohorts: int, grid: Sequence[float] = GRID
) -> pd.DataFrame:
    """For each germinability of older seeds, the outcome over the same sequences of rain."""
    rows = []
    for older in grid:
        germinable = (species.bank.germinable[0], *[older] * (len(species.bank.ages) - 1))
        bank = species.bank.model_copy(update={"germinable": germinable, "cohorts": cohorts})
        runs = outcomes(species.model_copy(update={"seed_bank": bank}), rains)
        # Over its own few years, a bank that soon dies out could have the highest mean.
        lived = np.where(runs.extinct, runs.years / rains.growing_mm.shape[1], 1)
        rows.append(
            {
                "germinable": older,
                "mean_total_seed": (runs.means[:, -1] * lived).mean(),
                "persistence": 1 - runs.extinct.mean(),
                "unbounded": runs.unbounded.mean(),
            }
        )
    return pd.DataFrame(rows)
