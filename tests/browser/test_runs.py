"""Going back, comparing, drawing, undoing and reloading, with no browser."""

import io
import weakref
import zipfile

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import abm
from abm.browser import limits
from abm.browser.downloads import download, scenario_text
from abm.browser.session import Session
from abm.browser.state import state_of
from abm.browser.tabs import Tabs

SQUARE = [[2, 2], [12, 2], [12, 12], [2, 12]]
CLEAR = {"kind": "clearing", "kills": 100}
BURN = {"kind": "fire", "kills": "70"}
PLANT = {"kind": "planting", "spacing": "2", "density": "500"}
WEATHER = b"year,summer_mm,winter_mm\n2001,90,150\n2002,160,80\n2003,120,130\n"
RATE = "species.rabbitbrush.mortality.adult_rate"


def assert_the_download_reproduces(session, folder):
    (folder / "s.toml").write_text(scenario_text(session), "utf-8")
    again = abm.run(folder / "s.toml")
    pd.testing.assert_frame_equal(again.plants(), session.scene.plants)
    pd.testing.assert_frame_equal(again.seeds(), session.scene.seeds)
    pd.testing.assert_frame_equal(again.years, session.scene.years, check_dtype=False)


actions = st.one_of(
    st.tuples(st.just("step"), st.integers(1, 3)),
    st.tuples(st.just("show_year"), st.integers(0, 5)),
    st.tuples(st.just("draw"), st.sampled_from([CLEAR, BURN, PLANT])),
    st.tuples(st.just("remove"), st.sampled_from(["fire_1", "clearing_1", "planting_1"])),
    st.tuples(st.just("keep"), st.booleans()),
    st.tuples(st.sampled_from(["undo", "reset", "restore_defaults"])),
)


@settings(max_examples=20)
@given(
    st.sampled_from(["rabbitbrush", "desert-community"]), st.lists(actions, min_size=4, max_size=9)
)
def test_whatever_was_done_the_download_reproduces_the_screen(tmp_path_factory, name, done):
    session = Session(name)
    for action, *values in done:
        if action == "draw":
            species = list(session.scene.scenario.species)[-(len(done) % 2)]
            session.draw_event(SQUARE, values[0] | {"species": species})
        elif action == "remove":
            session.remove("event", *values)
        else:
            getattr(session, action)(*values)
    assert_the_download_reproduces(session, tmp_path_factory.mktemp("run"))


@pytest.mark.parametrize("name", ["creosote", "bursage", "splash-mounds", "desert-annual"])
def test_an_event_in_an_earlier_year_is_reproduced_for_each_kind(name, tmp_path):
    session = Session(name)
    session.step(4)
    session.show_year(2)
    session.draw_event([[0.2, 0.2], [3, 0.2], [3, 3]], BURN)
    session.step(2)
    assert session.run.years.available == [0, 1, 2, 3, 4, 5]
    assert_the_download_reproduces(session, tmp_path)


@pytest.mark.parametrize("place", [{}, {"plot.crs": "EPSG:32613", "plot.origin": [35e4, 39e5]}])
def test_a_clearing_takes_the_shrubs_within_its_outline(place):
    session = Session(abm.load_scenario("rabbitbrush", place))
    session.keep(True)
    # The line overshoots its start, as one drawn by hand does.
    session.draw_event([[1.9, 2], *SQUARE[1:], [2, 1.9]], CLEAR)
    cleared, kept = (run.scene.shrubs for run in session.shown)
    older = [
        (one.age > 0) & (np.maximum(abs(one.x - 7), abs(one.y - 7)) < 5) for one in (cleared, kept)
    ]
    assert (older[0].sum(), older[1].sum() > 30) == (0, True)
    assert state_of(session)["comparison"] == "Now with clearing_1 · Same rain"


@pytest.mark.parametrize(
    ("corners", "choices", "message"),
    [
        ([[30, 30], [40, 30], [40, 40]], CLEAR, "none of the plot"),
        ([[1, 1], [2, 2], [3, 3]], CLEAR, "none of the plot"),
        ([[0, 0], [9, 9], [9, 0], [0, 9]], CLEAR, "crosses itself"),
        (SQUARE, BURN | {"kills": "0,7"}, "no comma"),
        (SQUARE, BURN | {"kills": "nan"}, "0 to 100"),
        (SQUARE, PLANT | {"species": "rabbitbrush", "spacing": "0"}, "Spacing"),
    ],
)
def test_a_bad_drawing_changes_nothing(corners, choices, message):
    session = Session("rabbitbrush")
    with pytest.raises(abm.ShrublandError, match=message):
        session.draw_event(corners, choices)
    assert (session.scene.year, session.scene.scenario.events, session.replaced) == (0, {}, [])


