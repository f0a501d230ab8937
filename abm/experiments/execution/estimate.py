"""How long a study will take, from a brief trial."""

import time
from collections.abc import Sequence

from abm.core import notices
from abm.core.errors import ShrublandError
from abm.experiments.execution.jobs import Case, Measure
from abm.io.inputs import read_inputs
from abm.numerics.threads import using_threads
from abm.scenario.loading import load_scenario
from abm.scenario.schema import Scenario
from abm.simulation.engine import Engine

_TRIALS = 5
_SECONDS_A_TRIAL = 0.5
_WARMING_YEARS = 2


def seconds_a_run(
    scenario: Scenario, cases: Sequence[Case], theory: Measure | None = None
) -> float:
    """On one core: the mean of a few cases from across the design, on the plot or by `theory`."""
    places = {(len(cases) - 1) * trial // (_TRIALS - 1) for trial in range(_TRIALS)}
    times, faults = [], []
    with using_threads(1), notices.silenced():
        for overrides, seed in (cases[place] for place in sorted(places)):
            try:
                own = load_scenario(scenario, {**overrides, "seed": seed})
                times.append(_of_theory(theory, own) if theory else _on_the_plot(own))
            except ShrublandError as error:
                faults.append(error)
    if not times:
        raise faults[0]
    return sum(times) / len(times)


def _of_theory(theory: Measure, scenario: Scenario) -> float:
    theory(scenario)  # loading and compiling are done only once
    began = time.perf_counter()
    theory(scenario)
    return time.perf_counter() - began


def _on_the_plot(scenario: Scenario) -> float:
    """A long run is broken off, and its other years are taken to cost the same."""
    engine = Engine(read_inputs(scenario))
    for _ in range(min(_WARMING_YEARS, engine.last_year)):
        engine.step()
    began = time.perf_counter()
    engine = Engine(read_inputs(scenario))
    set_up = time.perf_counter()
    for year in range(1, engine.last_year + 1):
        engine.step()
        if (spent := time.perf_counter() - set_up) > _SECONDS_A_TRIAL:
            return set_up - began + spent * engine.last_year / year
    return time.perf_counter() - began
