"""How kernels are compiled, cached and spread over threads.

Kernels release the interpreter's lock and run on ordinary threads. Unlike numba's parallel
loops, these are safe after a fork and from several browser tabs at once, and compile faster.
"""

import functools
import itertools
import os
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from typing import Any, TypeVar, cast

import numba
import numpy as np

from abm.arrays import Floats

Function = TypeVar("Function", bound=Callable[..., Any])

# Below this many rows, handing work to a thread costs more than it saves.
_ROWS_PER_TASK = 2048
_ROWS_PER_BLOCK = 40_000  # in smaller blocks, threads spend their time passing Python's lock


def kernel(function: Function) -> Function:
    """Compile on first use, and keep the result on disk where there is anywhere to write."""
    try:
        return cast(Function, numba.njit(function, nogil=True, error_model="numpy", cache=True))
    except RuntimeError:  # a read-only install, with no home directory
        return cast(Function, numba.njit(function, nogil=True, error_model="numpy"))


def subroutine(function: Function, inline: bool = False) -> Function:
    """Compile for kernels to call. It may not allocate arrays.

    Without numba's runtime it keeps no reference counts on the arrays passed to it, which
    would cost more than the work, and make threads contend.
    """
    options = {"error_model": "numpy", "forceinline": inline, "_nrt": False}
    return cast(Function, numba.njit(function, no_cpython_wrapper=True, **options))


def inlined(function: Function) -> Function:
    """A subroutine small or hot enough to be copied into its callers."""
    return subroutine(function, inline=True)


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


@functools.cache
def _pool(process_id: int) -> ThreadPoolExecutor:
    """Keyed by process, since a forked child inherits the pool without its threads."""
    return ThreadPoolExecutor(numba.config.NUMBA_NUM_THREADS, "shrubland")


def over_rows(rows: int, work: Callable[..., None], *arguments: Any) -> None:
    """Call `work(start, stop, *arguments)` on spans that together cover every row."""
    threads = numba.get_num_threads() if rows >= 2 * _ROWS_PER_TASK else 1
    if threads == 1:
        work(0, rows, *arguments)
        return
    # Spans shrink as the work runs out: few of them, and yet all threads end together.
    edges = [0]
    while (left := rows - edges[-1]) > 0:
        edges.append(edges[-1] + min(left, max(2 * left // (3 * threads), _ROWS_PER_TASK)))
    _share(edges, threads, lambda start, stop: work(start, stop, *arguments))


def by_blocks(formula: Callable[..., Floats], *columns: np.ndarray) -> Floats:
    """`formula(*columns)`, for a NumPy formula in which each row stands alone."""
    rows = len(columns[0])
    if rows < 2 * _ROWS_PER_BLOCK:
        return formula(*columns)
    result = np.empty(rows)

    def fill(start: int, stop: int) -> None:
        result[start:stop] = formula(*(column[start:stop] for column in columns))

    blocks = rows // _ROWS_PER_BLOCK
    _share([rows * block // blocks for block in range(blocks + 1)], numba.get_num_threads(), fill)
    return result


def _share(edges: list[int], threads: int, work: Callable[[int, int], None]) -> None:
    waiting = list(itertools.pairwise(edges))[::-1]

    def take_spans() -> None:
        while True:
            try:
                start, stop = waiting.pop()
            except IndexError:
                return
            work(start, stop)

    others = [_pool(os.getpid()).submit(take_spans) for _ in range(threads - 1)]
    take_spans()
    for other in others:
        other.result()
