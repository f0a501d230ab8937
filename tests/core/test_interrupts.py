"""Ctrl-C reaches every process of a command, even one that has only just begun."""

import signal
import subprocess
import sys

import pytest

from abm.core import interrupts
from tests.censuses import saved, simulated

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="uses fork and signal masks")

INTERRUPTING_EACH_WORKER = """
import os, signal

def interrupt():
    open("interrupted", "w").close()
    signal.raise_signal(signal.SIGINT)

if __name__ == "__main__":
    from abm.cli import main

    os.cpu_count = lambda: 2
    os.register_at_fork(after_in_child=interrupt)
    main()
else:  # a spawned worker imports this first
    interrupt()
"""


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
