"""From a repeated mapped census to counts by size and neighbours (Miriti et al. 2001)."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from abm.analysis.demography.class_limits import ClassLimits, choose_limits, without_empty_classes
from abm.analysis.demography.fates import Links, link_censuses, neighbour_status
from abm.analysis.demography.state_counts import StateCounts
from abm.core import notices
from abm.core.arrays import Ints
from abm.core.errors import ShrublandError
from abm.core.wording import counted
from abm.io.censuses.mapped.reader import MappedCensus
from abm.processes.neighbour_status import NeighbourRule


@dataclass(frozen=True)
class CensusCounts:
    """`intervals` are named by their years; `plants` is the census with classes and fates."""

    limits: ClassLimits
    links: Links
    intervals: dict[str, StateCounts]
    plants: pd.DataFrame


def tally(
    census: MappedCensus,
    years: int | None = None,
    cuts: Sequence[float] | None = None,
    adult: float | None = None,
    rule: NeighbourRule = "inside",
    any_species: bool = False,
) -> CensusCounts:
    plants = census.plants
    size, studied = plants["size"].to_numpy(), plants["studied"].to_numpy()
    if not studied.any():
        raise ShrublandError("No census holds a plant of that species. Choose another.")
    links, usable = link_censuses(census, years), studied & ~np.isnan(size)
    limits = choose_limits(size[usable], plants["flowering"].to_numpy()[usable], cuts, adult)
    limits = without_empty_classes(limits, size[links.starts], census.unit)
    neighboured, near_edge = neighbour_status(census, limits, rule, any_species)
    if doubtful := np.count_nonzero(near_edge & usable):
        notices.note(
            f"{doubtful:,} of {counted(usable.sum(), 'record')} count as isolated, but are near "
            "enough to the plot's edge to have a neighbour beyond it."
        )
    state = limits.of(size) + len(limits) * ~neighboured

    if (large := np.count_nonzero(limits.of(size[links.recruits]))) > len(links.recruits) / 2:
        notices.warn(
            f"{large:,} of {counted(len(links.recruits), 'recruit')} are larger than J1 when first "
            "seen. The matrices put them all in J1, which can lower λ. Raise the first of --cuts."
        )

    fate, recruit = np.zeros(len(plants), np.int64), np.zeros(len(plants), bool)
    fate[links.starts], recruit[links.recruits] = np.where(links.ends < 0, 1, 2), True
    table = plants[["plot", "id", "year", "size"]].assign(
        state=pd.Categorical.from_codes(np.where(usable, state, -1), pd.Index(limits.states)),
        near_edge=near_edge,
        recruit=recruit,
        fate=pd.Categorical.from_codes(fate, pd.Index(["not followed", "died", "survived"])),
    )
    return CensusCounts(limits, links, _count(plants, links, state, limits), table[studied])


def _count(
    plants: pd.DataFrame, links: Links, state: Ints, limits: ClassLimits
) -> dict[str, StateCounts]:
    year, classes, count = plants["year"].to_numpy(), len(limits), len(links.first_years)
    starts, recruits, present = links.starts, links.recruits, links.present
    begun, ended = (np.searchsorted(links.first_years, year - back) for back in (0, links.years))

    fates = np.zeros((count, 2 * classes + 1, 2 * classes))
    np.add.at(
        fates, (begun[starts], np.where(links.ends < 0, -1, state[links.ends]), state[starts]), 1
    )
    born, observed = np.zeros((count, 2)), np.zeros((count, 2 * classes))
    np.add.at(born, (ended[recruits], state[recruits] // classes), 1)
    np.add.at(observed, (ended[present], state[present]), 1)
    surface = np.zeros((count, classes))
    np.add.at(
        surface, (begun[starts], state[starts] % classes), plants["surface"].to_numpy()[starts]
    )
    surface[:, : limits.first_adult] = 0

    if orphans := int(born[~surface.any(axis=1)].sum()):
        notices.warn(
            f"{counted(orphans, 'recruit')} came in intervals that began with no adult. They "
            "count towards the pooled fecundity only."
        )
    return {
        f"{first}-{first + links.years}": StateCounts(
            fates[at], born[at], surface[at], observed[at], limits.first_adult
        )
        for at, first in enumerate(links.first_years)
    }
