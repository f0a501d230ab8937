"""The `[calibration]` table of an experiment: which parameters could have made a map.

`calibration_study` carries it out.
"""

from pathlib import Path

from abm.experiments.sensitivity_ranges import GivenRanges
from abm.parameters import Parameters, setting


class Calibration(Parameters):
    """Approximate Bayesian computation against the patterns of one map."""

    map: Path = setting(..., "The mapped plants, as `shrubland pattern` reads them")
    parameters: GivenRanges
    population: int = setting(100, "Parameter sets kept in each generation", ge=10, le=10_000)
    generations: int = setting(6, "Rounds, each closer to the map than the last", ge=1, le=50)
