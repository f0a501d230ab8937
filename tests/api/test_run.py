"""`abm.run`: its keywords, and the summary of the `Run` that it returns."""

import json
import pickle
from pathlib import Path

import pandas as pd
import pytest

import abm
from abm.core.errors import as_flag
from tests import stands

SHRUBS = pd.DataFrame({"x": [200, 500, 800, 1500], "y": [300, 600, 400, 100], "radius": 30})
CORNERS = pd.DataFrame({"x_m": [0, 10, 10, 0], "y_m": [0, 0, 8, 8]})
RAIN = pd.DataFrame({"year": [1, 2, 3], "summer": [14.0, 9, 12], "winter": [11.0, 13, 8]})
READING = {"map_units": "cm", "size_units": "cm", "clip": True, "rain_units": "cm"}


def test_keywords_stand_for_keys_of_the_scenario():
    by_keyword = abm.run(
        "rabbitbrush", years=3, seed=7, crs="EPSG:32613", set={"plot.width": 8, "years": 50}
    )
    keys = {"years": 3, "seed": 7, "plot.crs": "EPSG:32613", "plot.width": 8}
    by_key = abm.run(abm.load_scenario("rabbitbrush", keys))
    assert by_keyword.scenario == by_key.scenario
    assert by_keyword.plants().equals(by_key.plants())


def test_a_loaded_scenario_takes_keywords_too_and_is_left_as_it_was():
    scenario = stands.scenario(years=5, plot__width=4)
    run = abm.run(scenario, years=0, seed=0)
    assert (run.summary["years"], run.summary["seed"], run.plot.width) == (0, 0, 4)
    assert scenario.years == 5


def test_dataframes_give_what_their_files_give_to_the_command(shrubland):
    run = abm.run("rabbitbrush", map=SHRUBS, boundary=CORNERS, weather=RAIN, **READING)
    assert run.plot.area == 80
    assert run.plants(0)[["x", "y", "radius"]].to_numpy().tolist() == [
        [2, 3, 0.3],
        [5, 6, 0.3],
        [8, 4, 0.3],
    ]
    assert run.years.summer_mm[1:].tolist() == [140, 90, 120]

    flags = ["--map-units=cm", "--size-units=cm", "--clip", "--rain-units=cm"]
    for name, table in {"map": SHRUBS, "boundary": CORNERS, "weather": RAIN}.items():
        table.to_csv(f"{name}.csv", index=False)
        flags.append(f"--{name}={name}.csv")
    assert shrubland("run", "rabbitbrush", *flags, "--out=out", "--no-figures").status == 0
    assert abm.open_run("out").years.equals(run.years)
    assert abm.open_run("out").plants().equals(run.plants())


def test_a_folder_keeps_the_dataframes_and_runs_again_without_them(tmp_path):
    tables = {"map": SHRUBS, "boundary": CORNERS, "weather": RAIN}
    run = abm.run("rabbitbrush", **tables, **READING, out=tmp_path / "here", figures=False)
    moved = (tmp_path / "here").rename(tmp_path / "there")
    assert len(list((moved / "inputs").iterdir())) == 3
    assert abm.run(moved).years.equals(run.years)


@pytest.mark.parametrize("name", ["rabbitbrush", "desert-annual", "creosote", "desert-community"])
def test_the_summary_is_what_the_command_prints(name, shrubland):
    printed = shrubland("run", name, "--years=2", "--json").json
    run = abm.run(name, years=2)
    assert run.summary == printed
    assert shrubland("run", name, "--years=2").out.startswith(f"{run}\n")

    stored = shrubland("run", name, "--years=2", "--json", "--out=out", "--no-figures").json
    assert abm.open_run("out").summary == stored == printed | {"out": "out"}
    for row in run.years.query("year == 2").itertuples():
        outcome = printed["species"][row.species]
        assert (outcome["plants"], outcome["seeds"], outcome["cover"]) == (
            row.plants,
            row.seeds,
            row.cover,
        )


