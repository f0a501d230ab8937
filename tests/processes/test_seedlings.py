"""Recruitment by seedlings, which land near their parents and have one try."""

import math

import numpy as np
import pytest
import shapely
from scipy.spatial import cKDTree

import abm

WETNESS = 1 - 0.06 / (0.06 + 0.5 * 0.125 / 0.2)
STILL = {"juvenile_rate": 0, "adult_rate": 0}


def scenario(species, changes=None, side=20, edges="torus"):
    """Return rabbitbrush that never dies, under constant rain."""
    base = {"climate": {"summer_sd_mm": 0, "winter_sd_mm": 0}}
    base |= {"plot.width": side, "plot.height": side, "plot.edges": edges}
    species = {"recruitment.kind": "seedlings", "mortality": STILL} | species
    keys = {f"species.rabbitbrush.{key}": value for key, value in species.items()}
    return abm.load_scenario("rabbitbrush", base | keys | (changes or {}))


def recruits_of_one(dispersal, changes=None, at=(500, 500), edges="torus"):
    """Return the recruits of one adult that has a mean of 10,000 tiny seedlings."""
    species = {"start.density": 0, "recruitment.rate": 1, "recruitment.canopy_gap": 0}
    species |= {"growth.seedling_radius": 0.001, "dispersal": dispersal}
    model = abm.Model(scenario(species, changes, 1000, edges))
    model.engine.stand.species["rabbitbrush"].add(*at, radius=0.5, age=20)
    model.step()
    return model.plants().query("age == 0")


def poisson(mean):
    return pytest.approx(mean, abs=4 * math.sqrt(mean))


@pytest.mark.parametrize("kind", ["gaussian", "exponential", "lognormal", "2dt"])
def test_their_number_and_distance_follow_the_rate_and_the_kernel(kind):
    recruits = recruits_of_one({"kind": kind, "mean_distance": 40})
    assert len(recruits) == poisson(10_000 * WETNESS)
    assert np.hypot(recruits.x - 500, recruits.y - 500).mean() == pytest.approx(40, rel=0.06)


def test_wind_carries_them():
    assert len(recruits_of_one({"kind": "wald"})) > 100


def test_uniform_dispersal_and_seeds_from_outside_fall_everywhere():
    recruits = recruits_of_one({"kind": "uniform", "arriving": 0.02})
    assert len(recruits.query("x < 250")) == poisson(30_000 * WETNESS / 4)


@pytest.mark.parametrize(("edges", "share"), [("hard", 0.25), ("torus", 1)])
def test_those_that_cross_a_hard_edge_are_lost(edges, share):
    recruits = recruits_of_one({"kind": "gaussian", "mean_distance": 40}, at=(0, 0), edges=edges)
    assert len(recruits) == poisson(10_000 * WETNESS * share)
    assert recruits[["x", "y"]].stack().between(0, 1000).all()


def test_they_stay_within_a_polygon(tmp_path):
    (path := tmp_path / "plot.csv").write_text("x,y\n0,0\n1000,0\n0,1000\n")
    kernel = {"kind": "gaussian", "mean_distance": 40}
    recruits = recruits_of_one(kernel, {"plot.boundary": path}, edges="hard")
    assert len(recruits) == poisson(5000 * WETNESS)
    assert (recruits.x + recruits.y <= 1000).all()


def test_the_soil_and_grass_where_they_land_decide():
    west = {"polygon": list(shapely.box(0, 0, 500, 1000).exterior.coords), "run_on": 0.1}
    changes = {
        "zones.west": west | {"grass_cover": 0.5},
        "species.rabbitbrush.interactions.grass": 1,
    }
    recruits = recruits_of_one({"kind": "uniform"}, changes)
    assert (recruits.x > 500).sum() == poisson(5000 * WETNESS)
    assert (recruits.x < 500).sum() == poisson(2500 * (1 - 0.06 / (0.06 + 0.03125)))


def test_there_are_none_without_the_cue():
    never = {"species.rabbitbrush.recruitment.good_year_probability": 0}
    assert recruits_of_one({"kind": "uniform"}, never).empty


def test_they_keep_the_gap_and_fill_the_room_that_it_leaves():
    run = abm.run(scenario({"recruitment.rate": 0.5}, side=10), years=1)
    plants = run.plants()
    points, radius, new = plants[["x", "y"]].to_numpy(), plants.radius.to_numpy(), plants.age == 0
    one, other = cKDTree(points, boxsize=10).query_pairs(2, output_type="ndarray").T
    apart = np.hypot(*((points[one] - points[other] + 5) % 10 - 5).T) - radius[one] - radius[other]
    assert apart[new.to_numpy()[other]].min() > 0.2
    probes = np.random.default_rng(1).random((1000, 1, 2)) * 10
    room = np.linalg.norm((probes - points + 5) % 10 - 5, axis=2) - radius
    assert (room.min(axis=1) > 0.25).mean() < 0.01


@pytest.mark.parametrize("nurses", [{}, {"rabbitbrush": 1}])
def test_only_a_nurse_lets_them_under_its_canopy(nurses):
    changes = {"species.rabbitbrush.interactions.nurses": nurses}
    recruits = recruits_of_one({"kind": "gaussian", "mean_distance": 1}, changes)
    under = (np.hypot(recruits.x - 500, recruits.y - 500) < 0.5).sum()
    assert under == poisson(10_000 * WETNESS * (1 - math.exp(-math.pi / 16)) * len(nurses))


def test_runaway_numbers_are_refused():
    with pytest.raises(abm.ShrublandError, match=r"seedlings in a year.*Lower recruitment\.rate"):
        abm.run(scenario({"recruitment.rate": 1, "recruitment.seeds": 1e9}), years=1)


@pytest.mark.parametrize(
    ("table", "unused"), [("dispersal", False), ("second_move", True), ("seed_bank", True)]
)
def test_tables_that_it_ignores_are_warned_of(table, unused, notices):
    abm.Model(scenario({table: {}}))
    assert any(f"{table} has no effect" in notice.text for notice in notices) == unused


def test_effective_areas_do_not_lower_the_expected_number():
    model = abm.Model(scenario({}))
    rule, (_, moisture) = (
        model.scenario.shrubs["rabbitbrush"].recruitment,
        model.engine.weather.of_year(1),
    )
    assert rule.expected(100, 0.9, moisture, 10_000) == pytest.approx(110 * WETNESS)
