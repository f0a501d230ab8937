"""Kernels on disk are used again only while they match the source. Each test has a copy of it."""

import os
import shutil
import subprocess
import sys

import pytest

from abm.core.version import PACKAGE

DRAW = """
import numpy as np
from numba.core import event
from abm.numerics.binomial import thin_rows
counts = np.full(3, 10**6)
with event.install_recorder("numba:compile") as compilations:
    thin_rows(0, 3, 1, counts, np.full(3, 0.5))
print("compiled" if compilations.buffer else "loaded", *counts)
"""
YEAR_KEY = """
from numba.core import event
from abm.numerics.randomness import Stream
with event.install_recorder("numba:compile") as compilations:
    key = Stream.at(1, 1, "rain").key
print("compiled" if compilations.buffer else "loaded", key)
"""
FULL_DISK = """
import errno
from numba.core.caching import IndexDataCacheFile
def refuse(*_):
    raise OSError(errno.ENOSPC, "No space left on device")
IndexDataCacheFile._save_data = refuse
"""


@pytest.fixture
def run(tmp_path):
    shutil.copytree(PACKAGE, tmp_path / "abm", ignore=shutil.ignore_patterns("__pycache__"))

    def in_the_copy(script, cache="cache"):
        settings = {"NUMBA_CACHE_DIR": str(tmp_path / cache), "PYTHONDONTWRITEBYTECODE": "1"}
        printed = subprocess.check_output(
            [sys.executable, "-c", script], cwd=tmp_path, env=os.environ | settings, text=True
        )
        return tuple(printed.strip().split(" ", 1))

    return in_the_copy


def change_the_hash(folder):
    (file,) = folder.rglob("randomness.py")
    file.write_text(file.read_text("utf-8").replace("uint64(31)", "uint64(29)"), "utf-8")


@pytest.mark.slow
def test_a_change_in_a_file_that_a_kernel_calls_is_noticed(run, tmp_path):
    how, before = run(DRAW)
    assert (how, run(DRAW)) == ("compiled", ("loaded", before))
    change_the_hash(tmp_path)
    after = run(DRAW)
    assert after == run(DRAW, cache="clean")
    assert after[1] != before


@pytest.mark.slow
@pytest.mark.parametrize(
    ("files", "damage"),
    [
        ("*.nbi", lambda content: b""),
        ("*.nbc", lambda content: b""),
        ("*.nbc", lambda content: content[:999] + bytes([content[999] ^ 1]) + content[1000:]),
    ],
    ids=["empty index", "empty code", "flipped bit"],
)
def test_a_damaged_file_is_a_miss_and_is_replaced(run, tmp_path, files, damage):
    _, key = run(YEAR_KEY)
    (file,) = tmp_path.rglob(files)
    assert file.is_relative_to(tmp_path / "cache")
    file.write_bytes(damage(file.read_bytes()))
    assert [run(YEAR_KEY), run(YEAR_KEY)] == [("compiled", key), ("loaded", key)]


@pytest.mark.slow
def test_a_failed_save_is_no_error_and_does_not_bring_back_old_code(run, tmp_path):
    _, before = run(YEAR_KEY)
    change_the_hash(tmp_path)
    _, after = run(FULL_DISK + YEAR_KEY)
    assert after != before
    assert run(YEAR_KEY) == ("compiled", after)
