import numpy as np
import pandas as pd
import pytest
from scipy import integrate, special, stats

import abm
from abm.numerics.randomness import Stream
from abm.processes.seeds.dispersal import (
    ExponentialKernel,
    GaussianKernel,
    LognormalKernel,
    TwoDtKernel,
)
from abm.processes.seeds.wind import WaldKernel, flight_law
from abm.space.patches import Patches
from abm.space.plot import Plot
from abm.space.scatter import build_stencil, scattered
from tests import stands

DRAWS = Stream.at(1, 1, "test")
CARRY, SHAPE = flight_law(1.0, 0.15, 3.0)
STEADY_WIND = WaldKernel(wind_speeds=(4,), fall_speeds=(2,))
# The 2Dt's distance squared is a scaled F with 2 and 2p degrees of freedom.
SQUARED_2DT = stats.f(2, 4, scale=(4 / np.pi * 1.5) ** 2 / 2)
LAWS = {
    ExponentialKernel(mean_distance=1.5): stats.expon(scale=1.5).sf,
    GaussianKernel(mean_distance=1.5): stats.rayleigh(scale=1.5 / np.sqrt(np.pi / 2)).sf,
    LognormalKernel(mean_distance=1.5, log_sd=0.8): stats.lognorm(0.8, scale=1.5 / np.exp(0.32)).sf,
    TwoDtKernel(mean_distance=1.5, shape=2): lambda r: SQUARED_2DT.sf(r**2),
    STEADY_WIND: stats.invgauss(2 * CARRY / SHAPE, scale=SHAPE).sf,
}
KERNELS = [*LAWS, WaldKernel(), WaldKernel(release="canopy")]


def distances(kernel, count=200_000):
    return np.hypot(*kernel.flights(np.ones(count), DRAWS))


@pytest.mark.parametrize("kernel", LAWS, ids=lambda kernel: kernel.kind)
def test_tail_density_and_draws_match_the_analytic_law(kernel):
    r, law = np.geomspace(0.01, 30, 50), LAWS[kernel]
    assert kernel.tail(r, 1.0) == pytest.approx(law(r), rel=1e-9, abs=1e-15)
    between = integrate.quad(lambda r: kernel.density(np.array(r), 1.0), 0.4, 2)[0]
    assert between == pytest.approx(law(0.4) - law(2), rel=1e-6)
    assert stats.kstest(law(distances(kernel)), "uniform").pvalue > 0.001


@pytest.mark.parametrize("kernel", KERNELS, ids=lambda kernel: kernel.kind)
def test_far_flights_are_as_common_as_the_tail_says(kernel):
    drawn = np.sort(distances(kernel, 1_000_000))[::-1]
    for rank in (500_000, 30_000, 1000, 30):
        expected = 1e6 * kernel.tail(drawn[rank : rank + 1], 1.0)[0]
        assert expected == pytest.approx(rank, abs=4 * np.sqrt(rank))


def test_a_prevailing_direction_is_a_compass_bearing():
    dx, dy = ExponentialKernel(direction=120, concentration=2).flights(np.ones(100_000), DRAWS)
    resultant = np.mean((dy + 1j * dx) / np.hypot(dx, dy))
    assert np.degrees(np.angle(resultant)) == pytest.approx(120, abs=1)
    assert abs(resultant) == pytest.approx(special.i1(2) / special.i0(2), abs=0.01)


def test_plants_within_the_grass_drop_their_seeds():
    assert not np.any(WaldKernel().flights(np.full(5, 0.15), DRAWS))
    assert not WaldKernel().tail(np.array([0.01]), 0.15).any()


def test_wald_matches_the_reference(shared):
    folder = shared / "reference/creosote"
    falls = pd.read_csv(folder / "terminal_velocity.csv").terminal_velocity
    falls = falls[falls < 10]
    for row in pd.read_csv(folder / "wald_parameters.csv").itertuples():
        carry, shape = flight_law(row.height, 0.15, 3.0)
        found = carry / row.height, row.height / shape**0.5, shape, carry * 2.93 / falls.mean()
        assert found == pytest.approx(
            (row.wind_ratio, row.sigma, row.ig_shape, row.ig_mean), rel=1e-4
        )
    tails = pd.read_csv(folder / "kernel_tails.csv")
    radii = np.array([float(name[7:-1]) for name in tails.columns[3:]])
    for height, release, _, *shares in tails.itertuples(index=False):
        kernel = WaldKernel(
            release="top" if release == "top" else "canopy", fall_speeds=tuple(falls)
        )
        common = np.array(shares) > 1e-3
        assert kernel.tail(radii, height)[common] == pytest.approx(
            np.array(shares)[common], rel=0.03
        )


@pytest.mark.parametrize("torus", [False, True])
@pytest.mark.parametrize("per_patch", [3, 3000])
@pytest.mark.parametrize(
    "kernel",
    [
        GaussianKernel(mean_distance=0.2),
        TwoDtKernel(mean_distance=4, shape=1),
        WaldKernel(concentration=3),
    ],
    ids=lambda kernel: kernel.kind,
)
def test_counted_seeds_land_where_single_ones_do(kernel, per_patch, torus):
    patches, total = Patches.of(Plot(9.0, 6.5, torus=torus), 1.0), 6000
    stencil = build_stencil(patches, lambda r: kernel.tail(r, 1.0), kernel.directions)
    source = np.zeros(len(patches), np.int64)
    source[11] = per_patch
    counted = sum(
        scattered(source, patches, stencil, Stream.at(1, year, "t"))
        for year in range(total // per_patch)
    )
    x, y = np.add(
        patches.points_in(np.full(total, 11), DRAWS), kernel.flights(np.ones(total), DRAWS)
    )
    x, y = (x % 9, y % 6.5) if torus else (x, y)
    single = np.bincount(patches.at(x, y)[patches.plot.contains(x, y)], minlength=len(patches))
    both = np.array([np.append(landed, total - landed.sum()) for landed in (counted, single)])
    assert not torus or counted.sum() == total
    assert stats.chi2_contingency(both[:, both.sum(axis=0) >= 20]).pvalue > 0.0001


def wind_run(tmp_path, text, **changes):
    (tmp_path / "wind.csv").write_text(text)
    wald = {"kind": "wald", "wind_file": tmp_path / "wind.csv"} | changes
    return stands.run("desert-annual", years=0, dispersal=wald).scenario.species["annual"].dispersal


@pytest.mark.parametrize(
    ("text", "changes"),
    [
        ("day,Wind speed (m/s)\n1,2\n2,0\n3,\n4,5\n5,5\n6,-9999\n", {}),
        ("day;wind_kmh\n1;7,2\n2;18\n3;18\n", {}),
        ("day,wind\n1,7.2\n2,18\n3,18\n", {"wind_units": "km/h"}),
    ],
)
def test_a_wind_record_replaces_the_distribution(tmp_path, text, changes):
    wald = wind_run(tmp_path, text, **changes)
    assert wald.wind_speeds == pytest.approx((2, 5))
    assert wald.wind_shares == pytest.approx((1 / 3, 2 / 3))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("day,wind\n1,2\n", "wind_units"),
        ("day,wind (m/s)\n1,-2\n", "line 2"),
        ("day,rain\n1,2\n", "wind speed"),
    ],
)
def test_a_doubtful_wind_record_is_refused(tmp_path, text, message):
    with pytest.raises(abm.ShrublandError, match=message):
        wind_run(tmp_path, text)
