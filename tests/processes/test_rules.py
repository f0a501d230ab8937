"""The stochastic rules, against their closed forms."""

import math

import numpy as np
import pytest
from scipy import stats

from abm.processes.recruitment import round_half_up
from tests import stands

STEADY = {"climate__summer_sd_mm": 0, "climate__winter_sd_mm": 0}
LARGE = {"plot__width": 150, "plot__height": 150}
NO_DEATH = {"mortality__juvenile_rate": 0, "mortality__adult_rate": 0}


def test_the_start_follows_the_cut_gamma_distribution():
    plants = stands.run(years=0, **LARGE).plants()
    gamma = stats.gamma(5, scale=0.04)
    low, high = gamma.cdf([0.05, 0.6])
    assert len(plants) == 15_188  # 0.675 × 22,500, with the half rounded up
    assert stats.kstest((gamma.cdf(plants.radius) - low) / (high - low), "uniform").pvalue > 0.001


def test_without_rain_shrubs_die_at_their_stages_rate_and_none_recruit():
    years = stands.run(years=1, climate__summer_mm=0, climate__winter_mm=0, **STEADY, **LARGE).years
    start, after = years.iloc[0], years.iloc[1]
    expected = 0.4 * start.juveniles + 0.3 * start.adults
    assert after.deaths == pytest.approx(expected, abs=4 * math.sqrt(0.24 * start.plants))
    assert after.recruits == 0


def test_growth_has_the_curves_slope_at_the_new_age_and_the_stated_spread():
    run = stands.run(years=1, recruitment__rate=0, **NO_DEATH, **LARGE)
    before, after = run.plants(0), run.plants(1)
    tau = 10 / math.log(0.55 / 0.06)
    relative = (after.radius - before.radius) / (0.55 * np.exp(-(before.age + 1) / tau) / tau)
    assert (after.age == before.age + 1).all()
    assert stats.kstest(relative, stats.norm(1, 0.15).cdf).pvalue > 0.001


def test_shrubs_never_shrink():
    run = stands.run(years=1, growth__plasticity=5, recruitment__rate=0, **NO_DEATH)
    assert (run.plants(1).radius - run.plants(0).radius).min() == 0


def test_recruits_follow_the_equation_each_year():
    years = stands.run(years=30).years.iloc[1:]
    upper = 0.06 + 0.5 * years.summer_mm / 200
    expected = 1.1 * years.adults * (1 - years.occupied) * (upper - 0.06) / upper
    assert years.recruits.tolist() == np.floor(expected + 0.5).tolist()


def test_halves_round_up():
    assert [round_half_up(value) for value in (0.5, 1.5, 2.5, 2.49)] == [1, 2, 3, 2]


def test_selective_germination_recruits_in_its_share_of_years():
    years = stands.run(years=400, recruitment__good_year_probability=0.3).years.iloc[1:]
    assert stats.binomtest(int((years.recruits > 0).sum()), 400, 0.3).pvalue > 0.001


def test_the_seed_crop_varies_between_years_as_stated():
    years = stands.run(years=200, recruitment__seeds_sd=2000, plot__width=200, **STEADY).years[1:]
    per_seed = 0.00011 * years.adults * (1 - years.occupied) * (1 - 0.06 / 0.3725)
    assert stats.kstest(years.recruits / per_seed, stats.norm(10_000, 2000).cdf).pvalue > 0.001


def test_the_published_rate_fills_the_plot_with_one_warning(notices):
    years = stands.run("rabbitbrush-disc", years=30, recruitment__rate=0.0055).years
    (warning,) = notices
    assert f"{years.unplaced.sum():,} recruits" in warning.text
    assert years.recruits[1] == pytest.approx(1600, rel=0.15)


@pytest.mark.parametrize("kind", ["power", "voronoi", "disc"])
@pytest.mark.parametrize("edges", ["hard", "torus"])
def test_the_yearly_record_agrees_with_the_maps(kind, edges):
    from abm.space.cells.thiessen import cell_areas

    run = stands.run(years=12, effective_area__kind=kind, plot__edges=edges, plot__width=12)
    plants, last = run.plants(), run.years.iloc[-1]
    x, y, radius = (np.array(plants[name]) for name in ("x", "y", "radius"))
    assert last.cover == pytest.approx(cell_areas(run.plot, x, y, radius**2, radius).sum() / 240)
    assert (last.plants, last.adults) == (len(plants), (plants.stage == "adult").sum())
    assert plants.thiessen_area.sum() == pytest.approx(240)
    assert (run.years.plants.diff() == run.years.recruits - run.years.deaths)[1:].all()
    if kind == "disc":
        assert np.array(plants.effective_area) == pytest.approx(np.pi * (2.2 * radius) ** 2)
    else:
        assert (plants.effective_area <= plants.thiessen_area + 1e-12).all()


def test_phases_can_be_reordered():
    plants = stands.run(years=3, order=["recruitment", "mortality", "growth"]).plants()
    assert plants.age.min() == 1  # the year's recruits have aged already
