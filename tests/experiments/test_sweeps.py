"""`shrubland experiment` on files as a user writes them."""

import tomllib
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import abm
from abm.experiments.design import design_points
from abm.experiments.loading import load_experiment
from abm.experiments.tables import chance_interval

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
    own, first = runs.mean_plants[:3], result["summary"][0]
    interval = stats.t.interval(0.95, 2, own.mean(), stats.sem(own))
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
    assert "input files changed" in experiment(text).err


def test_a_dry_run_counts_and_writes_nothing(experiment):
    result = experiment(GRID, "--dry-run", "--json").json
    assert result["runs"] == 12 and result["seconds"] > 0 and not Path("out").exists()


def test_files_are_seen_from_the_experiment(tmp_path):
    (tmp_path / "e.toml").write_text(HEAD + "[sweep]\nclimate.file = ['a.csv']")
    (point,) = design_points(load_experiment(tmp_path / "e.toml")).points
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
    ],
    ids=range(13),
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
