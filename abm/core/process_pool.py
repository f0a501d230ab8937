"""The pool of local worker processes, which experiments and bootstraps share."""

import multiprocessing
import os
import signal
import sys
import threading
import types
import warnings
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import BrokenExecutor, Future, ProcessPoolExecutor
from contextlib import contextmanager
from multiprocessing.connection import Connection, wait
from typing import Any, TypeVar

from abm.core import interrupts
from abm.core.machine import available_cores

Returned = TypeVar("Returned")

# A forked worker begins with the modules imported and the kernels loaded. Only Linux forks safely.
START_METHOD = "fork" if sys.platform == "linux" else "spawn"

_MOST_ON_WINDOWS = 61  # Python refuses more, as Windows waits on only 63 things at once


def usable_workers(wanted: int | None = None) -> int:
    """Return `wanted`, or by default one worker for each core, but no more than can be started."""
    wanted = wanted or available_cores()
    return min(wanted, _MOST_ON_WINDOWS) if sys.platform == "win32" else wanted


class ProcessPool:
    """Worker processes that start when first needed, and are replaced if one dies.

    They ignore Ctrl-C, and end at once when the pool is closed or this process dies. A pool of one
    worker starts no process, and does the work here.
    """

    def __init__(self, count: int) -> None:
        self.count = usable_workers(count)
        self._executor: ProcessPoolExecutor | None = None

    def submit(self, function: Callable[..., Returned], *arguments: Any) -> Future[Returned]:
        """Start a call. Its future raises `BrokenExecutor` if any worker dies meanwhile."""
        if self.count == 1:
            future = Future[Returned]()
            future.set_result(function(*arguments))
            return future
        with interrupts.starting_processes(), _main_script_hidden(), warnings.catch_warnings():
            # The other threads only draw a progress bar or serve a notebook.
            warnings.filterwarnings("ignore", ".*multi-threaded.*fork", DeprecationWarning)
            try:
                return self._started().submit(function, *arguments)
            except BrokenExecutor:
                self.close()
                return self._started().submit(function, *arguments)

    def map(self, function: Callable[[Any], Returned], items: Iterable[Any]) -> Iterator[Returned]:
        """Yield the function's value for each item, in order."""
        futures: Iterable[Future[Returned]] = (self.submit(function, item) for item in items)
        return (future.result() for future in (futures if self.count == 1 else list(futures)))

    def close(self) -> None:
        """End the workers, without waiting for their work."""
        if self._executor is not None:
            self._stop_sender.send(None)
            self._executor.shutdown()
            self._executor = None

    def _started(self) -> ProcessPoolExecutor:
        if self._executor is None:
            context = multiprocessing.get_context(START_METHOD)
            receiver, self._stop_sender = context.Pipe(duplex=False)
            self._executor = ProcessPoolExecutor(self.count, context, _set_up_worker, (receiver,))
        return self._executor


@contextmanager
def _main_script_hidden() -> Iterator[None]:
    """Keep a spawned worker from running the user's script again, which would start more workers.

    The workers need nothing from it, so it needs no `if __name__ == "__main__"`.
    """
    script, sys.modules["__main__"] = sys.modules["__main__"], types.ModuleType("__main__")
    try:
        yield
    finally:
        sys.modules["__main__"] = script


def _set_up_worker(stop_receiver: Connection) -> None:
    """Leave Ctrl-C to the parent, and exit when the parent says so or dies."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # a spawned worker has yet to load NumPy
    parent = multiprocessing.parent_process()
    assert parent is not None

    def exit_when_told() -> None:
        wait([stop_receiver, parent.sentinel])
        os._exit(0)

    threading.Thread(target=exit_when_told, daemon=True).start()
