"""The same results wherever the runs are done, and whatever is killed on the way."""

import io
import json
import os
import pickle
import re
import signal
import socket
import sqlite3
import subprocess
import sys
import time
from contextlib import ExitStack, closing, suppress
from pathlib import Path, PurePosixPath, PureWindowsPath

import numba
import pytest
from numba.core import event

import abm
from abm.experiments.execution import inputs
from abm.experiments.execution.inputs import InputCopies, files_named
from abm.experiments.execution.jobs import Case, Job
from abm.experiments.execution.runner import Runner
from abm.experiments.execution.store import open_saved_runs
from abm.experiments.execution.workers import _START_SCHEDULER, _START_WORKER, LocalWorkers
from abm.experiments.loading import load_experiment
from abm.experiments.measures import summaries
from abm.experiments.workflow import plan
from tests.manual import ROOT

forked = pytest.mark.skipif(sys.platform != "linux", reason="spawned workers cannot import tests")

RUNS = 60
START_MAP = "species.rabbitbrush.start.map"
MANUALS_COMMANDS = re.findall("^dask .*", (ROOT / "docs/experiments.md").read_text("utf-8"), re.M)
STUDY = """
scenario = "rabbitbrush"
replicates = 30
[set]
years = 60
species.rabbitbrush.start.map = "map.csv"
climate = { file = "rain.csv", order = "resample" }
[sweep]
species.rabbitbrush.mortality.sensitivity = [1, 2]
"""


def dies_on_seed_3(scenario):
    if scenario.seed == 3 and scenario.years == 100:
        os.kill(os.getpid(), signal.SIGKILL)
    return scenario.seed


def compilations_and_threads(scenario):
    with event.install_recorder("numba:compile") as compilations:
        summaries(scenario)
    return [len(compilations.buffer), numba.get_num_threads()]


def seed_of(scenario):
    return scenario.seed


@pytest.fixture
def on_two_workers(tmp_path):
    def run(measure, cases):
        job = Job(abm.load_scenario("rabbitbrush"), measure)
        with closing(LocalWorkers(2)) as workers, open_saved_runs(tmp_path / "saved") as store:
            return list(Runner(job, workers, store).run(cases))

    return run


@forked
def test_outcomes_keep_their_order_when_the_latest_batch_ends_first(on_two_workers, monkeypatch):
    monkeypatch.setattr(LocalWorkers, "some_done", lambda self, started: [list(started)[-1]])
    outcomes = on_two_workers(seed_of, [Case({}, seed) for seed in range(12)])
    assert [outcome.value for outcome in outcomes] == list(range(12))


@forked
def test_a_run_that_kills_its_worker_fails_alone(on_two_workers):
    outcomes = on_two_workers(dies_on_seed_3, [Case({}, seed) for seed in range(8)])
    assert [outcome.value for outcome in outcomes] == [0, 1, 2, None, 4, 5, 6, 7]
    assert "worker died" in outcomes[3].error


@forked
def test_workers_use_one_thread_and_compile_nothing(on_two_workers):
    cases = [Case({"years": 20}, seed) for seed in range(4)]
    outcomes = on_two_workers(compilations_and_threads, cases)
    assert [outcome.value for outcome in outcomes] == [[0, 1]] * 4


def test_input_files_travel_with_the_job(tmp_path):
    (plants := tmp_path / "map.csv").write_text("x,y\n1,1\n3,4\n")
    scenario = abm.load_scenario("rabbitbrush", {"years": 0})
    case = Case({"species.rabbitbrush.start.map": str(plants)}, 1)
    copies, job = InputCopies(files_named(scenario, [case.overrides])), Job(scenario, summaries)
    at_home = job.run(case)
    plants.unlink()
    away = job.run(case, copies)
    assert away.value["rabbitbrush"]["final_plants"] == 2 and away.notices == at_home.notices
    assert job.run(case).error


