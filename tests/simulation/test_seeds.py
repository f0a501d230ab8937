import mesa
import numpy as np
import pandas as pd
import pytest
import shapely
from hypothesis import given
from hypothesis import settings as hypothesis_settings
from hypothesis import strategies as st
from PIL import Image
from pyogrio import read_info
from scipy import stats

import abm
from abm.space.cells.outlines import cell_outlines
from abm.storage.gis import write_geopackage
from tests import stands
from tests.space.twins import HOLED, scatter

SMALL = {"plot__width": 4, "plot__height": 3}


def assert_books_balance(years):
    gains, losses = (
        years.produced + years.arrived,
        years.germinated + years.lost + years.expired + years.left,
    )
    assert (years.seeds.shift() + gains == losses + years.seeds)[1:].all()


@hypothesis_settings(max_examples=20)
@given(
    st.sampled_from(["desert-annual", "rabbitbrush-patchy"]),
    st.sampled_from(["uniform", "exponential", "gaussian", "lognormal", "2dt", "wald"]),
    st.sampled_from(["hard", "torus"]),
    st.sampled_from([None, {"drift": 2, "trapping": 0.5}]),
    st.sampled_from([0.7, 1, 9]),
)
def test_the_books_balance(name, kind, edges, second_move, patch):
    dispersal = {"kind": kind, "arriving": 5}
    run = stands.run(
        name,
        years=5,
        dispersal=dispersal,
        second_move=second_move,
        plot__edges=edges,
        plot__patch=patch,
        **SMALL,
    )
    assert_books_balance(run.years)
    assert run.seeds()["count"].sum() == run.years.seeds.iloc[-1]
    assert run.years.left.any() == (
        edges == "hard" and (kind != "uniform" or second_move is not None)
    )
    assert run.years.arrived.sum() == pytest.approx(300, abs=4 * 300**0.5)


def test_with_uniform_dispersal_the_plot_matches_model_3():
    years = stands.run("desert-annual", dispersal={"kind": "uniform"}, output__every=0).years
    assert years.seeds[1:].mean() / 400 == pytest.approx(3376, rel=0.05)
    assert years.plants[1:].mean() / 400 == pytest.approx(44, rel=0.05)


def test_no_seed_lies_outside_a_polygon_plot(tmp_path):
    outline = pd.DataFrame({"name": ["plot"]}), np.array([HOLED.outline])
    write_geopackage({"plot": outline}, HOLED, tmp_path / "plot.gpkg")
    for name in ("rabbitbrush-patchy", "desert-annual"):
        run = stands.run(name, years=6, plot__boundary=tmp_path / "plot.gpkg", plot__edges="hard")
        assert_books_balance(run.years)
        for table in (run.seeds(), run.lives()):
            assert shapely.intersects_xy(HOLED.outline, table.x, table.y).all()
    assert run.years.seeds[0] == pytest.approx(2827 * HOLED.area, rel=0.01)


def test_seed_rain_agrees_with_open_ground_from_the_same_stand():
    large = {"years": 1, "plot__width": 150, "plot__height": 150}
    placed, sown = (
        stands.run(recruitment__kind=kind, **large).years.iloc[1]
        for kind in ("open_ground", "seed_rain")
    )
    assert (sown.occupied, sown.seeds) == (placed.occupied, 0)
    assert sown.recruits == pytest.approx(placed.recruits, abs=4 * placed.recruits**0.5)


@pytest.mark.parametrize("kind", ["power", "voronoi", "disc"])
def test_claimed_ground_is_the_effective_areas(kind):
    model = stands.model(effective_area__kind=kind, plot__width=8, plot__height=8)
    for _ in range(4):
        model.step()
    census = model.engine.stand.snapshot()
    x, y = scatter(census.plot, 2000, np.random.default_rng(1))
    holds = np.hypot(x - census.x[:, None], y - census.y[:, None]) <= census.reach[:, None]
    if kind != "disc":
        holds &= shapely.contains_xy(
            cell_outlines(census.plot, census.x, census.y, census.weight)[:, None], x, y
        )
    assert np.array_equal(census.is_occupied(x, y), holds.any(axis=0))


def lone_parent(tmp_path, **changes):
    (tmp_path / "map.csv").write_text("x_m,y_m,radius_m\n10.5,10.5,0.55\n")
    keep = {
        "seed_bank__germinable": [0, 0, 0],
        "seed_bank__loss": [0, 0, 0],
        "mortality__adult_rate": 0,
    }
    return stands.run(
        "rabbitbrush-patchy", years=1, start__map=tmp_path / "map.csv", **keep, **changes
    ).seeds()


def test_runoff_drifts_seeds_downslope_and_a_canopy_holds_them(tmp_path):
    dropped = {"dispersal__mean_distance": 0.001}
    washed = lone_parent(
        tmp_path, second_move={"share": 1, "drift": 3, "downslope": 180}, **dropped
    )
    centre = np.average(washed[["x", "y"]], axis=0, weights=washed["count"])
    assert centre == pytest.approx((10.5, 7.5), abs=0.06)
    held = lone_parent(tmp_path, second_move={"share": 1, "drift": 6, "trapping": 1}, **dropped)
    stayed = held["count"][(held.x == 10.5) & (held.y == 10.5)].item()
    assert stayed == pytest.approx(10_000 * 0.89, rel=0.15)  # the canopy's share of its patch


