"""Worker processes: their results, their start from a plain script, and Ctrl-C."""

import signal
import subprocess
import sys

import pytest

from abm.core import interrupts
from abm.core.process_pool import ProcessPool
from tests.censuses import saved, simulated

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="uses fork and signal masks")

INTERRUPTING_EACH_WORKER = """
import os, signal

def interrupt():
    open("interrupted", "w").close()
    signal.raise_signal(signal.SIGINT)

from abm.cli import main

os.sched_getaffinity = lambda _: {0, 1}
os.register_at_fork(after_in_child=interrupt)
main()
"""
UNGUARDED_SCRIPT = """
import sys
from abm.core import process_pool

process_pool.START_METHOD = sys.argv[1]
pool = process_pool.ProcessPool(2)
print(*pool.map(abs, [-1, 2, -3]))
pool.close()
"""


@pytest.mark.parametrize("method", ["fork", "spawn"])
def test_a_script_needs_no_main_guard(method, tmp_path):
    (script := tmp_path / "script.py").write_text(UNGUARDED_SCRIPT)
    done = subprocess.run([sys.executable, script, method], capture_output=True, text=True)
    assert (done.stdout, done.stderr) == ("1 2 3\n", "")


def test_a_single_worker_gives_each_value_before_it_begins_the_next():
    begun = []
    next(ProcessPool(1).map(begun.append, "ab"))
    assert begun == ["a"]


@pytest.mark.slow
@pytest.mark.parametrize(
    "command", ["experiment study.toml", "wave creosote --bootstrap=2 --census=census.csv"]
)
def test_a_starting_worker_leaves_ctrl_c_to_its_parent(command, tmp_path):
    (tmp_path / "command.py").write_text(INTERRUPTING_EACH_WORKER)
    (tmp_path / "study.toml").write_text('scenario = "rabbitbrush"\nreplicates = 4\nset.years = 2')
    saved(simulated(), tmp_path / "census.csv")
    arguments = [sys.executable, "command.py", *command.split(), "--workers=2"]
    done = subprocess.run(arguments, cwd=tmp_path, capture_output=True, text=True, check=False)
    assert (tmp_path / "interrupted").exists()
    assert "KeyboardInterrupt" not in done.stderr
    assert done.returncode == 0, done.stderr


def test_ctrl_c_acts_once_the_workers_have_started():
    started = False
    with pytest.raises(KeyboardInterrupt), interrupts.starting_processes():
        signal.raise_signal(signal.SIGINT)
        started = True
    assert started
