"""a year of the default scenario, once the stand has settled"""

from collections.abc import Callable, Iterator

import numpy as np
import shapely

import abm
from abm.numerics.threads import using_threads
from benchmarks.measure import Result, in_turns
from benchmarks.plain_mesa import PlainModel

LARGE = 360.0  # m, for about 100,000 shrubs


def settled(side: float) -> "abm.Model":
    model = abm.Model(abm.load_scenario("rabbitbrush", {"plot.width": side, "plot.height": side}))
    years(model, 50)()
    return model


def years(model: "abm.Model", count: int, threads: int = 1) -> Callable[[], None]:
    def step() -> None:
        with using_threads(threads):
            for _ in range(count):
                model.step()

    return step


def shapely_areas(positions: np.ndarray, side: float) -> np.ndarray:
    cells = shapely.get_parts(shapely.voronoi_polygons(shapely.multipoints(positions)))
    return shapely.area(shapely.clip_by_rect(cells, 0, 0, side, side))


def results() -> Iterator[Result]:
    large, small = settled(LARGE), settled(20)
    positions = large.plants()[["x", "y"]].to_numpy()
    peer, twenty = in_turns(lambda: shapely_areas(positions, LARGE), years(large, 20))
    detail = f"{len(positions):,} shrubs: {twenty / 20 * 1e3:.0f} ms against {peer * 1e3:.0f} ms"
    yield Result(
        "Shapely's cell areas alone ÷ our whole year",
        20 * peer / twenty,
        at_least=20,
        detail=detail,
    )

    # Long turns, since a virtual machine can be slow to wake its second core.
    one, two = in_turns(years(large, 60), years(large, 60, threads=2), rounds=5)
    yield Result("One thread ÷ two threads", one / two, at_least=1.6)

    little, big = in_turns(years(small, 1000), years(large, 10))
    per_small = little / 1000 / small.years["plants"][50:].mean() * 1e9
    per_large = big / 10 / large.years["plants"][50:].mean() * 1e9
    detail = f"{per_small:.0f} ns against {per_large:.0f} ns"
    yield Result(
        "A shrub-year on 20 × 20 m ÷ on the large plot",
        per_small / per_large,
        at_most=2,
        detail=detail,
    )

    tenth, whole = in_turns(years(settled(LARGE / 10**0.5), 50), years(large, 10))
    yield Result("Ten times the area: times as long", 5 * whole / tenth, at_most=12)

    hectare = settled(100)
    plain = PlainModel(100, hectare.plants())
    peer, hundred = in_turns(plain.step, years(hectare, 100), rounds=5)
    detail = f"{len(plain.agents):,} shrubs in the peer, {len(hectare.plants()):,} in ours"
    yield Result(
        "Plain Mesa ÷ ours, on 100 × 100 m", 100 * peer / hundred, at_least=50, detail=detail
    )
