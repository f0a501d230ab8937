"""Running many cases of one scenario: anywhere, in design order, and each only once.

def final_plants(scenario):  # at module level, so that workers can import it
    return history_of(scenario)[-1]["plants"]

with running(workers=2, folder=Path("out")) as runner:
    for outcome in runner.run(scenario, [Case({"plot.width": 30}, seed=1)], final_plants):
        print(outcome.value, outcome.error)
"""

import functools
import hashlib
import json
import sys
from collections import deque
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from abm.core import notices
from abm.experiments.execution.cluster import Cluster
from abm.experiments.execution.inputs import Watch, digest, files_named
from abm.experiments.execution.jobs import Case, Job, Measure, Outcome, run_batch
from abm.experiments.execution.store import Store, claimed, opened
from abm.experiments.execution.workers import Processes, Workers, available_cores
from abm.scenario.loading import as_table, with_files
from abm.scenario.schema import Scenario

Progress = Callable[[int, int], None]

_SECONDS_PER_BATCH = 0.25  # long enough to hide the sending, short enough to lose little
_WARMING_YEARS, _MOST_WARMING_RUNS = 5, 32
_MOST_NOTICES = 10
_WORKER_DIED = "Its worker died each time that this run was tried, perhaps for lack of memory."


@contextmanager
def running(
    workers: int | None = None,
    scheduler: str | None = None,
    folder: Path | None = None,
    design: Mapping[str, Any] | None = None,
    overwrite: bool = False,
    progress: Progress | None = None,
) -> Iterator["Runner"]:
    """A runner on `workers` local processes (by default, one a core), or on a Dask `scheduler`.

    Runs are saved in `folder` as they arrive, and are not run again. With a `design` (see
    `store.design_of`), the folder is locked, and refused if it holds another design.
    """
    with ExitStack() as stack:
        pool = Cluster(scheduler) if scheduler else Processes(workers or available_cores())
        stack.callback(pool.close)
        if folder is not None and design is not None:
            stack.enter_context(claimed(folder, design, overwrite))
        elif folder is not None:
            folder.mkdir(parents=True, exist_ok=True)
        yield Runner(pool, stack.enter_context(opened(folder)), progress)


