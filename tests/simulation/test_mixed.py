"""Species on one plot: sharing ground, competition, nurses, grass and zones."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import abm
from tests import stands

WEST = [[0, 0], [50, 0], [50, 100], [0, 100]]
HECTARE = {"plot__width": 100, "plot__height": 100}
TWINS = """
species.one = { extends = "rabbitbrush", start = { density = 0.3375 } }
species.two = { extends = "rabbitbrush", start = { density = 0.3375 } }
"""
SHELTERED = """
climate.kind = "classes"
climate.summer_mm = 100
[species.nurse]
extends = "rabbitbrush"
start = { density = 0.1, radius_scale = 0.3 }
recruitment.rate = 0
[species.annual]
extends = "desert-annual"
[species.other]
extends = "rabbitbrush"
start = { density = 0.1, radius_scale = 0.3 }
recruitment.rate = 0.002
"""


@pytest.fixture
def mixed(tmp_path):
    def run(text, **changes):
        (tmp_path / "mixed.toml").write_text(text)
        changes = {key.replace("__", "."): value for key, value in changes.items()}
        return abm.run(abm.load_scenario(tmp_path / "mixed.toml", changes))

    return run


def late_means(run):
    return run.years[run.years.year > 40].groupby("species")[["plants", "recruits", "cover"]].mean()


def test_a_species_is_taken_in_by_name(mixed):
    one = mixed(TWINS, years=0).scenario.species["one"]
    assert one == stands.scenario(start__density=0.3375).species["rabbitbrush"]
    with pytest.raises(
        abm.ShrublandError, match=r"species\.x\.extends: .*Did you mean rabbitbrush"
    ):
        mixed('species.x.extends = "rabitbrush"')


def test_two_identical_species_that_share_ground_behave_as_one(mixed):
    alone, twins = late_means(stands.run(**HECTARE)), mixed(TWINS, **HECTARE)
    assert late_means(twins).sum().tolist() == pytest.approx(alone.sum().tolist(), rel=0.02)
    assert twins.plants().thiessen_area.sum() == pytest.approx(10_000)
    recruits = (
        twins.years[twins.years.year > 0]
        .pivot(index="year", columns="species", values=["recruits", "adults"])
        .sum()
    )
    per_adult = recruits["recruits"] / recruits["adults"]
    assert per_adult["one"] == pytest.approx(per_adult["two"], rel=0.02)


def test_with_no_sharing_each_species_is_as_it_is_alone(mixed):
    plot, seeds = {"plot__width": 50, "plot__height": 50}, range(10)
    alone = pd.concat(
        late_means(stands.run(seed=seed, start__density=0.3375, **plot)) for seed in seeds
    )
    apart = pd.concat(
        late_means(mixed(TWINS, seed=seed, plot__shared_ground=False, **plot)) for seed in seeds
    )
    for name in ("one", "two"):
        assert (stats.ttest_rel(apart.loc[name], alone).pvalue > 0.001).all()


def test_an_annual_among_shrubs_is_untouched_until_it_interacts(mixed):
    columns = ["plants", "seeds", "germinated"]
    alone = stands.run("desert-annual", years=8, plot__edges="hard").years[columns]
    among = mixed(SHELTERED, years=8).years.query("species == 'annual'")[columns]
    assert among.to_numpy().tolist() == alone.to_numpy().tolist()


def test_a_maps_species_column_assigns_the_plants(mixed, tmp_path):
    (tmp_path / "map.csv").write_text("id,species,x,y\n1,two,1,1\n2,one,5,5\n3,two,9,9\n")
    maps = {f"species__{name}__start__map": tmp_path / "map.csv" for name in ("one", "two")}
    assert mixed(TWINS, years=0, **maps).plants().set_index("id").species.to_dict() == {
        1: "two",
        2: "one",
        3: "two",
    }


def test_competition_scales_growth_by_the_ground_held():
    steady = {
        "years": 1,
        "mortality__adult_rate": 0,
        "mortality__juvenile_rate": 0,
        "recruitment__rate": 0,
    }
    free, crowded = stands.run(**steady), stands.run(interactions__competition=0.8, **steady)
    start = free.plants(0)
    water = 1 - 0.8 * (1 - start.effective_area / (np.pi * (2.2 * start.radius) ** 2))
    assert water.min() < 0.6
    assert (crowded.plants().radius - start.radius).tolist() == pytest.approx(
        (free.plants().radius - start.radius) * water
    )


def test_competition_and_thirst_each_raise_deaths():
    deaths = [
        stands.run(years=30, recruitment__rate=0, interactions=among).years.deaths.sum()
        for among in ({}, {"competition": 1}, {"competition": 1, "thirst": 0.3})
    ]
    assert deaths[0] < deaths[1] < deaths[2]


def under_nurses(run):
    plants = run.plants()
    new, nurses = (
        plants[(plants.age == 0) & (plants.species == "other")],
        plants.query("species == 'nurse' and stage == 'adult'"),
    )
    apart = np.hypot(
        new.x.to_numpy()[:, None] - nurses.x.to_numpy(),
        new.y.to_numpy()[:, None] - nurses.y.to_numpy(),
    )
    return int((apart <= nurses.radius.to_numpy()).any(axis=1).sum())


@pytest.mark.parametrize("kind", ["open_ground", "seed_rain"])
def test_a_nurse_multiplies_the_seedlings_beneath_it(mixed, kind):
    common = {
        "years": 1,
        "plot__width": 60,
        "plot__height": 60,
        "species__other__recruitment__kind": kind,
    }
    assert under_nurses(mixed(SHELTERED, **common)) == 0
    for effect in (0.5, 3):
        run = mixed(SHELTERED, species__other__interactions__nurses={"nurse": effect}, **common)
        last = run.years.query("year == 1").set_index("species")
        in_the_open = 20 * last.adults["other"] * (1 - 0.06 / 0.31)  # over the whole plot
        expected = effect * in_the_open * last.cover["nurse"]
        assert under_nurses(run) == pytest.approx(
            expected, abs=4 * (expected * (1 + effect)) ** 0.5 + 0.05 * expected
        )


def test_a_nurse_raises_or_lowers_the_annuals_beneath_it(mixed):
    def plants(effect):
        run = mixed(SHELTERED, years=1, species__annual__interactions__nurses={"nurse": effect})
        return run.years.query("species == 'annual'").plants.iloc[-1]

    assert plants(0) < plants(1) < plants(2)


def west_and_east(table):
    return (table.x < 50).sum(), (table.x >= 50).sum()


def test_grass_lowers_establishment_in_its_zone():
    run = stands.run(
        years=1,
        interactions__grass=0.75,
        zones={"sward": {"polygon": WEST, "grass_cover": 1}},
        **HECTARE,
    )
    west, east = west_and_east(run.plants().query("age == 0"))
    assert stats.binomtest(int(west), int(west + east), 0.2).pvalue > 0.001


@pytest.mark.parametrize("kind", ["open_ground", "seed_rain"])
def test_a_zones_water_acts_as_that_rain_would(kind):
    steady = {
        "years": 1,
        "climate__summer_sd_mm": 0,
        "climate__summer_mm": 10,
        "recruitment": {"kind": kind, "rate": 0.0005},
    }
    run = stands.run(zones={"wash": {"polygon": WEST, "run_on": 5}}, **steady, **HECTARE)
    start, dead = run.plants(0).query("stage == 'juvenile'"), run.lives().query("death_year == 1")
    for side, upper in zip(
        (start[start.x < 50], start[start.x >= 50]), (0.185, 0.085), strict=True
    ):
        assert (
            stats.binomtest(
                int(side.id.isin(dead.id).sum()), len(side), 0.4 * (0.06 / upper) ** 2
            ).pvalue
            > 0.001
        )
    west, east = west_and_east(run.plants().query("age == 0"))
    assert west > 1.5 * east > 0


def test_a_zones_soil_and_water_reach_shrubs_and_annuals():
    clay = {"clay": {"polygon": WEST, "wilting_point": 0.15, "field_capacity": 0.3}}
    west, east = west_and_east(stands.run(years=5, zones=clay, **HECTARE).lives().dropna())
    assert west > 2 * east
    dry = {"roof": {"polygon": [[0, 0], [10, 0], [10, 20], [0, 20]], "run_on": 0}}
    fresh = (
        stands.run("desert-annual", years=1, zones=dry, dispersal__mean_distance=0.001)
        .seeds()
        .query("age == 0")
    )
    assert fresh["count"][fresh.x.between(1, 9)].sum() == 0 < fresh["count"].sum()


@pytest.mark.parametrize("seed", range(3))
def test_the_desert_community_keeps_all_three_species(seed):
    last = abm.run(abm.load_scenario("desert-community", {"seed": seed})).years.query("year == 30")
    assert last.species[last.plants + last.seeds > 0].tolist() == ["creosote", "bursage", "annual"]


def test_with_every_interaction_off_each_life_history_is_as_it_is_alone():
    off = {f"species.{name}.interactions": None for name in ("creosote", "bursage", "annual")}
    apart = abm.load_scenario(
        "desert-community", off | {"plot.shared_ground": False, "years": 10, "plot.patch": 4}
    )

    def ends(scenario):
        runs = (abm.run(abm.load_scenario(scenario, {"seed": seed})) for seed in range(8))
        return pd.concat(run.years.query("year == 10") for run in runs).set_index("species")[
            ["plants", "cover", "seeds"]
        ]

    among = ends(apart)
    for name in apart.species:
        alone = ends(
            abm.load_scenario(
                apart, {f"species.{other}": False for other in apart.species if other != name}
            )
        )
        differences = among.loc[name].to_numpy() - alone.to_numpy()
        assert (np.abs(differences.mean(axis=0)) <= 5 * stats.sem(differences)).all(), name
