"""A made-up census of permanent quadrats, for the manual and the commands' tests."""

import numpy as np
import pandas as pd

SPECIES = {"sage": (5.0, 3), "grass": (3.0, 6)}  # the usual ln cm² of adults, and recruits a year


def quadrats(years=range(2003, 2019), plots=4, seed=1):
    """Plots of 1 m², in which large plants live longer, and years are good or bad for all."""
    random, rows, tag = np.random.default_rng(seed), [], 0
    luck = random.normal(0, 0.3, 20 + len(years))
    for plot in range(1, plots + 1):
        for species, (adult, recruits) in SPECIES.items():
            plants = []
            for year, good in zip([None] * 20 + list(years), luck, strict=True):
                plants = [
                    (id, x, y, size + 0.2 * (adult - size) + random.normal(good / 2, 0.3))
                    for id, x, y, size in plants
                    if random.logistic() < 0.5 * size + good
                ]
                for _ in range(random.poisson(recruits * np.exp(good))):
                    plants.append((tag := tag + 1, *random.random(2), random.normal(0.5, 0.4)))
                if year:
                    rows += [(f"Q{plot}", year, species, *plant) for plant in plants]
    census = pd.DataFrame(rows, columns=["plot", "year", "species", "id", "x_m", "y_m", "area_cm2"])
    return census.assign(area_cm2=np.exp(census["area_cm2"])).round(3)


def monthly_rain(years=range(2000, 2025), seed=1):
    months = pd.MultiIndex.from_product([years, range(1, 13)], names=["year", "month"])
    rain = np.random.default_rng(seed).gamma(2, 12, len(months)).round(1)
    return pd.DataFrame({"rain_mm": rain}, months).reset_index()
