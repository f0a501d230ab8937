"""`run EXPERIMENT_DIR --row N`, and the copies of inputs that it needs."""

import shutil
from pathlib import Path

import pandas as pd
import pytest

import abm
from abm.io.tables.spreadsheet import read_own_csv

FIXTURES = Path(__file__).parents[1] / "fixtures"
SMALL = {"years": 3, "plot.width": 6, "plot.height": 6}
SENSITIVITY = "species.rabbitbrush.mortality.sensitivity"


class Cull(abm.Process):
    beyond: float = 3.0

    def step(self, shrubs, year):
        shrubs.remove(shrubs.x > self.beyond)


def study(out=None, processes=(), overwrite=False, **keys):
    keys = {"scenario": "rabbitbrush", "set": SMALL} | keys
    options = {"workers": 1, "figures": False, "processes": processes, "overwrite": overwrite}
    return abm.experiment(keys, out=out, **options)


def rain(summer):
    return pd.DataFrame({"year": [1, 2, 3], "summer_mm": summer, "winter_mm": [90, 120, 150]})


def assert_repeats(folder, rows=None, **keywords):
    runs = read_own_csv(folder / "runs.csv")
    for number in rows or range(1, len(runs) + 1):
        row, run = runs.iloc[number - 1], abm.run(folder, row=number, **keywords)
        last = run.years[run.years.species == row.species].iloc[-1]
        for key in ("plants", "cover", "summer_mm", "recruits"):
            assert last[key] == row[f"final_{key}"]
        assert not [notice for notice in run.notices if "not the run" in notice.text]


@pytest.fixture
def swept(tmp_path):
    study(tmp_path / "swept", replicates=2, sweep={SENSITIVITY: [1 / 3, 2]})
    return tmp_path / "swept"


@pytest.mark.parametrize("saved_later", [False, True])
def test_every_row_repeats_after_a_move(tmp_path, saved_later):
    data = tmp_path / "data"
    for name, summer in {"wet": 250, "dry": 40}.items():
        (data / name).mkdir(parents=True)
        rain(summer).to_csv(data / name / "rain.csv", index=False)
    shrubs = pd.DataFrame({"x_m": [1, 3, 5], "y_m": [2, 4, 1], "radius_m": 0.4})
    result = study(
        None if saved_later else tmp_path / "first",
        replicates=2,
        set=SMALL | {"climate.file": data / "wet/rain.csv"},
        treatments={
            "=usual": {"species.rabbitbrush.start.map": shrubs},
            "007": {"sweep": {"climate.file": [data / "wet/rain.csv", data / "dry/rain.csv"]}},
        },
        hypercube={"samples": 2, "parameters": {SENSITIVITY: [0.5, 3]}},
        draws={"file": pd.DataFrame({"soil.grass_cover": [0.0, 0.3, 0.6]})},
    )
    shutil.rmtree(data)
    if saved_later:
        result.save(tmp_path / "first")
    moved = (tmp_path / "first").rename(tmp_path / "moved")
    assert len(list(moved.glob("inputs/*/*"))) == 4
    assert_repeats(moved)
    run = abm.run(moved, row=12, years=1, out=tmp_path / "run", figures=False)
    assert run.years.summer_mm.iloc[1:].tolist() == [40]


def test_a_raster_is_copied_with_its_sidecar_until_it_is_overwritten(tmp_path):
    header = "ncols 3\nnrows 3\nxllcorner 0\nyllcorner 0\ncellsize 2\n"
    (grid := tmp_path / "grass.asc").write_text(header + "0 0.4 0.8\n" * 3)
    (tmp_path / "grass.asc.aux.xml").write_text("<PAMDataset></PAMDataset>")
    study(out := tmp_path / "out", set=SMALL | {"soil.rasters.grass_cover": grid})
    grid.unlink()
    assert_repeats(out)
    assert len(list(out.glob("inputs/*/grass.*"))) == 2
    (out / "inputs/mine.txt").write_text("notes")
    study(out, overwrite=True)
    assert [file.name for file in out.glob("inputs/*")] == ["mine.txt"]


def test_a_sensitivity_study_repeats(tmp_path):
    ranges = {SENSITIVITY: [0.5, 3], "soil.grass_cover": [0, 0.5]}
    study(tmp_path / "out", sensitivity={"method": "morris", "samples": 4, "parameters": ranges})
    assert_repeats(tmp_path / "out", [1, 5, 12])


