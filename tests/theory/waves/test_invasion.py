"""The projection model and its wave, against the reference, closed forms and brute force."""

import math
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import abm
from abm.numerics.randomness import Stream
from abm.processes.seeds.wind import WaldKernel
from abm.species.fitted import FittedShrub
from abm.theory.waves.adjustments import Adjustment
from abm.theory.waves.invasion import Invasion
from abm.theory.waves.kernel_tails import SeedFlights, Truncated
from abm.theory.waves.projection import ProjectionKernel
from tests.fitted import from_reference, sizeless

VARIANCE = 2 / math.pi  # along x, of a Gaussian kernel with a mean distance of 1 m


@pytest.fixture(scope="module")
def tabulated(shared):
    return Invasion(from_reference(shared))


def reference(shared, name):
    return pd.read_csv(shared / "reference" / "creosote" / f"{name}.csv")


def winds(name):
    if name == "weibull":
        speeds = (-np.log((np.arange(20_000) + 0.5) / 20_000)) ** (1 / 1.76)
        return {"wind_speeds": (2.93 * speeds / speeds.mean()).tolist()}
    return {"wind_mean": float(name.split("_")[-1])} if "_" in name else {}


def gaussian_speed(survival, recruits, boosts=(1.0,)):
    s = np.linspace(0.01, 4, 4000)[:, None]
    moment = np.exp(VARIANCE * s**2 / 2)
    return (np.log(survival + recruits * np.array(boosts) * moment) / s).mean(axis=1).min()


class TestFromTheReferenceRates:
    def test_growth_rate_at_each_crowding(self, shared, tabulated):
        table = reference(shared, "lambda_density")
        ours = [tabulated.projection(crowding).growth_rate() for crowding in table["density"]]
        assert ours == pytest.approx(table["lambda"].tolist(), abs=3e-4)
        assert tabulated.pulled

    def test_speed_for_each_kernel(self, shared):
        for row in reference(shared, "wave_speed").itertuples():
            release = "top" if row.release == "top" else "canopy"
            shrub = from_reference(shared, release=release, **winds(row.wind))
            cut = row.kernel == "truncated"
            speed = (
                Invasion(shrub, cut=row.r_max) if cut else Invasion(shrub, "mean")
            ).linear_speed
            assert speed[:2] == pytest.approx((row.c_star, row.s_star), rel=0.02), row

    @pytest.mark.slow
    def test_sampled_flights(self, tabulated):
        speeds = [replace(tabulated, tail="sampled", seed=n).linear_speed[0] for n in range(20)]
        assert 0.068 < np.median(speeds) < 0.095

    def test_sensitivities_come_in_the_published_order(self, tabulated):
        found = pd.DataFrame({rate: tabulated.sensitivity_to(rate) for rate in tabulated.targets}).T
        assert list(found[0].abs().nlargest(3).index) == ["recruitment", "survival", "growth_mean"]
        # These three enter only as a product.
        assert found[1][["flowering", "fruits"]].tolist() == pytest.approx(
            [found[1]["recruitment"]] * 2
        )

    @pytest.mark.slow
    def test_the_iterated_wave_approaches_the_formula_from_below(self, tabulated):
        assert 0.95 < tabulated.iterated_speed() / tabulated.speed < 1


def test_the_bundled_refit(shared):
    ours = Invasion(abm.load_scenario("creosote").species["creosote"])
    table = reference(shared, "lambda_density")
    rates = [ours.projection(crowding).growth_rate() for crowding in table["density"]]
    assert rates == pytest.approx(table["lambda"].tolist(), abs=0.005)
    assert np.diff(rates).max() < 5e-4
    assert ours.pulled
    assert ours.speed == pytest.approx(0.0778, rel=0.15)


@given(st.integers(0, 10**6), st.floats(-8, 4), st.floats(0.1, 1), st.floats(0, 5))
def test_the_root_is_the_dominant_eigenvalue(seed, fertility, survival, guess):
    random = np.random.default_rng(seed)
    moves = random.random((8, 8)) ** 12
    survivors = moves / moves.sum(axis=0) * random.uniform(survival, 1, 8)
    projection = ProjectionKernel(
        survivors, random.dirichlet(np.ones(8)), 10**fertility * random.random(8) ** 8
    )
    dense = np.abs(np.linalg.eigvals(projection.matrix())).max()
    assert projection.growth_rate(guess=guess) == pytest.approx(dense, rel=1e-7)


@given(st.floats(0.3, 0.99), st.floats(1.01, 8))
def test_a_gaussian_kernel_has_its_closed_form(survival, rate):
    invasion = Invasion(FittedShrub(**sizeless(survival, (rate - survival, 0.001))))
    assert invasion.growth_rate == pytest.approx(rate)
    assert invasion.linear_speed[0] == pytest.approx(
        gaussian_speed(survival, rate - survival), rel=2e-3
    )


@pytest.mark.parametrize("direction", [0, 90, 250])
def test_moments_match_the_flights_that_the_engine_draws(direction):
    wald = WaldKernel(direction=direction, concentration=2, release="canopy")
    dx, dy = wald.flights(np.full(400_000, 1.8), Stream.at(1, 1, "test"))
    drawn = np.exp(0.4 * dx[np.hypot(dx, dy) < 5]).mean()
    assert Truncated(SeedFlights(wald, np.array([1.8])), 5)(0.4)[0] == pytest.approx(
        drawn, rel=3e-3
    )


def test_the_stochastic_speed_has_its_closed_form_and_trails_the_average_year():
    boosts = np.tile([1.0] * 9 + [12.0], 50)
    invasion = Invasion(FittedShrub(**sizeless(0.8, (0.2, 0.01))), boosts=boosts)
    assert invasion.growth_rate == pytest.approx(3.2**0.1)
    assert invasion.speed == pytest.approx(gaussian_speed(0.8, 0.2, boosts[:10]), rel=2e-3)
    assert invasion.speed < gaussian_speed(0.8, 0.2 * boosts.mean())


def test_scaled_chances_stop_at_one():
    invasion = Invasion(FittedShrub(**sizeless()))
    assert invasion.changed(Adjustment("survival", 2, capped=True)).growth_rate == pytest.approx(
        1.5
    )


def test_a_stand_that_cannot_grow_has_no_speed():
    for recruits in (0.1, 0.01), (0.01, 0.1):
        assert Invasion(FittedShrub(**sizeless(0.8, recruits))).speed == 0


@pytest.mark.slow
def test_an_allee_wave_is_pushed_and_advances_where_the_formula_gives_nothing():
    invasion = Invasion(FittedShrub(**sizeless(0.8, (0.15, 0.6, 0.6, 0.3, 0.1))))
    assert not invasion.pulled
    assert invasion.linear_speed.metres_a_year == 0
    assert 0.1 < invasion.speed < gaussian_speed(0.8, 0.6)
