"""`shrubland experiment` on files as a user writes them."""

import html
import json
import sqlite3
import tomllib
from contextlib import closing
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import abm
from abm.experiments.execution.store import SavedRuns
from abm.experiments.loading import load_experiment
from abm.experiments.sweep.design import sweep_design
from abm.experiments.sweep.tables import chance_interval

RATE = "species.rabbitbrush.mortality.adult_rate"
SMALL = "\n[set]\nyears = 12\nplot = { width = 6, height = 6 }\n"
HEAD = 'scenario = "rabbitbrush"\nreplicates = 3\nseed = 5\n'
GRID = f"[sweep]\n{RATE} = [0.1, 0.9]\n'climate.summer_mm' = [20, 125]\n"


@pytest.fixture
def experiment(shrubland):
    def run(text, *flags, head=HEAD, figures=False):
        Path("e.toml").write_text(head + SMALL + text, encoding="utf-8")
        quick = [] if figures else ["--no-figures"]
        return shrubland("experiment", "e.toml", "--out", "out", "--workers", 1, *quick, *flags)

    return run


def test_each_row_is_the_run_that_its_keys_and_seed_give(experiment):
    result = experiment(GRID, "--json", head=HEAD + "burn_in = 4\ntarget_cover = 0.3").json
    runs, years = pd.read_csv("out/runs.csv"), pd.read_parquet("out/years.parquet")
    assert list(runs)[:5] == [RATE, "climate.summer_mm", "replicate", "seed", "species"]
    assert runs.iloc[:, [0, 1, 3]].to_numpy().tolist() == [
        [rate, rain, seed] for rate in (0.1, 0.9) for rain in (20, 125) for seed in (5, 6, 7)
    ]
    for number, row in runs.iterrows():
        changes = tomllib.loads(SMALL)["set"] | row[[RATE, "climate.summer_mm", "seed"]].to_dict()
        alone = abm.run(abm.load_scenario("rabbitbrush", changes)).years
        late = alone[alone.year > 4]
        expected = {
            "mean_plants": late.plants.mean(),
            "final_plants": late.plants.iloc[-1],
            "cv_plants": late.plants.std() / late.plants.mean(),
            "max_cover": late.cover.max(),
            "mean_radius": late.mean_radius.mean(),
            "target_year": alone.year[alone.cover >= 0.3].min(),
            "extinction_year": alone.year[alone.plants == 0].min(),
        }
        assert row[list(expected)].to_dict() == pytest.approx(expected, nan_ok=True)
        assert years[years.row == number + 1].plants.tolist() == alone.plants.tolist()
    assert 0 < runs.target_year.count() < len(runs)
    means, first = runs.mean_plants[:3], result["summary"][0]
    low, high = stats.t.interval(0.95, 2, means.mean(), stats.sem(means))
    interval = max(low, 0), high
    assert (first["mean_plants_low"], first["mean_plants_high"]) == pytest.approx(interval)


def test_treatments_share_their_rain_and_may_set_whole_tables(experiment):
    text = """
    [treatments."=<b>plain</b>"]
    [treatments.banked]
    species.rabbitbrush.recruitment = { kind = "seed_rain", seeds = 100 }
    sweep.soil.wilting_point = [0.05, 0.07]
    """
    assert experiment(text, head=HEAD + "target_cover = 0.3", figures=True).status == 0
    years = pd.read_parquet("out/years.parquet").query("year > 0")
    assert (years.groupby(["replicate", "year"]).summer_mm.nunique() == 1).all()
    assert (years.groupby("year").summer_mm.nunique() == 3).all()
    assert years.germinating_mm.notna().tolist() == (years.treatment == "banked").tolist()
    report = Path("out/report.html").read_text(encoding="utf-8")
    assert "target_chance" in report and "<b>" not in report
    assert pd.read_csv("out/runs.csv").treatment[0].startswith("'=")


def test_a_hypercube_uses_each_part_of_each_range_once(experiment):
    text = f"[hypercube]\nsamples = 8\nparameters = {{ {RATE} = 'usual', plot.width = [4, 8] }}"
    assert experiment(text, "--replicates", 1, figures=True).status == 0
    runs = pd.read_csv("out/runs.csv")
    for key, (low, high) in {RATE: (0.05, 1), "plot.width": (4, 8)}.items():
        assert sorted(np.floor(8 * (runs[key] - low) / (high - low))) == list(range(8))


def test_a_failed_run_is_recorded_and_the_rest_go_on(experiment):
    outcome = experiment("[sweep]\nspecies.rabbitbrush.start.density = [40, 0]", "--json")
    runs = pd.read_csv("out/runs.csv")
    assert outcome.json["failed"] == 3 and "3 of 6 runs failed" in outcome.err
    assert runs.error[:3].str.contains("fit with").all() and runs.error[3:].isna().all()
    assert runs.extinction_year[3:].tolist() == [0, 0, 0]
    assert [row["extinction_risk"] for row in outcome.json["summary"]] == [None, 1]
    assert set(pd.read_parquet("out/years.parquet").row) == {4, 5, 6}


