"""The `[sensitivity]` table of an experiment: which parameters move the results most.

`sensitivity_study` carries it out.
"""

from typing import Literal

from abm.experiments.sensitivity_ranges import GivenRanges
from abm.parameters import Parameters, setting


class Sensitivity(Parameters):
    """Morris's screening, or Sobol's shares of the variance."""

    method: Literal["sobol", "morris"] = setting("sobol", "Sobol indices, or Morris's screening")
    samples: int = setting(
        256, "Sobol's base samples (a power of 2), or Morris's trajectories", ge=4, le=2**16
    )
    parameters: GivenRanges
    outputs: tuple[str, ...] = setting(
        ("mean_plants",), "Columns of runs.csv to explain", min_length=1
    )
