"""What has reached the disk at each step of a run. The system calls are watched, or mocked."""

import errno
import os
import sqlite3
import stat
import sys
from pathlib import Path

import pytest

import abm
from abm.runs import recorders
from tests import stands

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="the mocks stand on Linux")


def test_nothing_is_renamed_or_deleted_before_all_earlier_files_are_on_disk(tmp_path, monkeypatch):
    (rain := tmp_path / "rain.csv").write_text("year,summer_mm,winter_mm\n1,100,90\n2,150,70\n")
    out, synced, names_on_disk, renamed = tmp_path / "new/run", set(), set(), []
    replace, unlink = Path.replace, Path.unlink

    def fsync(descriptor):
        path = Path(f"/proc/self/fd/{descriptor}").readlink()
        if path.is_dir():
            names_on_disk.update((entry, entry.stat().st_ino) for entry in path.iterdir())
        else:
            synced.add((path.stat().st_ino, path.read_bytes()))

    def assert_on_disk(file):
        assert (file.stat().st_ino, file.read_bytes()) in synced, file

    def assert_all_on_disk():
        for file in out.rglob("*"):
            if file.is_file() and "/." not in str(file.relative_to(tmp_path)):
                assert_on_disk(file)
                for name in {file, *file.parents} - {tmp_path, *tmp_path.parents}:
                    assert (name, name.stat().st_ino) in names_on_disk, name

    def watched_replace(draft, target):
        assert_on_disk(draft)
        assert_all_on_disk()
        renamed.append(target.name)
        return replace(draft, target)

    def watched_unlink(file, **options):
        assert_all_on_disk()
        return unlink(file, **options)

    monkeypatch.setattr(os, "fsync", fsync)
    monkeypatch.setattr(Path, "replace", watched_replace)
    monkeypatch.setattr(Path, "unlink", watched_unlink)
    monkeypatch.setattr(recorders, "_MOST_ROWS_WAITING", -1)
    stands.run(years=2, climate__file=rain, plot__width=4, out=out)
    abm.resume(out, years=3, figures=False)
    assert_all_on_disk()
    assert renamed.count("checkpoint.npz") > 3 and "rain.csv" in renamed


@pytest.mark.parametrize("refusal", [errno.EINVAL, errno.ENOTSUP, errno.EBADF, errno.EACCES])
@pytest.mark.parametrize("refused", [stat.S_ISDIR, stat.S_ISREG])
def test_a_file_system_may_refuse_to_sync(tmp_path, monkeypatch, refusal, refused):
    def fsync(descriptor):
        if refused(os.fstat(descriptor).st_mode):
            raise OSError(refusal, "refused")

    monkeypatch.setattr(os, "fsync", fsync)
    assert stands.run(years=1, out=tmp_path).stored_years == [0, 1]


def test_windows_opens_no_folder_and_syncs_only_what_is_open_for_writing(tmp_path, monkeypatch):
    import fcntl

    open_anything, modes = os.open, []

    def open_files(path, *arguments, **options):
        if Path(path) == tmp_path:
            raise PermissionError(errno.EACCES, "a folder")
        return open_anything(path, *arguments, **options)

    def fsync(descriptor):
        if stat.S_ISREG(os.fstat(descriptor).st_mode):
            modes.append(fcntl.fcntl(descriptor, fcntl.F_GETFL) & os.O_ACCMODE)

    monkeypatch.setattr(os, "open", open_files)
    monkeypatch.setattr(os, "fsync", fsync)
    stands.run(years=1, out=tmp_path)
    assert set(modes) == {os.O_RDWR}


@pytest.mark.parametrize("failure", [errno.EIO, errno.ENOSPC])
def test_a_checkpoint_that_does_not_reach_the_disk_replaces_nothing(tmp_path, monkeypatch, failure):
    def fsync(descriptor):
        if Path(f"/proc/self/fd/{descriptor}").readlink().name == "checkpoint.npz":
            raise OSError(failure, "lost")

    stands.run(years=1, out=tmp_path)
    last = (tmp_path / "checkpoint.npz").read_bytes()
    monkeypatch.setattr(os, "fsync", fsync)
    with pytest.raises(abm.ShrublandError, match=r"Cannot write .*checkpoint\.npz"):
        abm.resume(tmp_path, years=2)
    assert (tmp_path / "checkpoint.npz").read_bytes() == last


@pytest.mark.parametrize(("out", "setting"), [("out", "FULL"), (None, "OFF")])
def test_an_experiments_runs_are_synced_if_they_are_to_be_kept(tmp_path, monkeypatch, out, setting):
    connect, statements = sqlite3.connect, []

    def watched(file):
        (database := connect(file)).set_trace_callback(statements.append)
        return database

    monkeypatch.setattr(sqlite3, "connect", watched)
    study = {"scenario": "rabbitbrush", "set": {"years": 1}}
    abm.experiment(study, workers=1, out=out and tmp_path / out, figures=False)
    assert [line for line in statements if "synchronous" in line] == [
        f"PRAGMA synchronous = {setting}"
    ]