def test_the_summary_has_the_same_warnings_however_the_run_is_reached(shrubland):
    RAIN.to_csv("rain.csv", index=False)
    keys = {"soil.grass_cover": 0.5, "species.rabbitbrush.effective_area.kind": "disc"}
    reading = {"years": 5, "weather": "rain.csv", "rain_units": "cm", "set": keys}
    flags = ["--years=5", "--weather=rain.csv", "--rain-units=cm"]
    flags += [f"--set={key}={value}" for key, value in keys.items()]
    run = abm.run("rabbitbrush", **reading, out="out", figures=False)
    printed = shrubland("run", "rabbitbrush", *flags, "--json").json
    assert len(printed["warnings"]) == 2
    assert run.summary == abm.open_run("out").summary == printed | {"out": "out"}
    assert abm.run("rabbitbrush", **reading).summary == printed
    assert sum("keeps root_reach" in notice.text for notice in run.notices) == 1


def test_a_species_that_was_never_there_has_not_died_out():
    bare = stands.run(years=2, start__density=0).summary["species"]["rabbitbrush"]
    doomed = stands.run(
        years=3, mortality__sensitivity=0, mortality__adult_rate=1, mortality__juvenile_rate=1
    ).summary["species"]["rabbitbrush"]
    assert (bare["extinction_year"], doomed["extinction_year"]) == (None, 1)


def test_a_notebook_shows_the_summary_with_users_text_as_text(tmp_path):
    run = stands.run(years=0, out=tmp_path / "<b>")
    assert repr(run).startswith("Year 0 on 400 m², seed 1\n  rabbitbrush  270 plants at the start")
    assert "270 plants" in run._repr_html_()
    assert "&lt;b&gt;" in run._repr_html_()
    assert pickle.loads(pickle.dumps(run)).summary == run.summary


@pytest.mark.parametrize(
    ("keywords", "flags", "in_python", "in_command"),
    [
        ({"clip": True}, ["--clip"], "add map=FILE", "add --map FILE"),
        ({"station": "a"}, ["--station=a"], "add weather=FILE", "add --weather FILE"),
        ({"size_units": "ell"}, ["--size-units=ell"], "`size_units` cannot", "--size-units cannot"),
        ({"out": "."}, ["--out=."], "add overwrite=True", "add --overwrite"),
    ],
)
def test_a_mistake_names_a_keyword_or_a_flag(keywords, flags, in_python, in_command, shrubland):
    Path("notes.txt").touch()
    with pytest.raises(abm.ShrublandError, match=in_python):
        abm.run("rabbitbrush", **keywords)
    assert in_command in shrubland("run", "rabbitbrush", *flags).err


def test_a_model_refuses_changes_that_it_would_ignore():
    model = stands.model(years=1)
    with pytest.raises(abm.ShrublandError, match="`years` cannot change it"):
        abm.run(model, years=0)
    assert abm.run(model, set={}, clip=False, threads=1).summary["years"] == 1


def test_a_stored_notice_has_plain_text_and_is_worded_for_each_reader(shrubland):
    SHRUBS.assign(x=[2, 5, 8, 15], y=3, radius=0.3).to_csv("map.csv", index=False)
    RAIN.set_axis(["year", "summer_mm", "winter_mm"], axis=1).to_csv("rain.csv", index=False)
    run = abm.run("rabbitbrush", map="map.csv", weather="rain.csv", out="both", figures=False)
    stored = json.loads(Path("both/run.json").read_text())["notices"]
    assert [notice["text"] for notice in stored] == [notice.text for notice in run.notices]
    assert not any("\ufdd0" in notice["text"] for notice in stored)
    marked = [notice for notice in stored if "marked" in notice]
    assert 0 < len(marked) < len(stored)
    assert all(notice["marked"] != notice["text"] for notice in marked)

    abm.resume("both", figures=False)
    assert json.loads(Path("both/run.json").read_text())["notices"] == stored
    as_flags = " ".join(notice.worded(as_flag) for notice in abm.open_run("both").notices)
    assert "--size-units" in as_flags
    assert "`size_units`" in " ".join(notice["text"] for notice in stored)