def test_a_kept_run_keeps_pace_under_the_same_rain():
    session = Session("rabbitbrush")
    session.step(3)
    session.keep(True)
    session.change(RATE, 0.9)
    session.reset()
    session.step(6)
    for run, changes in zip(session.shown, ({RATE: 0.9}, {}), strict=True):
        expected = abm.run(abm.load_scenario("rabbitbrush", changes), years=6)
        pd.testing.assert_frame_equal(run.scene.plants, expected.plants())
    assert state_of(session)["comparison"].endswith("0.3 → 0.9 · Same rain")
    session.change("seed", 5)
    session.reset()
    session.step()
    assert state_of(session)["comparison"].endswith("Seed: 1 → 5 · Their rain differs")


def test_saved_years_stay_within_their_memory_and_spread_over_the_run(monkeypatch):
    monkeypatch.setattr(limits, "MAX_SAVED_BYTES", 600_000)
    session = Session("rabbitbrush")
    session.step(50)
    session.keep(True)
    session.reset()
    session.step(200)
    assert sum(run.years.size for run in session.shown) <= 600_000
    years = session.run.years.available
    assert (years[0], years[-1]) == (0, 200)
    # The gap doubles only when the years between the two ends are evenly spaced already.
    assert np.diff(years).max() <= 2 * 200 / (len(years) - 2)
    session.show_year(years[3] + 1)
    expected = abm.run("rabbitbrush", years=years[3]).plants()
    pd.testing.assert_frame_equal(session.scene.plants, expected)
    session.step()
    assert session.scene.year == years[4]


@pytest.mark.parametrize("replayed", [False, True])
def test_a_dead_shrub_shows_its_last_state_and_year(replayed, tmp_path):
    run = abm.run("rabbitbrush", years=20, out=tmp_path / "run", figures=False)
    shrub = run.lives().query("birth_year > 1 and death_year < 18").iloc[0]
    session = Session(tmp_path / "run" if replayed else "rabbitbrush")
    if not replayed:
        session.step(20)
    session.run.picked, last = shrub["id"], shrub["death_year"] - 1
    age = run.plants(last).set_index("id")["age"][shrub["id"]]
    said = state_of(session)["picked"]["state"]
    assert said.startswith(f"died in year {last + 1}. In year {last}: rabbitbrush, ")
    assert f"age {age} " in said
    session.show_year(0)
    assert state_of(session)["picked"]["state"] == "is not alive in this year."


def test_annuals_are_counted_apart_from_shrubs_and_their_patches_add_up():
    session = Session("desert-community")
    session.step(10)
    for year in range(11):
        session.show_year(year)
        scene = session.scene
        assert scene.counts["plants"] == len(scene.plants)
        assert scene.counts["annuals"] == sum(one.sum() for one in scene.annuals.values())
    assert scene.years.query("species not in @scene.scenario.shrubs")["plants"].sum() > 0


def test_the_year_on_screen_may_be_forgotten_while_the_kept_run_catches_up(monkeypatch):
    session = Session("rabbitbrush")
    session.step(12)
    session.show_year(7)
    monkeypatch.setattr(limits, "MAX_SAVED_BYTES", 1.2 * session.run.years.size)
    session.reset()
    session.keep(True)
    session.undo()
    assert 7 not in session.run.years.available
    assert 0 < state_of(session)["year"] < 7


def test_weather_leaves_the_sides_that_were_given_to_a_moved_plot():
    session = Session("rabbitbrush")
    session.upload("map", {"far.csv": b"x,y\n1001,1001\n1020,1030\n"})
    fitted = session.scene.plot.width
    session.change("plot.width", 60)
    session.upload("weather", {"w.csv": WEATHER})
    assert session.scene.plot.width == 60
    session.remove("weather", "w.csv")
    assert session.scene.plot.width == 60
    session.restore_defaults()
    assert session.scene.plot.width == fitted


def test_a_branch_within_the_record_is_not_told_that_it_has_ended():
    session = Session("rabbitbrush")
    session.upload("weather", {"w.csv": WEATHER})
    session.step(5)
    assert "the run has 5" in str(state_of(session)["notices"])
    session.show_year(1)
    session.draw_event(SQUARE, CLEAR)
    assert "the run has" not in str(state_of(session)["notices"])


