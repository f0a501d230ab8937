"""Sorting the plants of a census by size class and neighbours, and counting their fates."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from abm.analysis.demography.class_limits import ClassLimits, choose_limits, without_empty_classes
from abm.analysis.demography.state_counts import StateCounts
from abm.core import notices
from abm.core.arrays import Ints, Mask
from abm.core.errors import ShrublandError, option
from abm.core.wording import counted
from abm.io.censuses.mapped.fates import Fates, follow_plants
from abm.io.censuses.mapped.reader import MappedCensus
from abm.processes.neighbour_status import NeighbourRule, has_neighbour
from abm.space.borders import border_distances
from abm.space.plot import Plot

_ROUNDING = 1e-9  # m: a plant on a canopy's edge stays inside it after a change of units


@dataclass(frozen=True)
class CensusCounts:
    """A census, counted by size class and neighbour status."""

    limits: ClassLimits
    fates: Fates
    intervals: dict[str, StateCounts]  # by names such as "1984-1989"
    plants: pd.DataFrame  # the rows of the studied species, each with its state and fate


def count_census(
    census: MappedCensus,
    years: int | None = None,
    cuts: Sequence[float] = (),
    adult: float | None = None,
    rule: NeighbourRule = "inside",
    any_species: bool = False,
) -> CensusCounts:
    """Count fates and recruits over intervals of `years`. `abm.demography` explains the rest."""
    plants = census.plants
    size, studied = plants["size"].to_numpy(), plants["studied"].to_numpy()
    if not studied.any():
        raise ShrublandError("No census holds a plant of that species. Choose another.")
    fates, usable = follow_plants(census, years), studied & ~np.isnan(size)
    limits = choose_limits(size[usable], plants["flowering"].to_numpy()[usable], cuts, adult)
    limits = without_empty_classes(limits, size[fates.starts], census.unit)
    neighboured, near_edge = _neighbour_status(census, limits, rule, any_species)
    if doubtful := np.count_nonzero(near_edge & usable):
        notices.note(
            f"{doubtful:,} of {counted(usable.sum(), 'record')} count as isolated, but are near "
            "enough to the plot's edge to have a neighbour beyond it."
        )
    state = limits.of(size) + len(limits) * ~neighboured

    if (large := np.count_nonzero(limits.of(size[fates.recruits]))) > len(fates.recruits) / 2:
        notices.warn(
            f"{large:,} of {counted(len(fates.recruits), 'recruit')} are larger than J1 when first "
            "seen. The matrices put them all in J1, which can lower λ. Raise the first of "
            f"{option('cuts')}."
        )

    fate, recruit = np.zeros(len(plants), np.int64), np.zeros(len(plants), bool)
    fate[fates.starts], recruit[fates.recruits] = np.where(fates.ends < 0, 1, 2), True
    table = plants[["plot", "id", "year", "size"]].assign(
        state=pd.Categorical.from_codes(np.where(usable, state, -1), pd.Index(limits.states)),
        near_edge=near_edge,
        recruit=recruit,
        fate=pd.Categorical.from_codes(fate, pd.Index(["not followed", "died", "survived"])),
    )
    table = table[studied].reset_index(drop=True)
    return CensusCounts(limits, fates, _by_interval(plants, fates, state, limits), table)


def _neighbour_status(
    census: MappedCensus, limits: ClassLimits, rule: NeighbourRule, any_species: bool
) -> tuple[Mask, Mask]:
    """Return which rows have a neighbour, and which others might have one outside the plot."""
    plants, ground = census.plants, census.ground or Plot(1, 1)
    x, y, size = (plants[name].to_numpy() for name in ("x", "y", "size"))
    radius = np.nan_to_num(plants["radius"].to_numpy()) + _ROUNDING
    grown = (limits.of(size) >= limits.first_adult) & ~np.isnan(size)
    adult = grown & (plants["studied"].to_numpy() | any_species)
    found = np.zeros(len(plants), bool)
    for rows in plants.groupby(["plot", "year"], observed=True).indices.values():
        # Plants that stand together are searched together, which keeps a large map in the cache.
        rows = rows[np.argsort(y[rows])]
        found[rows] = has_neighbour(ground, x[rows], y[rows], radius[rows], adult[rows], rule)
    if ground.torus:
        return found, np.zeros(len(plants), bool)

    widest = radius[adult].max(initial=0)
    reach = radius + widest if rule == "overlap" else np.where(adult, radius, widest)
    if census.ground:
        to_edge = border_distances(ground, x, y)
    else:  # take the box around each plot's plants for its edge
        by_plot = plants.groupby("plot", observed=True)[["x", "y"]]
        sides = (np.abs(by_plot.transform(end).to_numpy().T - (x, y)) for end in ("min", "max"))
        to_edge = np.vstack(list(sides)).min(axis=0)
    return found, ~found & (to_edge < reach)


def _by_interval(
    plants: pd.DataFrame, fates: Fates, state: Ints, limits: ClassLimits
) -> dict[str, StateCounts]:
    """Add up the fates, recruits and canopy surfaces of each interval, given each row's state."""
    year, surfaces = plants["year"].to_numpy(), plants["surface"].to_numpy()
    classes, count = len(limits), len(fates.first_years)
    starts, recruits, present = fates.starts, fates.recruits, fates.present
    # The number of the interval that each row begins, and of the one that it ends.
    begun, ended = (np.searchsorted(fates.first_years, year - back) for back in (0, fates.years))

    moves = np.zeros((count, 2 * classes + 1, 2 * classes))
    end_state = np.where(fates.ends < 0, -1, state[fates.ends])
    np.add.at(moves, (begun[starts], end_state, state[starts]), 1)
    born, observed = np.zeros((count, 2)), np.zeros((count, 2 * classes))
    np.add.at(born, (ended[recruits], state[recruits] // classes), 1)
    np.add.at(observed, (ended[present], state[present]), 1)
    surface = np.zeros((count, classes))
    np.add.at(surface, (begun[starts], state[starts] % classes), surfaces[starts])
    surface[:, : limits.first_adult] = 0

    if orphans := int(born[~surface.any(axis=1)].sum()):
        notices.warn(
            f"{counted(orphans, 'recruit')} came in intervals that began with no adult. They "
            "count towards the pooled fecundity only."
        )
    return {
        f"{first}-{first + fates.years}": StateCounts(
            moves[at], born[at], surface[at], observed[at], limits.first_adult
        )
        for at, first in enumerate(fates.first_years)
    }
