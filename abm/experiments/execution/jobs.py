"""The work of one worker: running a batch of cases, and packing their outcomes."""

import base64
import json
import time
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from abm.core.errors import ShrublandError, as_flag, worded
from abm.core.notices import Notice, listening
from abm.core.user_code import users_summary, users_traceback
from abm.experiments.execution.inputs import InputCopies
from abm.experiments.execution.remedies import remedies_as_keys
from abm.experiments.execution.users_classes import pickled, unpickled
from abm.experiments.overrides import with_files_changed
from abm.numerics.threads import using_threads
from abm.scenario.loading import ScenarioDraft, with_files
from abm.scenario.schema import Scenario

# Runs a scenario, and returns what to keep of it: anything that JSON holds, and NumPy arrays. It
# is a module-level function, or a `partial` of one, so that workers can import it.
Measure = Callable[[Scenario], Any]

_ARRAY = "array of"
_BRIEF_YEARS = 5


class Case(NamedTuple):
    """One run: changes to the scenario, by dotted key, and a seed."""

    overrides: Mapping[str, Any]
    seed: int

    def applied_to(self, base: Scenario | ScenarioDraft) -> Scenario:
        return ScenarioDraft.of(base).changed({**self.overrides, "seed": self.seed}).checked()


@dataclass(frozen=True)
class Outcome:
    """What a run's measuring function returned, or else the message of its error."""

    value: Any
    error: str | None = None  # as `ShrublandError.marked`
    notices: tuple[Notice, ...] = ()
    traceback: str | None = None  # of an error in a user's process; it quotes code, so is not saved

    @property
    def error_cell(self) -> str:
        """The error as runs.csv shows it, or "" for none."""
        return worded(self.error or "", as_flag)

    def packed(self) -> str:
        """Return the outcome as JSON, since reading a folder of results must never run code."""
        notices = [(notice.level, notice.marked or notice.text) for notice in self.notices]
        return json.dumps([self.value, self.error, notices], default=packed_array)

    @classmethod
    def unpacked(cls, text: str) -> "Outcome":
        value, error, notices = json.loads(text, object_hook=_unpacked_array)
        return cls(value, error, tuple(Notice(level, worded(m), m) for level, m in notices))


class BatchResult(NamedTuple):
    """Whether each run of a batch failed, with its packed outcome; and the time that all took."""

    outcomes: list[tuple[bool, str]]
    seconds: float
    traceback: str | None = None  # the first among its outcomes


@dataclass(frozen=True)
class Job:
    """What all the cases of a study share: the scenario, and how its runs are measured."""

    scenario: Scenario | ScenarioDraft
    measure: Measure
    code: bytes = b""  # the classes of the user's processes, as they travel to workers

    def for_workers(self) -> "Job":
        """Return the job ready to be sent, or refuse one whose processes cannot travel."""
        classes = ScenarioDraft.of(self.scenario).classes
        return replace(self, code=pickled(classes)) if classes else self

    def __reduce__(self) -> tuple[Any, ...]:
        """Travel to a worker with paths as text: a Windows `Path` cannot be made on Linux."""
        table = ScenarioDraft.of(self.scenario).to_dict()
        return Job, (ScenarioDraft(table), self.measure, self.code)

    def run(self, case: Case, copies: InputCopies | None = None) -> Outcome:
        """Run a case on one thread. `copies` are for a worker that cannot see the user's files."""
        notices: list[Notice] = []
        value = error = traceback = None
        with using_threads(1), listening(notices.append):
            try:
                with remedies_as_keys(scenario := self._scenario_of(case, copies)):
                    value = self.measure(scenario)
            except ShrublandError as failure:
                error = failure.marked
            except Exception as failure:  # one run must not stop the rest
                error = f"{type(failure).__name__}: {failure}"
                if traceback := users_traceback(failure):
                    error = users_summary(failure)
        notices = [notice for notice in notices if not notice.reading]  # the study says those once
        if copies:
            error = error and copies.with_original_paths(error)
            texts = [(n.level, copies.with_original_paths(n.marked or n.text)) for n in notices]
            notices = [Notice(level, worded(text), text) for level, text in texts]
        return Outcome(value, error, tuple(dict.fromkeys(notices)), traceback)

    def _scenario_of(self, case: Case, copies: InputCopies | None) -> Scenario:
        base = ScenarioDraft.of(self.scenario)
        if self.code and not base.classes:
            base = replace(base, classes=unpickled(self.code))
        if copies is None:
            return case.applied_to(base)
        # The paths are replaced first, since this system may not understand the user's.
        base = replace(base, table=with_files(base.table, copies.path_of))
        return Case(with_files_changed(case.overrides, copies.path_of), case.seed).applied_to(base)

    def run_batch(self, cases: Sequence[Case], copies: InputCopies | None = None) -> BatchResult:
        began, packed, traceback = time.perf_counter(), [], None
        for outcome in (self.run(case, copies) for case in cases):
            packed.append((outcome.error is not None, outcome.packed()))
            traceback = traceback or outcome.traceback
        return BatchResult(packed, time.perf_counter() - began, traceback)

    def run_briefly(self, case: Case) -> Outcome:
        """Run a few years of a case, which compiles its kernels and shows its columns."""
        has_burn_in = "burn_in" in getattr(self.measure, "keywords", ())
        measure = partial(self.measure, burn_in=0) if has_burn_in else self.measure  # type: ignore[call-arg]
        brief = Case({**case.overrides, "years": _BRIEF_YEARS}, case.seed)
        return Job(self.scenario, measure).run(brief)


def grouped_by_form(cases: Mapping[str, Case]) -> dict[str, dict[str, Case]]:
    """Group cases that differ only in their seeds, and in numbers other than zero.

    The cases of a group use the same kernels, read the same files, and have the same columns.
    """
    groups: dict[str, dict[str, Case]] = {}
    for key, case in cases.items():
        groups.setdefault(repr(_form(case.overrides)), {})[key] = case
    return groups


def _form(value: Any) -> Any:
    if isinstance(value, Mapping):
        return {key: _form(item) for key, item in value.items()}
    if isinstance(value, list):
        return [_form(item) for item in value]
    return bool(value) if isinstance(value, int | float) else value


def packed_array(value: Any) -> Any:
    """Return a NumPy value as JSON can hold it. An array of numbers keeps its exact bytes."""
    if isinstance(value, np.ndarray) and value.dtype.kind in "biuf":
        content = base64.b64encode(value.tobytes()).decode()
        return {_ARRAY: [value.dtype.str, value.shape, content]}
    return value.tolist()


def _unpacked_array(table: dict[str, Any]) -> Any:
    if not isinstance(table.get(_ARRAY), list):
        return table
    dtype, shape, content = table[_ARRAY]
    return np.frombuffer(base64.b64decode(content), dtype).reshape(shape)
