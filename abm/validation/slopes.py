"""Runoff, against the solution of its own equation."""

from dataclasses import replace

import numpy as np

from abm.core.arrays import Floats
from abm.io.inputs import read_inputs
from abm.scenario.loading import load_scenario
from abm.simulation.engine import Engine
from abm.validation.checks import Source, StudyChecks, near

_PREFACE = (
    "These check the arithmetic on 40 × 40 m of banded-slope, which describes no real site. Water "
    "is in units of the rain. At y metres below an open top, bare ground takes in 1 − exp(−g·y/ℓ)."
)


def check_study() -> StudyChecks:
    """Return the checks of a bare slope's profile, and of the budget of a slope with shrubs."""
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
    return StudyChecks("Runoff", _PREFACE, exact)


def _routed(edges: str, aspect: float, density: float) -> tuple[Floats, float]:
    """Return the first year's water in each cell, and the share of the rain that left the plot."""
    changes = {"plot": {"width": 40, "height": 40, "edges": edges}, "terrain.aspect": aspect}
    changes["species.rabbitbrush.start.density"] = density
    engine = Engine(read_inputs(load_scenario("banded-slope", changes)))
    engine.step()
    return engine.stand.fields["water"].values, engine.history[-1]["runoff_share"]
