"""Where batches run: in this process, in local processes, or on a Dask cluster."""

import multiprocessing
import os
import sys
import threading
import warnings
from collections.abc import Collection, Sequence
from concurrent import futures
from multiprocessing.connection import Connection, wait
from pathlib import Path
from typing import Any, Protocol

from abm.core import interrupts
from abm.experiments.execution.jobs import Case, Finished, Job, run_batch


class Workers(Protocol):
    @property
    def count(self) -> int: ...

    def prepare(self, files: Sequence[Path]) -> None:
        """Make these input files readable for the batches to come."""

    def submit(self, job: Job, cases: Sequence[Case]) -> Any:
        """Start a batch, and return a ticket for it."""

    def some_done(self, tickets: Collection[Any]) -> Collection[Any]:
        """Wait until at least one batch has ended."""

    def collect(self, ticket: Any) -> Finished | None:
        """None if the batch was lost with its worker."""

    def close(self) -> None: ...


def available_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


class Processes:
    """Started when first needed. A single worker is this process itself."""

    def __init__(self, count: int) -> None:
        self.count = count
        self._pool: futures.ProcessPoolExecutor | None = None

    def prepare(self, files: Sequence[Path]) -> None:
        """They read the user's own."""

    def submit(self, job: Job, cases: Sequence[Case]) -> futures.Future[Finished]:
        if self.count == 1:
            ticket: futures.Future[Finished] = futures.Future()
            ticket.set_result(run_batch(job, cases))
            return ticket
        with interrupts.starting_processes(), warnings.catch_warnings():
            # The only other thread draws the progress bar.
            warnings.filterwarnings("ignore", ".*multi-threaded.*fork", DeprecationWarning)
            try:
                return self._started().submit(run_batch, job, cases)
            except futures.BrokenExecutor:
                self.close()
                return self._started().submit(run_batch, job, cases)

    def some_done(self, tickets: Collection[Any]) -> Collection[Any]:
        return futures.wait(tickets, return_when=futures.FIRST_COMPLETED).done

    def collect(self, ticket: futures.Future[Finished]) -> Finished | None:
        try:
            return ticket.result()
        except futures.BrokenExecutor:
            return None

    def close(self) -> None:
        if self._pool is not None:
            self._stop.send(None)
            self._pool.shutdown()
            self._pool = None

    def _started(self) -> futures.ProcessPoolExecutor:
        if self._pool is None:
            # A forked worker begins with the modules imported and the kernels loaded.
            context = multiprocessing.get_context("fork" if sys.platform == "linux" else "spawn")
            self._stopped, self._stop = context.Pipe(duplex=False)
            self._pool = futures.ProcessPoolExecutor(self.count, context, _begin, (self._stopped,))
        return self._pool


def _begin(stopped: Connection) -> None:
    """End when the parent says so or dies."""
    interrupts.leave_to_parent()
    parent = multiprocessing.parent_process()
    assert parent is not None

    def watch() -> None:
        wait([stopped, parent.sentinel])
        os._exit(0)

    threading.Thread(target=watch, daemon=True).start()
