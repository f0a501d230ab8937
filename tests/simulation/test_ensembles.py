"""Long-run means, against an independent implementation of the same model."""

import numpy as np
import pandas as pd
import pytest

from tests import stands

REPLICATES = 10
COLUMNS = {"n": "plants"} | {
    name: name
    for name in ("juveniles", "adults", "recruits", "mean_age", "mean_radius", "occupied")
}


def statistics(case, seed):
    years = stands.run(
        seed=seed,
        years=case.years,
        output__every=0,
        plot__width=case.lx,
        plot__height=case.ly,
        climate__summer_mm=1000 * case.get("ps", 0.125),
        climate__winter_mm=1000 * case.get("pw", 0.125),
        climate__summer_sd_mm=1000 * case.get("sd_s", 0),
        climate__winter_sd_mm=1000 * case.get("sd_w", 0),
        climate__cycle_mm=1000 * case.get("amp", 0),
        effective_area__kind=case.area,
        effective_area__root_reach=case.get("k", 1.5**0.5),
        mortality__sensitivity=case.m,
    ).years[case.burn_in + 1 :]
    # The reference counts an empty plot's mean age and radius as 0.
    found = {name: years[column].fillna(0).mean() for name, column in COLUMNS.items()}
    found["cv_n"] = years.plants.std() / years.plants.mean() if years.plants.any() else 0.0
    if "amp" in case:
        wave = 2 * np.mean(years.plants * np.exp(-2j * np.pi * years.year / 200)) * 1j
        found["corr"], found["amplitude"] = years.plants.corr(years.summer_mm), abs(wave)
        found["lag"] = (-np.angle(wave) * 200 / (2 * np.pi) + 25) % 200 - 25
    return found


def assert_reproduces(shared, file, row, replicates):
    case = pd.read_csv(shared / f"reference/rabbitbrush/ensemble_{file}.csv").iloc[row]
    ours = pd.DataFrame([statistics(case, seed) for seed in range(replicates)])
    compared = [name for name in ours if f"{name}_mean" in case]
    assert len(compared) >= 5
    for name in compared:
        mean, sd = case[f"{name}_mean"], max(case[f"{name}_sd"], ours[name].std())
        allowed = 4 * sd * np.sqrt(1 / case.replicates + 1 / replicates) + 0.005 * abs(mean)
        assert ours[name].mean() == pytest.approx(mean, abs=allowed), name


@pytest.mark.parametrize("file", ["disc", "thiessen"])
def test_the_default_case(shared, file):
    assert_reproduces(shared, file, 0, replicates=4)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("file", "row"),
    [
        (file, row)
        for file, rows in {"disc": 32, "thiessen": 8, "cycle": 6}.items()
        for row in range(rows)
    ],
)
def test_every_case(shared, file, row):
    assert_reproduces(shared, file, row, REPLICATES)