def test_seeds_expire_after_the_last_age():
    idle = {"seed_bank__germinable": [0] * 5, "seed_bank__loss": [0] * 5, "seed_bank__cohorts": 3}
    years = stands.run("desert-annual", years=4, **idle, **SMALL).years
    assert years.expired.sum() == years.seeds[0] > years.seeds[2] > years.seeds[3] == 0


def test_a_bank_without_bound_stops_with_a_message():
    with pytest.raises(abm.ShrublandError, match="growing without bound"):
        stands.run(
            "desert-annual", season__seeds=[[1e9] * 5] * 6, season__seeds_factor=1000, **SMALL
        )


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"seed_bank__loss": [1.1, 0, 0, 0, 0]}, r"annual\.seed_bank\.loss = 1\.1"),
        ({"seed_bank__loss": [0.1]}, "loss has 1 values"),
        ({"seed_bank__ages": [0, 2, 1, 4, 8]}, "ages must rise"),
        ({"season__survival": [[0.5] * 5]}, "survival has 1 values"),
        ({"dispersal": {"kind": "2dt", "shape": 0}}, r"dispersal\.shape = 0"),
        ({"plot__patch": 0.01, "plot__width": 10_000}, r"Raise plot\.patch"),
    ],
)
def test_impossible_values_are_refused_by_name(changes, message):
    with pytest.raises(abm.ShrublandError, match=message):
        stands.model("desert-annual", **changes)


def test_threads_do_not_change_the_seeds():
    scenario = stands.scenario("desert-annual", years=3, plot__width=80, plot__height=60)
    assert abm.run(scenario, threads=1).seeds().equals(abm.run(scenario, threads=2).seeds())


def test_cohorts_are_agents_that_age_and_leave():
    model, unwatched = (stands.model("desert-annual", **SMALL) for _ in range(2))
    cohorts = model.agents_by_type[abm.SeedCohort]
    fresh, oldest = (
        next(iter(cohorts.select(lambda cohort, age=age: cohort.age == age)))
        for age in (0, max(cohorts.get("age")))
    )
    place, before = fresh.pos, fresh.count
    collector = mesa.DataCollector(
        agent_reporters={name: name for name in ("x", "y", "age", "count")}
    )
    for _ in range(6):
        model.step()
        unwatched.step()
    collector.collect(model)
    assert (fresh.pos, fresh.age, fresh.count < before) == (place, 6, True)
    assert not oldest.alive
    assert oldest not in model.agents
    reported = collector.get_agent_vars_dataframe()
    assert reported.index.is_unique
    assert sorted(reported.to_numpy().tolist()) == sorted(
        model.seeds()[list(reported)].to_numpy().tolist()
    )
    assert model.years.equals(unwatched.years)


def test_users_changes_to_seeds_are_booked():
    class Eaten(abm.SeedCohort):
        def step(self):
            if self.age >= 2:
                self.remove()

    def ants(seeds, year):
        seeds.counts[0] //= 2

    model = abm.Model(stands.scenario("desert-annual", start__crop=0, **SMALL), cohort_class=Eaten)
    model.add_process(ants)
    sown = Eaten(model, 1.2, 2.7, count=5000)
    sown.count += 1000
    assert (sown.pos, model.seeds()["count"].tolist()) == ((1.5, 2.5), [6000])
    with pytest.raises(abm.ShrublandError, match="already has"):
        abm.SeedCohort(model, 1.9, 2.1, count=1)
    with pytest.raises(abm.ShrublandError, match="whole number"):
        sown.count = -1
    for _ in range(3):
        model.step()
    assert (model.years.arrived[1], model.seeds().age.max(), sown.alive) == (6000, 1, False)
    assert_books_balance(model.years)


def test_cohorts_are_stored_drawn_and_exported(tmp_path):
    run = abm.run(stands.scenario("desert-annual", years=2, plot__width=7.4), out=tmp_path / "out")
    stored = pd.read_parquet(tmp_path / "out/seeds.parquet")
    assert stored.groupby("year")["count"].sum().tolist() == run.years.seeds.tolist()
    assert "Seeds in the soil" in (tmp_path / "out/report.html").read_text(encoding="utf-8")
    assert read_info(abm.export(run, tmp_path / "a.gpkg"), layer="seeds")["features"] == len(
        run.seeds()
    )
    assert (
        pd.read_csv(abm.export(run, tmp_path / "a.csv", year=1))["count"].sum()
        == run.years.seeds[1]
    )
    with Image.open(abm.export(run, tmp_path / "a.gif")) as movie:
        assert movie.n_frames == len(run.stored_years)


def test_the_starting_bank_is_poisson():
    fresh = stands.run("desert-annual", years=0).seeds().query("age == 0")["count"]
    assert stats.kstest(fresh, stats.norm(2000, 2000**0.5).cdf).pvalue > 0.001