class WithoutPaths(pickle.Unpickler):
    """Another system, on which this one's kind of `Path` cannot be made."""

    def find_class(self, module, name):
        assert not module.startswith("pathlib")
        return super().find_class(module, name)


def sent(*things):
    return WithoutPaths(io.BytesIO(pickle.dumps(things))).load()


@pytest.mark.parametrize(
    "name",
    ["rabbitbrush-recruitment", "annual-dormancy", "rabbitbrush-sobol", "cibola-calibration"],
)
def test_no_path_is_sent_to_a_worker(name, tmp_path):
    if name == "cibola-calibration":
        pytest.importorskip("pyabc")
    (wash := tmp_path / "wash.csv").write_text("x,y\n0,0\n5,0\n5,5\n0,5\n")
    study = plan(load_experiment(name, {"set": {"zones.wash.boundary": wash}}))
    sent(study.job, study.typical_cases, InputCopies([wash]))


@pytest.mark.parametrize(
    ("theirs", "as_read_here"),
    [
        (PureWindowsPath(r"C:\Users\Ana María\plots"), str),
        (PureWindowsPath(r"\\server\share\plots"), str),
        (PurePosixPath("/home/ana/plots"), PureWindowsPath),  # on a worker that runs Windows
    ],
)
def test_a_worker_finds_its_copies_of_another_systems_files(
    theirs, as_read_here, tmp_path, monkeypatch
):
    contents = {"map.csv": b"x,y\n1,1\n3,4\n", "rain.csv": b"year,summer_mm,winter_mm\n1,9,9\n"}
    contents["bad.csv"] = b""
    with monkeypatch.context() as patch:
        patch.setattr(inputs, "_contents", lambda file: {file.name: contents[file.name]})
        copies = InputCopies([theirs / name for name in contents])
    paths = {name: str(as_read_here(theirs / name)) for name in contents}
    table = abm.load_scenario("rabbitbrush", {"years": 0}).to_dict()
    table["climate"] = {"kind": "record", "file": paths["rain.csv"]}
    job = Job(abm.Scenario.model_validate(table), summaries)
    good, bad = (Case({START_MAP: paths[name]}, 1) for name in ("map.csv", "bad.csv"))
    job, good, bad, copies = sent(job, good, bad, copies)
    assert job.run(good, copies).value["rabbitbrush"]["final_plants"] == 2
    assert str(theirs / "bad.csv") in job.run(bad, copies).error


def test_every_dask_command_that_we_give_keeps_its_dashboard_on_loopback():
    for command in [*MANUALS_COMMANDS, _START_SCHEDULER, _START_WORKER]:
        assert "--dashboard-address 127.0.0.1:" in command
    assert len(MANUALS_COMMANDS) == 2


def test_a_missing_extra_is_named(shrubland, monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    outcome = shrubland("experiment", "annual-dormancy", "--scheduler", "unused")
    assert outcome.status == 2 and "shrubland[cluster]" in outcome.err


@pytest.fixture
def expected(shrubland):
    """Writes the study, and gives the runs.csv of a single worker."""
    Path("e.toml").write_text(STUDY)
    Path("map.csv").write_text("x,y,radius\n" + "".join(f"{x},{x},0.4\n" for x in range(1, 20)))
    Path("rain.csv").write_text("year,summer_mm,winter_mm\n1,90,100\n2,140,80\n3,120,150\n")
    assert shrubland("experiment", "e.toml", "--workers=1", "--out=one", "--no-figures").status == 0
    return Path("one/runs.csv").read_bytes()


@pytest.fixture
def start():
    with ExitStack() as stack:

        def started(*arguments, **options):
            process = subprocess.Popen([sys.executable, "-m", *map(str, arguments)], **options)
            stack.enter_context(process)
            stack.callback(process.kill)
            return process

        yield started


def wait_for(condition):
    deadline = time.monotonic() + 120
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.02)


