"""Many futures of every plot, from one year's maps.

Each member draws its coefficients once, and then each step's year effects and rain, which all of
its plots share. Every plant's fate is its own.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pandas as pd

from abm.analysis.forecasting.fit import SiteFit
from abm.analysis.forecasting.members import PlotOutcome, PlotSetup, step_members
from abm.core.arrays import Floats, Ints
from abm.core.errors import ShrublandError
from abm.core.wording import spans
from abm.io.censuses.repeated.maps import RepeatedMaps
from abm.numerics.randomness import Stream
from abm.numerics.threads import over_tasks
from abm.processes.census.coefficients import YEAR_EFFECTS
from abm.processes.census.crowding import edges_of, shares_inside
from abm.processes.census.fates import BOUNDS

_PLANT_STEPS_PER_BATCH = 2_000_000  # about a second, after which progress is shown
_FEWEST_IN_A_BATCH = 8


@dataclass(frozen=True)
class FutureRain:
    """The rain of a forecast: drawn from the fitted years or `recorded`, times a `factor`."""

    recorded: bool = False
    factor: float = 1.0


RESAMPLED = FutureRain()


@dataclass(frozen=True)
class Ensemble:
    """What the members found in each of `years`.

    `plants` and `cover` are by row of `cases` (a plot and species), year and member. `survival` is
    by row of `starting` (a plant) and year. `bounded` has the share of survivors' steps in which a
    bound on size acted, and of plots' steps in which another did.
    """

    years: list[int]
    cases: pd.DataFrame
    plants: Ints
    cover: Floats
    starting: pd.DataFrame
    survival: Floats
    bounded: pd.DataFrame


class MemberDraws:
    """All that the members draw besides their plants' fates."""

    def __init__(self, fit: SiteFit, plots: list[str], members: int, seed: int) -> None:
        self._fit, self._members, self._seed = fit, np.arange(members), seed
        self.year_sd_factors = {
            name: one.rates.year_sd_factor(Stream.at(seed, 0, "years", name).uniform(self._members))
            for name, one in fit.species.items()
        }
        self.coefficients = {
            (name, rate): one.draws(
                plots, self.year_sd_factors[name], seed, "coefficients", name, rate
            )
            for name, species in fit.species.items()
            for rate, one in species.fits.items()
        }

    def year_effects(self, name: str, years: list[int]) -> Floats:
        """Return a species' effects by member, step and effect."""
        streams = (Stream.at(self._seed, year, "year effects", name) for year in years)
        shape = len(self._members), YEAR_EFFECTS
        normal = np.stack([one.generator().standard_normal(shape) for one in streams], axis=1)
        effects = self._fit.species[name].rates.year_effects(normal)
        return effects * self.year_sd_factors[name][:, None, None]

    def rain(self, start: int, years: list[int], future: FutureRain) -> Floats:
        """Return the terms of rain by member and step. That of the starting year has fallen."""
        if (rain := self._fit.rain) is None:
            return np.zeros((len(self._members), len(years), 2))
        totals = np.tile(rain.totals(start, years[-1]), (len(self._members), 1))
        if not future.recorded:
            seen = rain.training["total_mm"].to_numpy()
            for year in range(start + 1, years[-1] + 1):
                share = Stream.at(self._seed, year, "rain").uniform(self._members)
                totals[:, year - start] = seen[(share * len(seen)).astype(int)]
        elif len(lacking := start + 1 + np.flatnonzero(np.isnan(totals[0, 1:]))):
            raise ShrublandError(
                f"The weather record lacks the rain of {spans(lacking)}. Give a longer record, or "
                "let the rain be resampled."
            )
        totals[:, 1:] *= future.factor
        ends, interval = np.subtract(years, start), self._fit.interval
        return np.stack([rain.terms(totals[:, end - interval : end + 1]) for end in ends], axis=1)


def starting_cases(fit: SiteFit, maps: RepeatedMaps, start: int) -> pd.DataFrame:
    """Return each plot surveyed in `start`, with each fitted species seen in it by then."""
    plants, surveyed = maps.plants, maps.surveys.loc[maps.surveys["year"] == start, "plot"]
    seen = plants[(plants["year"] <= start) & plants["species"].isin(list(fit.species))]
    cases = seen.loc[seen["plot"].isin(surveyed), ["plot", "species"]].drop_duplicates()
    return cases.sort_values(["plot", "species"], ignore_index=True)


