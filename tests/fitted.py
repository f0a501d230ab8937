"""Fitted shrubs whose rates are known."""

import numpy as np
import pandas as pd
from scipy.special import logit

from abm.species.fitted import FittedShrub


def from_reference(shared, **keys):
    """Creosotebush with the reference's own tabulated rates."""
    folder = shared / "reference" / "creosote"
    rates = pd.read_csv(folder / "vital_rates.csv").pivot(index="density", columns="size")
    recruits = pd.read_csv(folder / "recruit_size.csv")
    scalars = pd.read_csv(folder / "scalars.csv", index_col="name")["value"]
    sizes = rates["survival"].columns.to_numpy()
    tables = {
        "sizes": sizes,
        "crowdings": rates.index,
        "survival_logit": logit(rates["survival"].clip(upper=1 - 1e-12)),
        "growth": rates["growth_mean"] - sizes,
        "growth_log_sd": np.log(rates["growth_sd"]),
        "flowering_logit": logit(rates["p_flower"].clip(1e-12, 1 - 1e-12)),
        "fruits_log": np.log(rates["fruits"]),
        "recruitment_logit": [logit(scalars["recruitment_per_seed"])],
        "recruit_size": recruits["recruit_size_mean"],
        "recruit_size_log_sd": np.log(recruits["recruit_size_sd"]),
    }
    falls = pd.read_csv(folder / "terminal_velocity.csv").iloc[:, 1]
    dispersal = {"kind": "wald", "fall_speeds": falls[falls < 10].tolist()}
    return FittedShrub(
        rates={name: np.asarray(table).tolist() for name, table in tables.items()},
        height_coefficient=scalars["height_coefficient"],
        dispersal=dispersal | keys,
    )


def sizeless(survival=0.8, recruits=(0.5, 0.5, 0.1), **keys):
    """The table of a shrub whose rates ignore size, so that λ = survival + recruits.

    `recruits` are per plant, at crowdings spread evenly from 0 to 100.
    """
    rates = {
        "sizes": [9, 11],
        "crowdings": np.linspace(0, 100, len(recruits)).tolist(),
        "survival_logit": [[float(logit(survival))] * 2],
        "growth": [[0.5, -0.5]],
        "growth_log_sd": [[-1, -1]],
        "flowering_logit": [[0, 0]],
        "fruits_log": [[float(np.log(40))] * 2],
        "recruitment_logit": logit(np.array(recruits) / 100).tolist(),
        "recruit_size": [10],
        "recruit_size_log_sd": [-1],
    }
    return {
        "kind": "fitted",
        "rates": rates,
        "start": {"sizes": [9, 11], "density": 0.5},
        "dispersal": {"kind": "gaussian", "mean_distance": 1},
    } | keys
