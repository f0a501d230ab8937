"""routing water over a slope, beside Landlab, and what it adds to a run"""

from collections.abc import Callable, Iterator

import numpy as np

import abm
from abm.processes.runoff import Runoff
from benchmarks.measure import Result, in_turns
from benchmarks.stand import LARGE, settled, years

SIDE = 1000  # m, for a million cells


def landlab_routing(heights: np.ndarray) -> Callable[[], object]:
    from landlab import RasterModelGrid
    from landlab.components import FlowAccumulator

    grid = RasterModelGrid(heights.shape)
    grid.add_field("topographic__elevation", heights.ravel().copy(), at="node")
    return FlowAccumulator(grid, flow_director="MFD", diagonals=True).run_one_step


def on_a_slope(side: float) -> "abm.Model":
    changes = {"plot.width": side, "plot.height": side, "terrain.slope": 0.02, "runoff": {}}
    return abm.Model(abm.load_scenario("rabbitbrush", changes))


def against_landlab() -> Result:
    """Ours is the whole yearly step, from cover to water. Neither side's setting up is timed."""
    what, stand = "Landlab's FlowAccumulator ÷ ours, a million cells", on_a_slope(SIDE).engine.stand
    try:
        theirs = landlab_routing(stand.fields["elevation"].values)
    except ImportError:
        return Result(what, np.nan, detail="not run: pip install 'shrubland[benchmark]'")
    peer, ours = in_turns(theirs, lambda: Runoff().step(stand, None), rounds=3)
    return Result(
        what, peer / ours, at_least=50, detail=f"{ours * 1e3:.0f} ms against {peer:.1f} s"
    )


def results() -> Iterator[Result]:
    yield against_landlab()

    (taken,) = in_turns(lambda: abm.run("banded-slope"), rounds=3)
    yield Result("Seconds for the 500 years of banded-slope", taken, at_most=5)

    plain, sloping = settled(LARGE), on_a_slope(LARGE)
    years(sloping, 50)()
    without, with_runoff = in_turns(years(plain, 1), years(sloping, 1), rounds=101)
    # Runoff changes the number of shrubs, so the years are compared shrub for shrub.
    level, sloped = (model.years["plants"][50:].mean() for model in (plain, sloping))
    yield Result(
        "A shrub-year with runoff ÷ without",
        (with_runoff / sloped) / (without / level),
        at_most=1.5,
        detail=f"{sloped:,.0f} shrubs: {with_runoff * 1e3:.0f} ms against {without * 1e3:.0f} ms",
    )
