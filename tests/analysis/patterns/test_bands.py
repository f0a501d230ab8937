"""The band index on waves that are known, and the bands of banded-slope.

The ranges for the scenario are those of a separate prototype, and not published ones.
"""

import math

import numpy as np
import pytest

import abm
from abm.analysis.patterns.bands import measure_bands


@pytest.mark.parametrize(("aspect", "wavelength"), [(180, 25), (90, 20), (315, 25 / 2**0.5)])
@pytest.mark.parametrize("climb", [0.06, -0.3])
def test_a_known_wave(aspect, wavelength, climb):
    year, y, x = np.meshgrid(range(0, 110, 10), range(0, 200, 2), range(0, 100, 2), indexing="ij")
    uphill = -x * math.sin(math.radians(aspect)) - y * math.cos(math.radians(aspect))
    noise = np.random.default_rng(1).normal(size=x.shape)
    maps = np.sin(2 * math.pi * (uphill - climb * year) / wavelength) + noise
    bands = measure_bands(maps, 2, aspect, 10)
    # Of N cells, the wave has the power N²/4, and noise N in each of the sector's 78 waves.
    assert bands.band_index == pytest.approx(1 + 5000 / 4 / 78, rel=0.15)
    assert bands[1:] == pytest.approx((wavelength, climb), abs=0.005)
    assert measure_bands(maps, 2, aspect + 90, 10).band_index < 0.1
    assert measure_bands(noise, 2, aspect, 10) == pytest.approx(
        (1, math.nan, math.nan), abs=0.3, nan_ok=True
    )


def test_the_scenario_starts_with_ages_0_to_9():
    ages = abm.Model("banded-slope").plants().age.value_counts().sort_index()
    assert list(ages.index) == list(range(10))
    assert ages.to_numpy() == pytest.approx(400, abs=80)


def bands_and_cover(changes):
    run = abm.run("banded-slope", set=changes)
    maps = np.array([run.field("cover", year).sortby("y") for year in range(400, 501, 10)])
    return measure_bands(maps, 1, run.scenario.terrain.aspect, 10), maps.mean()


@pytest.mark.slow
@pytest.mark.parametrize(
    ("aspect", "width", "height"), [(0, 100, 200), (90, 200, 100), (300, 140, 140)]
)
def test_bands_follow_the_contours_and_climb(aspect, width, height):
    """The scenario's own aspect is among the checks of `validate`."""
    changes = {"terrain.aspect": aspect, "plot.width": width, "plot.height": height}
    bands, cover = bands_and_cover(changes)
    assert bands.band_index > 8
    assert 18 <= bands.wavelength <= 35
    assert 0.03 <= bands.climb <= 0.10
    assert 0.15 <= cover <= 0.22


@pytest.mark.slow
@pytest.mark.parametrize("change", [{"terrain.slope": 0}, {"runoff.bare_infiltration": 1}])
def test_none_form_without_a_slope_or_a_contrast(change):
    bands, cover = bands_and_cover(change | {"climate.summer_mm": 20, "climate.winter_mm": 20})
    assert bands.band_index < 3
    assert cover > 0.15
