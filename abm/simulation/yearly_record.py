"""What is recorded of each year: the rows of years.csv and the dead; and what follows from them."""

import math
from typing import Any, NamedTuple

import numpy as np

from abm.environment.rain.yearly import Rain
from abm.populations.columns import Columns, Origin
from abm.populations.stand import Shrubs, Stand
from abm.populations.tallies import SeedBudget
from abm.space.plot import Plot
from abm.species.annual import AnnualSpecies
from abm.species.fitted import FittedShrub
from abm.species.life_history import ShrubLife

Row = dict[str, Any]

# The columns that every species has, in order, with their values where it has nothing to count.
_BLANK_ROW: Row = {
    **{"plants": 0, "juveniles": 0, "adults": 0, "recruits": 0, "deaths": 0},
    **{"cover": 0.0, "occupied": 0.0, "seeds": 0, "unplaced": 0},
    **{"mean_age": math.nan, "mean_radius": math.nan, "planted": 0},
}
PLANTED = "planted", "planted_alive"  # the columns that count plantings
# Every column that years.csv can have without a user's measures.
BUILT_IN_MEASURES = {
    *("year", "species", "summer_mm", "winter_mm", "germinating_mm", "growing_mm"),
    *("effective_summer_mm", "effective_winter_mm"),
    *("record_year", "front", *PLANTED, *_BLANK_ROW, *vars(SeedBudget())),
}
_DECIMALS = 10  # of a share; beyond them, its value depends on the order of a sum


class Lives(NamedTuple):
    """Shrubs of one species that died in one year, or are still alive."""

    species: str
    shrubs: Columns
    death_year: int | None = None


def yearly_row(stand: Stand, species: str, rain: Rain) -> Row:
    """Return a species' row of years.csv. docs/outputs.md explains the columns."""
    seeds = stand.seeds.get(species)
    row: Row = {"year": stand.year, "species": species}
    row |= {"summer_mm": rain.summer_mm, "winter_mm": rain.winter_mm, **_BLANK_ROW}
    if species in stand.species:
        row |= _shrub_columns(stand.species[species])
    else:  # an annual: each year's mature plants replace the last year's
        mature, died = stand.seeds[species].plants, stand.seeds[species].plants_before
        row |= {"plants": mature, "adults": mature, "recruits": mature, "deaths": died}
    if seeds is not None:
        row["seeds"] = seeds.total
    if stand.seeds:
        row |= {"germinating_mm": rain.germinating_mm, "growing_mm": rain.growing_season_mm}
        row |= vars(SeedBudget() if seeds is None else seeds.budget)
    return row


def _shrub_columns(shrubs: Shrubs) -> Row:
    """Return a shrub species' counts, its shares of the plot, and its mean age and radius."""
    plants, adults, tally = len(shrubs), int(np.count_nonzero(shrubs.adult)), shrubs.tally
    if (occupied := tally.occupied) is None:
        occupied = float(shrubs.effective_area.sum()) / shrubs.stand.plot.area
    return {
        "plants": plants,
        "juveniles": plants - adults,
        "adults": adults,
        "recruits": tally.recruits,
        "deaths": tally.deaths,
        "cover": round(shrubs.stand.cover()[shrubs.species], _DECIMALS),
        "occupied": round(occupied, _DECIMALS),
        "planted": tally.planted,
        "unplaced": tally.unplaced,
        "mean_age": _mean(shrubs.read("age")),
        "mean_radius": _mean(shrubs.read("radius")),
    }


def planted_alive(stand: Stand, species: str) -> float:
    """Return how many of a species' living shrubs were planted; NaN if that is not known."""
    if species not in stand.species:
        return 0
    origins = stand.species[species].read("origin_code")
    if origins.min(initial=0) == Origin.UNKNOWN:
        return math.nan
    return int(np.count_nonzero(origins == Origin.PLANTED.value))


def _mean(column: np.ndarray) -> float:
    """Return the mean, or NaN for no shrubs. On a small stand this is quicker than `np.mean`."""
    return float(np.add.reduce(column)) / len(column) if len(column) else math.nan


def extinction_year(plants: np.ndarray, seeds: np.ndarray) -> int | None:
    """Return the first year from which a species has neither plants nor seeds.

    The counts are one for each year, from year 0. The result is None if the species is present in
    the last year, and 0 if it never was.
    """
    if plants[-1] + seeds[-1] > 0:
        return None
    return int(np.flatnonzero(plants + seeds > 0).max(initial=-1)) + 1


def starts_in_strip(species: ShrubLife | AnnualSpecies, plot: Plot) -> bool:
    """Return whether a fitted shrub starts along the west edge, with ground to advance into."""
    return isinstance(species, FittedShrub) and (species.start.depth or plot.width) < plot.width