def simulate(
    fit: SiteFit,
    maps: RepeatedMaps,
    start: int,
    steps: int,
    members: int,
    seed: int,
    rain: FutureRain = RESAMPLED,
    progress: Callable[[int, int], object] | None = None,
) -> Ensemble:
    """Simulate `steps` steps from the maps of `start`. `progress` is told of the plots' members."""
    years = [start + fit.interval * step for step in range(1, steps + 1)]
    cases = starting_cases(fit, maps, start)
    starting = maps.plants[maps.plants["year"] == start].merge(cases)
    starting = starting.sort_values(["plot", "species", "x", "y", "area"], ignore_index=True)
    plots = cases.groupby("plot").indices
    draws = MemberDraws(fit, list(plots), members, seed)
    effects = {name: draws.year_effects(name, years) for name in fit.species}
    rain_terms, rows_of = draws.rain(start, years, rain), starting.groupby("plot").indices
    plants, cover = (np.zeros((len(cases), steps, members), kind) for kind in (np.int64, float))
    survival, bounded = np.zeros((len(starting), steps)), np.zeros((len(cases), len(BOUNDS) + 1))
    for number, (plot, of_plot) in enumerate(plots.items()):
        names, rows = cases["species"].iloc[of_plot].tolist(), rows_of.get(plot, np.empty(0, int))
        ground, species = maps.plots[plot], slice(of_plot[0], of_plot[-1] + 1)
        constants = np.concatenate([fit.species[name].rates.constants for name in names])
        setup = PlotSetup(
            ground.tiled,
            ground.area,
            edges := edges_of(ground),
            _as_array(starting.iloc[rows], names, constants["crowding_scale"], edges),
            constants,
            np.array([Stream.at(seed, start, "fates", plot, name).key for name in names]),
            **{
                rate: np.array([draws.coefficients[name, rate][plot] for name in names])
                for rate in ("survival", "growth", "recruitment")
            },
            year_effects=np.array([effects[name] for name in names]),
            rain=rain_terms,
        )
        counts = np.zeros((members, len(names), len(BOUNDS) + 1), np.int64)
        batch = max(_PLANT_STEPS_PER_BATCH // (steps * (len(rows) + 1)), _FEWEST_IN_A_BATCH)
        for first in range(0, members, batch):
            lived = np.zeros((min(batch, members - first), len(rows)), np.int32)
            outcome = PlotOutcome(plants[species], cover[species], lived, counts)
            over_tasks(len(lived), step_members, first, setup, outcome)
            survival[rows] += np.column_stack([(lived > step).sum(0) for step in range(steps)])
            if progress:
                progress(number * members + first + len(lived), len(plots) * members)
        bounded[species] = counts.sum(axis=0)
    shares = _shares_bounded(cases, bounded, members * steps)
    return Ensemble(years, cases, plants, cover, starting, survival / members, shares)


def _as_array(plants: pd.DataFrame, names: list[str], scales: Floats, edges: Floats) -> Floats:
    """Return a plot's starting plants with the rows that `members` lists."""
    x, y, area = plants[["x", "y", "area"]].to_numpy(float).T
    species, share = pd.Index(names).get_indexer(plants["species"]), np.ones(len(x))
    for number, scale in enumerate(scales):
        rows = species == number
        share[rows] = shares_inside(edges, scale, x[rows], y[rows])
    return np.array([x, y, np.log(area), species, np.arange(len(x)), share])


def _shares_bounded(cases: pd.DataFrame, counts: Floats, steps: int) -> pd.DataFrame:
    table = pd.DataFrame(counts, columns=[*BOUNDS, "survivors"]).assign(steps=steps)
    totals = table.groupby(cases["species"]).sum()
    rows = [
        (name, bound, total[bound] / max(total["survivors" if "size" in bound else "steps"], 1))
        for name, total in totals.iterrows()
        for bound in BOUNDS
    ]
    return pd.DataFrame(rows, columns=["species", "bound", "share"])
