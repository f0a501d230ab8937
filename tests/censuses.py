"""A simulated census whose rates are known."""

import numpy as np
import pandas as pd
from scipy.special import expit

RECRUITMENT, SEEDS_PER_FRUIT, THETA, HEIGHT = 2e-4, 5, 3.0, 1.1
RECRUIT_SIZE, RECRUIT_SD = 3.0, 0.8


def survival(size, crowding):
    return expit(-1 + 0.4 * size - 0.008 * crowding)


def growth(size, crowding):
    return 1.2 - 0.08 * size - 0.003 * crowding


def flowering(size, crowding):
    return expit(-5 + 0.6 * size - 0.005 * crowding)


def fruits(size, crowding):
    return np.exp(0.5 * size - 0.006 * crowding)


def simulated(rows=600, seed=1, growth_sd=lambda size: 0.4, group_sd=0.05):
    """One year of plants in windows of 10, spread over 8 groups."""
    random = np.random.default_rng(seed)
    window = np.arange(rows) // 10
    group, crowding = window % 8, random.uniform(0, 100, window.max() + 1)[window]
    size = random.uniform(2, 13, rows)
    survived = random.random(rows) < survival(size, crowding)
    change = growth(size, crowding) + random.normal(0, group_sd, 8)[group]
    change += growth_sd(size) * random.normal(size=rows)
    # A gamma has the negative binomial's mean, and no zeros to be taken for a failure to flower.
    borne = random.gamma(THETA, fruits(size, crowding) / THETA)
    borne *= random.random(rows) < flowering(size, crowding)
    plants = pd.DataFrame(
        {
            "group": group,
            "window": window,
            "crowding": crowding,
            "size": size,
            "height (cm)": HEIGHT * np.exp(size / 3),
            "size_next": np.where(survived, size + change, np.nan),
            "survived": survived.astype(int),
            "fruits": borne,
            "recruit": 0,
        }
    )
    parents = plants.index.repeat(random.poisson(borne * SEEDS_PER_FRUIT * RECRUITMENT))
    recruits = plants.loc[parents, ["group", "window", "crowding"]].assign(
        size_next=random.normal(RECRUIT_SIZE, RECRUIT_SD, len(parents)), recruit=1
    )
    return pd.concat([plants, recruits], ignore_index=True)


def saved(table, path):
    table.to_csv(path, index=False)
    return path
