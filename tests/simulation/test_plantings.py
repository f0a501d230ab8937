"""Plantings by count, the origin of plants, and the columns that count what was planted."""

import re
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import shapely
from scipy import stats
from scipy.sparse.csgraph import connected_components
from scipy.spatial import KDTree
from scipy.spatial.distance import cdist, pdist

import abm
from abm.browser.sliders import sliders
from abm.numerics.randomness import Stream
from abm.space.layouts import Layout
from abm.space.plot import Plot

FIXTURES = Path(__file__).parents[1] / "fixtures"
PATTERNS = "grid", "rows", "clumps", "random"
PLOT, BARE = Plot(40, 40), np.empty((3, 0))
GROUNDS = {
    "square": PLOT.outline,
    "ring": shapely.Point(20, 20).buffer(19).difference(shapely.box(12, 10, 30, 25)),
    "parts": shapely.box(0, 0, 9, 9).union(shapely.box(30, 25, 40, 40)),
    "strip": shapely.LineString([(2, 2), (38, 35)]).buffer(0.4),
}


def layout(pattern, count, ground=PLOT.outline, plot=PLOT, within=None, bearing=0):
    return Layout(plot, ground, count, 0.15, pattern, 5, within, bearing)


def points(plan, seed=1, standing=BARE):
    return np.column_stack(plan.positions(standing, Stream.at(seed, 1, "test")))


def planting(**keys):
    return {"kind": "planting", "species": "rabbitbrush", "year": 1} | keys


def scenario(changes=None, **keys):
    changes = {"years": 4, "events.plan": planting(**keys)} | (changes or {})
    return abm.load_scenario("rabbitbrush", changes)


@pytest.mark.parametrize("pattern", PATTERNS)
@pytest.mark.parametrize("ground", GROUNDS)
def test_any_count_that_fits_is_set_out_exactly(pattern, ground):
    shape = GROUNDS[ground]
    most = layout(pattern, 10**6, shape, bearing=25).room()
    assert 0 < most < shape.area / (np.pi * 0.15**2)
    for seed, count in enumerate([0, 1, 7, most // 9, most * 4 // 5, most]):
        plan = layout(pattern, count, shape, bearing=25)
        found = points(plan, seed)
        assert len(found) == plan.room() == count
        assert shapely.intersects_xy(shape, *found.T).all()
        assert not KDTree(found).query_pairs(0.3)


@pytest.mark.parametrize("pattern", PATTERNS)
def test_a_pattern_covers_the_whole_area_and_follows_the_seed(pattern):
    plan = layout(pattern, 250, GROUNDS["parts"])
    found = points(plan)
    assert np.mean(found[:, 0] < 20) == pytest.approx(81 / 231, abs=0.06)
    assert np.array_equal(found, points(plan))
    assert not np.array_equal(found, points(plan, seed=2))


def test_rows_and_clumps_have_their_spacing_and_bearing():
    rows = points(layout("rows", 203, within=0.8, bearing=30))
    distance, nearest = KDTree(rows).query(rows, 2)
    east, north = (rows[nearest[:, 1]] - rows)[distance[:, 1] < 1].T
    assert len(east) > 200 and np.hypot(east, north) == pytest.approx(0.8)
    assert np.degrees(np.arctan2(east, north)) % 180 == pytest.approx(30)
    clumps = points(layout("clumps", 203, within=0.5))
    _, clump = connected_components(cdist(clumps, clumps) < 0.501)
    assert sorted(np.bincount(clump)) == [3] + [5] * 40
    assert pdist(clumps).min() == pytest.approx(0.5)


def test_canopies_do_not_meet_across_a_torus():
    torus = Plot(4, 4, torus=True)
    most = layout("grid", 1000, torus.outline, torus).room()
    found = points(layout("grid", most, torus.outline, torus))
    assert len(found) == most == 13**2 and not KDTree(found, boxsize=4).query_pairs(0.3)


@pytest.mark.parametrize("pattern", PATTERNS)
def test_seedlings_step_aside_from_canopies(pattern):
    standing = np.random.default_rng(1).random((3, 200)) * [[40], [40], [2]]
    found = points(layout(pattern, 500), standing=standing)
    assert len(found) == 500 and pdist(found).min() > 0.3
    assert (cdist(found, standing[:2].T) > standing[2] + 0.15).all()


def test_too_many_are_refused_and_the_number_named_fits():
    bare = {"species.rabbitbrush.start.density": 0, "years": 1}
    with pytest.raises(abm.ShrublandError, match=r"events\.plan\.count asks for 9,000") as refusal:
        abm.run(scenario(bare, count=9000))
    most = int(re.search(r"only ([\d,]+) fit", str(refusal.value))[1].replace(",", ""))
    assert most == 67**2  # 20 m, in steps of 0.3
    assert abm.run(scenario(bare, count=most)).years.planted.tolist() == [0, most]


def test_seedlings_that_are_crowded_out_are_counted_and_explained():
    with pytest.warns(match="Standing shrubs left no room") as heard:
        run = abm.run(scenario({"years": 1, "species.rabbitbrush.recruitment.rate": 0}, count=4000))
    last = run.years.iloc[-1]
    assert last.unplaced > 0 and last.planted + last.unplaced == 4000
    assert len(heard) == 1 and "some of the 4,000" in str(heard[0].message)


@pytest.mark.parametrize("keys", [{"count": 1600}, {"spacing": 0.5}])
def test_survival_thins_a_planting(keys):
    bare = {"species.rabbitbrush.start.density": 0, "years": 1}
    last = abm.run(scenario(bare, survival=0.3, **keys)).years.iloc[-1]
    assert stats.binomtest(last.planted, 1600, 0.3).pvalue > 0.001
    assert (last.recruits, last.unplaced) == (last.planted, 0)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"count": 5, "spacing": 3}, "count and spacing"),
        ({"count": 5, "map": __file__}, "count and map"),
        ({"pattern": "rows"}, "pattern needs a count"),
        ({"count": 5, "pattern": "rows", "spacing_within": 0.2}, "would touch"),
    ],
)
def test_keys_that_contradict_are_refused(keys, message):
    with pytest.raises(abm.ShrublandError, match=message):
        scenario(**keys)


