"""Edge-corrected point-pattern statistics, against SciPy and, where R has it, spatstat."""

import math
import shutil
import subprocess
from collections.abc import Iterator

import numpy as np
from scipy.spatial import cKDTree

from abm.analysis.patterns import pairs
from abm.analysis.patterns.statistics import Pattern, Scales, measure
from abm.core.arrays import Floats
from abm.numerics.threads import using_threads
from abm.space.plot import Plot
from benchmarks.measure import Result, in_turns

_POINTS = 100_000
_SPATSTAT = """
library(spatstat)
given <- as.numeric(commandArgs(TRUE))
points <- runifpoint(given[1], square(given[2]))
radii <- seq(0, given[3], length.out = given[4] + 1)
cat(system.time(Kest(points, r = radii, correction = "isotropic", nlarge = Inf))[["elapsed"]])
"""


def _at_random(count: int) -> tuple[Plot, Floats, Floats]:
    side = math.sqrt(count)
    x, y = np.random.default_rng(1).uniform(0, side, (2, count))
    return Plot(side, side), x, y


def _spatstat_seconds(plot: Plot, radii: Floats) -> float:
    if not (rscript := shutil.which("Rscript")):
        return math.nan
    arguments = map(str, (_POINTS, plot.width, radii[-1], len(radii)))
    done = subprocess.run(
        [rscript, "-", *arguments], input=_SPATSTAT, capture_output=True, text=True, check=False
    )
    return math.nan if done.returncode else float(done.stdout.split()[-1])


def results() -> Iterator[Result]:
    plot, x, y = _at_random(_POINTS)
    radii = Scales.suiting(Pattern(plot, x, y), None).at["K"]

    def uncorrected() -> None:
        tree = cKDTree(np.column_stack([x, y]))
        tree.count_neighbors(tree, radii)

    with using_threads(1):
        ours, scipy = in_turns(lambda: pairs.ripley_k(plot, x, y, radii), uncorrected, rounds=3)
    detail = f"{ours:.2f} s against {scipy:.2f} s; one thread, {len(radii)} radii"
    yield Result("K of 100,000 points: times faster than cKDTree", scipy / ours, 1, detail=detail)
    what = "K of 100,000 points: times faster than spatstat"
    if math.isnan(spatstat := _spatstat_seconds(plot, radii)):
        yield Result(what, math.nan, detail="not measured: needs R with spatstat")
    else:
        yield Result(what, spatstat / ours, 1, detail=f"spatstat takes {spatstat:.2f} s")

    small, million = _at_random(300), _at_random(1_000_000)
    scales = Scales.suiting(Pattern(*small), None)
    (every,) = in_turns(lambda: measure(Pattern(*small), scales), rounds=51)
    yield Result("Every statistic of 300 plants, ms", 1000 * every)
    (report,) = in_turns(lambda: pairs.sampled_pair_correlation(*million, radii[:24]), rounds=3)
    yield Result("The report's pair correlation of a million plants, s", report)
