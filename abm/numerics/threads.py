"""Spreading work over threads.

Kernels release the interpreter's lock and run on ordinary threads. Unlike numba's parallel
loops, these are safe after a fork and from several browser tabs at once, and compile faster.
"""

import functools
import itertools
import os
import sys
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from typing import Any

import numba
import numpy as np
from numba import types

from abm.core.arrays import Floats, Ints
from abm.core.machine import available_cores
from abm.numerics.compiling import inlined, kernel

# Below this many rows, handing work to a thread costs more than it saves.
_ROWS_PER_TASK = 2048
_ROWS_PER_BLOCK = 40_000  # in smaller blocks, threads spend their time passing Python's lock
_NANOSECONDS_AWAKE = 10_000_000

_MONOTONIC = 1  # Linux's CLOCK_MONOTONIC
_read_clock = types.ExternalFunction("clock_gettime", types.intc(types.intc, types.voidptr))
_yield_processor = types.ExternalFunction("sched_yield", types.intc())

_cores = functools.cache(available_cores)
_jobs_begun = np.zeros(1, np.int64)  # an array, so that a running kernel sees it change


@contextmanager
def using_threads(count: int | None) -> Iterator[None]:
    """Use at most `count` threads; None keeps numba's setting, by default every core."""
    if count is None:
        yield
        return
    before = numba.get_num_threads()
    numba.set_num_threads(max(1, min(count, numba.config.NUMBA_NUM_THREADS)))
    try:
        yield
    finally:
        numba.set_num_threads(before)


def _thread_count() -> int:
    """Return numba's setting, within a container's or job's share of cores, which it overlooks."""
    return min(numba.get_num_threads(), _cores())


@functools.cache
def _pool(process_id: int, workers: int) -> ThreadPoolExecutor:
    """Return this process's threads. A forked child needs its own, as it inherits none."""
    return ThreadPoolExecutor(workers, "shrubland")


def over_rows(rows: int, work: Callable[..., None], *arguments: Any) -> None:
    """Call `work(start, stop, *arguments)` on spans that together cover every row."""
    threads = _thread_count() if rows >= 2 * _ROWS_PER_TASK else 1
    if threads == 1:
        work(0, rows, *arguments)
        return
    # Spans shrink as the work runs out: few of them, and yet all threads end together.
    edges = [0]
    while (left := rows - edges[-1]) > 0:
        edges.append(edges[-1] + min(left, max(2 * left // (3 * threads), _ROWS_PER_TASK)))
    _run_spans(edges, threads, lambda start, stop: work(start, stop, *arguments))


def over_tasks(tasks: int, work: Callable[..., None], *arguments: Any) -> None:
    """Call `work(start, stop, *arguments)` as `over_rows` does, for a few rows of much work."""
    threads = min(_thread_count(), tasks)
    spans = min(tasks, 4 * threads)
    edges = [tasks * span // spans for span in range(spans + 1)]
    _run_spans(edges, threads, lambda start, stop: work(start, stop, *arguments))


def by_blocks(formula: Callable[..., Floats], *columns: np.ndarray) -> Floats:
    """Return `formula(*columns)`, computed in blocks of rows on several threads.

    Each row of the result must depend only on the same row of the columns.
    """
    rows = len(columns[0])
    if rows < 2 * _ROWS_PER_BLOCK:
        return formula(*columns)
    result = np.empty(rows)

    def fill(start: int, stop: int) -> None:
        result[start:stop] = formula(*(column[start:stop] for column in columns))

    blocks = rows // _ROWS_PER_BLOCK
    _run_spans([rows * block // blocks for block in range(blocks + 1)], _thread_count(), fill)
    return result


def _run_spans(edges: list[int], threads: int, work: Callable[[int, int], None]) -> None:
    """Call `work(start, stop)` for each pair of consecutive edges. A free thread takes the next."""
    waiting = list(itertools.pairwise(edges))[::-1]

    def take_spans() -> None:
        while True:
            try:
                start, stop = waiting.pop()
            except IndexError:
                return
            work(start, stop)

    if threads == 1:
        take_spans()
        return
    pool = _pool(os.getpid(), threads - 1)
    others = [pool.submit(take_spans) for _ in range(threads - 1)]
    _jobs_begun[0] += 1
    take_spans()
    for other in others:
        other.result()
        if sys.platform == "linux":
            pool.submit(_stay_awake, _jobs_begun, _jobs_begun[0], np.zeros(2, np.int64))


@kernel
def _stay_awake(jobs_begun: Ints, last_job: int, clock: Ints) -> None:
    """Keep a thread busy until the next job begins, or for 10 ms, yielding to any other work.

    OpenMP does the same. A sleeping core of a virtual machine can take longer to wake than a
    simulated year lasts.
    """
    deadline = _nanoseconds(clock) + _NANOSECONDS_AWAKE
    while jobs_begun[0] == last_job and _nanoseconds(clock) < deadline:
        _yield_processor()


@inlined
def _nanoseconds(clock: Ints) -> int:
    """Return the time, using `clock` as room for C's seconds and nanoseconds."""
    _read_clock(_MONOTONIC, clock.ctypes)
    return clock[0] * 1_000_000_000 + clock[1]