def test_only_missing_runs_are_done_and_a_changed_design_is_refused(experiment):
    assert experiment(GRID, "--replicates", 2, "--json").json["reused"] == 0
    assert experiment(GRID, "--json").json["reused"] == 8
    resumed = Path("out/runs.csv").read_bytes()
    refused = experiment(GRID, "--set", "plot.width=7")
    assert refused.status == 2 and "scenario.plot.width changed" in refused.err
    assert Path("out/runs.csv").read_bytes() == resumed
    assert experiment(GRID, "--overwrite", "--workers", 2, "--json").json["reused"] == 0
    assert Path("out/runs.csv").read_bytes() == resumed


def test_an_edited_map_is_a_changed_design_and_its_notice_shows_once(experiment):
    text = "species.rabbitbrush.start.map = 'map.csv'"
    Path("map.csv").write_text("x,y\n1,1\n3,4\n")
    assert experiment(text, "--workers", 2).err.count("have no size") == 1
    Path("map.csv").write_text("x,y\n1,1\n3,5\n")
    assert "the input file map.csv changed" in experiment(text).err


def test_a_dry_run_counts_and_writes_nothing(experiment):
    result = experiment(GRID, "--dry-run", "--json").json
    assert result["runs"] == 12 and result["seconds"] > 0 and not Path("out").exists()


def test_files_are_seen_from_the_experiment(tmp_path):
    (tmp_path / "e.toml").write_text(HEAD + "[sweep]\nclimate.file = ['a.csv']")
    (point,) = sweep_design(load_experiment(tmp_path / "e.toml")).points
    assert point.overrides == {"climate.file": str(tmp_path / "a.csv")}


@pytest.mark.parametrize(
    ("head", "text", "message"),
    [
        ("years = 3", "", "names no scenario"),
        (HEAD + "replicate = 3", "", "Did you mean replicates?"),
        (HEAD + "format = 2", "", "Upgrade"),
        (HEAD + "burn_in = 12", "", "leaves nothing"),
        (HEAD + "model = 'seedbank'", "", 'kind = "annual"'),
        (HEAD, "[sweep]\nplot.widht = [1]", "Did you mean plot.width?"),
        (HEAD, "[sweep]\nplot.width = 3", "needs a list"),
        (HEAD, "[sweep]\nplot.width = [3, -1]", "plot.width = -1"),
        (HEAD, "[sweep]\nplot.width = [3, 3]", "twice"),
        (HEAD, "[sweep]\nseed = [1, 2]", "replicates"),
        (HEAD, "[treatments.a]\nplot.width = 3\n[sweep]\nplot.width = [4]", "two places"),
        (HEAD, f"[sweep]\nyears = {[*range(999)]}\nplot.width = {[*range(999)]}", "the limit"),
        (HEAD, GRID + "[sensitivity]", "two studies"),
        (HEAD + "years = 3", "", "Put it under [set]"),
        (HEAD, "burn_in = 3", "above every [heading]"),
        (HEAD, "[figure]\ny = 'plants'", "[[figure]]"),
        (HEAD, "[[treatments]]", "[treatments.NAME]"),
        (HEAD, "[treatments.a]\nplot.width = 3\n[sweep]\nplot = [{ width = 4 }]", "two places"),
    ],
    ids=range(18),
)
def test_mistakes_are_named_before_anything_runs(experiment, head, text, message):
    outcome = experiment(text, head=head)
    assert outcome.status == 2 and message in outcome.err and not Path("out").exists()


def test_a_folder_of_other_files_is_left_alone(experiment):
    Path("out").mkdir()
    Path("out/runs.csv").write_text("mine")
    assert experiment("").status == 2 and Path("out/runs.csv").read_text() == "mine"


@given(st.integers(0, 50), st.integers(1, 50))
def test_chances_have_wilsons_interval(hits, misses):
    low, high = chance_interval(pd.Series([hits]), pd.Series([hits + misses]))
    expected = stats.binomtest(hits, hits + misses).proportion_ci(method="wilson")
    assert (low[0], high[0]) == pytest.approx(tuple(expected), abs=1e-9)


def test_a_treatment_and_a_swept_table_both_hold(experiment):
    text = "[treatments.a]\nplot.width = 10\n[sweep]\nplot = [{ height = 4 }, { height = 8 }]"
    assert experiment(text, "--replicates", 1).status == 0
    assert pd.read_parquet("out/years.parquet").query("year == 0").plants.tolist() == [27, 54]


def test_a_treatment_takes_in_a_species_from_beside_the_experiment(tmp_path):
    (tmp_path / "sage.toml").write_text(
        'extends = "rabbitbrush"\nspecies.rabbitbrush.growth.max_radius = 0.4'
    )
    (tmp_path / "e.toml").write_text(HEAD + '[treatments.a.species.sage]\nextends = "sage.toml"')
    study = load_experiment(tmp_path / "e.toml")
    (point,) = sweep_design(study).points
    (tmp_path / "sage.toml").unlink()  # as on a worker that shares no files
    mixed = abm.load_scenario(study.scenario, point.overrides)
    assert [shrub.growth.max_radius for shrub in mixed.species.values()] == [0.6, 0.4]