def test_the_zip_can_be_uploaded_again_though_scenario_and_map_shared_a_name():
    session = Session("rabbitbrush")
    text = b'extends = "rabbitbrush"\nspecies.rabbitbrush.start.map = "site.csv"'
    session.upload("scenario", {"site.toml": text, "site.csv": b"x,y\n1,1\n5,5\n"})
    archive = zipfile.ZipFile(io.BytesIO(download(session, "Scenario with uploads", {})[1]))
    again = Session("rabbitbrush")
    again.upload("scenario", {name: archive.read(name) for name in archive.namelist()})
    assert again.scene.counts["plants"] == 2


def test_uploads_of_one_name_are_both_used_and_both_downloaded(tmp_path):
    session = Session("rabbitbrush")
    session.upload("map", {"site.csv": b"x,y\n1,1\n5,5\n"})
    session.upload("weather", {"site.csv": WEATHER})
    session.step(2)
    listed = [("map", "site.csv"), ("weather", "weather-site.csv")]
    assert state_of(session)["uploads"] == listed
    _, content = download(session, "Scenario with uploads", {})
    zipfile.ZipFile(io.BytesIO(content)).extractall(tmp_path)
    again = abm.run(tmp_path / "scenario-year-2.toml")
    pd.testing.assert_frame_equal(again.plants(), session.scene.plants)


def test_removing_an_upload_keeps_the_other_changes_and_defaults_keep_uploads():
    session = Session("rabbitbrush")
    session.change("climate.summer_mm", 60)
    session.upload("weather", {"w.csv": WEATHER})
    session.upload("map", {"m.csv": b"x,y\n500,70\n530,80\n"})
    session.change(RATE, 0.5)
    session.remove("weather", "w.csv")
    scenario = session.scene.scenario
    assert scenario.climate.summer_mm == 60
    assert scenario.species["rabbitbrush"].mortality.adult_rate == 0.5
    session.restore_defaults()
    assert (session.scene.scenario.climate.summer_mm, len(session.scene.plants)) == (125, 2)
    session.remove("map", "m.csv")
    assert session.run.setup.scenario == abm.load_scenario("rabbitbrush")


def test_undo_and_redo_lose_neither_run_of_a_comparison():
    session = Session("rabbitbrush")
    session.step(5)
    session.keep(True)
    baseline = session.run
    session.change(RATE, 0.9)
    session.reset()
    session.step(2)
    variant = session.run
    session.keep(False)
    session.undo()
    assert session.shown == [variant, baseline]
    session.undo()
    assert (session.shown, session.scene.year) == ([baseline], 5)
    session.redo()
    assert (session.shown, session.scene.year) == ([variant, baseline], 2)


def test_what_cannot_work_is_said_in_the_pages_words():
    session = Session("rabbitbrush")
    session.draw_event(SQUARE, BURN)
    session.change("plot.width", 1)
    with pytest.raises(abm.ShrublandError, match="Remove it under Drawn areas"):
        session.reset()
    session.load("creosote")
    session.upload("weather", {"w.csv": WEATHER})
    assert state_of(session)["notices"][0] == "Warning: No rule of this scenario feels rain."


def test_undo_outlasts_many_restarts():
    session = Session("rabbitbrush")
    session.step(4)
    for seed in range(2, 8):
        session.change("seed", seed)
        session.reset()
    assert len(session.replaced) == limits.MAX_UNDOS
    for _ in range(limits.MAX_UNDOS):
        session.undo()
    assert (session.scene.year, session.scene.scenario.seed) == (4, 1)


def test_a_closed_tabs_session_waits_for_a_reload_within_limits(monkeypatch):
    monkeypatch.setattr(limits, "MAX_TABS", 2)
    monkeypatch.setattr(limits, "MAX_CLOSED_TABS", 1)
    tabs = Tabs(lambda: Session("rabbitbrush"))
    (first, session), (second, _) = tabs.open("a", None), tabs.open("b", None)
    with pytest.raises(abm.ShrublandError, match="which is its limit"):
        tabs.open("c", "a guess")
    assert tabs.open("reloaded", first) == (first, session)
    tabs.close("a", first)  # too late to matter
    tabs.close("b", second)
    third, _ = tabs.open("c", None)  # in place of the closed one
    model = weakref.ref(session.run.years.model)
    del session
    tabs.close("reloaded", first)
    assert model() is not None
    tabs.close("c", third)
    assert model() is None
    assert tabs.open("d", first)[0] != first


def test_a_closed_tabs_session_ends_in_time(monkeypatch):
    monkeypatch.setattr(limits, "SECONDS_HELD", 0.2)
    tabs = Tabs(lambda: Session("rabbitbrush"))
    key, _ = tabs.open("a", None)
    tabs.close("a", key)
    if held := tabs._held.get(key):
        held.timer.join()
    assert tabs.open("a", key)[0] != key
