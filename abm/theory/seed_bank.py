"""An annual's seed bank under random rain and crowding, without space (Wilcott 1973, Model 3).

Densities are real numbers per m². The rates are those that the simulation uses.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from abm.core.arrays import Floats, Ints, Mask
from abm.environment.rain.yearly import Rainfall
from abm.numerics.compiling import kernel
from abm.numerics.threads import over_rows
from abm.processes.annuals import Curves, seeds_per_plant, survival
from abm.species.annual import AnnualSpecies

EXTINCT_BELOW, UNBOUNDED_ABOVE = 1.0, 100_000.0  # seeds per m², as published
MEASURES = ("percent_germinable", "seedlings", "mature_plants", "seed_crop", "total_seed")


@dataclass(frozen=True)
class RainSequences:
    """The rain of several runs, in mm, with a row for each run and a column for each year."""

    growing_mm: Floats
    germinating_mm: Floats
    record_year: Floats | None = None  # where the rain is that of a weather record's years

    @classmethod
    def drawn(cls, rainfall: Rainfall, seeds: Sequence[int], years: int) -> "RainSequences":
        """Draw one sequence of years for each seed, as a run on the plot would meet it."""
        depths = np.empty((3, len(seeds), years))
        for run, seed in enumerate(seeds):
            for year in range(years):
                rain = rainfall.of_year(seed, year + 1)
                recorded = np.nan if rain.record_year is None else rain.record_year
                depths[:, run, year] = rain.growing_season_mm, rain.germinating_mm, recorded
        return cls(depths[0], depths[1], None if np.isnan(depths[2]).all() else depths[2])


@dataclass(frozen=True)
class BankOutcomes:
    """How each run ended. A run stops after the year in which it passes either bound."""

    years: Ints  # how long each run lasted
    means: Floats  # a column for each of MEASURES, over those years
    last_total: Floats  # seeds per m² at the end

    @property
    def extinct(self) -> Mask:
        return self.last_total < EXTINCT_BELOW

    @property
    def unbounded(self) -> Mask:
        return self.last_total > UNBOUNDED_ABOVE


def outcomes(species: AnnualSpecies, rains: RainSequences) -> BankOutcomes:
    """Run the bank through each sequence of rain, and return how the runs ended."""
    return _run(species, rains, np.empty((0, 0)))


def history(species: AnnualSpecies, rains: RainSequences) -> pd.DataFrame:
    """Return the first sequence's run, year by year: rain, `MEASURES` and seeds by age."""
    ages = [f"seed_age_{age}" for age in range(species.bank.cohorts)]
    record = np.empty((rains.growing_mm.shape[1], len(MEASURES) + len(ages)))
    first = RainSequences(rains.growing_mm[:1], rains.germinating_mm[:1])
    years = int(_run(species, first, record).years[0])
    weather = {
        "year": np.arange(1, years + 1),
        "growing_mm": rains.growing_mm[0, :years],
        "germinating_mm": rains.germinating_mm[0, :years],
    }
    return pd.DataFrame(weather | dict(zip([*MEASURES, *ages], record[:years].T, strict=True)))


def stopping_years(table: pd.DataFrame) -> dict[str, int | None]:
    """Return the year in which a `history` died out or passed the upper bound, or None for each."""
    total = table["total_seed"].iloc[-1]
    return {
        "extinction_year": len(table) if total < EXTINCT_BELOW else None,
        "unbounded_year": len(table) if total > UNBOUNDED_ABOVE else None,
    }


def _run(species: AnnualSpecies, rains: RainSequences, record: Floats) -> BankOutcomes:
    """Run every sequence. Unless it is empty, `record` takes the yearly values of a single run."""
    bank, runs = species.bank, len(rains.growing_mm)
    years, last_total = np.zeros(runs, np.int64), np.empty(runs)
    sums = np.zeros((runs, len(MEASURES)))
    weather = species.season.rain_class(rains.growing_mm), bank.response_to(rains.germinating_mm)
    by_age = bank.profile(species.start.crop), bank.germinable_by_age, bank.loss_by_age
    results = years, sums, last_total, record
    over_rows(runs, _project, *by_age, species.season.curves, *weather, *results)
    return BankOutcomes(years, sums / np.maximum(years, 1)[:, None], last_total)


@kernel
def _project(
    start: int,
    stop: int,
    profile: Floats,
    germinable: Floats,
    loss: Floats,
    curves: Curves,
    rain_class: Ints,
    response: Floats,
    years: Ints,
    sums: Floats,
    last_total: Floats,
    record: Floats,
) -> None:
    """Project runs `start` to `stop`, filling `years`, `sums`, `last_total` and `record`.

    Each year, of the seeds of each age, a share `germinable` is ready, the share `response` of
    those germinates, and the share `loss` of the rest is lost. Seedlings mature and set seed by the
    `curves` of the year's class of rain. `profile` is the starting bank.
    """
    seeds = np.empty(len(profile))
    for run in range(start, stop):
        total = 0.0
        for age in range(len(seeds)):
            seeds[age] = profile[age]
            total += profile[age]
        for year in range(rain_class.shape[1]):
            cued, ready, staying, kept = response[run, year], 0.0, 0.0, 0.0
            for age in range(len(seeds)):  # each cohort's remaining seeds move up one age
                present, seeds[age] = seeds[age], staying
                ready += germinable[age] * present
                kept += staying
                staying = present * (1.0 - cued * germinable[age]) * (1.0 - loss[age])
            seedlings = cued * ready
            plants = seedlings * survival(curves, rain_class[run, year], seedlings)
            seeds[0] = plants * seeds_per_plant(curves, rain_class[run, year], plants)
            percent, total = 100.0 * ready / total if total else 0.0, kept + seeds[0]
            for place, measure in enumerate((percent, seedlings, plants, seeds[0], total)):
                sums[run, place] += measure
                if len(record):
                    record[year, place] = measure
            for age in range(len(seeds) if len(record) else 0):
                record[year, sums.shape[1] + age] = seeds[age]
            years[run] += 1
            if not EXTINCT_BELOW <= total <= UNBOUNDED_ABOVE:
                break
        last_total[run] = total
