"""The compiled loop that steps many members of one plot, with all of its species."""

from typing import NamedTuple

import numpy as np

from abm.core.arrays import Floats, Ints
from abm.numerics.compiling import kernel
from abm.numerics.randomness import key_within
from abm.processes.census.crowding import CM2_IN_M2, crowding, shares_inside
from abm.processes.census.fates import Conditions, fates
from abm.processes.census.terms import PLANT_YEAR_EFFECTS
from abm.space.triangulation import TiledPlot

# The rows of an array of plants, which has a column for each, one species after another. `START` is
# the plant's place on the starting map, or -1, and `SHARE` that of its kernel inside the plot.
X, Y, SIZE, SPECIES, START, SHARE = range(6)


class PlotSetup(NamedTuple):
    """One plot, and what its members have drawn. Its species are numbered from 0."""

    ground: TiledPlot
    area: float
    edges: Floats
    plants: Floats
    constants: np.ndarray  # by species
    keys: Ints  # by species
    survival: Floats  # by species, member and coefficient; so too the next two
    growth: Floats
    recruitment: Floats
    year_effects: Floats  # by species, member, step and effect
    rain: Floats  # by member, step and term


class PlotOutcome(NamedTuple):
    """Arrays for the members to fill. Each member writes only its own entries."""

    plants: Ints  # by species, step and member; so too the next
    cover: Floats
    steps_lived: np.ndarray  # by member of the batch, and starting plant
    bounded: Ints  # by member, species and bound; the last entry counts the survivors


@kernel
def step_members(start: int, stop: int, first: int, plot: PlotSetup, out: PlotOutcome) -> None:
    """Step members `first + start` up to `first + stop` through every step."""
    scales = np.array([species.crowding_scale for species in plot.constants])
    for member in range(first + start, first + stop):
        plants = plot.plants
        for step in range(plot.rain.shape[1]):
            plants = _stepped(plot, plants, scales, member, step, out)
            for place in plants[START]:
                if place >= 0:
                    out.steps_lived[member - first, int(place)] += 1


@kernel
def _stepped(
    plot: PlotSetup, plants: Floats, scales: Floats, member: int, step: int, out: PlotOutcome
) -> Floats:
    """Return a member's plants a step later, and enter their totals in `out`."""
    kinds, area = plants[SPECIES].astype(np.int64), np.exp(plants[SIZE])
    same, others = crowding(plants[X], plants[Y], area, kinds, scales[kinds], plants[SHARE])
    firsts, drawn = np.searchsorted(kinds, np.arange(len(scales) + 1)), []
    for species in range(len(scales)):
        rows = slice(firsts[species], firsts[species + 1])
        drawn.append(
            fates(
                plot.constants[species],
                _conditions(plot, species, member, step),
                plot.ground,
                plot.area,
                key_within(key_within(plot.keys[species], member), step),
                np.arange(rows.stop - rows.start),
                plants[SIZE, rows],
                same[rows],
                others[rows],
            )
        )
    count = 0
    for fate in drawn:
        count += fate.alive.sum() + len(fate.recruit_x)
    after, place = np.empty((len(plants), count)), 0
    for species, fate in enumerate(drawn):
        begun = place
        for plant in np.flatnonzero(fate.alive):
            for row in range(len(plants)):
                after[row, place] = plants[row, firsts[species] + plant]
            after[SIZE, place] = fate.size[plant]
            place += 1
        out.bounded[member, species, -1] += place - begun
        share = shares_inside(plot.edges, scales[species], fate.recruit_x, fate.recruit_y)
        for recruit in range(len(share)):
            after[X, place], after[Y, place] = fate.recruit_x[recruit], fate.recruit_y[recruit]
            after[SIZE, place], after[SHARE, place] = fate.recruit_size[recruit], share[recruit]
            after[SPECIES, place], after[START, place] = species, -1
            place += 1
        for bound in range(len(fate.bounded)):
            out.bounded[member, species, bound] += fate.bounded[bound]
        cover = np.exp(after[SIZE, begun:place]).sum() / (CM2_IN_M2 * plot.area)
        out.plants[species, step, member] = place - begun
        out.cover[species, step, member] = min(cover, 1.0)  # which only rounding can pass
    return after


@kernel
def _conditions(plot: PlotSetup, species: int, member: int, step: int) -> Conditions:
    effects, each = plot.year_effects[species, member, step], PLANT_YEAR_EFFECTS
    return Conditions(
        np.concatenate((plot.survival[species, member], effects[:each])),
        np.concatenate((plot.growth[species, member], effects[each : 2 * each])),
        np.concatenate((plot.recruitment[species, member], effects[2 * each :])),
        plot.rain[member, step],
    )
