"""the command line, in fresh processes"""

import sys
import tempfile
from collections.abc import Iterator

from benchmarks.measure import Result, in_a_process

SHRUBLAND = (sys.executable, "-m", "abm")


def results() -> Iterator[Result]:
    quickest = min(in_a_process([*SHRUBLAND, "--help"])[0] for _ in range(5))
    yield Result("--help, seconds", quickest, at_most=0.5)

    with tempfile.TemporaryDirectory() as folder:
        run = [*SHRUBLAND, "run", "rabbitbrush", "--out", f"{folder}/out", "--overwrite"]
        first, second = (in_a_process(run, NUMBA_CACHE_DIR=f"{folder}/cache")[0] for _ in range(2))
        yield Result(
            "First run − second run, seconds",
            first - second,
            at_most=40,
            detail=f"the second takes {second:.1f} s",
        )

        square = ["--set", "plot.width=1000", "--set", "plot.height=1000"]
        took, peak = in_a_process([*run, *square], NUMBA_CACHE_DIR=f"{folder}/cache")
        yield Result(
            "1 km² for 100 years into a folder, peak GB",
            peak / 1024,
            at_most=1.5,
            detail=f"{took:.0f} s",
        )
