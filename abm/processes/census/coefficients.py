"""The rates of a species as a scenario gives them, and draws of what varies among runs and years.

`abm.forecast` fits every value. The defaults are assumed, and describe a made-up small shrub.
"""

import math
from functools import partial
from typing import Annotated, Any, ClassVar

import numpy as np
from pydantic import Field
from scipy.special import gammaincinv, ndtri

from abm.core.arrays import Floats
from abm.core.limits import MAX_RADIUS, MAX_SEASON_RAIN
from abm.core.parameters import Parameters, check, parameter, setting
from abm.processes.census import terms
from abm.processes.census.crowding import CM2_IN_M2
from abm.processes.census.fates import CONSTANTS, DEVIATES, MOST_RECRUIT_SIZES

YEAR_EFFECTS = 2 * terms.PLANT_YEAR_EFFECTS + terms.RECRUIT_YEAR_EFFECTS
_FEWEST_DEGREES_OF_FREEDOM = 4  # with fewer, rare members would have absurd years
_LARGEST_SIZE = math.log(math.pi * MAX_RADIUS**2 * CM2_IN_M2)

Coefficient = Annotated[float, Field(ge=-1e4, le=1e4)]
Size = Annotated[float, Field(ge=-30, le=_LARGEST_SIZE)]
Spread = Annotated[float, Field(ge=0, le=100)]
Matrix = tuple[tuple[Coefficient, ...], ...]
_Pair = tuple[Coefficient, Coefficient]
_BySize = tuple[Coefficient, Coefficient, Coefficient, Coefficient]

_coefficient = partial(parameter, origin="assumed", ge=-1e4, le=1e4)


def normal_deviates() -> Floats:
    """Return the mean of each of DEVIATES equally likely parts of the standard normal."""
    edges = ndtri(np.linspace(0, 1, DEVIATES + 1))
    return -np.diff(np.exp(-(edges**2) / 2)) * DEVIATES / math.sqrt(2 * math.pi)


def square_root(covariance: Any) -> Floats:
    """Return the symmetric matrix by which standard normal numbers get this covariance."""
    variances, axes = np.linalg.eigh(np.asarray(covariance, float))
    return axes * np.sqrt(variances.clip(0)) @ axes.T


def _require_covariance(key: str, matrix: Matrix, side: int) -> None:
    if matrix and {len(matrix), *map(len, matrix)} != {side}:
        raise ValueError(f"{key} needs {side} rows of {side} numbers, or none")
    if matrix and not np.allclose(square_root(matrix) @ square_root(matrix), matrix, atol=1e-3):
        raise ValueError(f"{key} must be symmetric, with no negative variance. Restore it")


class CensusRate(Parameters):
    """A rate's coefficients, which multiply its `terms`, and how uncertain they are."""

    terms: ClassVar[dict[str, int]]

    @check
    def _covariance_fits(self) -> None:
        _require_covariance("covariance", self.covariance, len(self.vector))  # type: ignore[attr-defined]

    @property
    def vector(self) -> Floats:
        """The coefficients, in the order of their terms."""
        return np.hstack([getattr(self, name) for name in self.terms])


class CensusSurvival(CensusRate):
    """The log odds of surviving a step."""

    terms = terms.PLANT_TERMS

    size: _BySize = setting((-0.5, 1, 2.2, 3), "Its value at four sizes, from small to large")
    crowding: _Pair = setting((-1.5, -0.5), "Slope on crowding, for a small and a large plant")
    other_species: _Pair = setting((0, 0), "Slope on crowding by other species, likewise")
    cover: float = _coefficient(-0.5, "Slope on the square root of its cover", usual=(-5, 5))
    rain: _Pair = setting((0, 0), "Slope on the step's rain, for a small and a large plant")
    earlier_rain: _Pair = setting((0, 0), "Slope on the rain of the year before, likewise")
    plot: float = _coefficient(0.0, "Added for every plant of this plot", usual=(-1, 1))
    year_sd: tuple[Spread, Spread, Spread] = setting(
        (0.5, 0.4, 0.3), "SD of year effects, for a small, a middling and a large plant"
    )
    covariance: Matrix = setting((), "Of the coefficients from size to plot; empty if certain")


class CensusGrowth(CensusRate):
    """A survivor's change in size over a step."""

    terms = terms.PLANT_TERMS

    size: _BySize = setting((1.1, 0.7, 0.4, 0.2), "Its mean at four sizes, from small to large")
    crowding: _Pair = setting((-0.6, -0.2), "Slope on crowding, for a small and a large plant")
    other_species: _Pair = setting((0, 0), "Slope on crowding by other species, likewise")
    cover: float = _coefficient(-0.4, "Slope on the square root of its cover", usual=(-3, 3))
    rain: _Pair = setting((0, 0), "Slope on the step's rain, for a small and a large plant")
    earlier_rain: _Pair = setting((0, 0), "Slope on the rain of the year before, likewise")
    plot: float = _coefficient(0.0, "Added for every plant of this plot", usual=(-0.3, 0.3))
    year_sd: tuple[Spread, Spread, Spread] = setting(
        (0.2, 0.12, 0.06), "SD of year effects, for a small, a middling and a large plant"
    )
    covariance: Matrix = setting((), "Of the coefficients from size to plot; empty if certain")
    log_sd: tuple[Size, Size, Size, Size] = setting(
        (-0.5, -0.8, -1.2, -1.6), "ln SD among plants, at the four sizes"
    )
    deviates: Matrix = setting(
        (),
        f"At each size, {DEVIATES} equally likely departures from the mean, in SDs; empty, normal",
    )

    @check
    def _deviates_fit(self) -> None:
        if self.deviates and [*map(len, self.deviates)] != [DEVIATES] * terms.SIZE_KNOTS:
            raise ValueError(
                f"deviates needs {terms.SIZE_KNOTS} rows of {DEVIATES} numbers, or none"
            )


