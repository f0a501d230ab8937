"""How long a study will take, from a brief trial."""

import gc
import sys
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager

from numba.core import event

from abm.core import notices
from abm.core.errors import ShrublandError
from abm.experiments.execution.jobs import Case, Job, Measure
from abm.experiments.execution.remedies import remedies_as_keys
from abm.io.inputs import read_inputs
from abm.numerics.threads import using_threads
from abm.scenario.schema import Scenario
from abm.simulation.engine import Engine

TRIALS = 5

_SECONDS_A_TRIAL = 0.5
_WARMING_YEARS = 2


def seconds_a_run(job: Job, cases: Sequence[Case], on_the_plot: bool) -> float:
    """Return the mean time, on one core, of a few cases from across the design."""
    places = {(len(cases) - 1) * trial // (TRIALS - 1) for trial in range(TRIALS)}
    times, errors = [], []
    with using_threads(1), notices.silenced():
        for place in sorted(places):
            try:
                scenario = cases[place].applied_to(job.scenario)
                with remedies_as_keys(scenario), _garbage_left():
                    seconds = _time_plot(scenario) if on_the_plot else _time(job.measure, scenario)
                times.append(seconds)
            except ShrublandError as error:
                errors.append(error)
    if not times:
        raise errors[0]
    return sum(times) / len(times)


def _time(measure: Measure, scenario: Scenario) -> float:
    measure(scenario)  # loading and compiling are done only once
    began = time.perf_counter()
    measure(scenario)
    return time.perf_counter() - began


def _time_plot(scenario: Scenario) -> float:
    """Time a simulation. A long one is broken off, and its other years taken to cost the same."""
    engine = Engine(read_inputs(scenario))
    for _ in range(min(_WARMING_YEARS, engine.last_year)):
        engine.step()
    began = time.perf_counter()
    engine = Engine(read_inputs(scenario))
    setting_up, spent, years = time.perf_counter() - began, 0.0, 0
    for _ in range(engine.last_year):
        if (seconds := _time_unless_loading(engine.step)) is not None:
            spent, years = spent + seconds, years + 1
        if spent > _SECONDS_A_TRIAL:
            break
    return setting_up + spent * engine.last_year / max(years, 1)


def _time_unless_loading(work: Callable[[], object]) -> float | None:
    """Return the seconds that the work took, or None if it had to compile or load any code.

    That happens only once, but may be in any year: a fire needs kernels that no year before did.
    """
    modules = len(sys.modules)
    with event.install_recorder("numba:compiler_lock") as compiling:  # held to load kernels too
        began = time.perf_counter()
        work()
        seconds = time.perf_counter() - began
    return None if compiling.buffer or len(sys.modules) > modules else seconds


@contextmanager
def _garbage_left() -> Iterator[None]:
    """Put off collecting garbage, as `timeit` does. Compiling leaves a great deal."""
    was_collecting = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_collecting:
            gc.enable()
