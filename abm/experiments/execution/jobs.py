"""What a worker does: run a few cases, wherever it is, and pack what they gave."""

import base64
import json
import time
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from abm.core.errors import ShrublandError
from abm.core.notices import Notice, listening
from abm.experiments.execution.inputs import Parcel
from abm.numerics.threads import using_threads
from abm.scenario.loading import load_scenario
from abm.scenario.schema import Scenario

Measure = Callable[[Scenario], Any]

_ARRAY = "array of"


class Case(NamedTuple):
    """One run: changes to the scenario, by dotted key, and a seed."""

    overrides: Mapping[str, Any]
    seed: int


@dataclass(frozen=True)
class Outcome:
    """What the measuring function returned, or else why it failed."""

    value: Any
    error: str | None = None
    notices: tuple[Notice, ...] = ()

    def packed(self) -> str:
        """JSON, since a folder of results must never run code when it is read."""
        said = [(notice.level, notice.text) for notice in self.notices]
        return json.dumps([self.value, self.error, said], default=_packed_array)

    @classmethod
    def unpacked(cls, text: str) -> "Outcome":
        value, error, said = json.loads(text, object_hook=_unpacked_array)
        return cls(value, error, tuple(Notice(*notice) for notice in said))


class Finished(NamedTuple):
    """A batch on its way back."""

    outcomes: list[str]
    failed: list[bool]
    seconds: float


@dataclass(frozen=True)
class Job:
    """What all cases share."""

    scenario: Scenario
    measure: Measure


def run_batch(job: Job, cases: Sequence[Case], parcel: Parcel | None = None) -> Finished:
    """`parcel` holds the input files, for a worker that cannot see the user's own."""
    began = time.perf_counter()
    with using_threads(1):
        outcomes = [run_case(job, case, parcel) for case in cases]
    return Finished(
        [outcome.packed() for outcome in outcomes],
        [outcome.error is not None for outcome in outcomes],
        time.perf_counter() - began,
    )


def run_case(job: Job, case: Case, parcel: Parcel | None = None) -> Outcome:
    said: list[Notice] = []
    value = error = None
    with listening(said.append):
        try:
            scenario = load_scenario(job.scenario, {**case.overrides, "seed": case.seed})
            value = job.measure(parcel.delivered(scenario) if parcel else scenario)
        except ShrublandError as failure:
            error = str(failure)
        except Exception as failure:  # one run must not stop the rest
            error = f"{type(failure).__name__}: {failure}"
    if parcel:
        error = error and parcel.as_at_home(error)
        said = [Notice(own.level, parcel.as_at_home(own.text)) for own in said]
    return Outcome(value, error, tuple(dict.fromkeys(said)))


def _packed_array(value: Any) -> Any:
    if isinstance(value, np.ndarray) and value.dtype.kind in "biuf":
        content = base64.b64encode(value.tobytes()).decode()
        return {_ARRAY: [value.dtype.str, value.shape, content]}
    return value.tolist()


def _unpacked_array(table: dict[str, Any]) -> Any:
    if _ARRAY not in table or not isinstance(table[_ARRAY], list):
        return table
    kind, shape, content = table[_ARRAY]
    return np.frombuffer(base64.b64decode(content), kind).reshape(shape)