@pytest.mark.parametrize(
    ("keys", "offered"),
    [
        ({}, {"spacing"}),
        ({"count": 9, "pattern": "random"}, {"count"}),
        ({"count": 9, "pattern": "clumps"}, {"count", "clump_size", "bearing"}),
    ],
)
def test_sliders_are_those_that_act(keys, offered):
    found = {one.key.removeprefix("events.plan.") for one in sliders(scenario(**keys))}
    assert {key for key in found if "." not in key} == offered | {
        "year",
        "radius",
        "age",
        "survival",
    }


def test_every_table_gives_origins_that_agree_with_the_years(tmp_path):
    sowing = {"kind": "sowing", "species": "rabbitbrush", "year": 2, "establishment": 0.02}
    plan = scenario({"events.seed": sowing}, count=60, pattern="clumps", survival=0.8)
    abm.run(plan, years=2, out=tmp_path / "run", figures=False)
    run, model = abm.resume(tmp_path / "run", years=4, figures=False), abm.Model(plan)
    lives, years = abm.run(model).lives(), run.years
    assert lives.equals(run.lives()) and model.plants().equals(run.plants())
    born = lives.origin.value_counts()
    assert (born.start, born.planted) == (years.plants[0], years.planted.sum())
    assert born.recruit + born.planted + born.sown == years.recruits.sum()
    assert set(lives.birth_year[lives.origin == "sown"]) == {2}
    alive = [(run.plants(year).origin == "planted").sum() for year in range(5)]
    assert years.planted_alive.tolist() == alive
    of_agents = {shrub.unique_id: shrub.origin for shrub in model.agents}
    assert of_agents == pd.read_csv(run.folder / "map.csv", index_col="id").origin.to_dict()

    start = {"species.rabbitbrush.start.map": run.folder / "map.csv", "years": 0}
    again = abm.run(abm.load_scenario("rabbitbrush", start))
    assert set(again.plants().origin) == {"start"} and not again.summary["warnings"]


def test_an_older_folder_has_blank_origins_and_goes_on(tmp_path):
    folder = shutil.copytree(FIXTURES / "format-1/run", tmp_path / "run")
    old = abm.open_run(folder).lives()
    assert old.origin.isna().all()
    for suffix in "gpkg", "csv", "parquet":
        abm.export(folder, to=tmp_path / f"old.{suffix}")
    run = abm.resume(folder, years=6, figures=False)
    lives = run.lives()
    assert lives.origin.isna().tolist() == lives.id.isin(old.id).tolist() and len(lives) > len(old)
    assert run.years.planted.isna().tolist() == (run.years.year <= 3).tolist()
    assert run.years.planted_alive[run.years.species.isin(run.scenario.shrubs)].isna().all()


@pytest.mark.parametrize(
    ("table", "name", "message"),
    [
        ("columns", "origin", "already has an origin"),
        ("measures", "planted", "already has planted"),
    ],
)
def test_a_process_cannot_take_the_names(table, name, message):
    class Mine(abm.Process):
        def step(self, shrubs, year):
            pass

    setattr(Mine, table, {name: abm.Column(int)})
    with pytest.raises(abm.ShrublandError, match=message):
        abm.Model(abm.load_scenario("rabbitbrush", processes=[Mine]))


def test_an_experiment_counts_survivors_and_refuses_too_many(tmp_path):
    treatments = {"nothing": {}, "plant": {"events.plan": planting(count=50)}}
    study = {"scenario": "rabbitbrush", "replicates": 2, "set": {"years": 3}}
    study["treatments"] = treatments
    runs = abm.experiment(study, workers=1, out=tmp_path / "a", figures=False).runs
    alone = abm.run(scenario({"years": 3}, count=50), seed=int(runs.seed[2])).plants()
    assert runs.final_planted_alive[:3].tolist() == [0, 0, (alone.origin == "planted").sum()]
    years = pd.read_parquet(tmp_path / "a/years.parquet")
    assert years.planted.tolist() == [0] * 8 + [0, 50, 0, 0] * 2
    treatments["plant"]["events.plan"]["count"] = 9000
    with pytest.raises(abm.ShrublandError, match=r"treatment plant: .* only 4,489 fit"):
        abm.experiment(study, workers=1)
