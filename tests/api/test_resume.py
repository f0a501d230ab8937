"""`abm.resume`, above all across versions of Shrubland."""

import json
import shutil
from pathlib import Path

import pandas as pd
import pytest

import abm
from abm.core.version import RESULTS_VERSION, code_digest
from tests import stands

RELEASED = Path(__file__).parents[1] / "fixtures/format-1"


def manifest(folder, **changes):
    """Return a folder's run.json, after any changes to it."""
    content = json.loads((folder / "run.json").read_text()) | changes
    (folder / "run.json").write_text(json.dumps(content))
    return content


def about_code(notices):
    return [notice for notice in notices if "same results version" in notice.text]


def test_the_summary_is_what_the_command_prints(shrubland):
    stands.run(years=1, out="out")
    printed = shrubland("resume", "out", "--years=3", "--no-figures", "--json").json
    assert abm.resume("out", figures=False).summary == abm.open_run("out").summary == printed
    assert printed == stands.run(years=3).summary | {"out": "out"}


def test_a_mistake_names_a_keyword_or_a_flag(shrubland):
    stands.run(years=2, out="out")
    with pytest.raises(abm.ShrublandError, match="`years` is the length in all"):
        abm.resume("out", years=1)
    assert "--years is the length in all" in shrubland("resume", "out", "--years=1").err


def test_a_folder_records_its_code_and_goes_on_in_silence_under_the_same(tmp_path, notices):
    stands.run(years=1, out=tmp_path)
    abm.resume(tmp_path, years=2, figures=False)
    saved = manifest(tmp_path)
    assert saved["versions"]["shrubland"] == abm.__version__
    assert (saved["code_digest"], saved["results_version"]) == (code_digest(), RESULTS_VERSION)
    assert not notices


def test_a_released_folder_goes_on_with_a_note_to_the_plants_of_an_unbroken_run(tmp_path, notices):
    folder = shutil.copytree(RELEASED / "run", tmp_path / "run")
    longer = abm.resume(folder, years=6, figures=False)
    (note,) = about_code(notices)
    assert note.level == "note"
    assert f"from Shrubland 0.1.0. It goes on in {abm.__version__}" in note.text
    assert longer.notices == abm.open_run(folder).notices

    unbroken = abm.run(RELEASED / "community.toml", years=6)
    assert longer.years.plants.tolist() == unbroken.years.plants.tolist()
    # The released folder cannot tell the origin of the plants that it holds.
    pd.testing.assert_frame_equal(
        *(run.lives().drop(columns="origin") for run in (longer, unbroken))
    )
    saved = manifest(folder)
    assert (saved["versions"]["shrubland"], saved["results_version"]) == ("0.1.0", 1)
    assert about_code(abm.resume(folder, years=7, figures=False).notices) == [note]


@pytest.mark.parametrize(
    ("changes", "named"),
    [
        ({"code_digest": "abc" * 20}, "(code abcabcabcabc)"),
        ({"versions": {"shrubland": "9.0"}}, "Shrubland 9.0"),
        ({"resumed_by": ["9.0 (code 123)"]}, "Shrubland 9.0 (code 123)"),
    ],
)
def test_a_folder_from_other_code_goes_on_with_a_note(changes, named, tmp_path, notices):
    stands.run(years=1, out=tmp_path)
    manifest(tmp_path, **changes)
    assert abm.resume(tmp_path, years=2, figures=False).years.equals(stands.run(years=2).years)
    (note,) = about_code(notices)
    assert named in note.text


def test_another_results_version_is_refused_but_opens(shrubland, tmp_path):
    folder = tmp_path / "out"
    before = stands.run(years=2, out=folder).plants()
    manifest(folder, results_version=RESULTS_VERSION + 1, versions={"shrubland": "9.0"})
    files = {path: path.read_bytes() for path in folder.glob("[!.]*")}

    refused = shrubland("resume", "out", "--years=4")
    assert refused.status == 2
    assert "Resume it with Shrubland 9.0" in refused.err
    assert "`shrubland run out/scenario.toml --out DIR`" in refused.err
    assert {path: path.read_bytes() for path in folder.glob("[!.]*")} == files
    assert abm.open_run(folder).plants().equals(before)
    assert shrubland("export", "out", "--to=map.csv").status == 0
    assert shrubland("run", "out/scenario.toml", "--out=again", "--no-figures").status == 0


def test_a_released_folder_counts_as_results_version_1(tmp_path, monkeypatch):
    monkeypatch.setattr("abm.runs.runner.RESULTS_VERSION", 2)
    folder = shutil.copytree(RELEASED / "run", tmp_path / "run")
    with pytest.raises(abm.ShrublandError, match=r"has results version 1.*Shrubland 0\.1\.0"):
        abm.resume(folder, years=6)
    assert abm.open_run(folder).summary["years"] == 3
