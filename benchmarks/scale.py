"""large, clumped and mixed plots, and stored maps"""

import sys
import tempfile
from collections.abc import Iterator
from functools import partial

import numpy as np

import abm
from abm.numerics.threads import using_threads
from abm.space.cells.thiessen import nested_areas
from abm.space.plot import Plot
from benchmarks.measure import Result, in_a_process, in_turns
from benchmarks.stand import LARGE, settled


def results() -> Iterator[Result]:
    with using_threads(1):
        yield from _clumps()
        yield from _stored_maps()
        yield _mixed()
    with tempfile.TemporaryDirectory() as folder:
        sides = ["--set", "plot.width=3163", "--set", "plot.height=3163"]
        took, peak = in_a_process(
            [
                sys.executable,
                "-m",
                "abm",
                "run",
                "rabbitbrush",
                "--years",
                "20",
                *sides,
                "--out",
                folder,
            ]
        )
        yield Result(
            "10 km² for 20 years into a folder, peak GB",
            peak / 1024,
            at_most=6,
            detail=f"{took:.0f} s",
        )


def _clumps() -> Iterator[Result]:
    """The same canopies: as they grew, and gathered by hundreds on a plot eight times as large."""
    even, random = settled(LARGE).engine.stand.snapshot(), np.random.default_rng(1)
    sizes = even.weight, even.reach, even.radius
    centres = np.repeat(random.uniform(20, 980, (2, len(even) // 100 + 1)), 100, axis=1)[
        :, : len(even)
    ]
    for spread in (3, 1):
        x, y = (centres + random.normal(0, spread, centres.shape)).clip(0, 1000)
        usual, clumped = in_turns(
            partial(nested_areas, even.plot, even.x, even.y, *sizes),
            partial(nested_areas, Plot(1000.0, 1000.0), x, y, *sizes),
        )
        detail = f"{100 / (2 * np.pi * spread**2):.0f} adults per m² at a clump's heart"
        yield Result(
            f"Areas in clumps of sd {spread} m ÷ in an even stand",
            clumped / usual,
            at_most=3,
            detail=detail,
        )


def _stored_maps() -> Iterator[Result]:
    def run(every: int, out: str | None) -> None:
        changes = {"years": 30, "plot.width": 250, "plot.height": 250, "output.every": every}
        abm.run(abm.load_scenario("rabbitbrush", changes), out=out, overwrite=True, figures=False)

    with tempfile.TemporaryDirectory() as folder:
        ends, every = in_turns(partial(run, 0, folder), partial(run, 1, folder), rounds=3)
    yield Result("Writing every year's map ÷ only the first and last", every / ends)
    ends, every = in_turns(partial(run, 0, None), partial(run, 1, None), rounds=3)
    yield Result("The same, kept in memory", every / ends)


def _mixed() -> Result:
    together = abm.load_scenario(
        "desert-community", {"plot.width": 100, "plot.height": 100, "output.every": 0}
    )
    alone = [
        abm.load_scenario(
            together,
            {f"species.{other}": False for other in together.species if other != name}
            | {f"species.{name}.interactions.nurses": None},
        )
        for name in together.species
    ]
    mixed, *each = in_turns(
        *(partial(abm.run, scenario) for scenario in (together, *alone)), rounds=3
    )
    return Result(
        "desert-community on 1 ha ÷ its species run alone", mixed / sum(each), at_most=1.5
    )
