import json
import os
import shutil
import signal
from pathlib import Path

import pandas as pd
import pytest

import abm
from abm.runs import recorders
from abm.storage.locking import locked
from tests import stands


def assert_same(one, other):
    assert one.stored_years == other.stored_years
    pd.testing.assert_frame_equal(one.years, other.years, check_exact=True)
    pd.testing.assert_frame_equal(one.lives(), other.lives(), check_exact=True)
    for year in one.stored_years:
        pd.testing.assert_frame_equal(one.plants(year), other.plants(year), check_exact=True)


def assert_same_files(one, other):
    for name in ("years.csv", "map.csv", "scenario.toml"):
        assert (one / name).read_bytes() == (other / name).read_bytes()
    for name in ("plants", "deaths", "seeds"):
        assert pd.read_parquet(one / f"{name}.parquet").equals(
            pd.read_parquet(other / f"{name}.parquet")
        )


def test_a_folder_holds_what_memory_does(tmp_path):
    stands.run(years=6, out=tmp_path)
    assert_same(abm.open_run(tmp_path), stands.run(years=6))
    assert_same(abm.run(tmp_path / "scenario.toml"), abm.open_run(tmp_path))


def test_one_and_two_threads_give_identical_tables():
    scenario = stands.scenario(years=3, plot__width=400, plot__height=320, output__every=0)
    assert_same(abm.run(scenario, threads=1), abm.run(scenario, threads=2))


def test_seeds_differ():
    assert len({tuple(stands.run(years=5, seed=seed).years.plants) for seed in range(3)}) == 3


@pytest.mark.parametrize("every", [0, 1, 4])
def test_ten_and_ten_more_years_equal_twenty(tmp_path, every):
    stands.run(years=20, output__every=every, out=tmp_path / "whole")
    stands.run(years=10, output__every=every, out=tmp_path / "split")
    abm.resume(tmp_path / "split", years=20, figures=False)
    abm.resume(tmp_path / "split", figures=False)  # nothing is left to do
    assert_same_files(tmp_path / "whole", tmp_path / "split")


def test_lives_agree_with_the_yearly_maps():
    run = stands.run(years=15, mortality__sensitivity=0.5)
    lives = run.lives()
    assert lives.id.tolist() == list(range(1, len(lives) + 1))
    for year in run.stored_years:
        alive = lives[(lives.birth_year <= year) & (lives.death_year.fillna(99) > year)]
        assert alive.id.tolist() == run.plants(year).id.tolist()
        assert (year - alive.birth_year).tolist() == run.plants(year).age.tolist()


def test_ctrl_c_ends_the_year_and_saves_it(tmp_path):
    def interrupt(year, last):
        if year == 4:
            os.kill(os.getpid(), signal.SIGINT)

    with pytest.raises(KeyboardInterrupt):
        abm.run(stands.scenario(years=9), out=tmp_path, progress=interrupt)
    assert abm.open_run(tmp_path).stored_years == [0, 1, 2, 3, 4]
    assert_same(abm.resume(tmp_path, figures=False), stands.run(years=9))


def test_a_crash_after_any_write_leaves_a_run_that_opens_and_resumes(tmp_path, monkeypatch):
    scenario, folder, crashes = (
        stands.scenario(years=3, plot__width=5, output__every=2),
        tmp_path / "run",
        [],
    )
    replace = Path.replace

    def copy_after(draft, target):
        replace(draft, target)
        crashes.append(shutil.copytree(folder, tmp_path / str(len(crashes))))

    with monkeypatch.context() as patch:
        patch.setattr(recorders, "_MOST_ROWS_WAITING", -1)
        patch.setattr(Path, "replace", copy_after)
        abm.run(scenario, out=folder, figures=False)
    saved = [
        crash for crash in crashes if json.loads((crash / "run.json").read_text())["year"] >= 0
    ]
    assert len(saved) > 15
    for crash in saved:
        stopped = abm.open_run(crash)
        assert stopped.plants().id.is_unique
        assert stopped.lives().id.is_unique
        abm.resume(crash, figures=False)
        assert_same_files(crash, folder)


