"""A dry run's estimate leaves out what happens only once."""

import json
import os
import subprocess
import sys
import time

import numba
import pytest

import abm
from abm.simulation.engine import Engine

LATE_KERNELS = """
scenario = "rabbitbrush"
set = { years = 100, species.rabbitbrush.start.density = 0 }
[treatments.planted]
events.rows = { kind = "planting", year = 6, species = "rabbitbrush", spacing = 2 }
[treatments.sown]
species.herb = { extends = "desert-annual" }
events.rows = { kind = "planting", year = 9, species = "rabbitbrush", spacing = 2 }
events.burn = { kind = "fire", year = 20 }
"""


@pytest.mark.parametrize("year", [1, 3, 40])
def test_a_kernel_that_is_first_used_in_any_year_of_any_treatment(monkeypatch, year):
    step, clock, compiling = Engine.step, time.perf_counter, []
    late_kernel = numba.njit(lambda: 0)

    def step_with_a_late_kernel(engine):
        step(engine)
        if engine.stand.year == year and engine.scenario.plot.width == 5 and not compiling:
            compiling.append(late_kernel())

    monkeypatch.setattr(Engine, "step", step_with_a_late_kernel)
    monkeypatch.setattr(time, "perf_counter", lambda: clock() + 1000 * len(compiling))
    study = {"scenario": "rabbitbrush", "set": {"years": 40}, "sweep": {"plot.width": [4, 5]}}
    assert 0 < abm.experiment(study, dry_run=True).summary["seconds_a_run"] < 10
    assert compiling


@pytest.mark.slow
def test_an_empty_cache_gives_the_same_estimate(tmp_path):
    (study := tmp_path / "study.toml").write_text(LATE_KERNELS)
    command = [sys.executable, "-m", "abm", "experiment", study, "--dry-run", "--json"]
    empty = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "cache")}
    first, second = (
        json.loads(subprocess.check_output(command, env=empty))["seconds_a_run"] for _ in range(2)
    )
    assert first < 5 * second
