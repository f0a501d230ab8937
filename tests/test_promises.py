"""Released names keep working, and released files keep opening."""

import re
import shutil
from pathlib import Path

import pandas as pd
import pytest

import abm
from abm.core import limits
from tests.extending.rules import Grazing, Tagging
from tests.surface import PINNED, public_names

FIXTURES = Path(__file__).parent / "fixtures"


def test_no_public_name_is_lost():
    assert not set(PINNED.read_text(encoding="utf-8").splitlines()) - public_names()


@pytest.mark.parametrize(
    "path", sorted(FIXTURES.glob("format-*/*.toml")), ids=lambda path: path.name
)
def test_an_old_scenario_runs(path):
    assert abm.run(abm.load_scenario(path, {"years": 2})).years.year.max() == 2


@pytest.mark.parametrize(
    "folder", sorted(FIXTURES.glob("format-*/run")), ids=lambda path: path.parent.name
)
@pytest.mark.filterwarnings("ignore:The run began in Shrubland")
def test_an_old_run_folder_opens_whole_and_resumes(folder, tmp_path):
    run, years = abm.open_run(folder), pd.read_csv(folder / "years.csv")
    assert run.stored_years == [0, 2, 3]
    assert run.years.plants.tolist() == years.plants.tolist()
    released = run.plants().drop(columns="origin")
    pd.testing.assert_frame_equal(released, pd.read_csv(folder / "map.csv"), check_dtype=False)
    assert run.seeds()["count"].sum() == years.seeds[years.year == 3].sum() > 0
    assert run.lives().death_year.isna().sum() == len(run.plants())

    longer = abm.resume(shutil.copytree(folder, tmp_path / "run"), years=6, figures=False)
    assert longer.stored_years == [0, 2, 4, 6]
    assert longer.plants(2).equals(run.plants(2))
    for _, rows in longer.years.groupby("species"):
        assert (rows.plants.diff() == rows.recruits - rows.deaths).iloc[1:].all()


@pytest.mark.parametrize(
    "old", sorted(FIXTURES.glob("format-*/experiment")), ids=lambda path: path.parent.name
)
def test_an_old_experiment_folder_opens_and_goes_on(old, shrubland, tmp_path):
    folder = shutil.copytree(old.parent, tmp_path / "copy") / "experiment"
    results = folder / "results"
    command = "experiment", folder / "study.toml", "--workers=1", "--json", "--out", results

    first = shrubland(*command)
    assert first.json["reused"] == 8 and "began in Shrubland 0.1.0" in first.err
    for name in ("runs.csv", "summary.csv", "years.parquet"):
        read = pd.read_csv if name.endswith(".csv") else pd.read_parquet
        expected = read(old / "results" / name)
        # The first release let intervals pass what their measures can be.
        for end in expected.filter(regex="_(low|high)$"):
            least = -1 if "correlation" in end else 0
            most = 1 if "correlation" in end or "cover" in end else None
            expected[end] = expected[end].clip(least, most)
        pd.testing.assert_frame_equal(read(results / name), expected)

    more = shrubland(*command, "--replicates=3", "--no-figures").json
    assert (more["runs"], more["reused"], more["failed"]) == (12, 8, 0)
    kept = pd.read_csv(results / "runs.csv").query("replicate < 3")
    assert kept.mean_plants.tolist() == pd.read_csv(old / "results/runs.csv").mean_plants.tolist()


@pytest.mark.parametrize(
    ("kind", "saved"),
    [
        *[("sweep", 4), ("seedbank", 2), ("rates", 2), ("wave", 1), ("sensitivity", 4)],
        pytest.param("calibration", 10, marks=pytest.mark.slow),
    ],
)
def test_an_unfinished_experiment_of_the_first_release_goes_on(kind, saved, tmp_path):
    if kind == "calibration":
        pytest.importorskip("pyabc")
    folder = shutil.copytree(FIXTURES / "unfinished-experiments", tmp_path / "copy")
    file = folder / f"{kind}.toml"
    resumed = abm.experiment(file, workers=1, out=folder / kind, figures=False)
    assert resumed.summary["reused"] == saved
    assert "began in Shrubland 0.1.0" in " ".join(notice.text for notice in resumed.notices)
    pd.testing.assert_frame_equal(resumed.runs, abm.experiment(file, workers=1).runs)


def test_a_folder_with_declared_columns_and_fields_opens_whole_and_resumes(tmp_path):
    run = abm.open_run(FIXTURES / "checkpoint-2")
    assert (run.plants().tag == run.plants().id).all() and "bites" in run.lives()
    assert list(run.fields) == ["elevation", "cover", "water", "mound"]
    leaving = run.years.runoff_share.iloc[-1]
    assert float(run.field("water").mean()) == pytest.approx(1 - leaving)

    folder = shutil.copytree(run.folder, tmp_path / "run")
    longer = abm.resume(folder, years=6, processes=[Grazing, Tagging], figures=False)
    assert longer.field("mound", 2).identical(run.field("mound", 2))
    assert (longer.plants().tag == longer.plants().id).all()
    assert float(longer.field("mound").max()) > float(run.field("mound").max()) > 0


def test_a_folder_with_origins_opens_whole_and_resumes(tmp_path):
    run = abm.open_run(FIXTURES / "checkpoint-3")
    origins = run.lives().set_index("id").origin
    assert set(origins) == {"start", "recruit", "planted", "sown"}
    assert (origins == "planted").sum() == run.years.planted.sum()
    longer = abm.resume(shutil.copytree(run.folder, tmp_path / "run"), years=6, figures=False)
    assert longer.lives().set_index("id").origin[origins.index].equals(origins)
    assert longer.years.planted_alive.iloc[-1] == (longer.plants().origin == "planted").sum()


def test_the_page_of_limits_gives_those_of_the_code():
    page = (Path(__file__).parents[1] / "docs/limits.md").read_text("utf-8")
    for label, limit in {
        "Years": limits.MAX_YEARS,
        "Side of the plot": limits.MAX_PLOT_SIDE,
        "Plants": limits.MAX_PLANTS,
        "Seed cohorts (patches \N{MULTIPLICATION SIGN} ages)": limits.MAX_COHORTS,
        "Cells of all fields": limits.MAX_FIELD_CELLS,
        "Ages in a seed bank": limits.MAX_SEED_AGES,
        "Canopy radius": limits.MAX_RADIUS,
        "Rain in a season": limits.MAX_SEASON_RAIN,
        "A scenario or experiment file": limits.MAX_SCENARIO_BYTES / 2**20,
        "Depth of `extends`": limits.MAX_EXTENDS_DEPTH,
        "Runs in an experiment": limits.MAX_RUNS,
        "Any table or map": limits.MAX_INPUT_BYTES / 2**30,
    }.items():
        assert re.search(rf"\| {re.escape(label)} \| {limit:,.0f},? ", page), label