def test_a_folder_is_never_overwritten_unasked(tmp_path):
    stands.run(years=2, out=tmp_path)
    (tmp_path / "inputs").mkdir()
    (tmp_path / "inputs/map.csv").write_text("mine")
    with pytest.raises(abm.ShrublandError, match="overwrite=True"):
        stands.run(years=1, out=tmp_path)
    with pytest.raises(abm.ShrublandError, match="density"):
        abm.run(stands.scenario(start__density=99), out=tmp_path, overwrite=True)
    assert abm.open_run(tmp_path).stored_years == [0, 1, 2]
    again = stands.scenario(years=0, start__map=tmp_path / "map.csv")
    abm.run(again, out=tmp_path, overwrite=True, figures=False)
    assert abm.run(tmp_path).plants().equals(abm.open_run(tmp_path).plants())
    assert (tmp_path / "inputs/map.csv").read_text() == "mine"


def test_overwrite_spares_a_folder_that_is_not_a_run(tmp_path):
    (tmp_path / "map.csv").write_text("a season's field work")
    with pytest.raises(abm.ShrublandError, match=r"will not replace its map\.csv"):
        abm.run("rabbitbrush", out=tmp_path, overwrite=True)


def test_an_experiments_folder_is_not_taken_for_a_run(tmp_path):
    (tmp_path / "experiment.json").write_text("{}")
    with pytest.raises(abm.ShrublandError, match="holds an experiment"):
        abm.export(tmp_path, tmp_path / "map.csv")
    with pytest.raises(abm.ShrublandError, match=r"holds an experiment.*abm\.experiment"):
        abm.resume(tmp_path)


def test_two_runs_cannot_share_a_folder(tmp_path):
    with locked(tmp_path), pytest.raises(abm.ShrublandError, match="Another run"):
        stands.run(years=1, out=tmp_path)


def test_a_moved_folder_resumes_without_its_original_inputs(tmp_path, notices):
    record = tmp_path / "rain.csv"
    record.write_text("year,summer_mm,winter_mm\n1,100,90\n2,150,70\n3,60,120\n")
    unbroken = stands.run(years=5, climate__file=record)
    stands.run(years=2, climate__file=record, out=tmp_path / "here")
    record.unlink()
    folder = (tmp_path / "here").rename(tmp_path / "there")
    (folder / "inputs/rain.csv").write_text("year,summer_mm,winter_mm\n1,0,0\n")
    assert_same(abm.resume(folder, years=5, figures=False), unbroken)
    assert any("rain.csv has changed" in notice.text for notice in notices)


@pytest.mark.parametrize(
    ("name", "old", "new", "message"),
    [
        ("checkpoint.npz", b"next_id", b"next_xx", "checkpoint .* damaged"),
        ("run.json", b'"format": 1', b'"format": 99', "newer"),
        ("run.json", b"{", b"", "damaged"),
        ("run.json", b'"year": 2', b'"year": "two"', "damaged"),
        ("run.json", b'"own_code"', b'"other"', "damaged"),
        ("run.json", b'"results_version": 1', b'"results_version": "one"', "damaged"),
        ("run.json", b'"every": 1', b'"every": null', "damaged"),
        ("run.json", b'"notices": [', b'"notices": [{}', "damaged"),
        ("scenario.toml", b"seed = 1", b"seed = 2", "has changed since the run began"),
        ("plants.parquet", b"PAR1", b"", "damaged"),
    ],
)
def test_a_spoilt_folder_is_named_for_what_it_is(tmp_path, name, old, new, message):
    stands.run(years=2, out=tmp_path)
    (tmp_path / name).write_bytes((tmp_path / name).read_bytes().replace(old, new))
    with pytest.raises(abm.ShrublandError, match=message):
        abm.resume(tmp_path, years=3)


