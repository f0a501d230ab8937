"""Kernels on disk are used again only while they match the source. Each test has a copy of it."""

import os
import re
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
import resource
resource.setrlimit(resource.RLIMIT_FSIZE, (100, 100))
"""
UPDATE_WHILE_RUNNING = """
import pathlib
from abm.numerics import randomness
file = pathlib.Path(randomness.__file__)
file.write_text(file.read_text("utf-8").replace("uint64(31)", "uint64(29)"), "utf-8")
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
    "damage",
    [
        lambda content: b"",
        lambda content: content[:-1],
        lambda content: content[:999] + bytes([content[999] ^ 1]) + content[1000:],
    ],
    ids=["empty", "cut short", "flipped bit"],
)
def test_a_damaged_file_is_a_miss_and_is_replaced(run, tmp_path, damage):
    _, key = run(YEAR_KEY)
    (file,) = tmp_path.rglob("*.nb*")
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


@pytest.mark.slow
def test_old_code_in_memory_is_not_saved_as_the_updated_source(run):
    _, stale = run(UPDATE_WHILE_RUNNING + DRAW)
    how, updated = run(DRAW)
    assert how == "compiled"
    assert updated != stale


@pytest.mark.slow
def test_an_update_leaves_no_old_files_behind(run, tmp_path):
    run(YEAR_KEY)
    (source,) = tmp_path.rglob("randomness.py")
    source.write_text("# Every line moves down.\n" + source.read_text("utf-8"), "utf-8")
    assert run(YEAR_KEY)[0] == "compiled"
    assert len(list(tmp_path.rglob("*.nb*"))) == 1


def test_the_package_uses_only_imports_that_the_digest_follows():
    """It follows `from abm... import`, from the kernels down."""
    folders = "theory scenario species processes populations environment space numerics core"
    for folder in folders.split():
        for file in (PACKAGE / folder).rglob("*.py"):
            assert not re.search(r"^\s*(import abm|from \.)", file.read_text("utf-8"), re.M), file
