"""A process's columns and measures in maps, exports and the report, from a folder with no code."""

import json
import sqlite3
from contextlib import closing

import numpy as np
import pandas as pd
import pytest

import abm
from abm.viz import movie, style
from abm.viz.maps import canopies

TWO = {"species.other": {"extends": "rabbitbrush"}, "plot.width": 10, "plot.height": 10}
TWO["species.other.start.density"] = 0.3


class Marking(abm.Process):
    depth: float = abm.parameter(1.5, "Depth", origin="assumed", usual=(0, 2))
    species = "rabbitbrush"
    columns = {
        "bites": abm.Column(int, meaning="Bites $a_{$", unit="n"),
        "burnt": abm.Column(bool),
        "level": abm.Column(float, default=np.nan),
        "same": abm.Column(float, default=-2),
    }
    measures = {"marked": abm.Column(int, meaning="Marked $a_{$")}

    def step(self, shrubs, year):
        shrubs.bites += 1
        shrubs.burnt = shrubs.x < 5
        shrubs.level = np.where(shrubs.x < 1, np.inf, shrubs.x - 5)
        return {"marked": len(shrubs)}


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    folder = tmp_path_factory.mktemp("marked") / "run"
    abm.run("rabbitbrush", years=3, set=TWO, processes=[Marking], out=folder)
    return abm.open_run(folder)


def scale_of(ax):
    return ax.child_axes[0].get_xlim()


@pytest.mark.parametrize("dense", [False, True])
@pytest.mark.parametrize("year", [0, 3])
def test_every_column_can_colour_a_map(run, year, dense, monkeypatch):
    monkeypatch.setattr(canopies, "_MOST_CANOPIES", 0 if dense else 10**6)
    maps = {name: abm.viz.draw_run_map(run, year, colour_by=name) for name in run.columns}
    assert scale_of(maps["same"]) == (-2, 0)
    assert scale_of(maps["burnt"]) == (0, 1)
    assert scale_of(maps["level"])[0] < 0 if year else scale_of(maps["level"]) == (0, 1)
    assert any(text.get_text().endswith("ites $a_{$ (n)") for text in maps["bites"].texts)
    assert ("No value" in [t.get_text() for t in maps["bites"].get_legend().texts]) != dense
    style.png(maps["bites"], 30)


def test_a_movies_scale_holds_still(run, tmp_path, monkeypatch):
    scales = []
    monkeypatch.setattr(
        movie,
        "draw_run_map",
        lambda *args, **kwargs: scales.append(scale_of(abm.viz.draw_run_map(*args, **kwargs))),
    )
    abm.export(run, tmp_path / "bites.gif", colour_by="bites")
    assert scales == [(0, 3)] * 4


@pytest.mark.parametrize("lives", [False, True])
def test_exports_keep_types_and_blanks(run, tmp_path, lives):
    table = run.lives() if lives else run.plants()
    blank = (table.species == "other").tolist()
    to = {
        suffix: abm.export(run, tmp_path / f"m.{suffix}", lives=lives)
        for suffix in ("csv", "parquet", "geojson", "gpkg")
    }
    text = pd.read_csv(to["csv"], dtype=str, keep_default_na=False)
    assert set(text.bites) <= {"", "0", "1", "2", "3"}
    assert set(text.burnt) == {"", "true", "false"}
    stored = pd.read_parquet(to["parquet"])
    assert (stored.bites.dtype, stored.burnt.dtype) == ("Int64", "boolean")
    features = json.loads(to["geojson"].read_text(), parse_constant=pytest.fail)["features"]
    for name, kind in ("bites", int), ("burnt", bool), ("same", float):
        kinds = [type(feature["properties"][name]) for feature in features]
        assert kinds == [type(None) if gap else kind for gap in blank]
    with closing(sqlite3.connect(to["gpkg"])) as database:
        for layer in ["lives"] if lives else ["points", "canopies", "cells"]:
            types = {row[1]: row[2] for row in database.execute(f"PRAGMA table_info({layer})")}
            assert [types[name] for name in run.columns] == ["INTEGER", "BOOLEAN", "REAL", "REAL"]
            nulls = database.execute(f"SELECT burnt IS NULL FROM {layer} ORDER BY fid")
            assert [bool(null) for (null,) in nulls] == blank


def test_the_report_names_the_process_and_predicts_nothing(tmp_path):
    abm.run("rabbitbrush-disc", years=2, processes=[Marking], out=tmp_path / "run")
    report = (tmp_path / "run/report.html").read_text("utf-8")
    for words in ("Process marking", "depth = 1.5", "marked through time", "--plugin FILE"):
        assert words in report
    assert "No mean-field prediction" in report


def test_the_map_starts_another_run_with_no_alarm(run):
    both = abm.load_scenario("rabbitbrush", TWO)
    again = abm.run(both, years=0, map=run.folder / "map.csv")
    assert (len(again.plants()), again.summary["warnings"]) == (len(run.plants()), [])


def test_a_null_model_needs_the_code_or_leaves_the_process_out(run):
    options = {"against": run.folder, "species": "other", "simulations": 19}
    with pytest.raises(abm.ShrublandError, match=r"processes\.marking"):
        abm.pattern(run, **options)
    abm.pattern(run, **options, set={"processes.marking": False})
