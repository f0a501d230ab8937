"""Whole plants under fitted rates."""

import math

import numpy as np
import pandas as pd
import pytest
from scipy.interpolate import RegularGridInterpolator
from scipy.special import expit

import abm
from abm.processes.front import Front
from abm.scenario.schema import Scenario
from abm.theory.waves.invasion import Invasion
from tests.fitted import sizeless

CREOSOTE = abm.load_scenario("creosote").species["creosote"]


def on_a_torus(species, side=40, **keys):
    plot = {"width": side, "height": side, "edges": "torus"}
    return Scenario(species={"bush": species}, plot=plot, output={"every": 0}, **keys)


def test_rates_are_bilinear_on_the_link_scale_and_constant_outside():
    tables, random = CREOSOTE.rates, np.random.default_rng(1)
    size, crowding = random.uniform(-6, 19, 500), random.uniform(-20, 300, 500)
    inside = crowding.clip(0, tables.crowdings[-1]), size.clip(tables.sizes[0], tables.sizes[-1])
    link = RegularGridInterpolator(
        (tables.crowdings, tables.sizes), np.array(tables.survival_logit)
    )
    assert tables.functions()(size, crowding).survival == pytest.approx(expit(link(inside)))


def test_the_cone_has_the_volume_that_its_size_says():
    cone, size = CREOSOTE.cone, np.array([-2.0, 7.0, 15.0])
    volume = math.pi / 3 * cone.height(size) * cone.radius(size) ** 2 * 1e6
    assert np.log(volume) == pytest.approx(size)
    assert cone.size(cone.radius(size)) == pytest.approx(size)


def test_growth_follows_the_crowding_found_by_brute_force():
    species = sizeless(1 - 1e-12, (1e-9, 1e-9))
    species["rates"] |= {
        "sizes": [0, 20],
        "crowdings": [0, 1000],
        "growth": [[0, 0], [-10, -10]],
        "growth_log_sd": [[-30, -30]],
    }
    run = abm.run(on_a_torus(species, 12, years=1))
    shrub, start = run.scenario.species["bush"], run.plants(0)
    before, after = (shrub.cone.size(run.plants(year)["radius"].to_numpy()) for year in (0, 1))
    apart = np.abs(start[["x", "y"]].to_numpy()[:, None] - start[["x", "y"]].to_numpy())
    near = np.linalg.norm(np.minimum(apart, 12 - apart), axis=2) <= shrub.crowding_radius
    assert before - after == pytest.approx(near @ before / 100, abs=1e-4)


@pytest.mark.parametrize("row", [pytest.param(0, marks=pytest.mark.slow), 2])
def test_with_crowding_held_fixed_plants_multiply_at_lambda(row):
    species = CREOSOTE.model_dump(exclude_none=True)
    for name, table in species["rates"].items():
        if name not in ("sizes", "crowdings", "seeds_per_fruit"):
            species["rates"][name] = [table[min(row, len(table) - 1)]]
    species["start"] |= {"density": 0.005, "depth": None}
    plants = abm.run(on_a_torus(species, 400, years=100)).years["plants"]
    expected = Invasion(CREOSOTE).projection(CREOSOTE.rates.crowdings[row]).growth_rate()
    assert (plants[100] / plants[50]) ** (1 / 50) == pytest.approx(expected, abs=0.002)


def test_the_order_of_phases_changes_nothing():
    orders = ("mortality", "growth", "recruitment"), ("recruitment", "growth", "mortality")
    one, other = (abm.run(on_a_torus(sizeless(), 15, years=5, order=order)) for order in orders)
    pd.testing.assert_frame_equal(one.plants(), other.plants())


def test_wet_summers_multiply_recruits():
    species = sizeless(0.5, (0.25, 0.25), pulses={"summer_mm": 125, "factor": 4})
    years = abm.run(on_a_torus(species, 100, years=12)).years
    parents = years["plants"].shift()
    for wet, group in years[1:].groupby(years["summer_mm"] >= 125):
        each = group["recruits"].sum() / parents[group.index].sum()
        assert each == pytest.approx(1.0 if wet else 0.25, rel=0.05)
    assert 0 < (years["summer_mm"] >= 125).sum() < 12


def test_the_front_is_the_furthest_crowded_band_and_ignores_a_straggler():
    x, size = np.array([40.0, 1.0, 9.0, 10.0, 11.0]), np.full(5, 12.0)
    assert Front().position(x, size, strip_width=5, window_area=10) == 10.5
    assert math.isnan(Front().position(x, size, strip_width=50, window_area=10))


def test_the_report_sets_the_front_beside_the_wave(tmp_path):
    run = abm.run(abm.load_scenario("creosote", {"years": 20, "plot.height": 15}), out=tmp_path)
    advance = run.years["front"].iloc[-1] - run.years["front"].iloc[0]
    report = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert f"{advance:.1f} m in 20 years" in report
    assert f"{Invasion(CREOSOTE).speed:.2g} m a year" in report


@pytest.mark.parametrize(
    ("key", "value", "complaint"),
    [
        ("rates.sizes", [3, 2], "must rise"),
        ("rates.growth", [[0, 1]], "each row of growth"),
        ("rates.recruit_size", [1, 2], "one entry for each"),
        ("start.sizes", [], "no sizes"),
        ("dispersal.arriving", 3, "must be 0"),
    ],
)
def test_faults_are_named(key, value, complaint):
    with pytest.raises(abm.ShrublandError, match=complaint):
        abm.run(abm.load_scenario("creosote", {"years": 1, f"species.creosote.{key}": value}))


@pytest.mark.slow
def test_whole_plants_advance_about_a_centimetre_a_year():
    speeds = []
    for seed in (1, 2):
        front = abm.run(abm.load_scenario("creosote", {"seed": seed})).years["front"]
        speeds.append((front.iloc[-1] - front.iloc[0]) / 2000)
    assert 0.004 < np.mean(speeds) < 0.02
    assert max(speeds) < Invasion(CREOSOTE).speed
