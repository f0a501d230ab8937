"""`[draws]`: replicates that take their parameters from a table."""

import pandas as pd
import pytest
from scipy.stats import chisquare

import abm
from abm.experiments.sweep.draws import ParameterSets
from tests.example_quadrats import quadrats

GRASS, DENSITY = "soil.grass_cover", "species.rabbitbrush.start.density"
SMALL = {"years": 2, "plot.width": 5, "plot.height": 5}
SETS = pd.DataFrame({DENSITY: [0.2, 0.4, 0.8, 2], "weight": [1, 2, 5, 0], "distance": "far"})


def study(file, out=None, **keys):
    keys = {"scenario": "rabbitbrush", "set": SMALL, "draws": {"file": file}} | keys
    return abm.experiment(keys, workers=1, figures=False, out=out)


def test_a_replicate_has_its_row_in_every_treatment():
    result = study(SETS, replicates=6, treatments={"bare": {}, "grassy": {GRASS: 0.5}})
    runs, start = result.runs, result.years.query("year == 0")
    assert runs.draw[:6].tolist() == runs.draw[6:].tolist()
    assert runs.draw.nunique() > 1
    assert start.plants.tolist() == (25 * SETS[DENSITY][runs.draw - 1]).round().tolist()
    assert len(result.means) == 2
    assert "draw" not in result.means


def test_rows_come_as_often_as_their_weights(tmp_path):
    SETS.to_csv(file := tmp_path / "sets.csv", sep=";", decimal=",")
    sets = ParameterSets(file)
    counts = pd.Series([sets.row_for(seed) for seed in range(4000)]).value_counts().sort_index()
    assert chisquare(counts, [500, 1000, 2500]).pvalue > 0.001
    assert sets.values_in(1) == {DENSITY: 0.4}


def test_more_replicates_keep_the_saved_runs_and_another_table_does_not(tmp_path):
    SETS.to_csv(file := tmp_path / "sets.csv", index=False)
    first = study(file, tmp_path / "out", replicates=2).runs
    more = study(file, tmp_path / "out", replicates=4)
    assert more.summary["reused"] == 2
    assert more.runs.draw[:2].tolist() == first.draw.tolist()
    SETS[:2].to_csv(file, index=False)
    with pytest.raises(abm.ShrublandError, match=r"the input file sets\.csv changed"):
        study(file, tmp_path / "out", replicates=4)


@pytest.mark.slow
def test_a_forecasts_draws_serve_as_they_are_written(tmp_path):
    options = {"plot_size": (1, 1), "members": 20, "years": 2, "verdict": False}
    forecast = abm.forecast(quadrats(plots=3), **options, out=tmp_path / "fit")
    keys = {"scenario": tmp_path / "fit/scenario.toml", "set": {}, "replicates": 2}
    last = study(tmp_path / "fit/draws.csv", tmp_path / "out", **keys).runs.iloc[3]
    run = abm.run(tmp_path / "out", row=4)
    drawn = forecast.draws["species.sage.survival.size[1]"][last.draw - 1]
    assert run.scenario.species["sage"].survival.size[1] == drawn
    assert run.years.cover.iloc[-1] == last.final_cover


@pytest.mark.parametrize(
    ("text", "keys", "message"),
    [
        ("soil.gras_cover\n0.1\n", {}, "sets.csv, line 2: .*gras_cover"),
        (f"{GRASS}\n0.1\n0.2\n7\n", {}, "sets.csv, line 4: .*grass_cover"),
        (f"{GRASS},weight\n0.1,1\n,1\n", {}, "line 3.*blank"),
        (f"{GRASS},weight\n0.1,1\n0.2,-1\n", {}, "line 3.*negative"),
        (f"{GRASS},weight\n0.1,0\n", {}, "every weight"),
        (f"{GRASS},weight\n", {}, "no parameter sets"),
        ("plot.origin[0],plot.origin.0\n1,2\n", {}, "two columns"),
        ("seed\n4\n", {}, "seed cannot be varied"),
        (f"{GRASS}\n0.1\n", {"sweep": {GRASS: [0, 0.5]}}, "also varies soil.grass_cover"),
        ("plot.origin[0]\n1\n", {"treatments": {"a": {"plot": {"origin": [1, 2]}}}}, "also varies"),
        (f"{GRASS}\n0.1\n", {"treatments": {"a": {"years": -1}}}, "^experiment: treatment a"),
        (f"{GRASS}\n0.1\n", {"sensitivity": {}}, r"\[sensitivity\] and \[draws\]"),
        (f"{GRASS}\n0.1\n", {"calibration": {}}, r"\[calibration\] and \[draws\]"),
    ],
)
def test_a_bad_table_is_refused_before_any_run(tmp_path, text, keys, message):
    (file := tmp_path / "sets.csv").write_text(text)
    with pytest.raises(abm.ShrublandError, match=message):
        study(file, tmp_path / "out", **keys)
    assert not (tmp_path / "out").exists()