@pytest.mark.parametrize("name", ["E. nauseosa", "big sage"])
@pytest.mark.parametrize("table", ["sweep", "hypercube]\nsamples = 2\n[hypercube.parameters"])
def test_a_species_of_any_name_can_be_varied(name, table, tmp_path):
    (tmp_path / "e.toml").write_text(
        f'{HEAD}[set.species."{name}"]\nextends = "rabbitbrush"\n'
        f'[{table}]\nspecies."{name}".start.density = [0.1, 0.2]'
    )
    study = load_experiment(tmp_path / "e.toml")
    for point in sweep_design(study).points:
        assert abm.load_scenario(study.scenario, point.overrides).species[name].start.density <= 0.2


def test_overwrite_replaces_only_what_an_experiment_wrote(experiment):
    Path("out").mkdir()
    mine = [Path("out", name) for name in ("scenario.toml", "parameters.csv", "summary.csv")]
    for file in mine:
        file.write_text("mine")
    refused = experiment("", "--overwrite")
    assert refused.status == 2 and "summary.csv" in refused.err
    assert mine[-1].read_text() == "mine"
    mine.pop().unlink()
    for flags in (["--overwrite"], [], ["--overwrite"]):
        assert experiment("", *flags).status == 0
        assert [file.read_text() for file in mine] == ["mine", "mine"]


def test_a_spoilt_folder_is_named_for_what_it_is(experiment, shrubland):
    experiment("")
    whole, record = Path("out/runs.csv").read_bytes(), Path("out/experiment.json")
    assert "shrubland experiment" in shrubland("resume", "out").err
    design = json.loads(record.read_text())
    record.write_text(json.dumps({"new key": 1} | design | {"results_version": 99}))
    assert "the results of Shrubland, from" in experiment("").err
    record.write_text('{"shr')
    assert "experiment.json is missing or damaged" in experiment("").err
    record.write_text(json.dumps(design))
    with closing(sqlite3.connect("out/finished.sqlite")) as saved, saved:
        saved.execute("UPDATE runs SET outcome = '[1'")
    assert "a saved run is unreadable" in experiment("").err
    assert Path("out/runs.csv").read_bytes() == whole
    record.write_text("")
    assert experiment("", "--overwrite").status == 0
    assert Path("out/runs.csv").read_bytes() == whole


def test_a_map_edited_while_the_runs_go_mixes_nothing_in(experiment, monkeypatch):
    one, two = "x_m,y_m\n1,1\n", "x_m,y_m\n1,1\n4,4\n"
    (file := Path("map.csv")).write_text(one)
    mapped, save = 'species.rabbitbrush.start.map = "map.csv"', SavedRuns.save
    with monkeypatch.context() as patch:
        patch.setattr(SavedRuns, "save", lambda *args: (save(*args), file.write_text(two)))
        assert "map.csv has changed or gone" in experiment(mapped).err
    assert "the input file map.csv changed" in experiment(mapped).err
    file.write_text(one)
    assert experiment(mapped, "--json").json["reused"] == 1
    assert pd.read_parquet("out/years.parquet").query("year == 0").plants.tolist() == [1, 1, 1]


def test_the_report_of_a_sensitivity_study_has_its_notices_and_its_file(shrubland):
    text = (
        f'description = "Añil"\nscenario = "rabbitbrush"{SMALL}[sensitivity]\nmethod = "morris"\n'
        f'samples = 4\nparameters = ["{RATE}"]\noutputs = ["extinction_year"]'
    )
    Path("e.toml").write_text(text, encoding="utf-16")
    assert shrubland("experiment", "e.toml", "--workers=1", "--out=out").status == 0
    report = Path("out/report.html").read_text("utf-8")
    assert "where it counts as 13" in report and html.escape(text) in report
    assert shrubland("experiment", "e.toml", "--out=out", "--no-figures").status == 0
    assert not Path("out/figure.png").exists()


def test_a_panel_says_what_its_lines_average_over():
    sweep = {RATE: [0.1, 0.9], "climate.summer_mm": range(20, 35)}
    panels = [{"x": key, "y": "recruits"} for key in sweep]
    study = {"scenario": "rabbitbrush", "model": "rates", "sweep": sweep, "figure": panels}
    axes = abm.experiment(study, workers=1).draw().figure.axes
    assert [ax.get_title("left") for ax in axes] == ["Mean over summer_mm", ""]


def test_no_interval_passes_what_its_measure_can_be(experiment):
    assert experiment(GRID).status == 0
    result = abm.experiment("e.toml", out="out", workers=1)
    lows = result.means.filter(regex="_low$").drop(columns="rain_correlation_low")
    assert lows.min().min() == 0
    assert result.means.filter(regex="(cover|correlation|risk)_high$").max().max() <= 1
    assert result.means["rain_correlation_low"].min() >= -1
    for panel in result.draw().figure.axes:
        for band in panel.collections:
            assert all((path.vertices[:, 1] >= 0).all() for path in band.get_paths())
