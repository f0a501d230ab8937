"""`abm.experiment`, and its agreement with `shrubland experiment`."""

import gc
import subprocess
import sys
import tomllib
from pathlib import Path

import matplotlib.figure
import numpy as np
import pandas as pd
import pytest

import abm
from abm.io.tables.in_memory import scratch_folder

RATE = "species.rabbitbrush.mortality.adult_rate"
SMALL = """
scenario = "rabbitbrush"
replicates = 2
[set]
years = 6
plot = { width = 6, height = 6 }
"""
STUDIES = {
    "sweep": f"{SMALL}[sweep]\n'{RATE}' = [0.1, 0.9]",
    "sensitivity": f"{SMALL}[sensitivity]\nsamples = 4\nparameters = ['{RATE}']",
}
SWEEP = tomllib.loads(STUDIES["sweep"])


def contents(folder):
    return {file.name: file.read_bytes() for file in Path(folder).glob("[!.]*")}


def test_the_tables_hold_what_single_runs_give():
    result = abm.experiment(SWEEP, workers=1)
    for number, row in result.runs.iterrows():
        changes = SWEEP["set"] | {RATE: row[RATE], "seed": row["seed"]}
        alone = abm.run(abm.load_scenario("rabbitbrush", changes)).years
        assert row["mean_plants"] == pytest.approx(alone.plants[1:].mean())
        assert result.years.query(f"row == {number + 1}").plants.tolist() == alone.plants.tolist()
    means = result.runs.groupby(RATE).mean_plants.mean()
    assert result.means.mean_plants.tolist() == pytest.approx(means.tolist())
    assert result.indices is result.posterior is result.scenario is None


@pytest.mark.parametrize("kind", STUDIES)
def test_the_command_prints_and_saves_what_the_function_returns(kind, shrubland):
    Path("e.toml").write_text(STUDIES[kind])
    result = abm.experiment("e.toml", workers=1)
    assert shrubland("experiment", "e.toml", "--workers=1", "--json").json == result.summary
    printed = shrubland("experiment", "e.toml", "--workers=1", "--out=out").out
    assert printed.startswith(f"{result}\nResults are in out")
    assert contents(result.save("saved")) == contents("out")
    going_on = abm.experiment("e.toml", workers=1, out="saved", figures=False)
    assert going_on.summary["reused"] == len(result.runs)


def test_a_dictionary_may_hold_python_objects(tmp_path):
    plants = pd.DataFrame({"x": [1.0, 4.0], "y": [1.0, 3.0], "radius": [0.3, 0.4]})
    plants.to_csv(tmp_path / "map.csv", index=False)
    start = "species.rabbitbrush.start.map"
    in_python = {
        "scenario": abm.load_scenario("rabbitbrush", SWEEP["set"]),
        "replicates": np.int64(2),
        "set": {start: plants},
        "sweep": {RATE: np.array([0.1, 0.9])},
    }
    from_file = abm.experiment(SWEEP, set={start: tmp_path / "map.csv"}, workers=1)
    pd.testing.assert_frame_equal(abm.experiment(in_python, workers=2).runs, from_file.runs)


def test_saving_replaces_nothing_unasked(tmp_path):
    result = abm.experiment(SWEEP, workers=1, figures=False)
    other = abm.experiment(SWEEP, set={"years": 3}, workers=1, figures=False, out=tmp_path)
    before = contents(tmp_path)
    with pytest.raises(abm.ShrublandError, match="overwrite=True"):
        result.save(tmp_path)
    assert contents(other.save(tmp_path, overwrite=True)) == before
    result.save(tmp_path, overwrite=True)
    assert pd.read_parquet(tmp_path / "years.parquet").year.max() == 6
    for use in (other.draw, lambda: other.years, lambda: other.save(tmp_path / "elsewhere")):
        with pytest.raises(abm.ShrublandError, match="changed or gone"):
            use()


def test_a_result_with_no_folder_leaves_no_files_behind():
    before = set(scratch_folder().iterdir())
    result = abm.experiment(SWEEP, workers=1)
    (kept,) = set(scratch_folder().iterdir()) - before
    del result
    gc.collect()
    assert not kept.exists()


@pytest.mark.parametrize("kind", STUDIES)
def test_a_figure_takes_the_place_of_the_given_axes(kind):
    figure = matplotlib.figure.Figure()
    left, right = figure.subplots(1, 2)
    drawn = abm.experiment(tomllib.loads(STUDIES[kind]), workers=1).draw(ax=right)
    assert drawn.figure.figure is figure and drawn.has_data() and not left.has_data()


def test_progress_counts_up_to_the_total():
    calls = []
    abm.experiment(SWEEP, workers=1, progress=lambda *counts: calls.append(counts))
    assert calls == sorted(calls) and calls[-1] == (4, 4)


def test_a_dry_run_only_counts(tmp_path):
    result = abm.experiment(SWEEP, replicates=5, workers=3, dry_run=True, out=tmp_path / "out")
    assert result.summary["runs"] == 10 and result.runs is result.years is None
    assert result.summary["seconds"] == pytest.approx(4 * result.summary["seconds_a_run"])
    assert not (tmp_path / "out").exists()
    with pytest.raises(abm.ShrublandError, match="nothing to save"):
        result.save(tmp_path)


def test_errors_name_a_keyword_or_a_flag(shrubland):
    with pytest.raises(abm.ShrublandError, match="`workers` cannot be 0"):
        abm.experiment(SWEEP, workers=0)
    with pytest.raises(abm.ShrublandError, match="`workers` counts local processes"):
        abm.experiment(SWEEP, workers=2, scheduler="unused")
    refused = shrubland("experiment", "annual-dormancy", "--workers=2", "--scheduler=unused")
    assert "--workers counts local processes. Leave it out with --scheduler." in refused.err


def test_what_a_run_says_is_worded_for_its_reader_though_it_was_saved(shrubland):
    Path("map.csv").write_text("x,y,radius\n1,1,0.3\n4,3,0.4\n")
    Path("e.toml").write_text(f"{SMALL}species.rabbitbrush.start.map = 'map.csv'")
    result = abm.experiment("e.toml", workers=1, out="out", figures=False)
    key = "species.rabbitbrush.start.size_units"  # an experiment has no option of that name
    assert any(f'set={{"{key}": VALUE}} sets another' in notice.text for notice in result.notices)
    again = shrubland("experiment", "e.toml", "--workers=1", "--out=out", "--no-figures")
    assert "2 of them finished earlier" in again.out
    assert f"--set {key}=VALUE sets another" in again.err


@pytest.mark.slow
@pytest.mark.parametrize("start_method", ["fork", "spawn"])
def test_a_plain_script_can_use_workers(start_method, tmp_path):
    (script := tmp_path / "script.py").write_text(
        f"import abm.core.process_pool\nabm.core.process_pool.START_METHOD = {start_method!r}\n"
        f"print(abm.experiment({SWEEP}, workers=2).runs.final_plants.tolist())"
    )
    done = subprocess.run([sys.executable, script], capture_output=True, text=True, check=True)
    assert done.stdout == f"{abm.experiment(SWEEP, workers=1).runs.final_plants.tolist()}\n"
