"""The uncertainty of a wave's speed, by refitting resampled censuses."""

from collections.abc import Callable
from contextlib import closing
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from abm.analysis.fitting.field_data import FieldData
from abm.analysis.fitting.fit import bootstrap_replicate
from abm.core import notices
from abm.core.errors import ShrublandError
from abm.core.process_pool import ProcessPool
from abm.processes.seeds.wind import WaldKernel
from abm.theory.waves.invasion import Invasion


@dataclass(frozen=True)
class Bootstrap:
    """Refits of resampled field data, each solved for its wave.

    A replicate takes what was measured from its refit, and all else from `invasion`.
    """

    invasion: Invasion
    field_data: FieldData
    rescale_recruitment: bool = False

    def run(
        self, count: int, workers: int, progress: Callable[[int, int], None]
    ) -> tuple[pd.DataFrame, pd.DataFrame]:
        """Return a row for each replicate that could be fitted, and a band for λ.

        The band is the 5% and 95% quantiles of λ at each of the invasion's crowdings.
        """
        unsolved = replace(self, invasion=replace(self.invasion))  # cached results are not sent
        replicates = []
        progress(0, count)
        with closing(ProcessPool(min(workers, count))) as pool:
            for replicate in pool.map(unsolved.replicate, range(1, count + 1)):
                replicates.append(replicate)
                progress(len(replicates), count)
        if errors := [row["error"] for row in replicates if "error" in row]:
            if len(errors) == count:
                raise ShrublandError(f"No resampled census could be fitted. {errors[0]}")
            notices.warn(
                f"{len(errors):,} of {count:,} resampled censuses could not be fitted and are left "
                f"out, so the intervals may be too narrow. The first: {errors[0]}"
            )
        table = pd.DataFrame([row for row in replicates if "error" not in row])
        low, high = np.quantile(table.pop("curve").tolist(), [0.05, 0.95], axis=0)
        return table, pd.DataFrame({"lambda_q05": low, "lambda_q95": high})

    def replicate(self, number: int) -> dict[str, Any]:
        """Return one refit's λ, speed and curve of λ against crowding, or else its `error`."""
        try:
            refitted = self._refitted(number)
        except ShrublandError as error:
            return {"error": error.marked}
        return {
            "replicate": number,
            "lambda": refitted.growth_rate,
            "speed": refitted.speed,
            "pulled": refitted.pulled,
            "curve": np.interp(self.invasion.crowdings, refitted.crowdings, refitted.growth_rates),
        }

    def _refitted(self, number: int) -> Invasion:
        shrub, seed = self.invasion.shrub, self.invasion.seed
        refit = bootstrap_replicate(
            self.field_data, seed, number, rescale_recruitment=self.rescale_recruitment
        )
        measured = refit.model_fields_set & {"rates", "height_coefficient"}
        changes = {key: getattr(refit, key) for key in measured}
        if self.field_data.fall_speeds and isinstance(shrub.dispersal, WaldKernel):
            fall = refit.dispersal.model_dump(include={"fall_speed", "fall_speed_sd"})
            changes["dispersal"] = shrub.dispersal.model_copy(update=fall | {"fall_speeds": ()})
        return replace(self.invasion, shrub=shrub.model_copy(update=changes), seed=seed + number)
