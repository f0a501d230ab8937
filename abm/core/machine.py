"""The memory and cores that this process may use: the machine's, or a container's or job's share.

Linux keeps such shares in cgroups, which form a tree. A limit anywhere above a process holds for
it: SLURM limits the job, and runs the process two or three levels further down.
"""

import ctypes
import math
import os
import re
import sys
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path, PurePosixPath

_ROOT = Path("/")  # tests put a made-up /proc and /sys elsewhere
_SLURM_MEGABYTE = 1024**2


def available_memory() -> float:
    """Return the bytes of memory that this process may use, or infinity if nothing says."""
    limits = [_windows_memory()] if sys.platform == "win32" else _unix_memory_limits()
    for folder in _cgroups("memory"):  # versions 2 and 1
        limits += _numbers_in(folder / "memory.max") + _numbers_in(folder / "memory.limit_in_bytes")
    megabytes = _slurm("MEM_PER_NODE") or _slurm("MEM_PER_CPU") * _slurm_cores()
    limits.append(megabytes * _SLURM_MEGABYTE)
    return min((size for size in limits if size > 0), default=math.inf)


def available_cores() -> int:
    """Return the number of cores that this process may use. Part of a core counts as one."""
    bound = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    limits = [bound or 1, _slurm_cores()]
    for folder in _cgroups("cpu"):
        match _numbers_in(folder / "cpu.max") or [  # versions 2 and 1
            *_numbers_in(folder / "cpu.cfs_quota_us"),
            *_numbers_in(folder / "cpu.cfs_period_us"),
        ]:
            case [quota, period] if period > 0:
                limits.append(math.ceil(quota / period))
    return min(cores for cores in limits if cores > 0)


def _unix_memory_limits() -> list[int]:
    """Return the machine's memory, and the limits of `ulimit`."""
    import resource

    limits = [resource.getrlimit(kind)[0] for kind in (resource.RLIMIT_AS, resource.RLIMIT_DATA)]
    return [os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES"), *limits]


class _MemoryStatus(ctypes.Structure):
    """Windows's MEMORYSTATUSEX."""

    _fields_ = (
        ("dwLength", ctypes.c_uint32),
        ("dwMemoryLoad", ctypes.c_uint32),
        ("ullTotalPhys", ctypes.c_uint64),
        ("others", ctypes.c_uint64 * 6),
    )


def _windows_memory() -> int:
    """Return the machine's memory, or 0 if Windows does not say."""
    status = _MemoryStatus(dwLength=ctypes.sizeof(_MemoryStatus))
    ctypes.windll.kernel32.GlobalMemoryStatusEx(ctypes.byref(status))  # type: ignore[attr-defined]
    return status.ullTotalPhys


def _slurm(name: str) -> int:
    """Return a number that SLURM gives its job, or 0. Not every cluster has cgroups."""
    text = os.environ.get(f"SLURM_{name}", "")
    return int(text) if text.isdecimal() else 0


def _slurm_cores() -> int:
    return _slurm("CPUS_ON_NODE") or _slurm("CPUS_PER_TASK")


def _cgroups(controller: str) -> Iterator[Path]:
    """Yield the folder of this process's cgroup for "memory" or "cpu", and those above it."""
    for line in _text_of(_ROOT / "proc/self/cgroup").splitlines():
        controllers, _, group = line.partition(":")[2].partition(":")
        if controllers and controller not in controllers.split(","):
            continue
        for top, mount in _mounts(controller if controllers else None):
            with suppress(ValueError):  # this mount shows another branch of the tree
                below = PurePosixPath(group).relative_to(top)
                yield from (_ROOT / mount.lstrip("/") / part for part in (below, *below.parents))


def _mounts(controller: str | None) -> Iterator[tuple[str, str]]:
    """Yield the top cgroup and the folder of each mount. None is version 2, which has one tree."""
    yield "/", f"/sys/fs/cgroup/{controller or ''}"  # the usual place
    pattern = r"^\S+ \S+ \S+ (\S+) (\S+) .* - (cgroup2?) \S+ (\S+)$"
    listed = re.findall(pattern, _text_of(_ROOT / "proc/self/mountinfo"), re.MULTILINE)
    for top, mount, kind, options in listed:
        if controller in options.split(",") if controller else kind == "cgroup2":
            yield top, mount


def _numbers_in(file: Path) -> list[int]:
    """Return the limits in a cgroup's file, leaving out "max" and -1, which mean no limit."""
    return [int(word) for word in _text_of(file).split() if word.isdecimal()]


def _text_of(file: Path) -> str:
    try:
        return file.read_text(encoding="utf-8", errors="surrogateescape")
    except OSError:
        return ""