class CensusRecruitment(CensusRate):
    """The logarithm of the mean recruits per m² in a step. Their number is negative binomial."""

    terms = terms.RECRUIT_TERMS

    intercept: float = _coefficient(-1.0, "Its value at a cover of 1", usual=(-5, 6))
    cover: float = _coefficient(0.4, "Slope on ln(cover + 0.001)", usual=(-1, 1.5))
    rain: float = _coefficient(0.0, "Slope on the step's rain", usual=(-1, 1))
    earlier_rain: float = _coefficient(0.0, "Slope on the rain of the year before", usual=(-1, 1))
    plot: float = _coefficient(0.0, "Added for this plot", usual=(-2, 2))
    year_sd: tuple[Spread] = setting((0.7,), "SD of year effects")
    covariance: Matrix = setting((), "Of the coefficients from intercept to plot; empty if certain")
    clumping: float = parameter(
        0.2,
        "The variance is mean + clumping × mean²",
        origin="assumed",
        usual=(0.01, 3),
        ge=1e-6,
        le=1e4,
    )
    most: float = parameter(
        3.0,
        "Most recruits in a step",
        unit="per m²",
        origin="assumed",
        usual=(0, 300),
        ge=0,
        le=1e6,
    )
    sizes: tuple[Size, ...] = setting(
        (1.5, 2, 2.3, 2.6, 3),
        "Equally likely sizes of a recruit, in ln cm²",
        min_length=1,
        max_length=MOST_RECRUIT_SIZES,
    )
    seed_source: bool = setting(True, "Whether recruits come even if no plant of it is on the plot")


class CensusRain(Parameters):
    """The yearly rain to which the rates were fitted. Their slopes are per standard deviation."""

    mean_mm: float = parameter(
        250.0, "Its mean", unit="mm", origin="assumed", usual=(100, 500), ge=0, le=MAX_SEASON_RAIN
    )
    sd_mm: float = parameter(
        35.0, "Its SD", unit="mm", origin="assumed", usual=(20, 150), gt=0, le=MAX_SEASON_RAIN
    )
    before_mm: float | None = setting(None, "Of the year before the run; unset, the mean", ge=0)


class CensusRates(Parameters):
    """Survival, growth and recruitment, against size, crowding, rain, plot and year."""

    interval: int = setting(1, "Years in a step. Plants change only at its end", ge=1, le=100)
    knots: tuple[Size, Size] = setting((2, 8.5), "A small and a large plant's size, in ln cm²")
    size_bounds: tuple[Size, Size] = setting((0.5, 10), "The least and greatest size, in ln cm²")
    crowding_scale: float = parameter(
        0.6,
        "Distance at which a neighbour's weight falls to 1/e",
        unit="m",
        origin="assumed",
        usual=(0.02, 2),
        ge=1e-6,
        le=1000,
    )
    uncertainty: float = parameter(
        1.0,
        "Each seed draws its own coefficients, this many times as far from these as the fit allows",
        origin="assumed",
        usual=(0, 1),
        ge=0,
        le=10,
    )
    fitted_steps: int | None = setting(
        None, "Years' steps behind each year_sd; the fewer, the less sure it is", ge=1
    )
    year_correlation: Matrix = setting((), "Among the seven year effects; empty if there is none")
    survival: CensusSurvival = CensusSurvival()
    growth: CensusGrowth = CensusGrowth()
    recruitment: CensusRecruitment = CensusRecruitment()
    rain: CensusRain | None = None

    @check
    def _is_in_order(self) -> None:
        if not (self.knots[0] < self.knots[1] and self.size_bounds[0] < self.size_bounds[1]):
            raise ValueError("in knots and in size_bounds, give a smaller size and then a larger")
        _require_covariance("year_correlation", self.year_correlation, YEAR_EFFECTS)

    @property
    def rates(self) -> dict[str, CensusSurvival | CensusGrowth | CensusRecruitment]:
        return {"survival": self.survival, "growth": self.growth, "recruitment": self.recruitment}

    @property
    def constants(self) -> np.ndarray:
        """What kernels need besides coefficients, as an array of one record."""
        recruits = self.recruitment
        sizes = np.resize(recruits.sizes, MOST_RECRUIT_SIZES)
        noise = self.growth.log_sd, self.growth.deviates or normal_deviates()
        of_plants = self.knots, self.crowding_scale, *noise, self.size_bounds
        of_recruits = recruits.clumping, recruits.most, sizes, len(recruits.sizes)
        return np.array([(*of_plants, *of_recruits)], CONSTANTS)

    def year_sd_factor(self, uniform: Floats) -> Floats:
        """Return what multiplies each `year_sd` and standard error, for each run's uniform number.

        It is √(ν/χ²), the posterior of an SD that rests on ν + 1 years.
        """
        if self.fitted_steps is None:
            return np.ones(len(uniform))
        freedom = max(self.fitted_steps - 1, _FEWEST_DEGREES_OF_FREEDOM)
        return (freedom / (2 * gammaincinv(freedom / 2, uniform))) ** (self.uncertainty / 2)

    def year_effects(self, normal: Floats) -> Floats:
        """Return the effects on survival, growth and recruitment, for rows of normal numbers."""
        sd = np.hstack([rate.year_sd for rate in self.rates.values()])
        return sd * (normal @ square_root(self.year_correlation or np.eye(YEAR_EFFECTS)))
