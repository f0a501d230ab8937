"""How long a study will take, from a brief trial."""

import time
from collections.abc import Sequence

from abm.core import notices
from abm.core.errors import ShrublandError
from abm.experiments.execution.jobs import Case, Job, Measure
from abm.io.inputs import read_inputs
from abm.numerics.threads import using_threads
from abm.scenario.schema import Scenario
from abm.simulation.engine import Engine

TRIALS = 5

_SECONDS_A_TRIAL = 0.5
_COMPILING_YEARS = 2


def seconds_a_run(job: Job, cases: Sequence[Case], on_the_plot: bool) -> float:
    """Return the mean time, on one core, of a few cases from across the design."""
    places = {(len(cases) - 1) * trial // (TRIALS - 1) for trial in range(TRIALS)}
    times, errors = [], []
    with using_threads(1), notices.silenced():
        for place in sorted(places):
            try:
                scenario = cases[place].applied_to(job.scenario)
                times.append(_time_plot(scenario) if on_the_plot else _time(job.measure, scenario))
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
    for _ in range(min(_COMPILING_YEARS, engine.last_year)):
        engine.step()
    began = time.perf_counter()
    engine = Engine(read_inputs(scenario))
    set_up = time.perf_counter()
    for year in range(1, engine.last_year + 1):
        engine.step()
        if (spent := time.perf_counter() - set_up) > _SECONDS_A_TRIAL:
            return set_up - began + spent * engine.last_year / year
    return time.perf_counter() - began
