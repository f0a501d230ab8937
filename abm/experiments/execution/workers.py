"""Where batches of runs are done: in local processes, or on a Dask cluster.

Both classes `start` a batch and return its future, wait for `some_done`, and `collect` a batch's
result, which is None if it was lost with its worker.
"""

from collections.abc import Collection, Sequence
from concurrent import futures
from pathlib import Path
from typing import Any

from abm.core import notices
from abm.core.errors import ShrublandError, option
from abm.core.process_pool import ProcessPool
from abm.core.version import __version__, code_digest
from abm.experiments.execution.inputs import InputCopies
from abm.experiments.execution.jobs import BatchResult, Case, Job

_SECONDS_TO_CONNECT = 10
_SECONDS_BETWEEN_LOOKS = 2  # for workers that have joined
# Unless it is told otherwise, Dask serves its dashboards to the whole network.
_START_SCHEDULER = "dask scheduler --host 127.0.0.1 --dashboard-address 127.0.0.1:8787"
_START_WORKER = "dask worker {} --dashboard-address 127.0.0.1:0"


class LocalWorkers(ProcessPool):
    """Processes on this machine, which read the user's own files."""

    def start(self, job: Job, cases: Sequence[Case]) -> Any:
        return self.submit(job.run_batch, cases)

    def some_done(self, started: Collection[Any]) -> Collection[Any]:
        return futures.wait(started, return_when=futures.FIRST_COMPLETED).done

    def collect(self, future: Any) -> BatchResult | None:
        try:
            return future.result()
        except futures.BrokenExecutor:
            return None


class Cluster:
    """The workers of a Dask scheduler, which share no files with the user."""

    def __init__(self, address: str) -> None:
        try:
            import distributed
        except ImportError:
            raise ShrublandError(
                f"{option('scheduler')} needs Dask. Install it with: "
                'pip install "shrubland[cluster]"'
            ) from None
        self._dask: Any = distributed
        self._address, self._copies = address, None
        try:
            self._client = self._dask.Client(address, timeout=_SECONDS_TO_CONNECT)
        except (OSError, ValueError, TypeError) as error:
            raise ShrublandError(
                f"No Dask scheduler answers at {address} ({error}). Start one with "
                f"`{_START_SCHEDULER}`, and give the address that it prints."
            ) from None
        if not self._client.nthreads():
            notices.note(f"Waiting for workers. Start them with: {_START_WORKER.format(address)}")

    @property
    def count(self) -> int:
        try:
            return max(1, sum(self._client.nthreads().values()))
        except (OSError, RuntimeError) as error:
            raise self._scheduler_lost() from error

    def send(self, files: Sequence[Path]) -> None:
        """Send the input files of the batches to come."""
        if files:  # as a task, which the scheduler can do again if its worker dies
            self._copies = self._client.submit(_Opaque(InputCopies(files)), pure=False)

    def start(self, job: Job, cases: Sequence[Case]) -> Any:
        batch = _Opaque((job, cases))
        return self._client.submit(_run_batch, code_digest(), batch, self._copies, pure=False)

    def some_done(self, started: Collection[Any]) -> Collection[Any]:
        try:
            return self._dask.wait(list(started), _SECONDS_BETWEEN_LOOKS, "FIRST_COMPLETED").done
        except TimeoutError:
            return ()
        except (futures.CancelledError, OSError) as error:
            raise self._scheduler_lost() from error

    def collect(self, future: Any) -> BatchResult | None:
        try:
            return future.result()
        except self._dask.KilledWorker:
            return None
        except (futures.CancelledError, OSError) as error:
            raise self._scheduler_lost() from error
        except (ImportError, RuntimeError) as error:
            raise ShrublandError(
                f"The workers at {self._address} cannot run this ({error}). Install Shrubland "
                f"{__version__} on the scheduler and on every worker."
            ) from error

    def close(self) -> None:
        self._client.close()

    def _scheduler_lost(self) -> ShrublandError:
        return ShrublandError(
            f"The scheduler at {self._address} has gone, or cannot import Shrubland. Start it "
            f"again and repeat this command: runs saved with {option('out')} are kept."
        )


def works_here(workers: LocalWorkers | Cluster) -> bool:
    """Return whether the runs are done in this very process, so that nothing is sent."""
    return isinstance(workers, LocalWorkers) and workers.count == 1


class _Opaque:
    """A wrapper that keeps Dask from searching its content for tasks. Call it for the content."""

    def __init__(self, content: Any) -> None:
        self._content = content

    def __call__(self) -> Any:
        return self._content


def _run_batch(users_code: str, batch: _Opaque, copies: InputCopies | None) -> BatchResult:
    """Run a batch on a Dask worker, unless its code is not the user's and so might differ."""
    if users_code != code_digest():
        raise ImportError(f"one has other code, of Shrubland {__version__}")
    job, cases = batch()
    return job.run_batch(cases, copies)
