"""Released names keep working, and released files keep opening."""

import shutil
from pathlib import Path

import pandas as pd
import pytest

import abm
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
def test_an_old_run_folder_opens_whole_and_resumes(folder, tmp_path):
    run, years = abm.open_run(folder), pd.read_csv(folder / "years.csv")
    assert run.stored_years == [0, 2, 3]
    assert run.years.plants.tolist() == years.plants.tolist()
    pd.testing.assert_frame_equal(run.plants(), pd.read_csv(folder / "map.csv"), check_dtype=False)
    assert run.seeds()["count"].sum() == years.seeds[years.year == 3].sum() > 0
    assert run.lives().death_year.isna().sum() == len(run.plants())

    longer = abm.resume(shutil.copytree(folder, tmp_path / "run"), years=6, figures=False)
    assert longer.stored_years == [0, 2, 4, 6]
    assert longer.plants(2).equals(run.plants(2))
    for _, own in longer.years.groupby("species"):
        assert (own.plants.diff() == own.recruits - own.deaths).iloc[1:].all()
