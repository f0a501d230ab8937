"""The rows of years.csv."""

import math
from typing import Any, NamedTuple

import numpy as np

from abm.environment.rain.yearly import Rain
from abm.populations.columns import Columns
from abm.populations.stand import Seeds, Shrubs, Stand
from abm.populations.tallies import Ledger

Row = dict[str, Any]

_DECIMALS = 10  # of a share; beyond them, its value depends on the order of a sum


class Lives(NamedTuple):
    """Shrubs of one species that died in one year, or are still alive."""

    species: str
    shrubs: Columns
    death_year: int | None = None


def yearly_row(stand: Stand, species: str, rain: Rain) -> Row:
    seeds = stand.seeds.get(species)
    row: Row = {
        "year": stand.year,
        "species": species,
        "summer_mm": rain.summer_mm,
        "winter_mm": rain.winter_mm,
    }
    row |= (
        _of_shrubs(stand.species[species])
        if species in stand.species
        else _of_annuals(stand.seeds[species])
    )
    if seeds is not None:
        row["seeds"] = seeds.total
    if stand.seeds:
        row |= {"germinating_mm": rain.germinating_mm, "growing_mm": rain.growing_season_mm}
        row |= vars(Ledger() if seeds is None else seeds.ledger)
    return row


def _of_shrubs(shrubs: Shrubs) -> Row:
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
        "seeds": 0,
        "unplaced": tally.unplaced,
        "mean_age": _mean(shrubs.read("age")),
        "mean_radius": _mean(shrubs.read("radius")),
    }


def _of_annuals(seeds: Seeds) -> Row:
    """Each year's mature plants replace the last year's."""
    counts = {
        "plants": seeds.plants,
        "juveniles": 0,
        "adults": seeds.plants,
        "recruits": seeds.plants,
        "deaths": seeds.plants_before,
    }
    return counts | {
        "cover": 0.0,
        "occupied": 0.0,
        "seeds": 0,
        "unplaced": 0,
        "mean_age": math.nan,
        "mean_radius": math.nan,
    }


def _mean(column: np.ndarray) -> float:
    return float(np.add.reduce(column)) / len(column) if len(column) else math.nan
