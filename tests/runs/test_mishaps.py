"""Kills, full disks and scarce memory."""

import contextlib
import errno
import itertools
import multiprocessing
import os
import random
import shutil
import signal
import subprocess
import sys
import time
from functools import partial
from pathlib import Path

import pandas as pd
import pytest

import abm
from abm.cli import main
from abm.core import interrupts
from abm.runs import recorders
from tests import stands
from tests.runs.test_runner import assert_same_files

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="uses fork and Linux's limits")


def signalled_after(seconds, sent, work, *arguments):
    """Do the work in a fork. Gives whether it was still at work to be signalled, and its status."""

    def begin():
        sys.stderr = Path(os.devnull).open("w")  # noqa: SIM115
        signal.pthread_sigmask(signal.SIG_UNBLOCK, [signal.SIGINT])
        work(*arguments)

    child = multiprocessing.get_context("fork").Process(target=begin)
    with interrupts.starting_processes():  # or an early signal would end pytest from its copy
        child.start()
    child.join(seconds)
    if at_work := child.is_alive():
        os.kill(child.pid, sent)
    child.join()
    return at_work, child.exitcode


def run_or_resume(scenario, folder):
    recorders._MOST_ROWS_WAITING = 1500  # saves often, so that kills land in the middle of writes
    if has_saved(folder):
        abm.resume(folder, figures=False)
    else:
        abm.run(scenario, out=folder, overwrite=True, figures=False)


def has_saved(folder):
    manifest = folder / "run.json"
    return manifest.exists() and '"year": -1' not in manifest.read_text()


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:.*fork.*:DeprecationWarning")
@pytest.mark.parametrize("sent", [signal.SIGKILL, signal.SIGINT], ids=lambda sent: sent.name)
def test_a_run_killed_at_50_random_moments_loses_nothing(sent, tmp_path):
    scenario = stands.scenario(
        "rabbitbrush-patchy", years=40, plot__width=10, plot__height=10, output__every=3
    )
    abm.run(scenario, out=tmp_path / "warm", figures=False)
    started = time.monotonic()
    abm.run(scenario, out=tmp_path / "unbroken", figures=False)
    length, moments, kills, number = time.monotonic() - started, random.Random(1), 0, 0
    while kills < 50:
        folder = tmp_path / str(number)
        moment = moments.uniform(0, 2 * length)
        killed, status = signalled_after(moment, sent, run_or_resume, scenario, folder)
        kills += killed
        if has_saved(folder):
            stopped = abm.open_run(folder)
            assert len(stopped.plants()) == stopped.years.plants[stopped.stored_years[-1]]
            assert stopped.lives().id.is_unique
        if status == 0 or (kills % 5 == 0 and has_saved(folder)):
            abm.resume(folder, figures=False)
            assert_same_files(folder, tmp_path / "unbroken")
            number += 1
    assert number > 3


def interrupted_after(renames, work, folder):
    """Copies of the folder at each step of the tidying; none if the work ends first."""
    copies = []

    def watched(change):
        def changed(*arguments, **options):
            nonlocal renames
            change(*arguments, **options)
            renames -= change.__name__ == "replace"
            if renames <= 0:
                copies.append(shutil.copytree(folder, folder.with_name(str(len(copies)))))
                if len(copies) == 1:
                    raise KeyboardInterrupt

        return changed

    with pytest.MonkeyPatch.context() as patch, contextlib.suppress(KeyboardInterrupt):
        patch.setattr(Path, "replace", watched(Path.replace))
        patch.setattr(Path, "unlink", watched(Path.unlink))
        work()
    return copies


