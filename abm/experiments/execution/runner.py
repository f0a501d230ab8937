"""Running many cases of one scenario: on any workers, in design order, and each only once."""

from collections import deque
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any

from abm.core import notices
from abm.core.user_code import with_source_lines
from abm.core.wording import counted
from abm.experiments.execution.inputs import InputWatcher, files_named
from abm.experiments.execution.jobs import Case, Job, Outcome, grouped_by_form
from abm.experiments.execution.outdated import discard_outdated
from abm.experiments.execution.store import SavedRuns
from abm.experiments.execution.workers import Cluster, LocalWorkers, works_here

Progress = Callable[[int, int], None]  # called with the runs done and their total

_SECONDS_PER_BATCH = 0.25  # long enough to hide the sending, short enough to lose little
_MOST_FORMS_COMPILED = 32
_MOST_NOTICES = 20  # of each level
_WORKER_DIED = "Its worker died each time that this run was tried, perhaps for lack of memory."
_OUTDATED = (
    "Saved runs that lack a newer column, or whose input files now read differently, are run again."
)


class Runner:
    """Gives the outcomes of a job's cases, and runs only those that are not already saved."""

    def __init__(
        self,
        job: Job,
        workers: LocalWorkers | Cluster,
        store: SavedRuns,
        progress: Progress | None = None,
    ) -> None:
        self._job, self._workers, self._store, self._progress = job, workers, store, progress
        self._works_here = works_here(workers)
        self._inputs = InputWatcher()
        self._notices_given: set[notices.Notice] = set()
        self._compiled_forms: set[str] = set()
        self._latest_keys: list[str] = []
        self.reused = 0  # cases that were already saved
        self.first_error: str | None = None  # as `ShrublandError.marked`
        self.traceback: str | None = None  # the warning that showed an error in a user's process

    def run(self, cases: Sequence[Case]) -> Iterator[Outcome]:
        """Yield an outcome for each case, in their order, and give each of their notices once.

        A run that raises an exception has an `error`, and the rest go on.
        """
        files = files_named(self._job.scenario, (case.overrides for case in cases))
        self._inputs.require_unchanged()
        self._inputs.add(files)
        self._latest_keys = keys = self._store.keys_of(cases)
        missing = dict(zip(keys, cases, strict=True))
        total = len(missing)
        for group in grouped_by_form(missing).values():
            if discard_outdated(self._job, group, self._store):
                self._give_once(notices.Notice("note", _OUTDATED))
        if altered := [key for key in missing if self._store.is_altered(key)]:
            self._store.discard(altered)
            notices.warn(
                f"{counted(len(altered), 'saved run')} had been damaged, and will be redone."
            )
        missing = {key: case for key, case in missing.items() if key not in self._store}
        self.reused += sum(key not in missing for key in keys)
        if missing and isinstance(self._workers, Cluster):
            self._workers.send(files)
        saved_batches = self._run_and_save(dict(missing))
        for key in keys:
            while key in missing:
                for finished in next(saved_batches):
                    del missing[finished]
                if self._progress:
                    self._progress(total - len(missing), total)
            outcome = self._store[key]
            self.first_error = self.first_error or outcome.error
            for notice in outcome.notices:
                self._give_once(notice)
            yield outcome

    def latest_outcomes(self) -> Iterator[Outcome]:
        """Yield the outcomes of the latest `run` again, from the saved runs."""
        return (self._store[key] for key in self._latest_keys)

    def _run_and_save(self, cases: Mapping[str, Case]) -> Iterator[list[str]]:
        """Run the cases in batches, and yield the keys of each batch once it is saved.

        Batches grow until they take `_SECONDS_PER_BATCH`, and shrink as the cases run out. Cases
        that were lost with a worker are tried again alone, to find any that kills its worker.
        """
        workers, waiting, lost, batch_size = self._workers, deque(cases), deque[str](), 1
        under_way: dict[Any, list[str]] = {}

        def start(keys: list[str]) -> None:
            under_way[workers.start(self._job, [cases[key] for key in keys])] = keys

        if not self._works_here:
            self._compile_kernels(cases)
        while waiting or lost or under_way:
            count = workers.count
            most_under_way = 1 if self._works_here else 2 * count
            if alone := bool(lost) and not under_way:
                start([lost.popleft()])
            while waiting and not (alone or lost) and len(under_way) < most_under_way:
                size = max(1, min(batch_size, len(waiting) // (2 * count)))
                start([waiting.popleft() for _ in range(size)])
            while not (done := workers.some_done(under_way)) and alone:
                pass
            if isinstance(workers, LocalWorkers):  # a cluster was sent copies
                self._inputs.require_unchanged()
            finished: dict[str, tuple[bool, str]] = {}
            for future in done:
                keys = under_way.pop(future)
                if result := workers.collect(future):
                    finished.update(zip(keys, result.outcomes, strict=True))
                    if result.traceback and not self.traceback:
                        shown = with_source_lines(result.traceback)
                        self.traceback = f"A run failed in your own code.\n{shown}"
                        notices.give(notices.Notice("warning", self.traceback))
                    ideal_size = int(_SECONDS_PER_BATCH * len(keys) / max(result.seconds, 1e-6))
                    batch_size = max(1, min(ideal_size, 2 * batch_size))
                elif alone:
                    finished[keys[0]] = True, Outcome(None, _WORKER_DIED).packed()
                else:
                    self._give_once(notices.Notice("note", "A worker died. Its runs are redone."))
                    lost.extend(keys)
            if finished:  # in one save, so that a slow disk does not hold many workers back
                self._store.save(finished, finished.values())
                yield list(finished)

    def _compile_kernels(self, cases: Mapping[str, Case]) -> None:
        """Run a few years of each form of case here, so that no worker has to compile."""
        compiled = self._compiled_forms
        for form, group in grouped_by_form(cases).items():
            if form not in compiled and len(compiled) < _MOST_FORMS_COMPILED:
                compiled.add(form)
                self._job.run_briefly(next(iter(group.values())))

    def _give_once(self, notice: notices.Notice) -> None:
        """Pass on a run's notice. Notes are counted apart, so that they cannot hide a warning."""
        given = self._notices_given
        if (
            notice not in given
            and (count := sum(n.level == notice.level for n in given)) <= _MOST_NOTICES
        ):
            given.add(notice)
            more = f"Further {notice.level}s from the runs are not shown."
            notices.give(notice if count < _MOST_NOTICES else notices.Notice(notice.level, more))
