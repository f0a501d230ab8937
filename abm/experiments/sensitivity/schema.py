"""The `[sensitivity]` table of an experiment: which parameters move the results most."""

from typing import Literal

from abm.core.parameters import Parameters, check, setting
from abm.experiments.ranges import GivenRanges

Method = Literal["sobol", "morris"]


class Sensitivity(Parameters):
    """The keys of a study by Sobol's shares of the variance, or by Morris's screening."""

    method: Method = setting("sobol", "Sobol indices, or Morris's screening")
    samples: int = setting(
        256, "Sobol's base samples (a power of 2), or Morris's trajectories", ge=4, le=2**16
    )
    parameters: GivenRanges = setting(
        [], "A list of keys, or a table of key = [low, high]", validate_default=True
    )
    outputs: tuple[str, ...] = setting(
        ("mean_plants",), "Columns of runs.csv to explain", min_length=1, max_length=12
    )

    @check
    def _sobol_needs_a_power_of_two(self) -> None:
        if self.method == "sobol" and self.samples.bit_count() > 1:
            above = 2 ** self.samples.bit_length()
            raise ValueError(f"samples must be a power of 2, such as {above // 2} or {above}")