@pytest.mark.parametrize("over_a_run", [False, True])
def test_ctrl_c_after_any_rename_leaves_no_run_that_only_seems_whole(over_a_run, tmp_path):
    scenario = stands.scenario(years=1, plot__width=4, plot__height=4)
    for renames in itertools.count(1):
        folder = tmp_path / str(renames) / "run"
        run = partial(abm.run, scenario, out=folder, overwrite=True, figures=False)
        if over_a_run:
            run()
        if not (as_if_killed := interrupted_after(renames, run, folder)):
            break
        assert has_saved(folder) or not over_a_run
        for state in filter(has_saved, [*as_if_killed, folder]):
            stopped = abm.open_run(state)
            assert len(stopped.plants()) == stopped.years.plants[stopped.stored_years[-1]]
    assert renames > 10


STUDY = """
scenario = "rabbitbrush"
replicates = 40
set = { years = 20, plot = { width = 6, height = 6 } }
sweep = { "climate.summer_mm" = [60, 120] }
"""


def experiment(study, folder):
    with contextlib.suppress(SystemExit):
        main(["experiment", str(study), "--workers=1", "--no-figures", f"--out={folder}"])


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:.*fork.*:DeprecationWarning")
@pytest.mark.parametrize("sent", [signal.SIGKILL, signal.SIGINT], ids=lambda sent: sent.name)
def test_an_experiment_killed_at_50_random_moments_loses_nothing(sent, tmp_path):
    (study := tmp_path / "study.toml").write_text(STUDY)
    experiment(study, tmp_path / "warm")
    started = time.monotonic()
    experiment(study, tmp_path / "unbroken")
    length, moments = time.monotonic() - started, random.Random(1)
    for number in range(10):
        folder, kills = tmp_path / str(number), 0
        while kills < 5:
            moment = moments.uniform(0, length / 2)
            killed, _ = signalled_after(moment, sent, experiment, study, folder)
            kills += killed
        experiment(study, folder)
        assert (folder / "runs.csv").read_bytes() == (tmp_path / "unbroken/runs.csv").read_bytes()
        assert pd.read_parquet(folder / "years.parquet").equals(
            pd.read_parquet(tmp_path / "unbroken/years.parquet")
        )


@pytest.mark.parametrize("writes_that_fit", range(0, 14, 2))
def test_a_full_disk_is_named_and_leaves_earlier_results_whole(
    writes_that_fit, tmp_path, monkeypatch
):
    folder, replace, room = tmp_path / "run", Path.replace, iter(range(writes_that_fit))
    before = stands.run(years=3, out=folder, plot__width=5).plants(3)

    def until_full(draft, target):
        if next(room, None) is None:
            raise OSError(errno.ENOSPC, "full")
        return replace(draft, target)

    with monkeypatch.context() as patch, pytest.raises(abm.ShrublandError, match="No space left"):
        patch.setattr(Path, "replace", until_full)
        abm.resume(folder, years=6, figures=False)
    assert abm.open_run(folder).plants(3).equals(before)
    abm.resume(folder, years=6, figures=False)
    stands.run(years=6, out=tmp_path / "unbroken", plot__width=5)
    assert_same_files(folder, tmp_path / "unbroken")


@pytest.mark.parametrize("bytes_that_fit", [0, 2_000, 30_000, 100_000])
def test_a_run_that_cannot_save_its_start_puts_the_earlier_one_back(bytes_that_fit, tmp_path):
    import resource

    def contents():
        files = (file for file in folder.rglob("*") if file.is_file() and file.name != ".lock")
        return {file: file.read_bytes() for file in files}

    def run_on_a_map(shrubs):
        rows = "".join(f"{n % 60 + 0.5},{n // 60 + 0.5},0.3\n" for n in range(shrubs))
        (path := tmp_path / "map.csv").write_text(f"x,y,radius_m\n{rows}")
        keys = {
            "years": 1,
            "plot.width": 60,
            "plot.height": 60,
            "species.rabbitbrush.start.map": str(path),
        }
        scenario = abm.load_scenario("rabbitbrush", keys)
        return lambda: abm.run(scenario, out=folder, overwrite=True, figures=False)

    folder, (soft, hard) = tmp_path / "run", resource.getrlimit(resource.RLIMIT_FSIZE)
    run_on_a_map(30)()
    before, again = contents(), run_on_a_map(3600)
    resource.setrlimit(resource.RLIMIT_FSIZE, (bytes_that_fit, hard))
    try:
        with pytest.raises(abm.ShrublandError, match="Cannot write"):
            again()
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, (soft, hard))
    assert contents() == before
    assert len(again().plants(0)) == 3600


