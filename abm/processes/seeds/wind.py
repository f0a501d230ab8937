"""Seeds carried by wind: the WALD kernel (Katul et al. 2005), as Drees et al. (2023) apply it.

A flight's length is inverse Gaussian, with mean H·U/F and shape (H/σ)². H is the height of
release, U the mean wind below it, F the seed's speed of fall and σ the turbulence.
"""

import functools
import math
from pathlib import Path
from typing import Annotated, Literal

import numpy as np
from numba.extending import register_jitable
from pydantic import Field
from scipy.special import log_ndtr, ndtr

from abm.core.arrays import Floats
from abm.core.parameters import check, parameter, setting
from abm.numerics.compiling import kernel
from abm.numerics.randomness import Stream, uniform_at
from abm.numerics.threads import over_rows
from abm.processes.seeds.dispersal import Kernel
from abm.space.flights import random_displacement

# κ, C₀ and Aw: von Kármán's and Kolmogorov's constants, and the vertical wind's sd over u*.
KARMAN, KOLMOGOROV, VERTICAL_TURBULENCE = 0.4, 3.125, 1.3
DISPLACEMENT, ROUGHNESS = 0.7, 0.1  # d and z₀, as shares of the grass's height

_RATIO_CLASSES = 240
_RELEASE_HEIGHTS = 24  # nodes of the quadrature over a canopy's height
_HEIGHT_CLASS = 1.15  # parents within this factor share a stencil

WindColumn = Literal["wind", "wind_flag"]
Speed = Annotated[float, Field(ge=1e-9, le=200)]


@register_jitable
def flight_law(height: float, grass: float, anemometer: float) -> tuple[float, float]:
    """Return the inverse Gaussian's mean for a unit of (measured wind ÷ fall speed), and its shape.

    The arguments are the heights of release (H), of the grass and of the anemometer (Z), in metres.
    Wind has a logarithmic profile above the grass. For a measured speed of 1:

        u* = κ / ln((Z − d)/z₀)
        U = u*/(κ·H) · [(H − d)·ln((H − d)/z₀) − (H − d) + z₀]
        σ = 2·Aw²·√(κ·(H − d)·u*/(C₀·U))

    The results are H·U and (H/σ)². The shape is the same at every wind speed.
    """
    above, roughness = height - DISPLACEMENT * grass, ROUGHNESS * grass
    friction = KARMAN / math.log((anemometer - DISPLACEMENT * grass) / roughness)
    wind = friction / (KARMAN * height) * (above * math.log(above / roughness) - above + roughness)
    turbulence = (
        2 * VERTICAL_TURBULENCE**2 * math.sqrt(KARMAN * above * friction / (KOLMOGOROV * wind))
    )
    return height * wind, (height / turbulence) ** 2


class WaldKernel(Kernel):
    """Wind carries seeds an inverse Gaussian distance, further from taller plants.

    The WALD kernel is mixed over independent distributions of wind and of fall speed. Plants no
    taller than the grass drop their seeds in place.
    """

    kind: Literal["wald"] = "wald"
    release: Literal["top", "canopy"] = setting(
        "top", "Seeds leave from the top, or evenly from there down to the grass"
    )
    grass_height: float = parameter(
        0.15,
        "Height of the ground cover",
        unit="m",
        origin="published",
        usual=(0.02, 0.5),
        ge=0.001,
        le=10,
    )
    anemometer_height: float = parameter(
        3.0,
        "Height at which wind was measured",
        unit="m",
        origin="published",
        usual=(2, 10),
        gt=0,
        le=1000,
    )
    wind_mean: float = parameter(
        2.93,
        "Mean of a gamma distribution of wind, our substitute for a record",
        unit="m/s",
        origin="fitted",
        usual=(1, 6),
        ge=0.01,
        le=50,
    )
    wind_shape: float = parameter(
        2.5, "Shape of that distribution", origin="fitted", usual=(1, 6), ge=0.2, le=1000
    )
    wind_file: Path | None = setting(
        None, "A record of wind speeds; fills wind_speeds and wind_shares"
    )
    wind_units: Literal["m/s", "km/h", "mph", "knots"] | None = setting(
        None, "Unit of that record, where it does not say"
    )
    wind_columns: dict[WindColumn, str] | None = setting(
        None, 'Its headers that are not recognised, such as { wind = "Viento" }'
    )
    wind_speeds: tuple[Speed, ...] = setting(
        (), "Speeds in m/s; they replace the gamma distribution"
    )
    wind_shares: tuple[Annotated[float, Field(gt=0)], ...] = setting(
        (), "How often each blows; unset, equally often"
    )
    fall_speed: float = parameter(
        3.19,
        "Mean of a lognormal distribution of seeds' fall speed",
        unit="m/s",
        origin="fitted",
        usual=(0.3, 6),
        ge=0.01,
        le=50,
    )
    fall_speed_sd: float = parameter(
        0.68, "Its standard deviation", unit="m/s", origin="fitted", usual=(0, 2), ge=0, le=50
    )
    fall_speeds: tuple[Speed, ...] = setting(
        (), "Measured speeds in m/s; they replace the lognormal"
    )

    @check
    def _is_possible(self) -> None:
        if self.anemometer_height <= self.grass_height:
            raise ValueError("anemometer_height must be above grass_height")
        if self.wind_shares and len(self.wind_shares) != len(self.wind_speeds):
            raise ValueError("wind_shares needs one value for each of wind_speeds")

    def __hash__(self) -> int:
        """Hash every key but the table of headers, so that results can be cached by kernel."""
        return hash(tuple(value for key, value in self if key != "wind_columns"))

    @property
    def wind_over_fall(self) -> tuple[Floats, Floats]:
        """Values of measured wind ÷ fall speed, and the chance of each."""
        return _ratios(self)

    def release_heights(self, height: float) -> tuple[Floats, Floats]:
        """Return the heights from which a plant's seeds leave, and the share from each."""
        if height <= self.grass_height:
            return np.empty(0), np.empty(0)
        if self.release == "top":
            return np.array([height]), np.ones(1)
        nodes, weights = np.polynomial.legendre.leggauss(_RELEASE_HEIGHTS)
        return self.grass_height + (nodes + 1) / 2 * (height - self.grass_height), weights / 2

    def tail(self, distance: Floats, height: float) -> Floats:
        ratios, chances = self.wind_over_fall
        distance, beyond = np.asarray(distance)[..., None], np.zeros(np.shape(distance))
        for release, share in zip(*self.release_heights(height), strict=True):
            unit_mean, shape = flight_law(release, self.grass_height, self.anemometer_height)
            # The inverse Gaussian's survival function; its second term could overflow but for logs.
            root, relative = np.sqrt(shape / distance), distance / (unit_mean * ratios)
            mirrored = np.exp(2 * shape / (unit_mean * ratios) + log_ndtr(-root * (relative + 1)))
            beyond += share * np.maximum(ndtr(root * (1 - relative)) - mirrored, 0) @ chances
        return beyond

    def flights(self, heights: Floats, draws: Stream) -> tuple[Floats, Floats]:
        ratios, chances = self.wind_over_fall
        dx, dy = np.zeros(len(heights)), np.zeros(len(heights))
        site = self.grass_height, self.anemometer_height, self.release == "canopy"
        tables = ratios, np.cumsum(chances), self.directions
        over_rows(len(heights), _draw_flights, draws.key, heights, *site, *tables, dx, dy)
        return dx, dy

    def height_classes(self, heights: Floats) -> Floats:
        if len(np.unique(heights)) == 1:
            return heights
        above = np.maximum(heights - self.grass_height, 0)
        steps = np.round(np.log(np.maximum(above, 0.01)) / math.log(_HEIGHT_CLASS))
        return self.grass_height + (above > 0) * _HEIGHT_CLASS**steps


