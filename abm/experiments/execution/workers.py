"""Batches of runs in local processes."""

from collections.abc import Collection, Sequence
from concurrent import futures
from pathlib import Path
from typing import Any

from abm.core.process_pool import ProcessPool
from abm.core.process_pool import available_cores as available_cores
from abm.experiments.execution.jobs import Case, Finished, Job, run_batch

Workers = Any


class Processes:
    def __init__(self, count: int) -> None:
        self.count, self._pool = count, ProcessPool(count)
        self.close = self._pool.close

    def prepare(self, files: Sequence[Path]) -> None:
        """They read the user's own."""

    def submit(self, job: Job, cases: Sequence[Case]) -> futures.Future[Finished]:
        return self._pool.submit(run_batch, job, cases)

    def some_done(self, tickets: Collection[Any]) -> Collection[Any]:
        return futures.wait(tickets, return_when=futures.FIRST_COMPLETED).done

    def collect(self, ticket: futures.Future[Finished]) -> Finished | None:
        try:
            return ticket.result()
        except futures.BrokenExecutor:
            return None
