import json
import re
import shlex
import subprocess
import sys

import pandas as pd
import pytest

import abm

YEARS = (
    "year species summer_mm winter_mm plants juveniles adults recruits deaths cover occupied seeds"
)
PLANTS = "id species x y radius age stage effective_area thiessen_area origin"


def test_the_main_job(shrubland, shared, tmp_path):
    result = shrubland(
        *("run", "rabbitbrush", "--map", shared / "reference/rabbitbrush/field_map.csv"),
        *("--weather", shared / "data/weather-ghcn/Dubois_daily_alldata.csv", "--out", "out"),
    )
    assert result.status == 0
    assert "map.png" in result.out
    assert "drawn from the scenario" in result.err
    years, out = pd.read_csv("out/years.csv"), tmp_path / "out"
    assert list(years)[:12] == YEARS.split()
    assert (years.plants[0], years.record_year[1], years.record_year.max()) == (270, 1925, 2015)
    assert list(pd.read_csv(out / "map.csv")) == PLANTS.split()
    assert list(pd.read_parquet(out / "plants.parquet")) == ["year", *PLANTS.split()]
    assert list(pd.read_parquet(out / "seeds.parquet")) == [
        "year",
        "species",
        "x",
        "y",
        "age",
        "count",
    ]
    assert (out / "map.png").read_bytes().startswith(b"\x89PNG")
    assert len(json.loads((out / "run.json").read_text())["inputs"]) == 2
    assert (
        shrubland("export", "out", "--year", 50, "--to", "stand.gpkg", "--json").json["year"] == 50
    )


@pytest.mark.parametrize(
    ("folder", "plants", "boundary", "count"),
    [
        ("soda-shrub-map", "spdat_sodaburn.csv", "sodaBurn_subset_clip.shp", 3291),
        ("shrub-crowns-utm", "IndvShrub_Delineation_VWF.shp", "sub_subset.shp", 64),
    ],
)
def test_real_maps_run_by_following_the_messages(
    shrubland, shared, folder, plants, boundary, count
):
    data = shared / "data" / folder
    command = ("run", "rabbitbrush", "--years", 2, "--map", data / plants, "--json")
    refused = shrubland(*command)
    assert refused.status == 2
    remedy = shlex.split(" ".join(re.findall(r"""--set (?:"[^"]+"|'[^']+'|\S+\d)""", refused.err)))
    assert shrubland(*command, *remedy).json["species"]["rabbitbrush"]["starting_plants"] >= count
    clipped = shrubland(
        *command, "--boundary", data / boundary, "--clip", "--out", "out", "--no-figures"
    )
    assert clipped.json["species"]["rabbitbrush"]["starting_plants"] == count
    assert abm.run("out").years.equals(abm.open_run("out").years)


def test_options_reach_the_scenario_and_resume_extends_it(shrubland):
    sets = ("--set", "plot.width=8", "--set", "plot.edges=torus", "--set", "plot.origin=[5, 5]")
    first = shrubland(
        "run",
        "rabbitbrush",
        "--years",
        2,
        "--seed",
        7,
        *sets,
        "--out",
        "out",
        "--no-figures",
        "--json",
    )
    assert (first.json["years"], first.json["seed"], first.json["plot_area"]) == (2, 7, 160)
    assert shrubland("resume", "out", "--years", 4, "--no-figures", "--json").json["years"] == 4
    changes = {"years": 4, "seed": 7, "plot": {"width": 8, "edges": "torus", "origin": [5, 5]}}
    assert abm.open_run("out").years.equals(
        abm.run(abm.load_scenario("rabbitbrush", changes)).years
    )


def test_no_rain_ends_cleanly_in_extinction(shrubland):
    dry = [
        f"--set=climate.{season}{key}_mm=0"
        for season in ("summer", "winter")
        for key in ("", "_sd")
    ]
    result = shrubland("run", "rabbitbrush", *dry, "--years", 50, "--out", "out")
    years = pd.read_csv("out/years.csv")
    assert f"died out in year {years.year[years.plants == 0].min()}" in result.out


def test_a_listed_scenario_prints_as_a_file_that_runs(shrubland, tmp_path):
    assert "rabbitbrush-disc" in [
        row["name"] for row in shrubland("scenarios", "--json").json["scenarios"]
    ]
    printed = shrubland("scenarios", "rabbitbrush").out
    assert "0.0055" in printed
    (tmp_path / "mine.toml").write_text(printed, encoding="utf-8")
    assert shrubland("run", "mine.toml", "--years", 1).status == 0


@pytest.mark.parametrize(
    ("command", "message"),
    [
        ("run rabitbrush", "Did you mean rabbitbrush?"),
        ("run rabbitbrush --set plot.width", "KEY=VALUE"),
        ("run rabbitbrush --years -1", "years = -1"),
        ("run rabbitbrush --map nothing.csv", "nothing.csv"),
        ("run rabbitbrush --weather nothing.csv", "nothing.csv"),
        ("run rabbitbrush --rain-units mm", "--weather"),
        ("resume nothing", "not a run folder"),
        ("export nothing --to a.csv", "not a run folder"),
    ],
)
def test_a_mistake_gives_one_message_and_leaves_nothing(shrubland, tmp_path, command, message):
    result = shrubland(*command.split())
    assert (result.status, result.out, len(result.err.splitlines())) == (2, "", 1)
    assert message in result.err
    assert not list(tmp_path.iterdir())


def test_help_imports_nothing_heavy():
    heavy = "{'numpy', 'numba', 'pandas', 'mesa', 'pydantic', 'matplotlib'}"
    code = f"import sys, abm.cli; print({heavy} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"


def test_the_summary_gives_the_front_of_a_stand_that_has_one(shrubland):
    said = shrubland("run", "creosote", "--years", 3, "--no-figures", "--out", "out").out
    first, *_, last = pd.read_csv("out/years.csv").front
    assert f"front went from {first:.1f} to {last:.1f} m" in said
    assert shrubland("resume", "out", "--no-figures", "--json").json["species"]["creosote"][
        "front"
    ] == pytest.approx(last)
    start = "run", "creosote", "--years=0", "--set"
    assert "too sparse" in shrubland(*start, "species.creosote.start.density=0.001").out
    assert "front" not in shrubland(*start, "plot.width=8").out


def test_a_notice_is_shown_once_and_unseen_files_do_not_fill_a_folder(shrubland, tmp_path):
    (tmp_path / "a.toml").write_bytes('extends = "rabbitbrush" # Année'.encode("cp1252"))
    (tmp_path / "out").mkdir()
    (tmp_path / "out/.DS_Store").touch()
    done = shrubland("run", "a.toml", "--years=0", "--no-figures", "--out=out")
    assert done.status == 0 and done.err.count("Windows-1252") == 1
