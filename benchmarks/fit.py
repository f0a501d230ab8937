"""fitting vital rates, to a simulated census as large as that of Drees et al. (2023)"""

import multiprocessing
import tempfile
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from functools import partial
from pathlib import Path

from abm.analysis.fitting.field_data import read_field_data
from abm.analysis.fitting.fit import bootstrap_replicate, fit_field_data
from abm.io.censuses.sizes.reader import CensusFiles
from benchmarks.measure import Result, in_turns, seconds
from tests.censuses import saved, simulated

ROWS, WORKERS, TIMED, REPLICATES = 2100, 2, 12, 500


def results() -> Iterator[Result]:
    table = simulated(ROWS, growth_sd=lambda size: 0.2 + 0.02 * (size - 9) ** 2)
    with tempfile.TemporaryDirectory() as folder:
        study = read_field_data(CensusFiles(saved(table, Path(folder, "census.csv"))))
    splines, mixed = in_turns(
        partial(fit_field_data, study),
        partial(fit_field_data, replace(study, method="mixed")),
        rounds=3,
    )
    yield Result("All fits by splines, seconds", splines, at_most=3)
    yield Result("All fits by mixed models, seconds", mixed, at_most=3)

    refit = partial(bootstrap_replicate, study, 1)
    with ProcessPoolExecutor(WORKERS, multiprocessing.get_context("spawn")) as pool:
        list(pool.map(refit, range(TIMED, TIMED + 2 * WORKERS)))  # starts the workers
        took = seconds(lambda: list(pool.map(refit, range(TIMED))))
    yield Result(
        f"{REPLICATES} bootstrap refits on {WORKERS} cores, minutes",
        took * REPLICATES / TIMED / 60,
        at_most=10,
        detail=f"extrapolated from {TIMED}",
    )
