"""a mapped census, from its file to its matrices"""

import tempfile
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

from abm.analysis.demography.counting import count_census
from abm.analysis.demography.estimates import estimate
from abm.core.notices import listening
from abm.io.censuses.mapped.columns import CensusOptions
from abm.io.censuses.mapped.reader import read_census
from abm.io.tables.spreadsheet import write_csv
from abm.numerics.threads import using_threads
from benchmarks.measure import Result, in_turns

ROWS, CENSUSES = 1_000_000, 4


def results() -> Iterator[Result]:
    with tempfile.TemporaryDirectory() as folder, using_threads(1), listening(lambda _: None):
        small, large = (_census(Path(folder), rows) for rows in (ROWS // 10, ROWS))
        tenth, whole = in_turns(partial(_analyse, small), partial(_analyse, large), rounds=1)
    yield Result(
        "A million census rows ÷ 100,000: time per row",
        whole / tenth / 10,
        at_most=1.5,
        detail=f"{whole:.1f} s against {tenth:.2f} s, reading included",
    )


def _analyse(path: Path) -> None:
    counted = count_census(read_census(path, CensusOptions()), adult=30_000)
    estimate(counted.intervals, counted.limits, counted.fates.years)


def _census(folder: Path, rows: int) -> Path:
    """At one plant to 2 m², with a fifth of them replaced between censuses."""
    random, plants = np.random.default_rng(1), rows // CENSUSES
    places = random.uniform(0, (2 * plants) ** 0.5, (2, rows)).round(2)
    ids, censuses = np.arange(plants), []
    for visit in range(1, CENSUSES + 1):
        height, major, minor = random.uniform(5, [[60], [120], [80]], (3, plants)).round()
        where = {"id": ids, "year": 1980 + 5 * visit, "x_m": places[0, ids], "y_m": places[1, ids]}
        sizes = {"height_cm": height, "major_cm": major, "minor_cm": minor}
        censuses.append(pd.DataFrame(where | sizes))
        ids = np.where(random.random(plants) < 0.2, visit * plants + np.arange(plants), ids)
    write_csv(pd.concat(censuses), folder / f"{rows}.csv")
    return folder / f"{rows}.csv"