def binned(values: Floats, chances: Floats, classes: int = _RATIO_CLASSES) -> tuple[Floats, Floats]:
    """Return a distribution of positive values as at most `classes` values and their chances.

    Classes are evenly spaced in log, and each takes its mean, so the overall mean is kept.
    """
    logs = np.log(np.maximum(values, 1e-3 * np.average(values, weights=chances)))
    group = ((logs - logs.min()) / (np.ptp(logs) + 1e-9) * classes).astype(np.int64)
    total, moment = np.bincount(group, chances), np.bincount(group, chances * values)
    return moment[total > 0] / total[total > 0], total[total > 0] / total.sum()


@functools.lru_cache(maxsize=32)
def _ratios(wald: WaldKernel) -> tuple[Floats, Floats]:
    """Return the values of measured wind ÷ fall speed and their chances, for `wind_over_fall`."""
    winds = np.array(wald.wind_speeds)
    how_often = np.array(wald.wind_shares or np.ones(len(winds)))
    if not len(winds):
        shape = wald.wind_shape
        # A grid of ln(wind / mean) that leaves out a negligible share of the gamma distribution.
        spread = 7 / math.sqrt(shape)
        logs = np.linspace(-20 / shape - spread, math.log(1 + 28 / shape + spread), 2000)
        winds, how_often = wald.wind_mean * np.exp(logs), np.exp(shape * (logs - np.expm1(logs)))
    falls, how_many = np.array(wald.fall_speeds), np.ones(len(wald.fall_speeds))
    if not len(falls):
        variance = math.log1p((wald.fall_speed_sd / wald.fall_speed) ** 2)
        z = np.linspace(-6, 6, 121)
        falls = wald.fall_speed * np.exp(math.sqrt(variance) * z - variance / 2)
        how_many = np.exp(-z * z / 2)
    winds, how_often = binned(winds, how_often, 2000)
    slowness, how_many = binned(1 / falls, how_many)
    return binned(np.outer(winds, slowness).ravel(), np.outer(how_often, how_many).ravel())


@kernel
def _draw_flights(
    start: int,
    stop: int,
    key: int,
    heights: Floats,
    grass: float,
    anemometer: float,
    through_canopy: bool,
    ratios: Floats,
    cumulative: Floats,
    directions: Floats,
    dx: Floats,
    dy: Floats,
) -> None:
    """Fill `dx` and `dy` with one seed's flight from each of `heights`, rows `start` to `stop`."""
    known_height, unit_mean, shape = -1.0, 0.0, 0.0
    for seed in range(start, stop):
        height = heights[seed]
        if height <= grass:
            continue
        if through_canopy:
            height = grass + uniform_at(key, seed, 1) * (height - grass)
        if height != known_height:
            known_height, (unit_mean, shape) = height, flight_law(height, grass, anemometer)
        # Bisect for the first ratio whose cumulative chance reaches a uniform number.
        share, low, span = uniform_at(key, seed, 2), 0, len(ratios)
        while span > 1:
            half = span // 2
            low += half * (cumulative[low + half - 1] < share)
            span -= half
        mean = unit_mean * ratios[low]
        # Michael, Schucany and Haas (1976): one of the two distances that give this χ² value.
        across = math.cos(math.pi * uniform_at(key, seed, 3))
        excess = -math.log(uniform_at(key, seed, 4)) * across * across * mean / shape
        stretch = 1.0 + excess + math.sqrt(excess * (2.0 + excess))
        distance = (
            mean * stretch if uniform_at(key, seed, 5) * (1.0 + stretch) < 1.0 else mean / stretch
        )
        dx[seed], dy[seed] = random_displacement(key, seed, distance, directions)
