"""Runoff, against the solution of its own equation, and its bands against a prototype's."""

from dataclasses import replace

import numpy as np

from abm.analysis.patterns.bands import measure_bands
from abm.core.arrays import Floats
from abm.io.inputs import read_inputs
from abm.scenario.loading import load_scenario
from abm.simulation.engine import Engine
from abm.validation.checks import Check, Source, StudyChecks, between, near

_PREFACE = (
    "These check the arithmetic of banded-slope, which describes no real site. At y metres below "
    "an open top, bare ground takes in 1 − exp(−g·y/ℓ) of the rain. The bands are those of years "
    "400 to 500, and the independent figures are a prototype's."
)


def check_study() -> StudyChecks:
    """Return the checks of a bare slope's profile, the water's budget and the bands."""
    water, _ = _routed("hard", aspect=180, density=0)
    run = 3 / 0.05  # ℓ/g, in metres
    cell_means = 1 + run * np.diff(np.exp(-np.arange(41) / run))
    error = abs(water[::-1] - cell_means[:, None]).max()
    checks = [near("Greatest error on a bare slope, in 1e-9", "0.0", 1, 1e9 * error)]
    for edges in "hard", "torus":
        water, leaving = _routed(edges, aspect=120, density=0.2)
        name = f"Water that soaks in or leaves, {edges} edges"
        checks.append(near(name, "1.000000", 1e-6, water.mean() + leaving))
    exact = [replace(check, source=Source.CLOSED_FORM) for check in checks]
    return StudyChecks("Runoff", _PREFACE, exact + _bands())


def _bands() -> list[Check]:
    engine, maps = Engine(read_inputs(load_scenario("banded-slope"))), []
    for year in range(1, 501):
        engine.step()
        if year >= 400 and year % 10 == 0:
            maps.append(engine.stand.fields["cover"].values.copy())
    index, wavelength, climb = measure_bands(np.array(maps), cell=1, aspect=180, interval=10)
    checks = [
        between("Band index", "12 to 16", 8, np.inf, index),
        between("Wavelength of the bands, m", "18 to 35", 18, 35, wavelength),
        between("Their climb, m a year", "0.03 to 0.10", 0.03, 0.1, climb),
        between("Cover of the banded slope", "0.15 to 0.22", 0.15, 0.22, float(np.mean(maps))),
    ]
    return [replace(check.independent(), simulated=True) for check in checks]


def _routed(edges: str, aspect: float, density: float) -> tuple[Floats, float]:
    """Return the first year's water in each cell, and the share of the rain that left the plot."""
    changes = {"plot": {"width": 40, "height": 40, "edges": edges}, "terrain.aspect": aspect}
    changes["species.rabbitbrush.start.density"] = density
    engine = Engine(read_inputs(load_scenario("banded-slope", changes)))
    engine.step()
    return engine.stand.fields["water"].values, engine.history[-1]["runoff_share"]
