"""The uncertainty of a wave's speed, by refitting resampled censuses."""

import multiprocessing
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from abm.analysis.fitting.field_data import FieldData
from abm.analysis.fitting.fit import bootstrap_replicate
from abm.core import interrupts, notices
from abm.core.errors import ShrublandError
from abm.processes.seeds.wind import WaldKernel
from abm.theory.waves.invasion import Invasion

Replicate = dict[str, Any]


@dataclass(frozen=True)
class Bootstrap:
    """A replicate takes what was measured from a refit, and all else from `invasion`."""

    invasion: Invasion
    study: FieldData
    rescale_recruitment: bool = False

    def run(
        self, count: int, workers: int, progress: Callable[[int, int], None]
    ) -> tuple[pd.DataFrame, pd.DataFrame]:
        """A row for each replicate that could be fitted, and the range of λ at each crowding."""
        done = []
        progress(0, count)
        for replicate in self._replicates(count, workers):
            done.append(replicate)
            progress(len(done), count)
        if failed := [own["error"] for own in done if "error" in own]:
            if len(failed) == count:
                raise ShrublandError(f"No resampled census could be fitted. {failed[0]}")
            notices.warn(
                f"{len(failed):,} of {count:,} resampled censuses could not be fitted and are left "
                f"out, so the intervals may be too narrow. The first: {failed[0]}"
            )
        table = pd.DataFrame([own for own in done if "error" not in own])
        low, high = np.quantile(table.pop("curve").tolist(), [0.05, 0.95], axis=0)
        return table, pd.DataFrame({"lambda_q05": low, "lambda_q95": high})

    def replicate(self, number: int) -> Replicate:
        try:
            own = self._refitted(number)
        except ShrublandError as error:
            return {"error": str(error)}
        return {
            "replicate": number,
            "lambda": own.growth_rate,
            "speed": own.speed,
            "pulled": own.pulled,
            "curve": np.interp(self.invasion.crowdings, own.crowdings, own.growth_rates),
        }

    def _refitted(self, number: int) -> Invasion:
        shrub, seed = self.invasion.shrub, self.invasion.seed
        refit = bootstrap_replicate(
            self.study, seed, number, rescale_recruitment=self.rescale_recruitment
        )
        measured = refit.model_fields_set & {"rates", "height_coefficient"}
        changes = {key: getattr(refit, key) for key in measured}
        if self.study.fall_speeds and isinstance(shrub.dispersal, WaldKernel):
            fall = refit.dispersal.model_dump(include={"fall_speed", "fall_speed_sd"})
            changes["dispersal"] = shrub.dispersal.model_copy(update=fall | {"fall_speeds": ()})
        return replace(self.invasion, shrub=shrub.model_copy(update=changes), seed=seed + number)

    def _replicates(self, count: int, workers: int) -> Iterator[Replicate]:
        numbers = range(1, count + 1)
        if min(workers, count) == 1:
            yield from map(self.replicate, numbers)
            return
        unsolved = replace(self, invasion=replace(self.invasion))  # cached results stay here
        pool = ProcessPoolExecutor(
            min(workers, count), multiprocessing.get_context("spawn"), interrupts.leave_to_parent
        )
        try:
            with interrupts.starting_processes():
                replicates = pool.map(unsolved.replicate, numbers)
            yield from replicates
        finally:
            pool.shutdown(cancel_futures=True)
