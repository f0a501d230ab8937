"""The `[calibration]` table of an experiment: the map or series to match, and the search."""

from pathlib import Path
from typing import Literal

from abm.core.limits import MAX_RUNS
from abm.core.parameters import Parameters, check, setting
from abm.experiments.ranges import GivenRanges

PatternName = Literal[
    "density",
    "cover",
    "mean_radius",
    "sizes",
    "clark_evans",
    "nearest_neighbours",
    "pair_correlation",
    "overlap",
]

_LEAST_POPULATION_PER_PARAMETER = 5


class GammaRadii(Parameters):
    """A gamma distribution of canopy radii, for plants that were mapped without their sizes."""

    shape: float = setting(..., "Shape of the gamma distribution", ge=0.1, le=1e6)
    scale: float = setting(..., "Its scale, in metres", ge=1e-6, le=100)


class Search(Parameters):
    """The keys of an approximate Bayesian computation, whatever it is to match."""

    parameters: GivenRanges = setting(
        [], "A list of keys, or a table of key = [low, high]", validate_default=True
    )
    population: int = setting(100, "Parameter sets in the posterior", ge=10, le=10_000)
    runs: int = setting(3000, "The most runs to spend on the search", le=MAX_RUNS)
    tolerance: float = setting(
        1.5, "The search ends this near to the map, in its standard errors", gt=0
    )

    @check
    def _large_enough(self) -> None:
        if self.population < (least := _LEAST_POPULATION_PER_PARAMETER * len(self.parameters)):
            raise ValueError(f"for these parameters, population must be at least {least}")
        if self.runs < 4 * self.population:
            raise ValueError(f"runs must be at least 4 times population: {4 * self.population}")


class Calibration(Search):
    """The keys of a calibration to the patterns of one map."""

    map: Path | None = setting(None, "The mapped plants; unset, the species' start.map")
    species: str | None = setting(None, "The species that was mapped, if there are several")
    radii: GammaRadii | None = None
    patterns: tuple[PatternName, ...] | None = setting(
        None, "The patterns to fit; unset, all that the map has but overlap", min_length=1
    )


class SeriesCalibration(Search):
    """The keys of a calibration to a yearly series."""

    series: Path = setting(..., "Yearly counts, densities or cover")
    fit_until: int | None = setting(None, "The last year that the fit may see; unset, all")
    species: str | dict[str, str] | None = setting(
        None, "The one species to fit, or a table of the scenario's name = the series' name"
    )
    columns: dict[str, str] = setting({}, 'Headers by role, such as { count = "Erodium" }')
    area: float | None = setting(None, "The m² searched for a count; unset, the plot's", gt=0)
    tolerance: float = setting(0.05, "The search ends at this RMSE of logarithms", gt=0)