@pytest.mark.parametrize(
    "name", ["plants.parquet", "deaths.parquet", "seeds.parquet", "checkpoint.npz"]
)
def test_a_lost_or_older_file_is_not_resumed_over(tmp_path, name):
    stands.run(years=2, out=tmp_path)
    older = (tmp_path / name).read_bytes()
    abm.resume(tmp_path, years=4, figures=False)
    (tmp_path / name).write_bytes(older)
    with pytest.raises(abm.ShrublandError, match=r"years 3 to 4 are missing|is of year 2"):
        abm.resume(tmp_path, years=6)
    (tmp_path / name).unlink()
    with pytest.raises(abm.ShrublandError, match="missing"):
        abm.resume(tmp_path, years=6)


@pytest.mark.parametrize("lost", [0, 2, 4])
def test_a_lost_part_is_not_read_as_an_empty_plot(tmp_path, monkeypatch, lost):
    def crash(year, last):
        if year == 5:
            raise MemoryError

    monkeypatch.setattr(recorders, "_MOST_ROWS_WAITING", -1)
    with pytest.raises(MemoryError):
        abm.run(stands.scenario(years=9, output__every=2), out=tmp_path, progress=crash)
    (tmp_path / f"parts/plants-{lost:06}.parquet").unlink()
    with pytest.raises(abm.ShrublandError, match=f"{lost} are missing"):
        abm.open_run(tmp_path).plants(lost)
    with pytest.raises(abm.ShrublandError, match=f"{lost} are missing"):
        abm.resume(tmp_path)


def test_one_changed_bit_in_a_stored_map_is_noticed(tmp_path):
    x = stands.run(years=0, out=tmp_path).plants().x.iloc[100].tobytes()
    stored = tmp_path / "plants.parquet"
    stored.write_bytes(stored.read_bytes().replace(x, bytes([x[0] ^ 1]) + x[1:]))
    with pytest.raises(abm.ShrublandError, match="damaged"):
        abm.open_run(tmp_path).plants()
    with pytest.raises(abm.ShrublandError, match="damaged"):
        abm.resume(tmp_path, years=1)


@pytest.mark.parametrize(
    "saved",
    [
        lambda years: years.to_csv(index=False, sep=";", decimal=","),
        lambda years: years[::-1].to_csv(index=False),
        lambda years: years[:-1].to_csv(index=False),
    ],
)
def test_resume_restores_the_years_that_a_spreadsheet_changed(tmp_path, saved):
    years = stands.run(years=3, out=tmp_path).years
    (tmp_path / "years.csv").write_text(saved(years))
    with pytest.raises(abm.ShrublandError, match=r"anew with `abm\.resume"):
        abm.open_run(tmp_path)
    assert abm.resume(tmp_path, figures=False).years.equals(years)


def test_resume_refuses_to_go_back_or_to_drop_a_users_process(tmp_path):
    stands.run(years=2, out=tmp_path / "plain")
    with pytest.raises(abm.ShrublandError, match="already reached year 2"):
        abm.resume(tmp_path / "plain", years=1)
    model = stands.model(years=2)
    model.add_process(lambda shrubs, year: shrubs.remove(shrubs.age > 1))
    assert abm.run(model, out=tmp_path / "own", figures=False).plants().age.max() <= 1
    with pytest.raises(abm.ShrublandError, match="written in Python"):
        abm.resume(tmp_path / "own", years=3)


def test_doubts_about_a_scenario_stay_with_its_run(tmp_path):
    with pytest.warns(abm.ShrublandWarning, match="no effect"):
        scenario = abm.load_scenario("rabbitbrush", {"years": 1, "soil.grass_cover": 0.5})
    said = [notice.text for notice in abm.run(scenario, out=tmp_path, figures=False).notices]
    assert sum("grass_cover has no effect" in text for text in said) == 1


@pytest.mark.parametrize("name", ["rabbitbrush", "desert-community"])
def test_storing_maps_does_not_alter_a_run(tmp_path, name):
    few, every = (
        abm.run(
            abm.load_scenario(name, {"years": 6, "output.every": n}),
            out=tmp_path / str(n),
            figures=False,
        )
        for n in (0, 1)
    )
    assert few.years.equals(every.years)
    assert few.plants().equals(every.plants())
    stored = pd.read_parquet(tmp_path / "1" / "plants.parquet")
    assert stored["species"].dtype == pd.Series(["plain text"]).dtype
