import json
import os
import signal
from pathlib import Path
from typing import NamedTuple

import pytest
from hypothesis import settings

from abm.core.notices import listening

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # as the command does

SHARED = Path(__file__).resolve().parents[2] / "shared"

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=40, database=None)
settings.load_profile("seeded")


class Outcome(NamedTuple):
    status: int
    out: str
    err: str

    @property
    def json(self):
        assert self.status == 0, self.err
        return json.loads(self.out)


@pytest.fixture(scope="session")
def shared():
    """The folder of reference results and field data, which the project may not ship."""
    if not SHARED.is_dir():
        stop = pytest.fail if os.environ.get("SHRUBLAND_REQUIRE_ALL") else pytest.skip
        stop("needs the reference folder ../shared beside the checkout")
    return SHARED


@pytest.fixture
def notices():
    """The notes and warnings given during a test."""
    heard = []
    with listening(heard.append):
        yield heard


@pytest.fixture
def shrubland(capsys, tmp_path, monkeypatch):
    """Runs the command in an empty folder, and gives its exit status and output."""
    from abm.cli import main

    monkeypatch.chdir(tmp_path)

    def command(*arguments):
        with pytest.raises(SystemExit) as stop:
            main([str(argument) for argument in arguments])
        return Outcome(stop.value.code, *capsys.readouterr())

    return command


@pytest.fixture(scope="session", autouse=True)
def _ctrl_c_works():
    """A shell ignores Ctrl-C for its background jobs, and their children would inherit that."""
    signal.signal(signal.SIGINT, signal.default_int_handler)
