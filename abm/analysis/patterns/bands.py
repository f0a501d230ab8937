"""How strongly cover forms bands along the contours, how far apart, and how fast they climb."""

import math
from typing import NamedTuple

import numpy as np

from abm.core.arrays import Floats

_SHORTEST, _LONGEST = 10.0, 100.0  # m, of the wavelengths that count
_SECTOR = math.cos(math.radians(22.5))
_BANDED = 4.0  # the least index at which a wavelength means anything


class Bands(NamedTuple):
    """The band index, which is near 1 for no bands; and for bands, their spacing and speed."""

    band_index: float
    wavelength: float  # m
    climb: float  # m a year, uphill


def measure_bands(maps: Floats, cell: float, aspect: float, interval: float) -> Bands:
    """Measure the bands in maps of cover, of shape (years, rows, columns), `interval` years apart.

    The index is the mean spectral power of waves of 10 to 100 m that run within 22.5° of the fall
    line, over that of waves within 22.5° of the contour. The strongest of the first gives the
    wavelength, and its shift in phase from map to map the speed.
    """
    waves = np.fft.fft2(maps - maps.mean(axis=(1, 2), keepdims=True))
    power = (abs(waves) ** 2).mean(axis=0)
    north, east = np.meshgrid(*(np.fft.fftfreq(n, cell) for n in power.shape), indexing="ij")
    frequency, bearing = np.hypot(east, north), math.radians(aspect)
    counted = (frequency >= 1 / _LONGEST) & (frequency <= 1 / _SHORTEST)
    # A wave and its opposite have the same power, so one side of each sector is enough.
    uphill, across = (
        counted & (east * math.sin(angle) + north * math.cos(angle) >= _SECTOR * frequency)
        for angle in (bearing + math.pi, bearing + math.pi / 2)
    )
    index = float(power[uphill].mean() / power[across].mean())
    if index < _BANDED:
        return Bands(index, math.nan, math.nan)
    strongest = power[uphill].argmax()
    wavelength, wave = 1 / float(frequency[uphill][strongest]), waves[:, uphill][:, strongest]
    turns = float(np.angle((wave[:-1] * wave[1:].conj()).sum())) / (2 * math.pi)
    return Bands(index, wavelength, turns * wavelength / interval)
