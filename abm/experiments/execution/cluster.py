"""Batches on a Dask cluster, whose workers share no files with the user."""

from collections.abc import Collection, Sequence
from concurrent.futures import CancelledError
from pathlib import Path
from typing import Any

from abm.core import notices
from abm.core.errors import ShrublandError
from abm.core.version import __version__
from abm.experiments.execution.inputs import Parcel
from abm.experiments.execution.jobs import Case, Finished, Job, run_batch

_SECONDS_TO_CONNECT = 10
_SECONDS_BETWEEN_LOOKS = 2  # for workers that have joined


class Cluster:
    def __init__(self, address: str) -> None:
        try:
            import distributed
        except ImportError:
            raise ShrublandError(
                '--scheduler needs Dask. Install it with: pip install "shrubland[cluster]"'
            ) from None
        self._dask: Any = distributed
        self._address, self._parcel = address, None
        try:
            self._client = self._dask.Client(address, timeout=_SECONDS_TO_CONNECT)
        except (OSError, ValueError, TypeError) as error:
            raise ShrublandError(
                f"No Dask scheduler answers at {address} ({error}). Start one with "
                "`dask scheduler`, and give the address that it prints."
            ) from None
        if not self._client.nthreads():
            notices.note(f"Waiting for workers. Start them with: dask worker {address}")

    @property
    def count(self) -> int:
        try:
            return max(1, sum(self._client.nthreads().values()))
        except (OSError, RuntimeError) as error:
            raise self._lost() from error

    def prepare(self, files: Sequence[Path]) -> None:
        # As a task, since the scheduler can make that again if its worker dies.
        self._parcel = self._client.submit(_Sealed(Parcel.of(files)), pure=False) if files else None

    def submit(self, job: Job, cases: Sequence[Case]) -> Any:
        batch = _Sealed((job, cases))
        return self._client.submit(_run, __version__, batch, self._parcel, pure=False)

    def some_done(self, tickets: Collection[Any]) -> Collection[Any]:
        try:
            return self._dask.wait(list(tickets), _SECONDS_BETWEEN_LOOKS, "FIRST_COMPLETED").done
        except TimeoutError:
            return ()
        except (CancelledError, OSError) as error:
            raise self._lost() from error

    def collect(self, ticket: Any) -> Finished | None:
        try:
            return ticket.result()
        except self._dask.KilledWorker:
            return None
        except (CancelledError, OSError) as error:
            raise self._lost() from error
        except (ImportError, RuntimeError) as error:
            raise ShrublandError(
                f"The workers at {self._address} cannot run this ({error}). Install Shrubland "
                f"{__version__} on the scheduler and on every worker."
            ) from error

    def close(self) -> None:
        self._client.close()

    def _lost(self) -> ShrublandError:
        return ShrublandError(
            f"The scheduler at {self._address} has gone, or cannot import Shrubland. Start it "
            "again and repeat this command: runs saved with --out are kept."
        )


class _Sealed:
    """Keeps Dask from searching the content for tasks. Called, it gives the content."""

    def __init__(self, content: Any) -> None:
        self._content = content

    def __call__(self) -> Any:
        return self._content


def _run(version: str, batch: _Sealed, parcel: Parcel | None) -> Finished:
    if version != __version__:
        raise ImportError(f"one has Shrubland {__version__}")
    job, cases = batch()
    return run_batch(job, cases, parcel)