@pytest.mark.parametrize("held", ["scenario.toml", "years.csv", "seeds.parquet"])
def test_a_run_that_cannot_be_wholly_set_aside_is_put_back(held, tmp_path, monkeypatch):
    stands.run(years=2, out=tmp_path / "run")
    shutil.copytree(tmp_path / "run", tmp_path / "copy")
    move = Path.replace

    def unless_held(source, target):
        if source == tmp_path / "run" / held:
            raise PermissionError(errno.EACCES, "open in another program")
        return move(source, target)

    monkeypatch.setattr(Path, "replace", unless_held)
    with pytest.raises(abm.ShrublandError, match="close the file"):
        abm.run(stands.scenario(years=1), out=tmp_path / "run", overwrite=True)
    assert abm.open_run(tmp_path / "run").stored_years == [0, 1, 2]
    assert_same_files(tmp_path / "run", tmp_path / "copy")


@pytest.mark.parametrize("name", ["a.csv", "a.parquet", "a.gpkg", "a.geojson", "a.png"])
def test_a_write_that_the_system_cuts_short_spares_the_old_file(name, tmp_path):
    import resource

    run, (soft, hard) = stands.run(years=1), resource.getrlimit(resource.RLIMIT_FSIZE)
    whole = abm.export(run, tmp_path / name).read_bytes()
    resource.setrlimit(resource.RLIMIT_FSIZE, (4096, hard))
    try:
        with pytest.raises(abm.ShrublandError, match="Cannot write"):
            abm.export(run, tmp_path / name, overwrite=True)
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, (soft, hard))
    assert [path.read_bytes() for path in tmp_path.iterdir()] == [whole]


def test_a_folder_that_cannot_be_made_is_named(tmp_path):
    (tmp_path / "file").touch()
    with pytest.raises(abm.ShrublandError, match="Cannot write"):
        stands.run(years=1, out=tmp_path / "file/out")


CAPPED = """
import resource, abm
resource.setrlimit(resource.RLIMIT_DATA, (2 * 2**30, 2 * 2**30))
rows = {"kind": "planting", "year": 1, "species": "rabbitbrush", "spacing": 0.01}
for name, changes in [
    ("rabbitbrush", {"plot.width": 1e5, "plot.height": 1e5}),
    ("rabbitbrush", {"plot.width": 4000, "plot.height": 4000}),
    ("rabbitbrush", {"plot.width": 1e6}),
    ("rabbitbrush", {"years": 10**9}),
    ("desert-annual", {"plot.width": 2000, "plot.height": 2000}),
    ("bursage", {"species.bursage.start.density": 1e4}),
    ("rabbitbrush", {"events.rows": rows, "plot.width": 900}),
]:
    try:
        abm.run(abm.load_scenario(name, changes))
    except abm.ShrublandError as error:
        print(error)
"""


@pytest.mark.slow
def test_input_past_a_limit_is_refused_before_memory_is_taken():
    one_thread = os.environ | {"OPENBLAS_NUM_THREADS": "1"}
    refusals = subprocess.check_output(
        [sys.executable, "-c", CAPPED], text=True, env=one_thread
    ).splitlines()
    assert len(refusals) == 7
    assert all("limit" in line or "less than or equal" in line for line in refusals)


def test_a_full_disk_under_the_printed_output_is_named():
    with Path("/dev/full").open("w") as full:
        command = [sys.executable, "-m", "abm", "--version"]
        done = subprocess.run(command, stdout=full, stderr=subprocess.PIPE, text=True, check=False)
    assert done.returncode == 2
    assert done.stderr.startswith("Error: Cannot write the output: No space left")
    assert done.stderr.count("\n") == 1
