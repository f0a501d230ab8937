"""The `[sensitivity]` table of an experiment: which parameters move the results most."""

from typing import TYPE_CHECKING, Literal, Self

from pydantic import model_validator

from abm.core.parameters import Parameters, setting
from abm.experiments.loading import ExperimentSetup
from abm.experiments.ranges import GivenRanges, ranges_of
from abm.scenario.validation import validated

if TYPE_CHECKING:
    from abm.experiments.findings import Plan

Method = Literal["sobol", "morris"]


class Sensitivity(Parameters):
    """Sobol's shares of the variance, or Morris's screening."""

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

    @model_validator(mode="after")
    def _balanced(self) -> Self:
        if self.method == "sobol" and self.samples.bit_count() > 1:
            above = 2 ** self.samples.bit_length()
            raise ValueError(f"samples must be a power of 2, such as {above // 2} or {above}")
        return self


def planned(study: ExperimentSetup) -> "Plan":
    from abm.experiments.sensitivity.study import SensitivityStudy

    source = f"{study.path.name}, [sensitivity]"
    settings = validated(Sensitivity, study.experiment.sensitivity or {}, source)
    ranges = ranges_of(settings.parameters, study.scenario, source)
    return SensitivityStudy(study, settings, ranges, source)