def saved():
    with (
        suppress(sqlite3.Error),
        closing(sqlite3.connect("file:out/finished.sqlite?mode=ro", uri=True)) as database,
    ):
        return database.execute("SELECT count(*) FROM runs").fetchone()[0]
    return 0


@pytest.mark.slow
@pytest.mark.parametrize("stop", ["SIGINT", "SIGKILL"])
def test_a_stopped_study_goes_on(shrubland, expected, start, stop):
    command = "experiment", "e.toml", "--workers=2", "--out=out", "--no-figures"
    process = start("abm", *command)
    wait_for(lambda: saved() >= 4)
    process.send_signal(getattr(signal, stop))
    assert process.wait() == {"SIGINT": 130, "SIGKILL": -9}[stop]
    assert 4 <= shrubland(*command, "--json").json["reused"] < RUNS
    assert Path("out/runs.csv").read_bytes() == expected


@pytest.mark.slow
def test_dask_gives_the_same_runs_though_a_worker_is_killed(expected, start, tmp_path):
    distributed = pytest.importorskip("distributed")
    card = tmp_path / "scheduler.json"
    local = "--host=127.0.0.1", "--no-dashboard", "--dashboard-address=127.0.0.1:0"
    start("distributed.cli.dask_scheduler", *local, "--port=0", f"--scheduler-file={card}")
    wait_for(lambda: card.exists() and card.read_text().rstrip().endswith("}"))
    address = json.loads(card.read_text())["address"]
    plain = "--no-nanny", "--nthreads=1", f"--local-directory={tmp_path}"
    elsewhere = {"cwd": tmp_path / "one", "env": os.environ | {"TMPDIR": str(tmp_path)}}
    workers = [
        start("distributed.cli.dask_worker", address, *local, *plain, **elsewhere) for _ in range(2)
    ]
    with distributed.Client(address) as client:
        client.wait_for_workers(2, timeout=120)
    study = start(
        "abm", "experiment", "e.toml", "--scheduler", address, "--out=out", "--no-figures"
    )
    wait_for(lambda: saved() >= 6 or study.poll() is not None)
    workers[0].kill()
    for name in ("map.csv", "rain.csv"):  # so the runs that remain cannot be reading ours
        Path(name).rename(f"{name}.away")
    assert saved() < RUNS
    assert study.wait(120) == 0
    assert Path("out/runs.csv").read_bytes() == expected


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as server:
        return server.getsockname()[1]


@pytest.mark.slow
def test_the_manuals_cluster_listens_only_on_loopback(shrubland, expected, start, tmp_path):
    distributed, psutil = pytest.importorskip("distributed"), pytest.importorskip("psutil")
    test_every_dask_command_that_we_give_keeps_its_dashboard_on_loopback()  # before any starts
    port, options = free_port(), {"env": os.environ | {"TMPDIR": str(tmp_path)}}
    address = f"tcp://127.0.0.1:{port}"
    scheduler, worker = (
        command.replace(":8786", f":{port}").replace(":8787", ":0").split()
        for command in MANUALS_COMMANDS
    )
    cluster = [start(*scheduler, f"--port={port}", **options), start(*worker, **options)]
    try:
        with distributed.Client(address, timeout=120) as client:
            client.wait_for_workers(2, timeout=120)
        shrubland("experiment", "e.toml", "--scheduler", address, "--out=out", "--no-figures")
        parents = [psutil.Process(process.pid) for process in cluster]
        listening = [
            connection.laddr.ip
            for process in (*parents, *parents[1].children(recursive=True))
            for connection in process.net_connections()
            if connection.status == "LISTEN"
        ]
    finally:
        for process in reversed(cluster):  # gently, so that the workers' own processes end too
            process.terminate()
            process.wait(60)
    assert len(listening) >= 6 and set(listening) == {"127.0.0.1"}
    assert Path("out/runs.csv").read_bytes() == expected