class Runner:
    """Made by `running`. Its workers last from one call of `run` to the next."""

    def __init__(self, workers: Workers, store: Store, progress: Progress | None) -> None:
        self._workers, self._store, self._progress = workers, store, progress
        self._said: set[notices.Notice] = set()
        self._warmed: set[str] = set()
        self._latest: list[str] = []
        self._inputs = Watch()
        self.ran = self.reused = 0  # cases so far

    def run(self, scenario: Scenario, cases: Sequence[Case], measure: Measure) -> Iterator[Outcome]:
        """An outcome for each case, in their order.

        `measure` takes the case's scenario, and returns anything that JSON holds, NumPy arrays
        too. It is a module-level function, or a `functools.partial` of one whose arguments have a
        steady `repr`. If it raises, that outcome has an `error`, and the rest go on. Notices from
        the runs are given here, once each.
        """
        job = Job(scenario, measure)
        self._inputs.require_unchanged()
        self._inputs.add(files_named(scenario, (case.overrides for case in cases)))
        self._latest = keys = keys_of(job, cases)
        missing = {
            key: case for key, case in zip(keys, cases, strict=True) if key not in self._store
        }
        self.reused += sum(key not in missing for key in keys)
        total, arrivals = len(set(keys)), self._arrivals(job, list(missing.items()))
        for key in keys:
            while key in missing:
                for arrived in next(arrivals):
                    del missing[arrived]
                    self.ran += 1
                if self._progress:
                    self._progress(total - len(missing), total)
            outcome = self._store[key]
            self._pass_on(outcome.notices)
            yield outcome

    def again(self) -> Iterator[Outcome]:
        """The outcomes of the latest `run`, read back from the store."""
        return (self._store[key] for key in self._latest)

    def _arrivals(self, job: Job, missing: list[tuple[str, Case]]) -> Iterator[list[str]]:
        """Run the cases, and give the keys of each batch once it is saved."""
        workers, cases = self._workers, [case for _, case in missing]
        if not (isinstance(workers, Processes) and workers.count == 1):
            self._warm(job, cases)
        workers.prepare(files_named(job.scenario, (case.overrides for case in cases)))
        waiting, suspects, size = deque(missing), deque[tuple[str, Case]](), 1
        under_way: dict[Any, list[tuple[str, Case]]] = {}
        while waiting or suspects or under_way:
            count = workers.count
            ahead = 1 if isinstance(workers, Processes) and count == 1 else 2 * count
            # Cases lost with a worker go one at a time, to find any that kills it.
            alone = bool(suspects) and not under_way
            if alone:
                batch = [suspects.popleft()]
                under_way[workers.submit(job, [batch[0][1]])] = batch
            while waiting and not (alone or suspects) and len(under_way) < ahead:
                share = max(1, min(size, len(waiting) // (2 * count)))
                batch = [waiting.popleft() for _ in range(share)]
                under_way[workers.submit(job, [case for _, case in batch])] = batch
            while not (done := workers.some_done(under_way)) and alone:
                pass
            if isinstance(workers, Processes):  # a cluster was sent copies
                self._inputs.require_unchanged()
            for ticket in done:
                batch = under_way.pop(ticket)
                keys = [key for key, _ in batch]
                if finished := workers.collect(ticket):
                    self._store.save(keys, finished.failed, finished.outcomes)
                    fitting = int(_SECONDS_PER_BATCH * len(keys) / max(finished.seconds, 1e-6))
                    size = max(1, min(fitting, 2 * size))
                    yield keys
                elif alone:
                    self._store.save(keys, [True], [Outcome(None, _WORKER_DIED).packed()])
                    yield keys
                else:
                    self._pass_on([notices.Notice("note", "A worker died. Its runs are redone.")])
                    suspects.extend(batch)

    def _warm(self, job: Job, cases: Sequence[Case]) -> None:
        """Run a few years of each kind of case here, so that no worker has to compile."""
        for case in cases:
            kind = repr((getattr(job.measure, "func", job.measure), _outline(case.overrides)))
            if kind not in self._warmed and len(self._warmed) < _MOST_WARMING_RUNS:
                self._warmed.add(kind)
                run_batch(job, [Case({**case.overrides, "years": _WARMING_YEARS}, case.seed)])

    def _pass_on(self, said: Sequence[notices.Notice]) -> None:
        for notice in said:
            if notice not in self._said and len(self._said) <= _MOST_NOTICES:
                self._said.add(notice)
                if len(self._said) > _MOST_NOTICES:
                    notices.note("Further notices from the runs are not shown.")
                else:
                    (notices.warn if notice.level == "warning" else notices.note)(notice.text)


def keys_of(job: Job, cases: Sequence[Case]) -> list[str]:
    """For each case, a digest of all that decides its outcome."""
    by_content = functools.cache(lambda file: Path(digest(file)))
    scenario = with_files(as_table(job.scenario), by_content) | {"description": "", "seed": 0}
    shared = hashlib.sha256(json.dumps([scenario, _described(job.measure)]).encode())
    keys = []
    for overrides, seed in cases:
        changes = [
            (key, with_files({key.rpartition(".")[2]: value}, by_content))
            for key, value in overrides.items()
        ]
        own = shared.copy()
        own.update(json.dumps([changes, int(seed)], default=_plain).encode())
        keys.append(own.hexdigest()[:32])
    return keys


def _outline(value: Any) -> Any:
    """Of a number, only whether it is zero can decide which kernels run."""
    if isinstance(value, Mapping):
        return {key: _outline(item) for key, item in value.items()}
    if isinstance(value, list):
        return [_outline(item) for item in value]
    return bool(value) if isinstance(value, int | float) else value


def _plain(value: Any) -> Any:
    return value.tolist() if hasattr(value, "tolist") else str(value)


def _described(measure: Any) -> str:
    if not isinstance(measure, functools.partial):
        return measure.__qualname__
    with np.printoptions(threshold=sys.maxsize, floatmode="unique"):
        return repr((_described(measure.func), measure.args, measure.keywords))
