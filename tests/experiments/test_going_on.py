"""Which saved runs are kept when an experiment goes on under other code."""

import json
import shutil
import sqlite3
from contextlib import closing
from dataclasses import replace
from pathlib import Path

import pandas as pd
import pytest

import abm
from abm.core.version import RESULTS_VERSION, code_digest
from abm.experiments import measures
from abm.io import inputs

RELEASED = Path(__file__).parents[1] / "fixtures/unfinished-experiments"


@pytest.fixture
def folder(tmp_path):
    return shutil.copytree(RELEASED, tmp_path / "copy")


@pytest.fixture
def sweep(folder):
    """Runs 4 settings with a map and a weather record. `out="sweep"` is the released folder."""

    def run(out="out", replicates=2, **keywords):
        options = {"workers": 1, "figures": False, "replicates": replicates} | keywords
        return abm.experiment(folder / "sweep.toml", out=out and folder / out, **options)

    return run


def said(result):
    return " ".join(notice.text for notice in result.notices)


def edit_record(out, change):
    record = json.loads((out / "experiment.json").read_text())
    change(record)
    (out / "experiment.json").write_text(json.dumps(record))


def test_the_record_names_the_code_and_the_same_code_goes_on_in_silence(sweep, folder):
    sweep()
    record = json.loads((folder / "out/experiment.json").read_text())
    release = record["shrubland"], record["code_digest"], record["results_version"]
    assert release == (abm.__version__, code_digest(), RESULTS_VERSION)
    again = sweep()
    assert again.summary["reused"] == 8
    assert "began in" not in said(again) and "run again" not in said(again)


def test_only_the_results_version_decides(sweep, folder):
    sweep()
    edit_record(folder / "out", lambda record: record.update(shrubland="7.0", code_digest="other"))
    later = sweep()
    assert later.summary["reused"] == 8 and "began in Shrubland 7.0" in said(later)
    edit_record(folder / "out", lambda record: record.update(results_version=RESULTS_VERSION + 1))
    with pytest.raises(abm.ShrublandError, match=r"results of Shrubland.*overwrite=True"):
        sweep()
    assert sweep(overwrite=True).summary["reused"] == 0


def test_a_key_that_a_later_release_adds_takes_its_default(sweep, folder):
    sweep()
    edit_record(folder / "out", lambda record: record["scenario"]["plot"].pop("edges"))
    sweep()  # as the release without that key would have saved them
    assert sweep().summary["reused"] == 8
    with pytest.raises(abm.ShrublandError, match=r"scenario\.plot\.edges changed"):
        sweep(set={"plot.edges": "torus"})


@pytest.mark.parametrize("out", ["out", "sweep"])
def test_runs_that_lack_a_newer_column_are_run_again(sweep, out, monkeypatch):
    sweep()
    summary_of = measures.summary_of
    monkeypatch.setattr(measures, "summary_of", lambda *args: summary_of(*args) | {"newer": 1})
    later = sweep(out, replicates=3)
    assert later.summary["reused"] == 0 and "lack a newer column" in said(later)
    assert later.runs["newer"].tolist() == [1] * 12
    assert sweep(out, replicates=3).summary["reused"] == 12


def test_only_the_runs_that_lack_a_yearly_column_are_run_again(sweep, folder):
    whole = sweep().years
    with closing(sqlite3.connect(folder / "out/finished.sqlite")) as saved, saved:
        rows = saved.execute("SELECT key, outcome FROM runs LIMIT 3").fetchall()
        for key, text in rows:
            outcome = json.loads(text)
            del outcome[0]["rabbitbrush"]["series"]["cover"]
            saved.execute("UPDATE runs SET outcome = ? WHERE key = ?", (json.dumps(outcome), key))
    later = sweep()
    assert later.summary["reused"] == 5
    pd.testing.assert_frame_equal(later.years, whole)


def wetter_summers(read):
    return lambda *given: replace(seasons := read(*given), summer_mm=seasons.summer_mm + 10)


def smaller_plants(read):
    def changed(*args):
        plot, maps = read(*args)
        return plot, {name: replace(map, radius=map.radius / 2) for name, map in maps.items()}

    return changed


@pytest.mark.parametrize("out", ["out", "sweep"])
@pytest.mark.parametrize(
    ("reader", "change"), [("read_seasons", wetter_summers), ("read_ground", smaller_plants)]
)
def test_runs_whose_files_now_read_differently_are_run_again(
    sweep, out, reader, change, monkeypatch
):
    before = sweep(replicates=3).runs
    monkeypatch.setattr(inputs, reader, change(getattr(inputs, reader)))
    assert sweep(out, replicates=1).summary["reused"] == 0
    later = sweep(out, replicates=3)  # these include saved runs that the last call left alone
    assert later.summary["reused"] == 4 and "read differently" in said(later)
    pd.testing.assert_frame_equal(later.runs, sweep(None, replicates=3).runs)
    assert not later.runs.equals(before)
