"""SALib's designs and indices. Parameters are shares of their ranges here, from 0 to 1."""

import warnings
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from SALib.analyze import morris as morris_analysis
from SALib.analyze import sobol as sobol_analysis
from SALib.sample import morris as morris_design
from SALib.sample import sobol as sobol_design

from abm.core.arrays import Floats
from abm.experiments.sensitivity.schema import Method

_RESAMPLES = 200
# Our names for SALib's, the one that ranks the parameters first.
_COLUMNS = {
    "sobol": {"total": "ST", "first_order": "S1"},
    "morris": {"mu_star": "mu_star", "mu": "mu", "sigma": "sigma"},
}


def sample_shares(method: Method, keys: Sequence[str], samples: int, seed: int) -> Floats:
    """Return the points to run, one to a row, in `samples` blocks one after another."""
    if method == "morris":
        return morris_design.sample(_problem(keys), samples, seed=_salib_seed(seed))
    return sobol_design.sample(
        _problem(keys), samples, calc_second_order=False, seed=_salib_seed(seed)
    )


def sensitivity_indices(
    method: Method, keys: Sequence[str], shares: Floats, values: Floats, seed: int
) -> pd.DataFrame:
    """Return a row for each parameter, the most influential first, with 95% bootstrap intervals."""
    # An output that never varies owes nothing to any parameter.
    found = _analysed(method, keys, shares, values, seed) if np.ptp(values) else {}
    table = pd.DataFrame({"parameter": keys})
    for ours, theirs in _COLUMNS[method].items():
        table[ours] = np.asarray(found.get(theirs, 0), float)
        if ours not in ("mu", "sigma"):
            margin = np.asarray(found.get(f"{theirs}_conf", 0), float)
            most = 1 if method == "sobol" else None  # Sobol's indices are shares
            # An estimate may stray out of range. Its interval then reaches out to it, and in
            # from the limit by the usual margin.
            centre = table[ours].clip(0, most)
            table[f"{ours}_low"] = np.minimum((centre - margin).clip(0, most), table[ours])
            table[f"{ours}_high"] = np.maximum((centre + margin).clip(0, most), table[ours])
    return table.sort_values(table.columns[1], ascending=False, kind="stable", ignore_index=True)


def _analysed(
    method: Method, keys: Sequence[str], shares: Floats, values: Floats, seed: int
) -> Any:
    options = {"num_resamples": _RESAMPLES, "seed": _salib_seed(seed)}
    if method == "morris":
        return morris_analysis.analyze(_problem(keys), shares, values, **options)
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Constant values")  # nearly every stand died
        return sobol_analysis.analyze(_problem(keys), values, calc_second_order=False, **options)


def _problem(keys: Sequence[str]) -> dict[str, Any]:
    return {"num_vars": len(keys), "names": list(keys), "bounds": [[0.0, 1.0] for _ in keys]}


def _salib_seed(seed: int) -> int:
    """Return a seed from 1 to 2³² − 1. SALib takes 0 for none, and some versions no larger one."""
    return seed % (2**32 - 1) + 1