@pytest.mark.slow
def test_a_calibration_repeats_and_its_posterior_serves_as_draws(tmp_path):
    pytest.importorskip("pyabc")
    years = {"years": 4, "plot.width": 10, "plot.height": 10}
    shrubs = abm.run("rabbitbrush", set=years, seed=99).plants()[["x", "y", "radius"]]
    search = {"map": shrubs, "parameters": {SENSITIVITY: [0.5, 3]}, "population": 10, "runs": 60}
    fit = study(out := tmp_path / "fit", set=years, calibration=search)
    plants = abm.run(out, row=7).years.plants
    assert plants[3:].mean() / 100 == pytest.approx(fit.runs.density[6])
    [draw] = study(tmp_path / "out", scenario=out, draws={"file": out / "posterior.csv"}).runs.draw
    shrub = abm.run(tmp_path / "out", row=1).scenario.species["rabbitbrush"]
    assert shrub.mortality.sensitivity == fit.posterior[SENSITIVITY][draw - 1]
    assert abm.run(out, years=0).summary["years"] == 0  # without a row, the calibrated scenario


def test_code_comes_from_the_caller_and_stays_off_in_the_control(tmp_path):
    treatments = {"control": {"processes.cull": False}, "culled": {"processes.cull.beyond": 2}}
    study(out := tmp_path / "out", [Cull], treatments=treatments)
    assert_repeats(out, processes=[Cull])
    with pytest.raises(abm.ShrublandError, match="needs the code of the process cull"):
        abm.run(out, row=2)


def test_a_repeat_that_ends_otherwise_warns(swept):
    run = abm.run(swept, row=1, processes=[Cull])
    assert any("not the run of runs.csv" in notice.text for notice in run.notices)


def test_a_spreadsheet_may_round_the_rows_but_not_move_them(swept):
    runs = read_own_csv(file := swept / "runs.csv")
    runs.to_csv(file, index=False, sep=";", decimal=",", float_format="%.9g")
    assert abm.run(swept, row=2).scenario.species["rabbitbrush"].mortality.sensitivity == 1 / 3
    for changed in (runs[::-1], runs[1:], runs[2:]):
        changed.to_csv(file, index=False)
        with pytest.raises(abm.ShrublandError, match="sorted, cut or edited"):
            abm.run(swept, row=1)
    file.unlink()
    assert abm.run(swept, row=4).years.cover.iloc[-1] == runs.final_cover[3]


def test_a_released_folder_repeats_while_its_files_are_unchanged(tmp_path, monkeypatch):
    released = shutil.copytree(FIXTURES / "format-1", tmp_path / "released")
    monkeypatch.chdir(folder := released / "experiment/results")
    assert_repeats(folder)
    for file in released.rglob("rain.csv"):
        file.write_text(file.read_text() + "\n")
    with pytest.raises(abm.ShrublandError, match=r"no unchanged copy of rain\.csv"):
        abm.run(folder, row=1)
    read_own_csv("runs.csv")[::-1].to_csv("runs.csv", index=False)
    with pytest.raises(abm.ShrublandError, match="sorted, cut or edited"):
        abm.run(folder, row=1)


def test_refusals(swept, tmp_path):
    shrubs = pd.DataFrame({"x_m": [1, 5], "y_m": [2, 4], "radius_m": 0.4})
    mapped = SMALL | {"species.rabbitbrush.start.map": shrubs}
    study(tmp_path / "failed", set=mapped, sweep={"plot.width": [6, 2]})
    for source, row, message in [
        (swept, 0, "from 1 to 4"),
        (swept, 5, "from 1 to 4"),
        (swept, None, "Say which row"),
        ("rabbitbrush", 1, "not an experiment's folder"),
        (abm.load_scenario("rabbitbrush"), 1, "not an experiment's folder"),
        (tmp_path / "failed", 2, "failed: .*outside"),
        (FIXTURES / "unfinished-experiments/wave", 1, 'model = "wave"'),
        (FIXTURES / "unfinished-experiments/sweep", 1, "no runs.csv yet"),
    ]:
        with pytest.raises(abm.ShrublandError, match=message):
            abm.run(source, row=row)
