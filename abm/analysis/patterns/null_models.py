"""Maps to judge a real one against: plants at random, or the stands that a scenario grows."""

from collections.abc import Iterator
from contextlib import nullcontext
from dataclasses import replace

import numpy as np
import shapely

from abm.analysis.patterns.statistics import Pattern
from abm.core import notices
from abm.core.errors import ShrublandError
from abm.core.wording import listing
from abm.io.inputs import read_inputs
from abm.io.maps.rectangles import moved
from abm.numerics.randomness import Stream
from abm.scenario.schema import Scenario
from abm.simulation.engine import Engine
from abm.space.placement import random_points
from abm.space.plot import Plot


def at_random(like: Pattern, count: int, seed: int) -> Iterator[Pattern]:
    """Yield `count` maps with as many plants as `like`, placed at random on the same plot.

    For juveniles around adults, the adults stay where they are, so that their own clumping is not
    taken for an effect on juveniles.
    """
    for number in range(count):
        x, y = random_points(like.plot, len(like.x), Stream.at(seed, number, "random pattern"))
        juveniles = None if like.juveniles is None else np.array([x, y])[:, : len(like.juveniles.T)]
        yield Pattern(like.plot, x, y, like.adults, juveniles)


def grown(
    scenario: Scenario,
    plot: Plot,
    count: int,
    seed: int,
    species: str | None = None,
    adult_radius: float | None = None,
) -> Iterator[Pattern]:
    """Yield the last year's map of `count` runs that differ in their seed, each cut to `plot`.

    A scenario with no map or boundary of its own is run on the rectangle around `plot`.
    """
    names, ground = _species_to_compare(scenario, species), None
    if not (scenario.plot.boundary or any(shrub.start.map for shrub in scenario.shrubs.values())):
        ground = replace(plot, polygon=None, torus=plot.torus or scenario.plot.edges == "torus")
    for number in range(count):
        run_seed = Stream.at(seed, number, "grown pattern").key % 2**63
        with notices.silenced() if number else nullcontext():  # every run gives the same notices
            engine = Engine(read_inputs(scenario.model_copy(update={"seed": run_seed}), ground))
            _require_covered(engine.stand.plot, plot)
            while engine.stand.year < engine.last_year:
                engine.step()
        plants = engine.stand.snapshot()
        x, y = moved(np.column_stack((plants.x, plants.y)), engine.stand.plot, plot).T
        chosen = np.zeros(len(x), np.bool_)
        for name in names:
            chosen[plants.rows[name]] = True
        chosen &= plot.contains(x, y)
        adult = plants.adult if adult_radius is None else plants.radius >= adult_radius
        x, y = np.clip(x, 0, plot.width), np.clip(y, 0, plot.height)
        yield Pattern.of(plot, x[chosen], y[chosen], adult[chosen])


def _species_to_compare(scenario: Scenario, species: str | None) -> list[str]:
    names = list(scenario.shrubs)
    if not names:
        raise ShrublandError("That scenario has no shrubs to map. Compare with one that has.")
    if species is None or len(names) == 1:
        return names
    if species not in names:
        raise ShrublandError(f"The scenario has no {species}. Its shrubs are {listing(names)}.")
    return [species]


def _require_covered(simulated: Plot, plot: Plot) -> None:
    """Refuse a simulated plot that does not cover the observed one."""
    ground = shapely.transform(simulated.outline, lambda points: moved(points, simulated, plot))
    if not ground.is_valid or plot.outline.difference(ground).area > 1e-3 * plot.area:
        raise ShrublandError(
            "The scenario has a map or a boundary of its own, and its plot does not cover this "
            "one. Give both the same plot, or compare with a scenario that starts at random."
        )
