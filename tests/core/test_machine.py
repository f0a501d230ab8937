"""A job's share of memory and cores, and Windows's limits. All of these systems are mocks."""

import ctypes
import os
import sys
from concurrent.futures import Future
from types import SimpleNamespace

import numba
import pytest

import abm
from abm.core import limits, machine, process_pool
from abm.numerics import threads

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="the mocks stand on Linux")

GB, UNLIMITED = 2**30, 9223372036854771712
V2 = "30 23 0:26 / /sys/fs/cgroup rw,nosuid shared:4 - cgroup2 cgroup2 rw,nsdelegate"
V2_JOB = "/system.slice/slurmstepd.scope/job_7"
V1_JOB = "/slurm/uid_1000/job_7"


@pytest.fixture
def node(tmp_path, monkeypatch):
    """Sets up a machine of 128 cores and 512 GB, with these cgroups and files in /sys/fs/cgroup."""
    monkeypatch.setattr(machine, "_ROOT", tmp_path)
    monkeypatch.setattr(machine, "_unix_memory_limits", lambda: [512 * GB, -1])
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: range(128))
    for name in [name for name in os.environ if name.startswith("SLURM_")]:
        monkeypatch.delenv(name)

    def set_up(groups="", files=None, mounts=""):
        texts = {f"sys/fs/cgroup{name}": text for name, text in (files or {}).items()}
        texts |= {"proc/self/cgroup": groups, "proc/self/mountinfo": mounts}
        for name, text in texts.items():
            (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
            (tmp_path / name).write_text(f"{text}\n")
        return machine.available_memory() / GB, machine.available_cores()

    limits.most_plants.cache_clear()
    yield set_up
    limits.most_plants.cache_clear()


@pytest.mark.parametrize("limited", ["/system.slice", V2_JOB, f"{V2_JOB}/step_0/user/task_0"])
def test_a_limit_anywhere_above_the_process_holds_in_version_2(node, limited):
    files = {
        f"{V2_JOB}/step_0/memory.max": "max",
        f"{V2_JOB}/step_0/cpu.max": "max 100000",
        f"{V2_JOB}/step_0/user/memory.max": 64 * GB,
        f"{V2_JOB}1/memory.max": GB,  # another job's
        f"{limited}/memory.max": 4 * GB,
        f"{limited}/cpu.max": "250000 100000",
    }
    assert node(f"0::{V2_JOB}/step_0/user/task_0", files, V2) == (4, 3)


def test_a_jobs_limit_holds_in_version_1(node):
    groups = f"5:pids:/other\n4:memory:{V1_JOB}/step_batch\n2:cpu,cpuacct:{V1_JOB}/step_batch\n0::/"
    mounts = "37 36 0:33 / /sys/fs/cgroup/cpu,cpuacct rw - cgroup cgroup rw,cpu,cpuacct"
    files = {
        "/memory/memory.limit_in_bytes": UNLIMITED,
        "/memory/other/memory.limit_in_bytes": GB,
        f"/memory{V1_JOB}/memory.limit_in_bytes": 2 * GB,
        f"/memory{V1_JOB}/step_batch/memory.limit_in_bytes": UNLIMITED,
        f"/cpu,cpuacct{V1_JOB}/cpu.cfs_quota_us": 400_000,
        f"/cpu,cpuacct{V1_JOB}/cpu.cfs_period_us": 100_000,
        f"/cpu,cpuacct{V1_JOB}/step_batch/cpu.cfs_quota_us": -1,
        f"/cpu,cpuacct{V1_JOB}/step_batch/cpu.cfs_period_us": 100_000,
    }
    assert node(groups, files, mounts) == (2, 4)
    with pytest.raises(abm.ShrublandError, match="limit on this machine is 5,368,709"):
        abm.run("rabbitbrush", set={"plot.width": 4000, "plot.height": 4000})


@pytest.mark.parametrize(("group", "limited"), [("/docker/a1", ""), ("/docker/a1/job", "/job")])
def test_a_container_sees_only_its_own_branch(node, group, limited):
    mounts = "40 36 0:36 /docker/a1 /sys/fs/cgroup/memory ro master:9 - cgroup cgroup rw,memory"
    files = {f"/memory{limited}/memory.limit_in_bytes": 3 * GB}
    assert node(f"4:memory:{group}", files, mounts) == (3, 128)


def test_half_a_core_is_one(node):
    assert node("0::/", {"/cpu.max": "50000 100000", "/memory.max": GB}) == (1, 1)


@pytest.mark.parametrize("groups", ["", "nonsense", "0::/../outside", "0::/"])
def test_what_cannot_be_read_sets_no_limit(node, groups):
    assert node(groups, {"/memory.max": "", "/cpu.max": "1 0"}, "nonsense") == (512, 128)


@pytest.mark.parametrize(
    ("variables", "share"),
    [
        ({"CPUS_ON_NODE": "8", "CPUS_PER_TASK": "2", "MEM_PER_NODE": "4096"}, (4, 8)),
        ({"CPUS_PER_TASK": "6", "MEM_PER_CPU": "1024"}, (6, 6)),
        ({"CPUS_ON_NODE": "", "MEM_PER_NODE": "0"}, (512, 128)),
    ],
)
def test_slurm_is_believed_where_it_has_no_cgroups(node, monkeypatch, variables, share):
    for name, value in variables.items():
        monkeypatch.setenv(f"SLURM_{name}", value)
    assert node() == share


def test_workers_and_threads_keep_to_a_jobs_share(node, monkeypatch):
    node("0::/job", {"/job/cpu.max": "100000 100000"})
    study = {"scenario": "rabbitbrush", "set": {"years": 1}}
    assert abm.experiment(study, dry_run=True).summary["workers"] == 1
    monkeypatch.setattr(threads, "_cores", machine.available_cores)
    monkeypatch.setattr(numba, "get_num_threads", lambda: 128)
    spans = []
    threads.over_rows(10**6, lambda *span: spans.append(span))
    assert spans == [(0, 10**6)]


def test_windows_is_asked_for_its_memory(node, monkeypatch):
    def status(pointer):  # as Windows lays the structure out
        content = ctypes.cast(pointer, ctypes.POINTER(ctypes.c_uint64))
        assert content[0] == 64
        content[1] = 8 * GB

    windows = SimpleNamespace(kernel32=SimpleNamespace(GlobalMemoryStatusEx=status))
    monkeypatch.setattr(ctypes, "windll", windows, raising=False)
    monkeypatch.setattr(machine, "sys", SimpleNamespace(platform="win32"))
    assert limits.most_plants() == 8 * GB // 400


@pytest.mark.parametrize("workers", [None, 62, 1024])
def test_windows_starts_at_most_61_workers(node, monkeypatch, workers):
    started = []

    class WindowsExecutor:
        def __init__(self, count, *_):
            started.append(count)

        def submit(self, function, *arguments):
            (future := Future()).set_result(function(*arguments))
            return future

    monkeypatch.setattr(process_pool, "ProcessPoolExecutor", WindowsExecutor)
    monkeypatch.setattr(process_pool, "sys", SimpleNamespace(platform="win32", modules=sys.modules))
    monkeypatch.setattr(process_pool.ProcessPool, "close", lambda self: None)
    study = {"scenario": "rabbitbrush", "replicates": 2, "set": {"years": 1}}
    assert len(abm.experiment(study, workers=workers).runs) == 2
    assert list(process_pool.ProcessPool(128).map(abs, [-1])) == [1]  # as the bootstrap does
    assert started == [61, 61]
    assert abm.experiment(study, dry_run=True).summary["workers"] == 61
